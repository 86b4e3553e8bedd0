"""Rows that start and end together on a unit of an oven are one load, of one family and within its room."""

from collections import defaultdict
from collections.abc import Mapping

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.options import check_length
from jaxopt_cells.models.shop.check.rows import Task
from jaxopt_cells.models.shop.clock import Exact


def checked_loads(
    plan: Inspection, tasks: list[Task], held_until: Mapping[tuple[str, int], Exact]
) -> list[Task]:
    """What holds a machine, in order of start: a task for each load, which ends when its unit is free."""
    loads: list[list[Task]] = []
    last_on: dict[tuple[str, int], list[Task]] = defaultdict(list)
    for task in tasks:
        if (machine := task.row.machine) is None:
            continue
        if plan.machines[machine].batch is None:
            loads.append([task])
        elif (load := last_on[machine, task.row.unit or 1]) and _are_together(load[0], task):
            load.append(task)
        else:
            loads.append([task])
            last_on[machine, task.row.unit or 1] = loads[-1]
    if not (last_on or held_until):
        return [task for [task] in loads]
    sizes = {job.name: exact(job.size) for job in plan.problem.jobs}
    return [
        _longest(plan, load, sizes)._replace(end=max(held_until.get(task.row.key, task.end) for task in load))
        for load in loads
    ]


def _are_together(one: Task, other: Task) -> bool:
    return not any(is_earlier(a, b) or is_earlier(b, a) for a, b in zip(one[:2], other[:2], strict=True))


def _longest(plan: Inspection, load: list[Task], sizes: Mapping[str, Exact]) -> Task:
    longest = max(load, key=lambda task: task.time)
    if (batch := plan.machines[longest.row.machine or ""].batch) is None:
        return longest
    keys, oven = [task.row.key for task in load], shown(longest.row.machine)
    for task in load:
        if not task.is_as_reported:
            check_length(plan, task._replace(time=longest.time))
        if task.family != longest.family:
            plan.faults.add(
                f"{task.row} shares a load of {oven} with {longest.row}, of another family", *keys
            )
    if (total := sum(sizes[task.row.job] for task in load)) > exact(batch):
        plan.faults.add(
            f"the load of {oven} at {plan.told(longest.start)} has a size of "
            f"{plain(total)}, but its batch is {batch}",
            *keys,
        )
    return longest
