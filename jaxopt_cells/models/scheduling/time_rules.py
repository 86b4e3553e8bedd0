"""What the checkers of timed schedules have in common."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.schema import Finite, Name, Number, Whole

_ROUNDING = 1e-14


class TimedOperation(BaseModel):
    job: Name
    step: Whole
    machine: Name
    start: Finite
    end: Finite

    @property
    def key(self) -> tuple[str, int]:
        return self.job, self.step

    def __str__(self) -> str:
        return f"job {shown(self.job)} step {self.step}"


def normal_rows(rows: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Valid operations in the order of their steps. Another tool may have written names as numbers."""
    named = ({**row, "job": str(row["job"]), "machine": str(row["machine"])} for row in rows)
    return sorted(named, key=lambda row: row["step"])


def by_step(rows: Iterable[Any], lengths: Mapping[str, int], faults: Faults) -> dict[tuple[str, int], Any]:
    """Rows by their job and step, each of which must exist and come once. `lengths` are the jobs' steps."""
    listed: dict[tuple[str, int], Any] = {}
    for row in rows:
        if row.job not in lengths:
            faults.add(f"unknown job {shown(row.job)}", row.key)
        elif not 1 <= row.step <= lengths[row.job]:
            faults.add(f"{row} does not exist: the steps are 1 to {lengths[row.job]}", row.key)
        elif listed.setdefault((row.job, row.step), row) is not row:
            faults.add(f"{row} is scheduled twice", row.key)
    return listed


def overlaps(queue: Sequence[Any], earlier: Callable[[Any, Any], bool]) -> Iterator[tuple[Any, Any]]:
    """Of rows in order of start: each that begins while another runs, with the one that ends last."""
    holder = queue[0]
    for row in queue[1:]:
        if earlier(row.start, holder.end):
            yield row, holder
        holder = row if row.end >= holder.end else holder


class TimeRules:
    """Comparisons of times: exact for whole numbers, and to float64's rounding otherwise.

    A row has a `start`, an `end` and a `key`, and its text names it. What it breaks goes to `faults`.
    """

    def __init__(self, times: Iterable[Number], faults: Faults) -> None:
        self.faults = faults
        self._exact = all(isinstance(time, int) for time in times)

    def earlier(self, a: Number, b: Number) -> bool:
        if self._exact and isinstance(a, int) and isinstance(b, int):
            return a < b
        return a < b and b - a > _ROUNDING * min(abs(a), abs(b))

    def lasts(self, row: Any, time: Number) -> bool:
        return not (self.earlier(row.end, row.start + time) or self.earlier(row.start + time, row.end))

    def duration(self, row: Any, time: Number) -> None:
        if not self.lasts(row, time):
            self.faults.add(f"{row} runs from {row.start} to {row.end}, but takes {time}", row.key)

    def follows(self, row: Any, ready: Number) -> None:
        """A job's row must wait for its release, or for its previous step."""
        if self.earlier(row.start, ready):
            event = "its release" if row.step == 1 else f"step {row.step - 1} ends"
            self.faults.add(f"{row} starts at {row.start}, before {event} at {ready}", row.key)

    def one_at_a_time(self, rows: Sequence[Any], resource: Callable[[Any], str | int], kind: str) -> None:
        queues = defaultdict(list)
        for row in sorted(rows, key=lambda row: (row.start, row.end)):
            queues[resource(row)].append(row)
        for name, queue in queues.items():
            for row, holder in overlaps(queue, self.earlier):
                self.faults.add(
                    f"overlap on {kind} {shown(name)}: {row} starts at {row.start}, "
                    f"while {holder} runs from {holder.start} to {holder.end}",
                    row.key,
                    holder.key,
                )
