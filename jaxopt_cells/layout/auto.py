"""`auto`: walks of annealing that start from, and compete for a place in, a population."""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.layout.bounds import best_bound
from jaxopt_cells.layout.exact import effort, prove
from jaxopt_cells.layout.plant import Plant
from jaxopt_cells.layout.population import Population
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walking import Walking, WalkSettings

_SMALL_EFFORT = 5 * 10**7
_MOST_ENTRIES = 10**8
_TRIAL_SECONDS = 0.1


class Auto(Walking):
    """An iteration is one proposed swap in every walk. A round is one generation."""

    def __init__(self, task: Task) -> None:
        self.settings, self._budget = task.settings, task.budget
        self._random = np.random.default_rng(task.seed)
        self._plant = plant = Plant(task.problem)
        self._first = plant.first_plan(task.start)
        self.best = plant.candidate(self._first)
        if effort(plant) <= _SMALL_EFFORT and not task.budget.reason_to_stop():
            self.evaluations = sum(math.perm(len(plant.open), len(plant.movable)) for _ in prove(plant, self))
        else:
            self.bound = best_bound(plant)

    def prepare(self) -> None:
        from jaxopt_cells.search.walks import plan_walks
        from jaxopt_kernels.layout import anneal

        plant, size = self._plant, len(self._plant.open)
        count, vmap = plan_walks(
            self.settings.walks, self.settings.vmap, _MOST_ENTRIES // (plant.periods * size**2)
        )
        pace = 1 / (plant.periods * (2.5e-8 + 1.2e-10 * size) * (count if vmap else 1))  # a rough one will do
        steps = self._budget.iterations or pace * (self._budget.seconds or 0)
        # Plants without structure reward long walks, and others many children. This serves both.
        length = self.settings.walk_length or int(
            max(min(max(steps / 120, 60 * size**2), 1500 * size**2), 30_000)
        )
        members = self.settings.population or min(max(round(0.5 * math.sqrt(count * steps / length)), 2), 40)
        self.settings = WalkSettings(walks=count, vmap=vmap, population=members, walk_length=length)
        self._round_began: float | None = None
        self.round_length = int(min(length, self._budget.iterations or max(pace * _TRIAL_SECONDS, 1)))

        floor = self._aim()
        self._temperature = self._first_temperature(floor)
        plans, heat = self._population.starts(count)
        plans[0] = self._first
        self.launch(anneal.begin, anneal.advance, floor, self._starts(plans, heat))
        self.schedules = (linear(0.4, 0.0),)

    def _aim(self) -> tuple:
        """Begin a population for the demands that matter now, and give the kernel's tables for them."""
        from jaxopt_cells.layout.arrays import floor_of

        assert self.best is not None
        self._confidence = self._plant.confidence_to_beat(self.best.objective)
        crisp, self._lowest_offered = self._plant.crisp(self._confidence), math.inf
        self._population = Population(crisp, len(self._plant.movable), self.settings.population, self._random)
        return floor_of(crisp, changing=self._confidence is not None)

    @staticmethod
    def _first_temperature(floor: tuple) -> float:
        """Near a typical swap's worth. The walks steer it from there."""
        flows, distances, own, moves = (0.0 if table is None else float(table.std()) for table in floor[:4])
        return 0.1 * (flows * distances * math.sqrt(len(floor[1])) + own + moves) or 1.0

    def _starts(self, plans: NDArray, heat: NDArray) -> list[NDArray]:
        from jaxopt_kernels.layout.anneal import BLOCK

        assert self.round_length is not None
        self._heat, rate = heat, BLOCK * np.minimum(heat / plans.shape[2], 0.3)
        columns = np.full(len(plans), self._temperature), rate, rate * BLOCK / (0.97 * self.round_length)
        seeds = self._random.integers(2**32, size=len(plans), dtype=np.uint32)
        return [plans.astype(np.uint32), *(column.astype(np.float32) for column in columns), seeds]

    def advance(self, iterations: int) -> None:
        if self._round_began is None:
            self._round_began = self._budget.elapsed()
        self.walk(iterations)

    def _harvest(self, radius: float) -> None:
        """Offer the best plan. That waits for the end of a round, so the clock has no say in ties."""
        plant, size, elite = self._plant, len(self._plant.open), self._population.elite
        best = np.argsort(self.walks.read("best"), kind="stable")[: elite.size]
        plans = self.walks.read("best_occupant")[best, size : size * (plant.periods + 1)]
        plans = plans.astype(int).reshape(-1, plant.periods, size)
        self._population.admit(plans, self._heat[best], radius)
        if elite.costs[0] < self._lowest_offered:
            self._lowest_offered = elite.costs[0]
            self.offer(plant.candidate(elite.members["plans"][0]), plant.sign)

    def select(self, *levels: float) -> None:
        assert self.best is not None
        self._harvest(*levels)
        if self._confidence != self._plant.confidence_to_beat(self.best.objective):
            old = self._population.elite.members
            self.walks.replace_problem(self._aim())
            if old:
                self._population.admit(old["plans"], old["heat"], *levels)
        self.round_length = self._next_length()
        plans, heat = self._population.starts(self.settings.walks)
        if self.round_length < self.settings.walk_length:  # too short for a new start to catch up
            plans[:] = self._population.elite.members["plans"][0]
        self.walks.restart(self._starts(plans, heat))

    def _next_length(self) -> int:
        """A walk is of use only once it has cooled, so the last one is made to fit."""
        budget, length = self._budget, self.settings.walk_length
        assert self.round_length is not None
        if budget.iterations is not None:
            return max(min(length, budget.iterations - budget.iterations_done), 1)
        pace = self.round_length / max(budget.elapsed() - (self._round_began or 0), 1e-6)
        self._round_began = None
        return int(max(min(length, 0.9 * pace * budget.seconds_left()), 1000))

    def close(self) -> None:
        if self.evaluations and self.walks is not None:
            self._harvest(0)
        super().close()
