"""What the checkers of timed schedules have in common."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.schema import Finite, Name, Number, Whole

_ROUNDING = 1e-14


class TimedOperation(BaseModel):
    job: Name
    step: Whole
    machine: Name
    start: Finite
    end: Finite

    def __str__(self) -> str:
        return f"job {shown(self.job)} step {self.step}"


def step_names(solution: Mapping[str, Any]) -> list[str]:
    """For each operation, the name that its step had in the table, or else its number."""
    return [str(row.get("name") or row["step"]) for row in solution["operations"]]


def by_step(rows: Iterable[Any], lengths: Mapping[str, int]) -> dict[tuple[str, int], Any]:
    """Rows by their job and step, each of which must exist and come once. `lengths` are the jobs' steps."""
    listed: dict[tuple[str, int], Any] = {}
    for row in rows:
        if row.job not in lengths:
            raise InvalidSolution(f"unknown job {shown(row.job)}")
        if not 1 <= row.step <= lengths[row.job]:
            raise InvalidSolution(f"{row} does not exist: the steps are 1 to {lengths[row.job]}")
        if listed.setdefault((row.job, row.step), row) is not row:
            raise InvalidSolution(f"{row} is scheduled twice")
    return listed


class TimeRules:
    """Comparisons of times: exact for whole numbers, and to float64's rounding otherwise.

    A row has a `start` and an `end`, and its text names it.
    """

    def __init__(self, times: Iterable[Number]) -> None:
        self._exact = all(isinstance(time, int) for time in times)

    def earlier(self, a: Number, b: Number) -> bool:
        if self._exact and isinstance(a, int) and isinstance(b, int):
            return a < b
        return a < b and b - a > _ROUNDING * min(abs(a), abs(b))

    def lasts(self, row: Any, time: Number) -> bool:
        return not (self.earlier(row.end, row.start + time) or self.earlier(row.start + time, row.end))

    def duration(self, row: Any, time: Number) -> None:
        if not self.lasts(row, time):
            raise InvalidSolution(f"{row} runs from {row.start} to {row.end}, but takes {time}")

    def follows(self, row: Any, ready: Number) -> None:
        """A job's row must wait for its release, or for its previous step."""
        if self.earlier(row.start, ready):
            event = "its release" if row.step == 1 else f"step {row.step - 1} ends"
            raise InvalidSolution(f"{row} starts at {row.start}, before {event} at {ready}")

    def one_at_a_time(self, rows: Sequence[Any], resource: Callable[[Any], str | int], kind: str) -> None:
        queues = defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.start, row.end)):
            queues[resource(row)].append(row)
        for name, queue in queues.items():
            holder = queue[0]
            for row in queue[1:]:
                if self.earlier(row.start, holder.end):
                    raise InvalidSolution(
                        f"overlap on {kind} {shown(name)}: {row} starts at {row.start}, "
                        f"while {holder} runs from {holder.start} to {holder.end}"
                    )
                holder = row if row.end >= holder.end else holder
