"""The checker: the rules of the shop in plain Python, sharing nothing with the search."""

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.schema import Number, parse
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.job_shop.solution import Schedule, TimedAssembly
from jaxopt_cells.models.scheduling.time_rules import TimedOperation, TimeRules, by_step


def check(problem: JobShop, solution: object) -> Number:
    """Return the makespan, or raise `InvalidSolution` for the first broken rule."""
    schedule = parse(Schedule, solution)
    times = [step.time for job in problem.jobs for step in job.operations]
    times += [job.release for job in problem.jobs] + [product.assembly_time for product in problem.products]
    rules = TimeRules(times)
    last_steps = _check_jobs(problem, schedule.operations, rules)
    _check_assemblies(problem, schedule.assemblies, last_steps, rules)
    return max([row.end for row in schedule.operations] + [row.end for row in schedule.assemblies])


def _check_jobs(problem: JobShop, rows: list[TimedOperation], rules: TimeRules) -> dict[str, TimedOperation]:
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    listed, occupying = by_step(rows, lengths), []
    for job in problem.jobs:
        ready = job.release
        for step, operation in enumerate(job.operations, 1):
            if (job.name, step) not in listed:
                raise InvalidSolution(f"job {shown(job.name)} step {step} is missing")
            row = listed[job.name, step]
            if row.machine != operation.machine:
                raise InvalidSolution(
                    f"{row} is on machine {shown(row.machine)}, but needs {shown(operation.machine)}"
                )
            rules.duration(row, operation.time)
            rules.follows(row, ready)
            ready = row.end
            if operation.time > 0:
                occupying.append(row)
    rules.one_at_a_time(occupying, lambda row: row.machine, "machine")
    return {name: listed[name, length] for name, length in lengths.items()}


def _check_assemblies(
    problem: JobShop, rows: list[TimedAssembly], last_steps: dict[str, TimedOperation], rules: TimeRules
) -> None:
    times = {product.name: product.assembly_time for product in problem.products}
    listed: dict[str, TimedAssembly] = {}
    for row in rows:
        if row.product not in times:
            raise InvalidSolution(f"unknown product {shown(row.product)}")
        if listed.setdefault(row.product, row) is not row:
            raise InvalidSolution(f"{row} is scheduled twice")
        if not 1 <= row.station <= problem.assembly_stations:
            raise InvalidSolution(
                f"{row} is on station {row.station}, but the stations are 1 to {problem.assembly_stations}"
            )
        rules.duration(row, times[row.product])
        if row.start < 0:
            raise InvalidSolution(f"{row} starts at {row.start}, before time 0")
    for name in times:
        if name not in listed:
            raise InvalidSolution(f"the assembly of {shown(name)} is missing")
    for job in problem.jobs:
        if job.product is not None and rules.earlier(listed[job.product].start, last_steps[job.name].end):
            row = listed[job.product]
            raise InvalidSolution(
                f"{row} starts at {row.start}, "
                f"before its part {shown(job.name)} is done at {last_steps[job.name].end}"
            )
    rules.one_at_a_time([row for row in rows if times[row.product] > 0], lambda row: row.station, "station")
