"""The checker: the rules of the shop in plain Python, sharing nothing with the search."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import TypeVar

from jaxopt_cells.errors import InvalidSolution, shown
from jaxopt_cells.job_shop.problem import JobShop
from jaxopt_cells.job_shop.solution import Schedule, TimedAssembly, TimedOperation
from jaxopt_cells.schema import Number, parse

Timed = TypeVar("Timed", TimedOperation, TimedAssembly)

_ROUNDING = 1e-14


def check(problem: JobShop, solution: object) -> Number:
    """Return the makespan, or raise `InvalidSolution` for the first broken rule."""
    schedule = parse(Schedule, solution)
    times = [step.time for job in problem.jobs for step in job.operations]
    times += [job.release for job in problem.jobs] + [product.assembly_time for product in problem.products]
    rules = _Rules(exact=all(isinstance(time, int) for time in times))
    last_steps = _check_jobs(problem, schedule.operations, rules)
    _check_assemblies(problem, schedule.assemblies, last_steps, rules)
    return max([row.end for row in schedule.operations] + [row.end for row in schedule.assemblies])


def _label(row: TimedOperation | TimedAssembly) -> str:
    if isinstance(row, TimedOperation):
        return f"job {shown(row.job)} step {row.step}"
    return f"the assembly of {shown(row.product)}"


class _Rules:
    """Comparisons of times: exact for whole numbers, and to float64's rounding otherwise."""

    def __init__(self, exact: bool) -> None:
        self._exact = exact

    def earlier(self, a: Number, b: Number) -> bool:
        if self._exact and isinstance(a, int) and isinstance(b, int):
            return a < b
        return a < b and b - a > _ROUNDING * min(abs(a), abs(b))

    def duration(self, row: Timed, time: Number) -> None:
        if self.earlier(row.end, row.start + time) or self.earlier(row.start + time, row.end):
            raise InvalidSolution(f"{_label(row)} runs from {row.start} to {row.end}, but takes {time}")

    def one_at_a_time(self, rows: Sequence[Timed], resource: Callable[[Timed], str | int], kind: str) -> None:
        queues = defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.start, row.end)):
            queues[resource(row)].append(row)
        for name, queue in queues.items():
            holder = queue[0]
            for row in queue[1:]:
                if self.earlier(row.start, holder.end):
                    raise InvalidSolution(
                        f"overlap on {kind} {shown(name)}: {_label(row)} starts at {row.start}, "
                        f"while {_label(holder)} runs from {holder.start} to {holder.end}"
                    )
                holder = row if row.end >= holder.end else holder


def _check_jobs(problem: JobShop, rows: list[TimedOperation], rules: _Rules) -> dict[str, TimedOperation]:
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    listed: dict[tuple[str, int], TimedOperation] = {}
    for row in rows:
        if row.job not in lengths:
            raise InvalidSolution(f"unknown job {shown(row.job)}")
        if not 1 <= row.step <= lengths[row.job]:
            raise InvalidSolution(f"{_label(row)} does not exist: the steps are 1 to {lengths[row.job]}")
        if listed.setdefault((row.job, row.step), row) is not row:
            raise InvalidSolution(f"{_label(row)} is scheduled twice")

    occupying = []
    for job in problem.jobs:
        ready = job.release
        for step, operation in enumerate(job.operations, 1):
            if (job.name, step) not in listed:
                raise InvalidSolution(f"job {shown(job.name)} step {step} is missing")
            row = listed[job.name, step]
            if row.machine != operation.machine:
                raise InvalidSolution(
                    f"{_label(row)} is on machine {shown(row.machine)}, but needs {shown(operation.machine)}"
                )
            rules.duration(row, operation.time)
            if rules.earlier(row.start, ready):
                event = "its release" if step == 1 else f"step {step - 1} ends"
                raise InvalidSolution(f"{_label(row)} starts at {row.start}, before {event} at {ready}")
            ready = row.end
            if operation.time > 0:
                occupying.append(row)
    rules.one_at_a_time(occupying, lambda row: row.machine, "machine")
    return {name: listed[name, length] for name, length in lengths.items()}


def _check_assemblies(
    problem: JobShop, rows: list[TimedAssembly], last_steps: dict[str, TimedOperation], rules: _Rules
) -> None:
    times = {product.name: product.assembly_time for product in problem.products}
    listed: dict[str, TimedAssembly] = {}
    for row in rows:
        if row.product not in times:
            raise InvalidSolution(f"unknown product {shown(row.product)}")
        if listed.setdefault(row.product, row) is not row:
            raise InvalidSolution(f"{_label(row)} is scheduled twice")
        if not 1 <= row.station <= problem.assembly_stations:
            raise InvalidSolution(
                f"{_label(row)} is on station {row.station}, "
                f"but the stations are 1 to {problem.assembly_stations}"
            )
        rules.duration(row, times[row.product])
        if row.start < 0:
            raise InvalidSolution(f"{_label(row)} starts at {row.start}, before time 0")
    for name in times:
        if name not in listed:
            raise InvalidSolution(f"the assembly of {shown(name)} is missing")
    for job in problem.jobs:
        if job.product is not None and rules.earlier(listed[job.product].start, last_steps[job.name].end):
            row = listed[job.product]
            raise InvalidSolution(
                f"{_label(row)} starts at {row.start}, "
                f"before its part {shown(job.name)} is done at {last_steps[job.name].end}"
            )
    rules.one_at_a_time([row for row in rows if times[row.product] > 0], lambda row: row.station, "station")
