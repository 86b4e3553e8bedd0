"""`auto` where each cell has its own order of the families: annealing in a population."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import Orders, Shop
from jaxopt_cells.search.annealing import Annealing
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.protocol import Task

_MOST_ENTRIES = 10**8
_STEPS_TO_CATCH_UP = 100  # for each part and each family in a cell: what a random start needs


class ByCell(Annealing):
    """A walk's plan is the cells' orders and the parts' plans, as two padded rows joined."""

    heats = (0.02, 0.12)
    shortest = 4000
    rounds = 40

    def __init__(self, task: Task, shop: Shop, first: list[int], orders: Orders) -> None:
        super().__init__(task)
        self._shop, self._turns = shop, shop.cells * len(shop.families)
        self._size = power_of_two(max(shop.parts, self._turns) - 1)
        self._first = self._rows(np.reshape(orders, (1, -1)), np.array([shop.split(first)[1]]))[0]

    def prepare(self) -> None:
        from jaxopt_cells.models.flow_shop.arrays import stages_of, tables_of
        from jaxopt_kernels.flow_shop import by_cell

        shop = self._shop.coarsened(by_cell.LONGEST)[0]
        tables, operations = tables_of(shop), shop.parts * sum(map(len, shop.routes)) / len(shop.routes)
        step = 5e-7 + 6e-9 * len(shop.stages) * shop.parts + 1e-8 * operations
        length = _STEPS_TO_CATCH_UP * (shop.parts + self._turns)
        self.size_up(_MOST_ENTRIES // (8 * self._size), step, (length, 10 * length))
        steps = self._budget.iterations or self._budget.seconds_left() / step
        self._starts_afresh = steps > 10 * length
        self._elite = Elite(self.settings.population if self._starts_afresh else 2, _distances)
        self.temperature = (
            0.1 * float(tables.time.sum(dtype=float)) / (int(np.count_nonzero(tables.time)) or 1)
        )
        only_families = len(shop.routes) == len(shop.families)
        counts = np.uint32(shop.cells), np.float32(shop.machines), np.bool_(only_families)
        problem = by_cell.Tables._make([tables, stages_of(shop), *counts])
        self.begin(by_cell.begin, by_cell.advance, problem, self._first)

    @property
    def elite(self) -> Elite:
        return self._elite

    def _rows(self, families: NDArray, plans: NDArray) -> NDArray:
        rows = np.zeros((len(plans), 2, self._size), np.uint32)
        rows[:, 0, : self._turns], rows[:, 1, : self._shop.parts] = families, plans
        return rows.reshape(len(rows), -1)

    def strangers(self, count: int) -> NDArray:
        if not self._starts_afresh:
            return np.tile(self._first, (count, 1))
        families, plans = random_decisions(self._shop, count, self.random)
        return self._rows(np.tile(families, self._shop.cells), plans)

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        """The father's orders from some cell on, and his parts in about half of the families."""
        shop, count = self._shop, len(mothers)
        cut = self.random.integers(shop.cells + 1, size=(count, 1)) * len(shop.families)
        family = np.array(shop.family_of)[shop.first_plan[:-1]]
        parts = (self.random.random((count, len(shop.families) + 1)) < 0.5)[:, family]
        return np.where(self._rows(np.arange(self._turns) >= cut, parts), fathers, mothers)

    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        families = self.walks.read("best_families")[walks, : self._turns]
        plans = self.walks.read("best_plans")[walks, : self._shop.parts]
        members = {"plans": self._rows(families, plans), "heat": heat}
        self._elite.admit(self.walks.read("best")[walks], members, radius)
        self.offer(self._shop.candidate_of(families[0], plans[0]))


def _distances(members: Members, index: int) -> NDArray:
    return (members["plans"] != members["plans"][index]).sum(1)
