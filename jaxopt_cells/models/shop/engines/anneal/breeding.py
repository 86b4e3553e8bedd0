"""New plans from the members of a population, for the annealing on mean times and for that on samples."""

from collections import deque
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.scheduling.priorities import crossed, inverse
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.arrays import Subproblem
from jaxopt_cells.search.annealing import Breeder
from jaxopt_cells.search.elite import Elite, shifts_in


def _groups(data: ShopData) -> list[int]:
    """For each job, the lowest of the jobs that are tied to it by `after`, directly or not."""
    group = list(range(len(data.jobs)))

    def root(job: int) -> int:
        while group[job] != job:
            group[job] = job = group[group[job]]
        return job

    for node, before in enumerate(data.predecessors):
        for other in before:
            low, high = sorted((root(data.job_of[node]), root(data.job_of[other])))
            group[high] = low
    return [root(job) for job in range(len(group))]


class Plans(Breeder):
    """A member has a rank and some choices for each node. Moving a group's ranks alike keeps a plan valid.

    As a row it is the order, and then each kind of choice by node.
    """

    def __init__(
        self, data: ShopData, subproblem: Subproblem, first: NDArray, members: int, seed: int
    ) -> None:
        super().__init__(Elite(members, shifts_in("ranks")), np.random.default_rng(seed))
        self._count, self._size = data.nodes, len(subproblem.arrays.nodes.release)
        self._stock, self._origins = deque[NDArray](), cycle([first])
        self.group = np.array(_groups(data))[np.array(data.job_of)[subproblem.nodes]]

    def _ranks(self, plans: NDArray) -> NDArray:
        return inverse(plans[:, : self._count].astype(np.int32) - 1)

    def _choices(self, plans: NDArray) -> NDArray:
        """Shaped (plans, kinds, nodes)."""
        return plans.reshape(len(plans), -1, self._size)[:, 1:, 1 : self._count + 1]

    def _plans(self, priority: NDArray, choices: NDArray) -> NDArray:
        rows = np.zeros((len(priority), 1 + choices.shape[1], self._size), np.uint32)
        rows[:, 0, : self._count] = np.argsort(priority, axis=1, kind="stable") + 1
        rows[:, 1:, 1 : self._count + 1] = choices
        return rows.reshape(len(rows), -1)

    def _admit(self, costs: NDArray, plans: NDArray, heat: NDArray, radius: float) -> None:
        self.elite.admit(costs, {"plans": plans, "ranks": self._ranks(plans), "heat": heat}, radius)

    def stock_with(self, plans: list[NDArray]) -> None:
        self._stock, self._origins = deque(plans), cycle(plans)

    def random_plans(self, count: int) -> NDArray:
        """What is left of the stock. After that, its plans with each group moved at random."""
        fresh = [self._stock.popleft() for _ in range(min(count, len(self._stock)))]
        origins = np.array(list(islice(self._origins, count)))
        spread = self._count * (self.elite.size - 2) / 20
        offsets = self.random.normal(0, spread, (count, self.group.max() + 1))[:, self.group]
        moved = self._plans(self._ranks(origins) + offsets, self._choices(origins))
        return np.array([*fresh, *moved[len(fresh) :]])

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        priority, paternal = crossed(self.group, self._ranks(mothers), self._ranks(fathers), self.random)
        return self._plans(priority, np.where(paternal[:, None], *map(self._choices, (fathers, mothers))))
