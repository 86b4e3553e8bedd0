"""Selection that keeps a population both good and spread out."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray


def survivors(
    costs: NDArray, distances_from: Callable[[int], NDArray], size: int, radius: float
) -> list[int]:
    """Choose up to `size` members, best first, each more than `radius` from those chosen before.

    When nobody is that far away, the farthest is taken. Of equal costs the earlier member wins.
    A radius that shrinks to 0 over the budget makes the population converge just as time ends.
    """
    by_cost = np.argsort(costs, kind="stable")
    nearest = np.full(len(costs), np.inf)
    chosen: list[int] = []
    while len(chosen) < size and nearest.max() > 0:
        far_enough = by_cost[nearest[by_cost] > radius]
        chosen.append(int(far_enough[0] if far_enough.size else nearest.argmax()))
        nearest = np.minimum(nearest, distances_from(chosen[-1]))
    return chosen
