"""What the agendas of shops whose jobs are chains have in common."""

from collections.abc import Mapping
from typing import Any

from jaxopt_cells.views.agenda import Lane, Resource, Task


def lanes_of(resources: list[Resource], kind: str) -> dict[str, Lane]:
    """The first unit of each resource of this kind, by name."""
    return {own.name: Lane(index) for index, own in enumerate(resources) if own.kind == kind}


def task_of(kind: str, row: Mapping[str, Any], lane: Lane, **fields: Any) -> Task:
    """From a row of a solution, for work that never pauses."""
    start, end = row["start"], row["end"]
    return Task(kind, lane, start, end, end - start, name=row.get("name"), extra=row.get("extra"), **fields)


def chained(tasks: list[Task], jobs: int) -> list[int | None]:
    """Let each task follow the one that its job has before it in the list. Returns each job's last."""
    last: list[int | None] = [None] * jobs
    for index, task in enumerate(tasks):
        task.after = () if (before := last[task.job]) is None else (before,)
        last[task.job] = index
    return last
