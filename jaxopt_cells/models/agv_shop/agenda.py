"""A schedule as the floor sees it. Only the maintenance that is paid for is in it."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.scheduling.agenda_parts import chained, lanes_of, task_of
from jaxopt_cells.models.scheduling.time_rules import normal_rows
from jaxopt_cells.views.agenda import Agenda, Job, Lane, Resource, Task, in_natural_order

_MOST_MAINTENANCES = 1000  # that are shown for one vehicle


def agenda(problem: AgvShop, solution: Solution) -> Agenda:
    resources = [
        Resource("machine", name, group=station.name)
        for station in problem.stations
        for name in station.machines
    ] or [Resource("machine", name) for name in in_natural_order(problem.machines)]
    resources += [Resource("vehicle", vehicle.name) for vehicle in problem.vehicles]
    lane, track = lanes_of(resources, "machine"), lanes_of(resources, "vehicle")
    number, tasks, overheads = {job.name: i for i, job in enumerate(problem.jobs)}, [], []
    for row in solution.get("legs", ()):
        on, way = track[str(row["vehicle"])], f"from {row['from']} to {row['to']}"
        if row.get("job") is None:
            overheads.append(task_of("empty run", row, on, note=way))
        else:
            tasks.append(
                task_of("transport", row, on, job=number[str(row["job"])], step=row["step"], note=way)
            )
    tasks += [
        task_of("operation", row, lane[row["machine"]], job=number[row["job"]], step=row["step"])
        for row in normal_rows(solution["operations"])
    ]
    tasks.sort(key=lambda task: task.step or 0)
    lasts = chained(tasks, len(number))
    jobs = [
        Job(job.name, tasks[last or 0].end, job.release)
        for job, last in zip(problem.jobs, lasts, strict=True)
    ]
    return Agenda(resources, jobs, tasks + overheads + _maintenances(problem, solution, track))


def _maintenances(problem: AgvShop, solution: Solution, track: dict[str, Lane]) -> list[Task]:
    tasks = []
    for vehicle in problem.vehicles:
        if (service := vehicle.maintenance) is None:
            continue
        for number in range(1, min(solution["maintenances"][vehicle.name], _MOST_MAINTENANCES) + 1):
            start = number * service.interval
            times = {"start": start, "end": start + service.duration}
            tasks.append(task_of("maintenance", times, track[vehicle.name], is_decided=False))
    return tasks
