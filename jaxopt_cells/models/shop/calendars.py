"""Open time as a list of windows, which grows as far as it is asked about."""

import math
import threading
from bisect import bisect_left, bisect_right
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_WINDOWS
from jaxopt_cells.models.shop.hours import NEVER, Hours, Span, without


class Calendar:
    """Times are any exact numbers. Work for which it has no room begins at `NEVER`.

    Its size goes with the number of windows, and not with the number of ticks.
    """

    def __init__(self, hours: Hours) -> None:
        self.hours, self.always_open = hours, hours == Hours()
        self._opens: list[Any] = []
        self._closes: list[Any] = []
        self._done: list[Any] = []  # the open time up to each window's close
        self._last_date = hours.last_date
        self._weeks, self._growing = 0, threading.Lock()
        if hours.shifts:
            self._grow()
            return
        for span in (
            (*hours.opened, (NEVER, math.inf)) if hours.week else without([(0, math.inf)], hours.closed)
        ):
            self._list(*span)

    def work(self, ready: Any, time: Any, pausable: bool = True) -> tuple[Any, Any]:
        """The start and the end of work that may begin at `ready`."""
        if self.always_open or not time:
            return ready, ready + time
        window = self._window_after(ready)
        start = max(ready, self._opens[window])
        if start + time <= self._closes[window]:
            return start, start + time
        if pausable:
            goal = self._done[window] - (self._closes[window] - start) + time
            while self.hours.shifts and self._done[-2] < goal:
                self._grow()
            last = bisect_left(self._done, goal)
            return start, self._opens[last] + goal - self._done[last - 1]
        hopeless = max(start, self._last_date) + 2 * self.hours.week
        while start + time > self._closes[window]:
            if start > hopeless:
                return NEVER, NEVER + time
            window = self._window_after(self._closes[window])
            start = self._opens[window]
        return start, start + time

    def open_until(self, time: Any) -> Any:
        """The open time since time 0."""
        if self.always_open:
            return time
        window = self._window_after(time)
        return (self._done[window - 1] if window else 0) + max(time - self._opens[window], 0)

    def open_between(self, first: Any, stop: Any) -> Any:
        return self.open_until(stop) - self.open_until(first)

    def latest_start(self, end: Any, time: Any, pausable: bool = True) -> Any:
        """Of work that is to be done by `end`. It is negative if there is none."""
        if self.always_open or not time:
            return end - time
        if pausable:
            if (goal := self.open_until(end) - time) < 0:
                return -1
            window = bisect_right(self._done, goal)
            return self._opens[window] + goal - (self._done[window - 1] if window else 0)
        for window in range(self._window_after(end), -1, -1):
            if (start := min(end, self._closes[window]) - time) >= self._opens[window]:
                return start
        return -1

    def next_open(self, time: Any) -> Any:
        return time if self.always_open else max(time, self._opens[self._window_after(time)])

    def windows(self, until: Any) -> list[Span]:
        """From time 0 to the first that closes after `until`. Without shifts the last closes at infinity."""
        count = self._window_after(until) + 1
        return list(zip(self._opens[:count], self._closes[:count], strict=True))

    def _window_after(self, time: Any) -> int:
        # The last window may go on into a week that is not listed yet, so it is never used.
        while self.hours.shifts and (len(self._closes) < 2 or self._closes[-2] <= time):
            self._grow()
        return bisect_right(self._closes, time)

    def _grow(self) -> None:
        with self._growing:
            week, shifts, weeks = self.hours.week, self.hours.shifts, self._weeks + self._weeks // 2 + 2
            if self._weeks * len(shifts) > 2 * MAX_WINDOWS:
                raise InputError(
                    f"a plan would reach beyond the limit of {MAX_WINDOWS:,} shifts of a calendar"
                )
            for span in self.hours.within(self._weeks * week, weeks * week):
                self._list(*span)
            self._weeks = weeks

    def _list(self, first: Any, stop: Any) -> None:
        done = (self._done[-1] if self._done else 0) + stop - first
        if self._closes and self._closes[-1] == first:
            self._closes[-1], self._done[-1] = stop, done
        else:
            self._opens.append(first)
            self._done.append(done)
            self._closes.append(stop)
