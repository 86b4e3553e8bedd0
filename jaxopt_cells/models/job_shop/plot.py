"""The Gantt chart of a shop: machines above, assembly stations below."""

from matplotlib.figure import Figure

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.job_shop.solution import Schedule
from jaxopt_cells.models.scheduling.time_rules import step_names
from jaxopt_cells.views.agenda import in_natural_order, titled
from jaxopt_cells.views.gantt import Bar, gantt


def plot(problem: JobShop, solution: Solution, title: str, bound: Number | None) -> Figure:
    """The parts of a product share its colour. Any other job has its own."""
    schedule = Schedule.model_validate(solution)
    machines = in_natural_order(problem.machines)
    stations = sorted({row.station for row in schedule.assemblies})
    lane = {name: i for i, name in enumerate([*machines, *stations])}

    groups = [product.name for product in problem.products]
    of_product = {name: i for i, name in enumerate(groups)}
    of_job = {}
    for job in problem.jobs:
        if job.product is None:
            groups.append(titled("job", job.name))
        of_job[job.name] = len(groups) - 1 if job.product is None else of_product[job.product]

    bars = [
        Bar(lane[r.machine], r.start, r.end, of_job[r.job], r.job, f"{titled('job', r.job)}, step {step}")
        for r, step in zip(schedule.operations, step_names(solution), strict=True)
    ]
    bars += [
        Bar(lane[r.station], r.start, r.end, of_product[r.product], r.product, f"assembly of {r.product}")
        for r in schedule.assemblies
    ]
    sections = [
        [titled("machine", name) for name in machines],
        [f"assembly {number}" for number in stations],
    ]
    return gantt(sections, groups, bars, title, bound)
