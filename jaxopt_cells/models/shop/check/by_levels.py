"""A criterion under fuzzy times. The objective rises with every time, so ends of level sets decide it."""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number
from jaxopt_cells.fuzzy.numbers import Bell, Normal
from jaxopt_cells.models.shop.check.prospects import RANGE, Prospects
from jaxopt_cells.models.shop.check.quadrature import integral
from jaxopt_cells.models.shop.check.replay import Replay
from jaxopt_cells.models.shop.check.working_hours import ROUNDING
from jaxopt_cells.models.uncertain.amounts import Ends, ends_at
from jaxopt_cells.models.uncertain.criterion import Criterion, credibility_within, leading

_GRID = 1000
"""The parts into which one run divides a range of confidences."""
_STEPS_TO_REFINE = 1500
"""A value is refined in as many runs as have this many steps in all."""
_FEWEST_RUNS, _MOST_RUNS = 2, 40
_LEAST_LEVEL, _NEARLY_0 = 1e-300, 1e-12


class Levels:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        self._runs = int(np.clip(_STEPS_TO_REFINE // len(replay.graph.steps), _FEWEST_RUNS, _MOST_RUNS))

    def _finishes(self, ends: Ends) -> NDArray:
        return self._replay.finishes(
            (step.spread.at(ends) for step in self._replay.graph.steps), len(ends.levels)
        )

    def _objectives(self, ends: Ends) -> NDArray:
        width = self._replay.widest
        parts = (Ends(*(row[i : i + width] for row in ends)) for i in range(0, len(ends.levels), width))
        runs = map(self._finishes, parts)
        return np.concatenate([self._replay.objectives(own, self._replay.tardiness(own)) for own in runs])

    def chance_values(self, confidences: NDArray) -> NDArray:
        return self._objectives(ends_at(confidences))

    def value(self, criterion: Criterion) -> float:
        if criterion.confidence is not None:
            return self.chance_values(np.array([criterion.confidence]))[0]
        return self.expected() if criterion.budget is None else self.credibility(criterion.budget)

    def credibility(self, budget: Number) -> float:
        return credibility_within(budget * (1 + ROUNDING), self.chance_values, _GRID, self._runs)

    def expected(self) -> float:
        """Half the integral over the levels of the objective at both ends."""
        power = self._flattening()

        def both_ends(roots: NDArray) -> NDArray:
            levels = np.tile(np.maximum(roots**power, _LEAST_LEVEL), 2)
            values = self._objectives(Ends(levels, np.arange(len(levels)) >= len(roots)))
            return values.reshape(2, -1).mean(0) * power * roots ** (power - 1)

        return integral(both_ends, self._runs)

    def _flattening(self) -> int:
        """With the level as this power of the variable, the integrand of an endless tail falls to 0."""
        numbers = {number for step in self._replay.graph.steps for number, _ in step.spread.fuzzy}
        tails = [0.5 / number.slope for number in numbers if isinstance(number, Bell)]
        has_tail = bool(tails) or any(isinstance(number, Normal) for number in numbers)
        return math.ceil(3 / (1 - max(tails, default=0))) if has_tail else 1

    def prospects(self, confidence: Number | None = None) -> Prospects:
        """A job's credibility of being on time is interpolated between the confidences of a grid."""
        parts = min(_GRID, self._replay.widest // 20 * 20)
        even = np.clip(np.arange(parts + 1) / parts, _NEARLY_0, 1 - _NEARLY_0)
        grid = np.sort([*even, 0.5 + _NEARLY_0])  # a trapezoid's plateau is a jump at one half
        finishes = self._finishes(ends_at(grid))
        rows = zip(finishes, self._replay.dues, self._replay.tardiness(finishes), strict=True)
        on_time = [_crossing(grid, row, due, leading(late == 0)) for row, due, late in rows]
        limits = zip(finishes, self._replay.deadlines, strict=True)
        within = [
            _crossing(grid, row, limit, leading(row <= limit * (1 + ROUNDING))) for row, limit in limits
        ]
        at_confidence = self._finishes(ends_at(np.array([confidence or 0.5])))[:, 0]
        low, high = finishes[:, np.searchsorted(grid, RANGE)].T
        return Prospects(np.array(on_time), np.array(within), low, high, at_confidence)


def _crossing(grid: NDArray, finishes: NDArray, due: float, in_time: int) -> float:
    if in_time in (0, len(grid)):
        return float(in_time > 0)
    around = slice(in_time - 1, in_time + 1)
    return round(float(np.interp(due, finishes[around], grid[around])), 10)
