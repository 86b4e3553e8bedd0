"""The checker's own reckoning of open time, which shares nothing with the calendars of the search."""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate

from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.hours import NEVER, Hours


class OpenTime:
    """How much of it lies before an instant, by arithmetic on the week."""

    def __init__(self, hours: Hours) -> None:
        self._hours = hours
        self._shift_starts, self._closed_starts = (
            [a for a, _ in own] for own in (hours.shifts, hours.closed)
        )
        self._in_shifts_before = [0, *accumulate(b - a for a, b in hours.shifts)]
        self._lost_before = [0, *accumulate(self._in_shifts(b) - self._in_shifts(a) for a, b in hours.closed)]
        self._open_before_closed = list(map(self._usual_before, self._closed_starts))
        self._opened_starts = [first for first, _ in hours.opened]
        self._gained_before = [0, *accumulate(b - a for a, b in hours.opened)]
        self._open_by_opened = [self._before(stop) for _, stop in hours.opened]

    def _in_shifts(self, time: Exact) -> Exact:
        if not self._hours.week:
            return time
        weeks, rest = divmod(time, self._hours.week)
        begun = bisect_right(self._shift_starts, rest)
        still_to_come = max(self._hours.shifts[begun - 1][1] - rest, 0) if begun else 0
        return weeks * self._in_shifts_before[-1] + self._in_shifts_before[begun] - still_to_come

    def _before(self, time: Exact) -> Exact:
        if not (begun := bisect_right(self._opened_starts, time)):
            return self._usual_before(time)
        still_to_come = max(self._hours.opened[begun - 1][1] - time, 0)
        return self._usual_before(time) + self._gained_before[begun] - still_to_come

    def _usual_before(self, time: Exact) -> Exact:
        if not self._closed_starts:
            return self._in_shifts(time)
        begun = bisect_right(self._closed_starts, time)
        reopening = max(self._hours.closed[begun - 1][1], time) if begun else time
        return self._in_shifts(reopening) - self._lost_before[begun]

    def between(self, start: Exact, end: Exact) -> Exact:
        return self._before(end) - self._before(start)

    def after(self, start: Exact, time: Exact) -> Exact:
        """The first instant with this much open time since the `start`, which may be a rounded float."""
        wanted = self._before(start) + time
        slack = 0 if isinstance(start, int) else abs(start) / 10**13  # or a rounding could cost a night
        if not time:
            return start
        passed = bisect_left(self._open_by_opened, wanted - slack)
        if passed < len(self._opened_starts):
            first = self._opened_starts[passed]
            if wanted - slack > self._before(first):
                return first + wanted - self._before(first)
        if self._hours.week and not self._hours.shifts:
            return NEVER
        wanted -= self._gained_before[passed]
        closures = bisect_left(self._open_before_closed, wanted - slack)
        wanted += self._lost_before[closures]
        if not self._hours.week:
            return wanted
        a_week = self._in_shifts_before[-1]
        weeks = math.ceil(Fraction(wanted - slack) / a_week) - 1
        rest = wanted - weeks * a_week
        shift = bisect_left(self._in_shifts_before, rest - slack) - 1
        return weeks * self._hours.week + self._hours.shifts[shift][0] + rest - self._in_shifts_before[shift]

    def first_open(self, time: Exact) -> Exact:
        moment = max(Fraction(1, 10**9), abs(Fraction(time)) / 10**11)
        return self.after(time, moment) - moment
