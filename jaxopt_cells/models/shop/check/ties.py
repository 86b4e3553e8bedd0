"""A step that follows another keeps to that one's `transfer` and `max_wait`, and frees a machine
that it `blocks`.
"""

from collections.abc import Mapping

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.options import time_for
from jaxopt_cells.models.shop.check.rows import Task
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.fields import Job, Operation


def transfers(job: Job, operation: Operation) -> bool:
    return operation.transfer is not None and operation.transfer < job.quantity


def check_transfer(plan: Inspection, waits: Waits, operation: Operation, first: Task, task: Task) -> None:
    """`first` is that of the `operation`. The last pieces must have arrived before they are worked."""
    pieces, step = exact(operation.transfer or 0), str(first.row).removeprefix(f"job {shown(first.row.job)} ")
    left = time_for(plan, first.way, pieces, with_its_time=not first.way.setup_worker)
    leaving = min(plan.open_time(first.row, first.way).after(first.unattended_from, left), first.end)
    if is_earlier(task.start, arrival := waits.passed_on(operation, leaving)):
        plan.too_early(task.row, f"the first pieces of {step} arrive at {plan.told(arrival)}", first.row.key)
    last, needed = (
        waits.passed_on(operation, first.end),
        time_for(plan, task.way, pieces, with_its_time=False),
    )
    has = plan.open_time(task.row, task.way).between(min(last, task.end), task.end)
    if is_earlier(task.end, last) or is_earlier(task.end + has, task.end + needed):
        plan.faults.add(
            f"{task.row} has {plain(has)} of work left when the last pieces of {step} arrive at "
            f"{plan.told(last)}, but ends at {plan.told(task.end)}, and they take {plain(needed)}",
            task.row.key,
            first.row.key,
        )


def check_longest_wait(
    plan: Inspection, waits: Waits, operation: Operation, first: Task, task: Task, is_fixed: bool
) -> None:
    """Work counts from its first open instant to its last. What had run out by `now` cannot be helped."""
    end, start = first.end, task.start
    if first.time and not first.is_as_reported:
        open_time = plan.open_time(first.row, first.way)
        end = min(end, open_time.after(first.start, open_time.between(first.start, end)))
    limit = waits.passed_on(operation, end) + exact(operation.max_wait or 0)
    if task.time and not is_fixed:
        setter = [task.way.setup_worker] if task.unattended_from > start else []
        start = plan.open_time(task.row, task.way, *setter).first_open(start)
    if is_earlier(limit, start) and not (limit < plan.now or task.start < plan.now):
        plan.faults.add(
            f"{task.row} starts its work at {plan.told(start)}, but the max_wait of {first.row} "
            f"runs out at {plan.told(limit)}",
            task.row.key,
            first.row.key,
        )


def blocked_until(job: Job, tasks: Mapping[int, Task]) -> dict[tuple[str, int], Exact]:
    """When each step that blocks its machine beyond its end leaves it."""
    until: dict[tuple[str, int], Exact] = {}
    for step, task in tasks.items() if any(operation.blocks for operation in job.operations) else ():
        for other in (other for other in job.predecessors(step) if other in tasks and tasks[other].time):
            if job.operations[other - 1].blocks and task.start > until.get(
                (job.name, other), tasks[other].end
            ):
                until[job.name, other] = task.start
    return until
