"""The host side of the tabu search that job shops and flexible shops share."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig
from jaxopt_cells.search.walks import Walker, Walking, seeds

BEST_PLAN = ("best_ends", "best_machine")
"""The fields of a walk from which its best plan is read."""


def tabu_rules(count: int, tenures: range, goal: NDArray, random: np.random.Generator) -> list[NDArray]:
    """The last three columns of the walks' starts. No one tenure suits every shop, so each walk draws one.

    A walk stops once its makespan is `goal`, which has the kernel's type for times.
    """
    tenure = random.integers(tenures.start, tenures.stop, count, np.uint32)
    return [tenure, np.full(count, goal), seeds(count, random)]


class TabuSearch(Walking):
    """An iteration is one tabu move in every walk. A round is one generation."""

    def __init__(
        self, config: LoopConfig, found: Findings, walker: Walker, starts: Sequence[NDArray]
    ) -> None:
        super().__init__(config, found, walker, starts)
        self._lowest_walked = math.inf

    @abstractmethod
    def _offer(self, cost: int, best: list[NDArray]) -> None:
        """Offer the best plan of all walks so far. `best` is its `BEST_PLAN`."""

    def advance(self, iterations: int) -> int:
        super().advance(iterations)
        leader, cost = self._walks.leader()
        if cost < self._lowest_walked:
            self._lowest_walked = cost
            self._offer(cost, self._walks.snapshot(leader, BEST_PLAN))
        return iterations
