"""The cells of time in which the Lagrangian bound has one price for each resource."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.bounds import EarliestTimes
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.engines.lagrangian.relaxation import resource_rows
from jaxopt_cells.models.shop.engines.lagrangian.tuning import BOUND
from jaxopt_cells.models.shop.timetable import Timetable

_FOREVER = 1e18


class Cells:
    """Every calendar opens and closes at their edges, and they are shortest where the most can work."""

    def __init__(self, plan: Timetable, earliest: EarliestTimes, band: int) -> None:
        self._data = data = plan.data
        uses = Counter(needs.calendar for own in data.options for _, needs in own)
        self.calendars = {calendar: number for number, calendar in enumerate(uses)}
        self.rows_of = resource_rows(data)
        finishes = np.array(plan.finishes(), float)
        end = math.ceil(data.now + BOUND.horizon * max(finishes.max() - data.now, 1))
        turns = np.unique(
            [0, data.now, end, *(min(t, end) for own in uses for pair in own.windows(end) for t in pair)]
        ).astype(float)
        busy = sum(count * _levels(own, turns) for own, count in uses.items()) / uses.total()
        busy = np.maximum(busy - np.interp(data.now, turns, busy), 0)
        delays = np.interp(finishes, turns, busy) - np.interp(np.array(earliest.finishes, float), turns, busy)
        reach = min(BOUND.horizon * max(delays.max(), data.usual_time), busy[-1]) or 1
        length = max(reach / band, busy[-1] / BOUND.most_cells, 1)
        counts = np.maximum(np.ceil(np.diff(busy) / length), 1).astype(int)
        inner = [
            np.linspace(a, b, count, endpoint=False)
            for a, b, count in zip(turns, turns[1:], counts, strict=False)
        ]
        self._edges = np.unique(np.append(np.floor(np.concatenate(inner)), end))
        self.band, self.width = min(band, len(self._edges)), power_of_two(len(self._edges) + 1, 1024)

    def of(self, times: Sequence[int]) -> NDArray:
        return np.searchsorted(self._edges, np.array(times, float), "right") - 1

    def in_usual_times(self, count: float) -> int:
        """How many cells so many operations take."""
        return int(count * self._data.usual_time / np.median(np.diff(self._edges)))

    def capacities(self) -> NDArray:
        """The time that each resource has in each cell in which it can work, once the past leaves it free."""
        data, edges = self._data, self._edges
        resources = [*data.machine_units.values(), *data.worker_units.values()]
        table = np.zeros((power_of_two(len(resources), 16), self.width))
        can_work = np.zeros(table.shape, bool)
        for row, units in zip(table[1:], resources, strict=False):
            for free, count in Counter(data.first_free[unit] for unit in units).items():
                row[: len(edges) - 1] += count * np.diff(np.maximum(edges, free))
        for needs in {needs for own in data.options for _, needs in own}:
            can_work[self.rows_of(needs), : len(edges) - 1] |= np.diff(_levels(needs.calendar, edges)) > 0
        return table * can_work

    def tables(self) -> list[Any]:
        """The kernel's fields from `edges` to `band`. From the last edge on, everything is open."""
        levels, closes = np.full((2, power_of_two(len(self.calendars), 8), self.width), _FOREVER)
        for calendar, number in self.calendars.items():
            own = levels[number, : len(self._edges)] = _levels(calendar, self._edges)
            closed = np.where(np.diff(own) == 0, own[:-1], _FOREVER)
            closes[number, : len(closed)] = np.minimum.accumulate(closed[::-1])[::-1]
        edges = padded(self._edges, self.width, float, _FOREVER)
        return [edges, levels.ravel(), closes.ravel(), np.int32(len(self._edges) - 1), np.int32(self.band)]


def _levels(calendar: Calendar, times: NDArray) -> NDArray:
    """The open time up to each of the rising times."""
    opens, closes = np.minimum(np.array(calendar.windows(int(times[-1])), float), times[-1]).T
    window = np.maximum(np.searchsorted(opens, times, "right") - 1, 0)
    before = np.cumsum(closes - opens) - (closes - opens)
    return before[window] + np.clip(times, opens[window], closes[window]) - opens[window]
