"""`auto`: annealing on swaps within a population, or dynamic programming where that is quick."""

import math

from numpy.typing import NDArray

from jaxopt_cells.models.layout.auto.population import Population
from jaxopt_cells.models.layout.bounds import best_bound
from jaxopt_cells.models.layout.exact import effort, prove
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.annealing import Annealing
from jaxopt_cells.search.elite import Elite
from jaxopt_cells.search.protocol import Task

_SMALL_EFFORT = 5 * 10**7
_EVEN = 0.8
_MOST_ENTRIES = 10**8


def _unevenness(table: NDArray) -> float:
    return float(table.std(dtype=float) / (table.mean(dtype=float) or 1))


class Auto(Annealing):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._plant = plant = Plant(task.problem)
        self._first = plant.first_plan(task.start)
        self.sign, self.best = plant.sign, plant.candidate(self._first)
        if effort(plant) <= _SMALL_EFFORT and not task.budget.reason_to_stop():
            self.evaluations = sum(math.perm(len(plant.open), len(plant.movable)) for _ in prove(plant, self))
        else:
            self.bound = best_bound(plant)

    def prepare(self) -> None:
        from jaxopt_kernels.layout import anneal

        periods, size = self._first.shape
        step = (2.5e-8 + 1.2e-10 * size) * (1 if periods == 1 else 4)
        lengths = 60 * size**2 * max(periods // 3, 1), max(20 * size, 60) * size**2 * periods
        if periods == 1 and max(map(_unevenness, (self._plant.from_to(0.5), self._plant.distances))) < _EVEN:
            # Good plans then have little in common, so a slow cooling gains more than breeding does.
            self.rounds, lengths = 4, (lengths[0], min(25_000 * size**2, 10**9))
        self.size_up(_MOST_ENTRIES // (periods * size**2), step, lengths)
        floor = self._aim()
        flows, distances, own, moves = (0.0 if table is None else float(table.std()) for table in floor)
        self.temperature = 0.1 * (flows * distances * math.sqrt(size) + own + moves) or 1.0
        self.heats = self._heats(floor[0])
        self.begin(anneal.begin, anneal.advance, floor, self._first)

    def _heats(self, flows: NDArray) -> tuple[float, float]:
        """Even flows are best annealed cold. Where a few dominate, those move only when it is hot."""
        count, size = len(self._plant.movable), len(self._plant.open)
        unevenness = _unevenness(flows[:, :count, :, :count])
        occupied = 1 - (1 - count / size) ** 2  # the share of pairs whose swap changes anything
        hottest = occupied * min(min(max(2 * unevenness**3, 0.5), 25) / size, 0.45)
        return occupied * 0.05 / size, hottest

    def _aim(self) -> tuple:
        """Begin a population for the demands that matter now, and give the kernel's tables for them."""
        from jaxopt_cells.models.layout.arrays import floor_of

        assert self.best is not None
        self._confidence = self._plant.confidence_to_beat(self.best.objective)
        crisp, self._lowest_offered = self._plant.crisp(self._confidence), math.inf
        self._population = Population(crisp, len(self._plant.movable), self.settings.population, self.random)
        return floor_of(crisp, changing=self._confidence is not None)

    @property
    def elite(self) -> Elite:
        return self._population.elite

    def strangers(self, count: int) -> NDArray:
        return self._population.strangers(count)

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        return self._population.children(mothers, fathers)

    def harvest(self, walks: NDArray, heat: NDArray, radius: float) -> None:
        (periods, size), elite = self._first.shape, self.elite
        plans = self.walks.read("best_occupant")[walks, size : size * (periods + 1)]
        self._population.admit(plans.astype(int).reshape(-1, periods, size), heat, radius)
        if elite.costs[0] < self._lowest_offered:
            self._lowest_offered = elite.costs[0]
            self.offer(self._plant.candidate(elite.members["plans"][0]))
        assert self.best is not None
        if self._confidence != self._plant.confidence_to_beat(self.best.objective):
            self.walks.replace_problem(self._aim())
            self._population.admit(elite.members["plans"], elite.members["heat"], radius)
