"""The points that no other beats in every objective."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_POINTS = 128


class Archive:
    """Lower costs are better. Of equal points the earlier stays, and a full one drops the most crowded."""

    def __init__(self, objectives: int) -> None:
        self.costs: NDArray = np.empty((0, objectives))
        self.items: list[Any] = []

    def add(self, costs: Any, item: Any) -> bool:
        """Says whether no point was as good."""
        costs = np.asarray(costs, float)
        if not np.isfinite(costs).all() or (self.costs <= costs).all(1).any():
            return False
        self._keep(~(costs <= self.costs).all(1))
        self.costs, self.items = np.vstack([self.costs, costs]), [*self.items, item]
        if len(self.items) > MOST_POINTS:
            self._keep(np.arange(len(self.items)) != self.room().argmin())
        return True

    def _keep(self, stays: NDArray) -> None:
        self.costs, self.items = self.costs[stays], [self.items[index] for index in np.flatnonzero(stays)]

    def extent(self) -> NDArray:
        """Of each objective, and never 0."""
        extent = np.ptp(self.costs, axis=0)
        return np.where(extent > 0, extent, 0.1 * np.abs(self.costs).max(0) + 1e-9)

    def room(self) -> NDArray:
        """Each point's distance from its two nearest neighbours. The best in an objective has infinity."""
        scaled = self.costs / self.extent()
        room = np.sort(np.abs(scaled[:, None] - scaled).sum(2))[:, 1:3].sum(1)
        room[self.costs.argmin(0)] = np.inf
        return room
