"""A row is on units that exist, and no unit does two things at once."""

from collections import defaultdict

from jaxopt_cells.core.errors import shown
from jaxopt_cells.models.scheduling.time_rules import overlaps
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Row, Task


def check_numbers(plan: Inspection, row: Row) -> None:
    if row.machine in plan.machines and row.unit is not None:
        count = plan.machines[row.machine].unit_count
        if not 1 <= row.unit <= count:
            machine = f"machine {shown(row.machine)} has {count}"
            plan.faults.add(f"{row} is on unit {row.unit}, but {machine}", row.key)
    if row.worker in plan.workers and row.worker_unit is not None:
        count = plan.workers[row.worker].unit_count
        if not 1 <= row.worker_unit <= count:
            worker = f"worker {shown(row.worker)}, of {count}"
            plan.faults.add(f"{row} has unit {row.worker_unit} of {worker}", row.key)


def checked_queues(
    plan: Inspection, tasks: list[Task], kind: str, unit_key: str
) -> dict[tuple[str, int], list[Task]]:
    """Each unit's tasks in order of time, which must not overlap."""
    queues: dict[tuple[str, int], list[Task]] = defaultdict(list)
    for task in tasks:
        if (name := getattr(task.row, kind)) is not None:
            queues[name, getattr(task.row, unit_key) or 1].append(task)
    for (name, unit), queue in queues.items():
        for task, holder in overlaps(queue, is_earlier):
            plan.faults.add(
                f"overlap on {kind} {shown(name)}, unit {unit}: "
                f"{task.row} starts at {plan.told(task.start)}, "
                f"while {holder.row} runs from {plan.told(holder.start)} to {plan.told(holder.end)}",
                task.row.key,
                holder.row.key,
            )
    return queues
