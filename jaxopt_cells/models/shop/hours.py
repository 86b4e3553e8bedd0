"""When a resource is open: a weekly pattern, less dated closed time, plus dated extra time."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

Span = tuple[Any, Any]

NEVER = 10**40
"""The time at which work ends that a calendar has no room for."""


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order, with those that touch joined and empty ones left out."""
    joined: list[Span] = []
    for first, stop in sorted(span for span in spans if span[0] < span[1]):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((first, stop))
    return tuple(joined)


def clipped(spans: Sequence[Span], first: Any, stop: Any) -> list[Span]:
    """The parts of merged spans that lie between two instants."""
    near = spans[max(bisect_left(spans, (first,)) - 1, 0) : bisect_left(spans, (stop,))]
    return [(max(a, first), min(b, stop)) for a, b in near if b > first]


def without(spans: Iterable[Span], cuts: Sequence[Span]) -> tuple[Span, ...]:
    """Both are merged."""
    kept: list[Span] = []
    for first, stop in spans:
        edges = [first, *(edge for cut in clipped(cuts, first, stop) for edge in cut), stop]
        kept += zip(edges[::2], edges[1::2], strict=True)
    return merged(kept)


class Hours(NamedTuple):
    """Spans are `merged`."""

    week: Any = 0
    """Its length, or 0 if the resource has no shifts."""
    shifts: tuple[Span, ...] = ()
    """Those of the week that begins at time 0. There may be none, if all its open time is dated."""
    closed: tuple[Span, ...] = ()
    opened: tuple[Span, ...] = ()
    """Open time beyond what the others give. There is none without a `week`."""

    def within(self, first: Any, stop: Any) -> tuple[Span, ...]:
        """The open time between two instants."""
        usual: Sequence[Span] = [(first, stop)]
        if week := self.week:
            numbers = range(first // week, stop // week + 1) if self.shifts else ()
            usual = merged((n * week + a, n * week + b) for n in numbers for a, b in self.shifts)
        return merged(
            [*without(clipped(usual, first, stop), self.closed), *clipped(self.opened, first, stop)]
        )

    def closing(self, spans: Iterable[Span]) -> "Hours":
        cuts = merged(spans)
        return self._replace(closed=merged(self.closed + cuts), opened=without(self.opened, cuts))

    def opening(self, spans: Iterable[Span]) -> "Hours":
        if not self.week:
            return self._replace(closed=without(self.closed, merged(spans)))
        extra = (own for span in merged(spans) for own in without([span], self.within(*span)))
        return self._replace(opened=merged([*self.opened, *extra]))

    def together_with(self, other: "Hours") -> "Hours":
        shifts = self.shifts or other.shifts
        if self.week and other.week:
            shifts = merged((max(a, c), min(b, d)) for a, b in self.shifts for c, d in other.shifts)
        opened = (
            both
            for span in merged(self.opened + other.opened)
            for own in self.within(*span)
            for both in other.within(*own)
        )
        return Hours(self.week or other.week, shifts, merged(self.closed + other.closed), merged(opened))

    @property
    def edges(self) -> list[Any]:
        return [self.week, *(edge for span in self.shifts + self.closed + self.opened for edge in span)]

    @property
    def last_date(self) -> Any:
        """From then on, every week is alike."""
        return max([0, *(spans[-1][1] for spans in (self.closed, self.opened) if spans)])

    @property
    def open_a_week(self) -> Any:
        return sum(stop - first for first, stop in self.shifts)

    @property
    def longest_stretch(self) -> Any:
        """Of open time, in a week without dates."""
        if not self.week:
            return float("inf")
        twice = merged([*self.shifts, *((a + self.week, b + self.week) for a, b in self.shifts)])
        return max((stop - first for first, stop in twice), default=0)

    @property
    def longest_ever(self) -> Any:
        """The same with its extra time."""
        near = (self.within(max(first - self.week, 0), stop + self.week) for first, stop in self.opened)
        return max([self.longest_stretch, *(stop - first for spans in near for first, stop in spans)])
