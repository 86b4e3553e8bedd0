"""A criterion as a search sees it: the samples that matter, and a cost for each member."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.engines.robust.scenarios import Scenarios
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.models.uncertain.criterion import Criterion
from jaxopt_kernels.shop.sampled import Samples

_NEAR = 0.01  # of the confidence; a fuzzy budget is sought on levels so near to the present credibility


class Band(NamedTuple):
    """The first fields of the kernel's `Aim`."""

    low: float = 0
    high: float = np.inf
    gain: float = 1
    slope: float = 0


class Goal(ABC):
    """`values` are a kernel's, by member and sample. `offset` is the part of the objective that they lack."""

    def __init__(self, criterion: Criterion, scenarios: Scenarios, offset: float) -> None:
        self._confidence, self._scenarios, self._offset = criterion.confidence, scenarios, offset
        self._budget = None if criterion.budget is None else (criterion.budget - offset) * (1 + 1e-6)

    @abstractmethod
    def to_judge(self, blocks: int) -> Samples:
        """Fresh ones, if they are random."""

    @abstractmethod
    def to_walk(self, blocks: int, leader: NDArray) -> tuple[Samples, Band]:
        """Takes the best member's values."""

    def estimates(self, values: NDArray) -> NDArray:
        """Of the criterion."""
        values = self._scenarios.counted(values).astype(float)
        if self._budget is not None:
            return (values <= self._budget).mean(1)
        return self._offset + (values.mean(1) if self._confidence is None else self._chance_values(values))

    def _chance_values(self, values: NDArray) -> NDArray:
        return values.mean(1)

    def costs(self, values: NDArray, guide: NDArray) -> NDArray:
        """Lower is better. Where the criterion cannot tell members apart, their means do."""
        means = values.mean(1, dtype=float) + guide
        if self._budget is not None:
            return 1 - self.estimates(values) + 1e-5 * means / (means + abs(self._budget) + 1e-30)
        return self.estimates(values) + 1e-4 * means


class RandomGoal(Goal):
    def __init__(self, criterion: Criterion, scenarios: Scenarios, offset: float, seed: int) -> None:
        super().__init__(criterion, scenarios, offset)
        self._random = np.random.default_rng([seed, 1])
        self._pool: Any = None

    def to_judge(self, blocks: int) -> Samples:
        return self._scenarios.random(blocks, self._random)

    def to_walk(self, blocks: int, leader: NDArray) -> tuple[Samples, Band]:
        """Fresh blocks come first, and push the oldest out."""
        fresh = self.to_judge(
            blocks if self._pool is None else max(blocks * TUNING.renewed // TUNING.pool, 1)
        )
        self._pool = jax.tree.map(
            lambda new, old: np.concatenate([new, old])[: len(old)], fresh, self._pool or fresh
        )
        return self._pool, self._band(np.sort(self._scenarios.counted(leader)))

    def _chance_values(self, values: NDArray) -> NDArray:
        """The mean of a few samples around the quantile is steadier than the quantile."""
        share, count = self._confidence or 0, values.shape[1]
        half = min(share, 1 - share) / 5
        return np.sort(values)[:, int((share - half) * count) : int((share + half) * count) + 1].mean(1)

    def _band(self, ranked: NDArray) -> Band:
        if self._budget is None and self._confidence is None:
            return Band()
        share = self._confidence or float((ranked <= self._budget).mean())
        # Each width favours somewhat other plans, and the evaluator then has the choice.
        narrowing = TUNING.narrowest_band ** self._random.random()
        width, slope = (
            narrowing * np.clip(2 * min(share, 1 - share), TUNING.band / 4, TUNING.band),
            narrowing * TUNING.slope,
        )
        low, high = np.quantile(ranked, np.clip([share - width, share + width], 0, 1))
        high = max(high, ranked[ranked > low].min(initial=np.inf))  # values may be whole, as for late jobs
        inside = min(share + width, 1) - max(share - width, 0)
        return Band(low, high, (1 - slope) / inside, slope)


class FuzzyGoal(Goal):
    """One level decides a chance value. A budget is met by lowering the value near its present level."""

    def to_judge(self, blocks: int) -> Samples:
        return self._scenarios.at_levels(blocks, self._confidence or 0, self._confidence or 1)

    def to_walk(self, blocks: int, leader: NDArray) -> tuple[Samples, Band]:
        if self._budget is None:
            return self.to_judge(blocks), Band()
        credibility = self.estimates(leader[None])[0]
        lowest = min(credibility, 1 - _NEAR)
        return self._scenarios.at_levels(blocks, lowest, lowest + _NEAR), Band()
