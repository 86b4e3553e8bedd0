"""`exact`: dynamic programming over the arrangements of one period."""

import math
from collections.abc import Generator, Iterator
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.layout.numbered import Crisp, Plant
from jaxopt_cells.models.layout.opening import objective_to_beat, report_first_plan
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Opening, Search, Task

_MOST_ARRANGEMENTS = 400_000
_MOST_CELLS = 8**8
_MOST_REMEMBERED = 50_000_000


def effort(plant: Plant) -> float:
    """Roughly the array entries that one pass visits, or infinity if it does not fit in memory."""
    size, count = len(plant.open), len(plant.movable)
    arrangements = math.perm(size, count)
    cells = size**count if plant.periods > 1 and plant.move_cost[plant.movable].any() else 0
    slowdown = 20 if plant.money.hasobject else 1
    if arrangements > _MOST_ARRANGEMENTS or cells * slowdown > _MOST_CELLS:
        return math.inf
    fits = arrangements * plant.periods <= _MOST_REMEMBERED
    return slowdown * plant.periods * count * (cells + 3 * count * arrangements) if fits else math.inf


def prove(plant: Plant, found: Findings) -> Iterator[None]:
    """Report the optimum and its proof to `found`. Yields after each period.

    Under a budget, each pass minimises the chance value just above the best credibility so far.
    """
    size, count = len(plant.open), len(plant.movable)
    spots = np.array(list(permutations(range(size), count)), np.int32).reshape(math.perm(size, count), count)
    if plant.groups:
        spots = spots[plant.groups.are_whole(_places(plant, spots))]
    if not len(spots):
        found.prove_infeasible("every arrangement was tried, and in each the fixed facilities split a group")
        return
    while True:
        before = objective_to_beat(found)
        chosen = yield from _cheapest(plant.crisp(plant.confidence_to_beat(before)), spots, found)
        found.offer(plant.candidate(plant.plan_with(_places(plant, spots[chosen]))))
        if plant.budget is None or found.objective == before:
            found.prove_optimal()
            return


def _places(plant: Plant, spots: NDArray) -> NDArray:
    places = np.tile(plant.pinned.astype(np.int16), (len(spots), 1))
    places[:, plant.movable] = plant.open[spots]
    return places


def _cheapest(crisp: Crisp, spots: NDArray, found: Findings) -> Generator[None, None, list[int]]:
    """The row of `spots` for each period."""
    move_cost = crisp.move_cost[: spots.shape[1]]
    totals: list[NDArray] = []
    for flows, linear in zip(crisp.flows, crisp.linear, strict=True):
        total = np.zeros(len(spots), flows.dtype)
        for i, column in enumerate(spots.T):
            total += linear[i, column]
            for j in np.flatnonzero(flows[i]):
                total += flows[i, j] * crisp.distances[column, spots[:, j]]
        if totals:
            total += (
                _arrival(totals[-1], spots, move_cost, len(flows)) if move_cost.any() else totals[-1].min()
            )
        totals.append(total)
        found.count(len(spots))
        yield
    chosen = [int(totals.pop().argmin())]
    while totals:
        chosen.append(int((totals.pop() + (spots != spots[chosen[-1]]) @ move_cost).argmin()))
    return chosen[::-1]


def _arrival(totals: NDArray, spots: NDArray, move_cost: NDArray, size: int) -> NDArray:
    """The least cost of reaching each arrangement from the last period.

    Facilities move one at a time through a table with an axis for each, in which they may share
    a location on the way. That is far less work than all pairs of arrangements.
    """
    table = np.full((size,) * spots.shape[1], totals.max() + move_cost.sum(), totals.dtype)
    table[tuple(spots.T)] = totals
    for axis, cost in enumerate(move_cost):
        np.minimum(table, table.min(axis, keepdims=True) + cost, out=table)
    return table[tuple(spots.T)]


def open_exact(task: Task, found: Findings) -> Opening:
    plant = Plant(task.problem)
    if effort(plant) == math.inf:
        raise InputError(
            f'"exact" cannot go through the arrangements of {len(plant.movable)} movable facilities on '
            f'{len(plant.open)} locations: it reaches 8 on 8, or 9 on 9 without moves. Use "auto"'
        )
    report_first_plan(plant, found, task.start)
    return Opening(task.settings, lambda: _Periods(LoopConfig(task.settings), found, plant))


class _Periods(Search):
    """An iteration is one period."""

    def __init__(self, config: LoopConfig, found: Findings, plant: Plant) -> None:
        super().__init__(config, found)
        self._periods, self._ended = prove(plant, found), False

    @property
    def finished(self) -> bool:
        return self._ended

    def advance(self, iterations: int) -> int:
        try:
            next(self._periods)
        except StopIteration:
            self._ended = True
        return 1
