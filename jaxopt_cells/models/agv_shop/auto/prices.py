"""Prices for the machines of a flexible shop, at which the cheapest options balance their loads."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.agv_shop.auto.tuning import PRICING


def regrets(operation: NDArray, machine: NDArray, time: NDArray) -> NDArray:
    """For each option, by which share it is dearer than the cheapest of its operation.

    The arguments are by option, and each operation's stand side by side. In each round the operations
    spread over their cheaper options, and machines with more than the mean load get dearer.
    """
    first = np.flatnonzero(np.diff(operation, prepend=-1))
    time, logarithms = time.astype(float), np.zeros(machine.max() + 1)

    def shares_above_the_cheapest() -> NDArray:
        cost = np.exp(logarithms)[machine] * time
        return cost / np.minimum.reduceat(cost, first)[operation] - 1

    for _ in range(min(PRICING.rounds, PRICING.most_work // len(time))):
        weight = np.exp(-shares_above_the_cheapest() / PRICING.softness)
        loads = np.bincount(machine, time * weight / np.add.reduceat(weight, first)[operation])
        logarithms += PRICING.step * (loads / loads.max() - 1)
        logarithms = np.maximum(logarithms - logarithms.max(), np.log(PRICING.lowest))
    return shares_above_the_cheapest()
