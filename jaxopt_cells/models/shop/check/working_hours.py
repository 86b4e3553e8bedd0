"""When work is done, for many samples at once, by arithmetic on the week."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.ticks import Ticks
from jaxopt_cells.models.shop.hours import Hours, without

ROUNDING = 1e-12
"""Relative. The rounding of a sum must not cost a night, nor make a job late."""
_CELLS = 2**14
_FEW = 32  # edges; comparing with each of so few is quicker than halving


def _count_below(edges: NDArray, values: NDArray) -> NDArray:
    if len(edges) > _FEW:
        return np.searchsorted(edges, values)
    return (edges[:, None] < values).sum(0, dtype=np.uint8).astype(np.intp)


class _Gaps:
    """A scale of time from which some spans are cut out."""

    def __init__(self, spans: NDArray) -> None:
        self._firsts, stops = spans.T
        self._stops, self._cut = np.append(0, stops), np.append(0, np.cumsum(stops - self._firsts))
        self._places = self._firsts - self._cut[:-1]

    def kept_before(self, times: NDArray) -> NDArray:
        begun = _count_below(self._firsts, times)
        return np.maximum(times, self._stops[begun]) - self._cut[begun]

    def reached(self, kept: NDArray, slack: NDArray) -> tuple[NDArray, NDArray]:
        """The first times with so much kept time before them, and how many spans each has passed."""
        passed = _count_below(self._places, kept - slack)
        return kept + self._cut[passed], passed


class WorkingHours:
    """The gaps between shifts are cut out of the clock's time, and the closed windows out of what is left."""

    def __init__(self, hours: Hours) -> None:
        self._week, self._open_a_week = float(hours.week), float(hours.open_a_week)
        self._longest = float(hours.longest_stretch) * (1 + ROUNDING)
        edges = np.array([0, *(edge for shift in hours.shifts for edge in shift), hours.week], float)
        breaks = edges.reshape(-1, 2)
        self._breaks = _Gaps(breaks[breaks[:, 0] < breaks[:, 1]])
        last_opening = edges[-3] - self._week if hours.shifts and edges[-2] == self._week else 0
        self._openings = np.append(last_opening, breaks[breaks[:, 0] < breaks[:, 1], 1])
        closed = np.array(hours.closed, float).reshape(-1, 2)
        self._closures = _Gaps(self._in_shifts(closed.ravel()).reshape(-1, 2)) if hours.closed else None
        self._reopenings = np.append(0, closed[:, 1])

    def _in_shifts(self, times: NDArray) -> NDArray:
        if not self._week:
            return times
        weeks = np.floor(times / self._week)
        return weeks * self._open_a_week + self._breaks.kept_before(times - weeks * self._week)

    def _paused(self, ready: NDArray, time: NDArray | float, with_opening: bool) -> tuple[NDArray, NDArray]:
        """The end, and if wanted, when the stretch in which that lies began."""
        end, slack, opening = self.open_before(ready) + time, ROUNDING * (ready + time), np.zeros(1)
        if self._closures:
            end, passed = self._closures.reached(end, slack)
            opening = self._reopenings[passed] if with_opening else opening
        if self._week:
            weeks = np.ceil((end - slack) / self._open_a_week) - 1
            end, passed = self._breaks.reached(end - weeks * self._open_a_week, slack)
            end += weeks * self._week
            if with_opening:
                opening = np.maximum(opening, weeks * self._week + self._openings[passed])
        return np.maximum(end, ready), opening

    def open_before(self, times: NDArray) -> NDArray:
        in_shifts = self._in_shifts(times)
        return self._closures.kept_before(in_shifts) if self._closures else in_shifts

    def done(self, ready: NDArray, time: NDArray | float, pausable: bool = True) -> NDArray:
        """Work that cannot pause waits for a stretch that holds it, unless there is none so long."""
        if not (self._week or self._closures):
            return ready + time
        end, opening = self._paused(ready, time, with_opening=not pausable)
        if pausable:
            return end
        # Work that was broken fits no stretch before the one in which it ended.
        time = np.broadcast_to(time, end.shape)
        broken = np.flatnonzero((opening > ready) & (time <= self._longest) & (end > ready))
        ready = opening[broken]
        while len(broken):
            end[broken], opening = self._paused(ready, time[broken], with_opening=True)
            again = opening > ready * (1 + ROUNDING)
            broken, ready = broken[again], opening[again]
        return end


class TabulatedHours(WorkingHours):
    """Three times as quick within its first cells of time, each of which is open or closed throughout."""

    def __init__(self, hours: Hours) -> None:
        super().__init__(hours)
        self._cell = float(Ticks(hours.edges).length)
        edges = self._cell * np.arange(_CELLS + 1)
        open_before = self.open_before(edges)
        self._lost, self._open_until_its_end = (edges - open_before)[:-1], open_before[1:]
        self._lost_by_work = np.append(0, self._lost[np.diff(open_before) > self._cell / 2])

    def done(self, ready: NDArray, time: NDArray | float, pausable: bool = True) -> NDArray:
        if pausable and ready.max() < self._cell * (_CELLS - 1):
            cells = (ready * (1 / self._cell)).astype(np.intp)
            goal = np.minimum(ready - self._lost.take(cells), self._open_until_its_end.take(cells)) + time
            if goal.max() < self._cell * (len(self._lost_by_work) - 1):
                cells = np.ceil(goal * (1 / self._cell) - ROUNDING * _CELLS).astype(np.intp)
                return np.maximum(goal + self._lost_by_work.take(cells), ready)
        return super().done(ready, time, pausable)


class ExtendedHours:
    """Hours with dated extra time. Up to the end of a shift after the last date, each gap is listed."""

    def __init__(self, hours: Hours) -> None:
        last = hours.within(hours.last_date, hours.last_date + 2 * hours.week)[0][1]
        self._last, self._longest = float(last), float(hours.longest_stretch) * (1 + ROUNDING)
        self._dated = WorkingHours(Hours(closed=without([(0, last)], hours.within(0, last))))
        self._weekly = WorkingHours(Hours(hours.week, hours.shifts))

    def done(self, ready: NDArray, time: NDArray | float, pausable: bool = True) -> NDArray:
        end = self._dated.done(ready, time)
        later, left = np.maximum(ready, self._last), np.minimum(np.maximum(end - self._last, 0), time)
        must_wait = np.logical_and(not pausable, time <= self._longest)
        if not pausable:
            end = np.where(must_wait, self._dated.done(ready, time, False), end)
        has_room = end <= self._last * (1 + ROUNDING)
        return np.where(
            has_room,
            end,
            np.where(must_wait, self._weekly.done(later, time, False), self._weekly.done(later, left)),
        )
