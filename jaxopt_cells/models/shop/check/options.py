"""A row is on one of its options, and has just the open time that this takes."""

from fractions import Fraction

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Row, Task
from jaxopt_cells.models.shop.fields import Job, Operation
from jaxopt_cells.models.uncertain.amounts import exact_mean


def task_of(plan: Inspection, job: Job, operation: Operation, row: Row, now: Number | None) -> Task:
    """One that has no such option holds nothing. `now` is that of a plan that was made again."""
    start, end, family = exact(row.start), exact(row.end), operation.family or job.family
    for way in operation.ways:
        if (way.machine, way.worker) == (row.machine, row.worker):
            break
    else:
        crew = "no worker" if row.worker is None else f"the worker {shown(row.worker)}"
        plan.faults.add(f"{row} has no option on machine {shown(row.machine)} with {crew}", row.key)
        return Task(start, end, row, family, 0)
    time = exact_mean(way.time) + exact_mean(way.time_each) * exact(job.quantity)
    if (efficiency := plan.machines[row.machine].efficiency) != 1:
        time = Fraction(time) / exact(efficiency)
    task = Task(start, end, row, family, time)
    if row.actual_end and time and start <= end and (now is None or row.start < now):
        return task._replace(time=plan.open_time(row.machine, row.worker).between(start, end) or time)
    if fault := _wrong_length(plan, task, may_pause=operation.pausable or bool(row.interrupted)):
        plan.faults.add(f"{row} {fault}", row.key)
    return task


def _wrong_length(plan: Inspection, task: Task, may_pause: bool) -> str | None:
    start, end, row, _, time = task
    if is_earlier(end, start):
        return f"ends at {plan.told(end)}, before it starts at {plan.told(start)}"
    worked = plan.open_time(row.machine, row.worker).between(start, end)
    if worked != time and (is_earlier(end + worked, end + time) or is_earlier(end + time, end + worked)):
        span = f"from {plan.told(start)} to {plan.told(end)}"
        return f"has {plain(worked)} of open time {span}, but takes {plain(time)}"
    if not may_pause and is_earlier(start + time, end):
        return f"cannot pause, but meets closed time between {plan.told(start)} and {plan.told(end)}"
    return None
