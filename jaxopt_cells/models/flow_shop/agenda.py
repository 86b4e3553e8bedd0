"""A timetable as the floor sees it."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.scheduling.agenda_parts import chained, lanes_of, task_of
from jaxopt_cells.views.agenda import Agenda, Job, Resource


def agenda(problem: FlowShop, solution: Solution) -> Agenda:
    cells = list(dict.fromkeys(machine.cell for machine in problem.machines))
    by_cell = sorted(problem.machines, key=lambda machine: cells.index(machine.cell))
    resources = [Resource("machine", machine.name, group=machine.cell) for machine in by_cell]
    lane, number = lanes_of(resources, "machine"), {part.name: i for i, part in enumerate(problem.parts)}
    tasks = []
    for row in solution["operations"]:
        job = number[row["part"]]
        note = f"plan {row['plan']}" if len(problem.parts[job].plans) > 1 else None
        tasks.append(task_of("operation", row, lane[row["machine"]], job=job, note=note))
    has_families = len(problem.families) > 1
    jobs = [
        Job(part.name, 0 if last is None else tasks[last].end, group=part.family if has_families else None)
        for part, last in zip(problem.parts, chained(tasks, len(number)), strict=True)
    ]
    tasks += [
        task_of("setup", row, lane[row["machine"]], note=f"for {row['to']}", is_decided=False)
        for row in solution["setups"]
    ]
    return Agenda(resources, jobs, tasks)
