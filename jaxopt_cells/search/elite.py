"""A population that stays both good and spread out."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Members = dict[str, NDArray]
"""Named arrays with one row for each member. A number named "kind" sorts them into niches."""


def differences_in(name: str) -> Callable[[Members, int], NDArray]:
    """A distance: in how many places the rows of this name differ."""
    return lambda members, index: (members[name] != members[name][index]).sum(1)


def shifts_in(name: str) -> Callable[[Members, int], NDArray]:
    """A distance: by how much the ranks of this name differ, in all."""
    return lambda members, index: np.abs(members[name] - members[name][index]).sum(1)


def survivors(costs: NDArray, kinds: NDArray, distances: NDArray, size: int, radius: float) -> list[int]:
    """Choose up to `size` members, best first, each more than `radius` from those chosen before.

    A cost is not taken twice while another is left, or one wide plateau would fill the population.
    Nor does one kind take more than a fifth of the places.
    When nobody is far enough, the farthest is taken. Of equal costs the earlier member wins.
    A radius that shrinks to 0 over the budget makes the population converge just as time ends.
    """
    by_cost = np.argsort(costs, kind="stable")
    distances, quota = distances[by_cost][:, by_cost], -(-size // 5)
    twins, kin = (np.equal.outer(values[by_cost], values[by_cost]) for values in (costs, kinds))
    nearest, (twins_taken, kin_taken) = np.full(len(costs), np.inf), np.zeros((2, len(costs)), int)
    chosen: list[int] = []
    while len(chosen) < size:
        pick = np.where(nearest > radius, twins_taken + kin_taken // quota, np.inf).argmin()
        pick = pick if nearest[pick] > radius else nearest.argmax()
        if nearest[pick] == 0:
            break
        chosen.append(int(by_cost[pick]))
        np.minimum(nearest, distances[pick], out=nearest)
        twins_taken += twins[pick]
        kin_taken += kin[pick]
    return chosen


class Elite:
    """Up to `size` members, best first. `distances(members, i)` is how far each is from the i-th."""

    def __init__(self, size: int, distances: Callable[[Members, int], NDArray]) -> None:
        self.size = size
        self.costs: NDArray = np.zeros(0, np.int64)
        self.members: Members = {}
        self._measure = distances
        self._distances = np.zeros((0, 0))
        self._spread = 0.0

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def full(self) -> bool:
        return len(self) == self.size

    def admit(self, costs: NDArray, newcomers: Members, radius: float) -> None:
        """Let newcomers compete. `radius` is a share of the mean distance in the first full population."""
        best = np.argsort(costs, kind="stable")[: self.size]
        costs, count = np.concatenate([costs[best], self.costs]), len(best)
        members = {
            name: np.concatenate([rows[best], self.members[name]]) if len(self) else rows[best]
            for name, rows in newcomers.items()
        }
        distances = np.zeros((len(costs), len(costs)))
        distances[count:, count:] = self._distances
        for new in range(count):
            distances[new] = distances[:, new] = self._measure(members, new)
        if not self.full:
            self._spread = float(distances.sum()) / max(len(costs) * (len(costs) - 1), 1)
        kept = survivors(
            costs, members.get("kind", np.zeros(len(costs))), distances, self.size, radius * self._spread
        )
        self.costs, self._distances = costs[kept], distances[kept][:, kept]
        self.members = {name: rows[kept] for name, rows in members.items()}

    def couples(self, count: int, random: np.random.Generator) -> tuple[NDArray, NDArray]:
        """Random pairs of members, who differ if there are two."""
        mothers = random.integers(len(self), size=count)
        return mothers, (mothers + random.integers(1, max(len(self), 2), size=count)) % len(self)
