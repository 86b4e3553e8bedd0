"""`auto`: annealing from a population of good designs, or trying them all where there are few."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.models.cell_formation.bounds import obstacle, upper_bound
from jaxopt_cells.models.cell_formation.construct import first_design
from jaxopt_cells.models.cell_formation.numbered import Workshop, in_order
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.annealing import Annealing
from jaxopt_cells.search.elite import Elite
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walking import WalkSettings

_FEW_DESIGNS = 20_000
_MOST_ENTRIES = 10**8


class AutoSettings(Breakdowns, WalkSettings):
    pass


@made_once
def kernels(efficacy: bool) -> tuple[Any, Any]:
    from jaxopt_kernels.cell_formation import anneal

    return partial(anneal.begin, efficacy=efficacy), partial(anneal.advance, efficacy=efficacy)


class Auto(Annealing):
    sign = -1

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._shop = shop = Workshop(task.problem)
        self.infeasible = obstacle(shop)
        if self.infeasible:
            return
        self._first = first_design(shop, task.start)
        self.best, self.bound = shop.candidate(self._first), upper_bound(shop)
        genes = shop.machines + shop.parts
        if shop.cells ** min(genes - 1, 99) <= _FEW_DESIGNS and not task.budget.reason_to_stop():
            for rest in itertools.product(range(shop.cells), repeat=genes - 1):
                self.offer(shop.candidate(np.array([0, *rest])))
                self.evaluations += 1
            self.bound = self.best.objective if self.best else None
            self.infeasible = (
                None if self.best else "every design was tried, and each makes a machine unstable"
            )

    def prepare(self) -> None:
        from jaxopt_cells.models.cell_formation.arrays import POINTS, annealer_of

        shop, genes = self._shop, len(self._first)
        step = 4e-8 + 6e-9 * len(shop.part_of) / shop.parts
        # Among many parts, machines stop moving long before parts do, so large shops want long, hot walks.
        self.heats = (0.004, 0.08) if shop.efficacy else (min(max(genes / 5000, 0.01), 0.18), 0.25)
        length = max(2000, 8 * genes) * genes
        self.size_up(
            _MOST_ENTRIES // (4 * shop.machines * shop.cells + 4 * genes), step, (length, 2 * length)
        )
        self._elite = Elite(
            self.settings.population, lambda all_, i: (all_["plans"] != all_["plans"][i]).sum(1)
        )
        self.temperature = 0.3 if shop.efficacy else 0.3 * POINTS / len(shop.part_of)
        begin, advance = kernels(shop.efficacy)
        self.begin(begin, advance, annealer_of(shop), self._first)

    @property
    def elite(self) -> Elite:
        return self._elite

    def strangers(self, count: int) -> NDArray:
        shop, random = self._shop, self.random
        cells = random.integers(shop.fewest_cells, shop.cells + 1, (count, 1))
        machines = random.permuted(np.arange(shop.machines) % cells, axis=1)
        return np.hstack([machines, random.integers(cells, size=(count, shop.parts))])

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        """The mother, in which the machines of one of the father's cells come together, with its parts."""
        shop, children = self._shop, mothers.copy()
        for child, father in zip(children, fathers, strict=True):
            group = father == father[self.random.integers(shop.machines)]
            home = np.bincount(child[group], minlength=shop.cells) * 2 - np.bincount(
                child, minlength=shop.cells
            )
            cell = home.argmax()
            evicted = self.random.permutation(np.flatnonzero(((child == cell) & ~group)[: shop.machines]))
            vacated = child[: shop.machines][group[: shop.machines] & (child[: shop.machines] != cell)]
            count = min(len(evicted), len(vacated))
            child[group], child[evicted[:count]] = cell, vacated[:count]
        return children

    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        costs = self.walks.read("best")[walks]
        if (feasible := np.isfinite(costs)).any():
            plans = self.walks.read("best_cell")[walks[feasible], : len(self._first)]
            plans = np.array([in_order(plan) for plan in plans])
            self._elite.admit(costs[feasible], {"plans": plans, "heat": heat[feasible]}, radius)
            self.offer(self._shop.candidate(plans[0]))
