"""For a dense graph: couples whose two children replace them, after Moalic and Gondran's HEAD.

A couple soon grows alike. So after each cycle of generations, one partner gives way to the best colouring
of the cycle before.
"""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.colouring.auto import classes
from jaxopt_cells.models.colouring.auto.tuning import HEAD


class _Couple:
    def __init__(self, known: NDArray, random: np.random.Generator) -> None:
        self._size, self._colours, self._random = len(known), int(known.max()), random
        self._partners = [classes.with_two_merged(known, 1, random)[0], self._stranger()]
        self._births, self._are_new = 0, [True, True]
        self._elder, self._best, self._lowest = self._stranger(), self._partners[0], math.inf

    def _stranger(self) -> NDArray:
        return self._random.integers(self._colours, size=self._size)

    def child(self, side: int) -> NDArray:
        mother, father = self._partners[side], self._partners[1 - side]
        return mother if self._are_new[side] else classes.crossed(mother, father, self._colours, self._random)

    def replace(self, side: int, colouring: NDArray, cost: float) -> None:
        self._partners[side], self._are_new[side] = colouring, False
        if cost <= self._lowest:
            self._best, self._lowest = colouring, cost
        self._births += 1
        if self._births % (2 * HEAD.generations_a_cycle) == 0:
            self._partners[0], self._elder, self._lowest = self._elder, self._best, math.inf
        if self._births % 2 == 0 and self._are_alike:
            self._partners[0], self._are_new[0] = self._stranger(), True

    @property
    def _are_alike(self) -> bool:
        apart = classes.distances(self._partners[0][None], self._partners[1], self._colours)[0]
        return apart < HEAD.alike * self._size


class Head:
    """Looks for one colour fewer than the valid colouring `known` has. The partners take turns to walk."""

    def __init__(self, known: NDArray, walks: int, random: np.random.Generator) -> None:
        self.colours = int(known.max())
        self._couples = [_Couple(known, random) for _ in range(max(walks // 2, 1))]
        self._turn = 0

    def _whose_turn(self, count: int) -> list[tuple[_Couple, int]]:
        turns = range(self._turn, self._turn + count)
        return [(self._couples[turn // 2 % len(self._couples)], turn % 2) for turn in turns]

    def starts(self, count: int) -> NDArray:
        return np.array([couple.child(side) for couple, side in self._whose_turn(count)])

    def admit(self, costs: NDArray, colourings: NDArray, radius: float) -> None:
        for (couple, side), cost, colouring in zip(
            self._whose_turn(len(costs)), costs, colourings, strict=True
        ):
            couple.replace(side, colouring, cost)
        self._turn += len(costs)
