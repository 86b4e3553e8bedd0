"""Calendars as the kernels look them up: by bucket, and then by a few halvings."""

import math
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.limits import MAX_MATRIX_ENTRIES, refuse_above
from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_kernels.shop.arrays import NEVER, Calendars

_BUCKETS_A_WINDOW = 8
_ENDLESS = 2 * NEVER - 1


def _in_units(calendar: Calendar, reach: int, unit: int) -> NDArray:
    """Its windows, shaped (windows, 2), without those that rounding leaves empty. The last never closes."""
    *closing, (last, _) = calendar.windows(reach)
    windows = [(-(-first // unit), stop // unit) for first, stop in closing]
    return np.array(
        [*(span for span in windows if span[0] < span[1]), (min(-(-last // unit), NEVER), _ENDLESS)]
    )


class CalendarTables:
    """Calendars are listed up to the time `reach`, in ticks of `unit`, and taken as open after it."""

    def __init__(self, calendars: list[Calendar], reach: int, unit: int) -> None:
        self.number = {calendar: number for number, calendar in enumerate(calendars)}
        self._windows = [_in_units(calendar, reach, unit) for calendar in calendars]
        buckets = power_of_two(_BUCKETS_A_WINDOW * max(map(len, self._windows)), 256)
        refuse_above(buckets * len(calendars), 4 * MAX_MATRIX_ENTRIES, "entries of calendar tables")
        self._shift = max(math.ceil(math.log2((reach // unit + 1) / buckets)), 0)
        self._edges = np.arange(buckets) << self._shift
        self._done = [np.cumsum(own[:, 1] - own[:, 0]) for own in self._windows]
        closing = (ends[:-1] for ends in (*(own[:, 1] for own in self._windows), *self._done))
        self.depth = max(
            int(np.bincount(ends >> self._shift, minlength=1).max()) for ends in closing
        ).bit_length()
        self._first = list(accumulate((len(own) + 2**self.depth for own in self._windows), initial=0))
        self._lengths = [np.unique(own[:, 1] - own[:, 0]) for own in self._windows]
        self._fit_rows: dict[tuple[int, int], int] = {}
        self._unit, self._rows_by_length = unit, dict[Calendar, NDArray]()
        self._next_fit: list[NDArray] = [np.zeros(self._first[-1] + 1, int)]  # so that no row is 0

    def fit_row(self, calendar: Calendar, time: int) -> int:
        """For work that cannot pause. Times that fit the same windows share a row."""
        number = self.number[calendar]
        lengths, windows = self._lengths[number], self._windows[number]
        length = int(lengths[min(int(np.searchsorted(lengths, time)), len(lengths) - 1)])
        if (number, length) not in self._fit_rows:
            fitting = np.flatnonzero(
                windows[:, 1] - windows[:, 0] >= min(length, windows[-1, 1] - windows[-1, 0])
            )
            later = np.minimum(
                np.searchsorted(fitting, np.arange(len(windows)), side="right"), len(fitting) - 1
            )
            self._fit_rows[number, length] = (used := sum(map(len, self._next_fit))) - self._first[number]
            refuse_above(used, MAX_MATRIX_ENTRIES, "entries of calendar tables")
            self._next_fit.append(windows[fitting[later], 0])
        return self._fit_rows[number, length]

    def fit_rows_by_length(self, calendar: Calendar) -> NDArray:
        """The `fit_row` for each length that its windows have."""
        if calendar not in self._rows_by_length:
            lengths = self._lengths[self.number[calendar]].tolist()
            self._rows_by_length[calendar] = np.array([self.fit_row(calendar, own) for own in lengths])
        return self._rows_by_length[calendar]

    def fit_rows(self, calendar: Calendar, times: NDArray) -> NDArray:
        """`fit_row` for many times, with 0 for one that no shift can hold, since that is paused."""
        places = np.searchsorted(self._lengths[self.number[calendar]][:-1], times)
        must_pause = times > float(calendar.hours.longest_stretch / self._unit)
        return np.where(must_pause, 0, self.fit_rows_by_length(calendar)[places])

    def tables(self) -> Calendars:
        """With the rows of `next_fit` that have been asked for."""

        def joined(parts: list[NDArray], repeats: int = 0) -> NDArray:
            whole = np.concatenate([np.pad(part, (0, repeats), mode="edge") for part in parts])
            return padded(whole, power_of_two(len(whole), 1024), np.int32)

        def by_bucket(ends: list[NDArray]) -> NDArray:
            pairs = zip(self._first, ends, strict=False)
            return joined([first + np.searchsorted(own, self._edges, side="right") for first, own in pairs])

        opens, closes = ([own[:, side] for own in self._windows] for side in (0, 1))
        lost = [stop - done for stop, done in zip(closes, self._done, strict=True)]
        by_window = (joined(parts, 2**self.depth) for parts in (opens, closes, lost, self._done))
        numbers = np.int32(len(self._edges)), np.int32(self._shift)
        return Calendars._make(
            [*by_window, by_bucket(closes), by_bucket(self._done), *numbers, joined(self._next_fit)]
        )
