"""A row is on one of its options, and has just the open time that this takes."""

from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Row, Task
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.fields import Job, Operation
from jaxopt_cells.models.uncertain.amounts import exact_mean


def time_for(plan: Inspection, way: Any, pieces: Exact, with_its_time: bool = True) -> Exact:
    time = (exact_mean(way.time) if with_its_time else 0) + exact_mean(way.time_each) * pieces
    efficiency = plan.machines[way.machine].efficiency if way.machine else 1
    return time if efficiency == 1 else Fraction(time) / exact(efficiency)


def task_of(plan: Inspection, job: Job, operation: Operation, row: Row, now: Number | None) -> Task:
    """One that has no such option holds nothing. `now` is that of a plan that was made again.

    Of several options that the row may mean, it has the first whose time fits.
    """
    task = Task(exact(row.start), exact(row.end), row, operation.family or job.family, 0)
    ways = (
        operation.ways if row.option is None else operation.ways[max(row.option - 1, 0) : max(row.option, 0)]
    )
    may_pause, found = operation.pausable or bool(row.interrupted), []
    for way in ways:
        if way.machine == row.machine and way.worker == row.worker:
            time, unattended_from = time_for(plan, way, exact(job.quantity)), task.start
            if way.setup_worker:
                attended = plan.open_time(row, way, way.setup_worker)
                unattended_from = attended.after(task.start, time_for(plan, way, 0))
            found.append(Task(*task[:4], time, way, unattended_from, may_pause))
    if not found:
        crew = "no worker" if row.worker is None else f"the worker {shown(row.worker)}"
        machine = "without a machine" if row.machine is None else f"on machine {shown(row.machine)}"
        option = "option" if row.option is None else f"option {row.option}"
        plan.faults.add(f"{row} has no {option} {machine} with {crew}", row.key)
        return task
    task = found[0]
    if len(found) > 1:
        task = next((own for own in found if not _wrong_length(plan, own)), task)
        row.option = next(number for number, way in enumerate(operation.ways, 1) if way is task.way)
    if row.actual_end and task.time and task.start <= task.end and (now is None or row.start <= now):
        time = plan.open_time(row, task.way).between(task.start, task.end) or task.time
        return task._replace(
            time=time, unattended_from=min(task.unattended_from, task.end), is_as_reported=True
        )
    if not (task.time and row.machine and plan.machines[row.machine].batch):  # a load has its own length
        check_length(plan, task)
    return task


def check_length(plan: Inspection, task: Task) -> None:
    if fault := _wrong_length(plan, task):
        plan.faults.add(f"{task.row} {fault}", task.row.key)


def _wrong_length(plan: Inspection, task: Task) -> str | None:
    start, end, row, _, time, way = task[:6]
    if is_earlier(end, start):
        return f"ends at {plan.told(end)}, before it starts at {plan.told(start)}"
    attended_until = min(task.unattended_from, end)
    worked = plan.open_time(row, way).between(attended_until, end)
    if way.setup_worker:
        worked += plan.open_time(row, way, way.setup_worker).between(start, attended_until)
    if worked != time and (is_earlier(end + worked, end + time) or is_earlier(end + time, end + worked)):
        span = f"from {plan.told(start)} to {plan.told(end)}"
        return f"has {plain(worked)} of open time {span}, but takes {plain(time)}"
    if not task.may_pause and is_earlier(start + time, end):
        return f"cannot pause, but meets closed time between {plan.told(start)} and {plan.told(end)}"
    return None
