"""A schedule as the floor sees it. A product counts as a job that follows its parts."""

from collections import defaultdict

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.scheduling.agenda_parts import chained, lanes_of, task_of
from jaxopt_cells.models.scheduling.time_rules import normal_rows
from jaxopt_cells.views.agenda import Agenda, Job, Lane, Resource, in_natural_order


def agenda(problem: JobShop, solution: Solution) -> Agenda:
    resources = [Resource("machine", name) for name in in_natural_order(problem.machines)]
    lane, number = lanes_of(resources, "machine"), {job.name: i for i, job in enumerate(problem.jobs)}
    tasks = [
        task_of("operation", row, lane[row["machine"]], job=number[row["job"]], step=row["step"])
        for row in normal_rows(solution["operations"])
    ]
    jobs, parts = [], defaultdict(list)
    for job, last in zip(problem.jobs, chained(tasks, len(number)), strict=True):
        jobs.append(Job(job.name, tasks[last or 0].end, job.release, group=job.product))
        parts[job.product].append(last)
    resources += [Resource("station", "assembly", problem.assembly_stations)] if problem.products else []
    for row in solution.get("assemblies", ()):
        name, station = str(row["product"]), Lane(len(lane), row["station"])
        tasks.append(task_of("assembly", row, station, job=len(jobs), after=parts[name]))
        jobs.append(Job(name, row["end"], group=name))
    return Agenda(resources, jobs, tasks)
