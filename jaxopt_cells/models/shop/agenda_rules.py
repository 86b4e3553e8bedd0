"""What the general rules add to an agenda: notes, loads, blocked machines, and counted workers and tools."""

from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import Operation
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.views.agenda import (
    Lane,
    Resource,
    Task,
)

MOST_LANES = 20  # of a tool, or of a worker, on which its counted uses are shown


def way_of(row: dict[str, Any], operation: Operation) -> Any:
    if row.get("progress"):  # it may be on any machine
        return min(
            operation.ways, key=lambda way: (way.machine != row["machine"], way.worker != row["worker"])
        )
    return operation.way_of(SimpleNamespace(**{"option": None} | row))


def note_of(row: dict[str, Any], operation: Operation, lot: int | None) -> str | None:
    way = way_of(row, operation)
    needs = [
        name if count == 1 else f"{count} of {name}" for name, count in (way.needs or {}).items() if count
    ]
    notes = {
        f"lot {(lot or 0) + 1}": lot is not None,
        f"with {' and '.join(needs)}": needs,
        f"set up by {way.setup_worker}": way.setup_worker,
        "running": row.get("progress") == "running",
        "interrupted": row.get("interrupted"),
        "end as reported": row.get("actual_end") and not row.get("interrupted"),
    }
    return ", ".join(note for note, holds in notes.items() if holds) or None


def shared_and_blocked(problem: Shop, solution: Solution, tasks: list[Task]) -> list[Task]:
    """Number the tasks within each load, the longest first. Returns a task for each time that one blocks."""
    ovens, loads = {machine.name for machine in problem.machines if machine.batch}, defaultdict(list)
    for task, row in zip(tasks, solution["operations"], strict=True):
        if task.time and (row["machine"] in ovens or "blocks_until" in row):
            loads[task.lane, task.start].append((task, row.get("blocks_until", 0)))
    blocked = []
    for load in loads.values():
        for place, (task, _) in enumerate(sorted(load, key=lambda pair: -pair[0].time)):
            task.share = place, len(load)
        task, until = max(load, key=lambda pair: pair[1])
        if until > task.end:
            note = f"by {problem.jobs[task.job].name}"
            blocked.append(
                Task("blocked", task.lane, task.end, until, until - task.end, note=note, is_decided=False)
            )
    return blocked


def attendances(
    problem: Shop, solution: Solution, resources: list[Resource], tasks: list[Task]
) -> list[Task]:
    """A task for each unit of a worker or a tool that is counted. A plan does not say which unit it is."""
    counted = {
        own.name: index
        for index, own in enumerate(resources)
        if own.kind != "machine" and own.units <= MOST_LANES
    }
    compiled, uses = compile_resources(problem), list[tuple[str, Task]]()
    steps = ((job, operation) for job in problem.jobs for operation in job.operations)
    for (_, operation), row, task in zip(steps, solution["operations"], tasks, strict=False):
        way = way_of(row, operation)
        if not (task.time and (way.needs or way.setup_worker)) or row.get("progress") == "finished":
            continue
        own = replace(
            task,
            kind="needed",
            note=f"on {row['machine']}" if row["machine"] else None,
            worker=None,
            was=None,
            share=(0, 1),
            is_decided=False,
        )
        uses += (
            (name, own) for name, count in (way.needs or {}).items() if name in counted for _ in range(count)
        )
        if way.setup_worker in counted and not row.get("progress") and (time := compiled.duration(way, 0)):
            hours = compiled.hours(row["machine"], way.setup_worker, row["unit"])
            end = min(plain(compiled.calendar(hours).work(exact(task.start), time)[1]), task.end)
            uses.append((way.setup_worker, replace(own, kind="setting up", end=end, time=plain(time))))
    for row in (row for row in solution["changeovers"] if row.get("worker") in counted):
        times = row["start"], row["end"], row["time"]
        uses.append(
            (
                row["worker"],
                Task("changeover", Lane(0), *times, note=f"on {row['machine']}", is_decided=False),
            )
        )
    busy: dict[Lane, list[Task]] = defaultdict(list)
    for task in (task for task in tasks if task.worker and uses):
        busy[task.worker or Lane(0)].append(task)
    found, free = [], dict[Lane, Number]()
    for name, task in sorted(uses, key=lambda pair: pair[1].start):
        lanes = [Lane(counted[name], unit) for unit in range(1, resources[counted[name]].units + 1)]

        def clashes(lane: Lane, task: Task = task) -> int:
            return (free.get(lane, 0) > task.start) + sum(
                own.start < task.end and task.start < own.end for own in busy.get(lane, ())
            )

        found.append(replace(task, lane=min(lanes, key=clashes)))
        free[found[-1].lane] = task.end
    return found
