"""The steps of a problem's jobs, as far as a plan must know them to find its operations."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Step(NamedTuple):
    name: str | None
    machines: tuple[str, ...]
    times: tuple[Any, ...]


Routes = dict[str, list[Step]]
"""By job."""


def routes_of(
    problem: Any,
    ways: Callable[[Any], Iterable[Any]],
    duration: Callable[[Any, Any], Any] = lambda job, way: way.time,
) -> Routes:
    """`ways` gives an operation's options. A step has its own name, or that which it had in the table."""
    names = problem._reading.step_names
    return {
        job.name: [
            Step(
                getattr(operation, "name", None) or names.get((job.name, step)),
                tuple(way.machine for way in ways(operation)),
                tuple(duration(job, way) for way in ways(operation)),
            )
            for step, operation in enumerate(job.operations, 1)
        ]
        for job in problem.jobs
    }
