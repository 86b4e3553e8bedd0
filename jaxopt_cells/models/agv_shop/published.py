"""`ga` and `pso`, with the published settings for small and for large problems."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.agv_shop.bounds import lower_bounds
from jaxopt_cells.models.agv_shop.numbered import Choice, Plan, Shop
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.models.scheduling.priorities import random_priorities
from jaxopt_cells.search.generations import Generations
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.schedules import linear

_LARGE_OPERATIONS = 175  # halfway between 20 and 50 jobs of five
_HARVEST_EVERY = 25  # generations; timing a member exactly costs as much as several
_MOST_KEYS = 6 * 10**7


class _Settings(Record):
    population: Whole | None = Field(None, ge=2, le=10**7, description="members: 100 to 150, by the size")
    generations: Whole | None = Field(None, ge=1, le=10**9, description="the length of a run: by the size")
    penalty: Amount = Field(10, le=10**9, description="the weight of a shortfall in reliability")


class GaSettings(_Settings):
    crossover: Amount | None = Field(None, le=1, description="the share of pairs that cross: by the size")
    mutation: Amount | None = Field(None, le=1, description="the share of children drawn anew: by the size")
    elite: Amount | None = Field(None, lt=1, description="the share of members that stay: by the size")


class PsoSettings(_Settings):
    inertia: Amount | None = Field(None, le=2, description="at the start of a run: by the size")
    final_inertia: Amount = Field(0.4, le=2, description="at its end")
    pull: Amount = Field(2, le=100, description="toward a particle's own best, and toward the swarm's")
    speed_limit: Amount = Field(0.2, le=1, description="the most that a key moves in one step")


class _Published(Generations):
    name: ClassVar[str]
    rates: ClassVar[tuple[str, str]]
    tuned: ClassVar[dict[str, tuple[float, float]]]
    round_length = _HARVEST_EVERY

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._shop = shop = Shop(task.problem)
        filled = {name: values[shop.operations > _LARGE_OPERATIONS] for name, values in self.tuned.items()}
        self.settings = task.settings.model_copy(update=filled | task.settings.model_dump(exclude_none=True))
        keys = sum(map(len, shop.options)) + shop.operations * (len(shop.vehicles) + 2)
        refuse_unfitting("population", self.settings.population, max(_MOST_KEYS // keys, 2))
        self.generations, self.bound = self.settings.generations, max(lower_bounds(shop).values())
        self.notes, self._seen = shop.notes, [np.inf, np.inf]
        # A random member, repaired: a better fallback would hide what the run finds.
        random = np.random.default_rng(task.seed)
        operations = np.argsort(random_priorities(np.array(shop.job_of), 1, random)[0]).tolist()
        wishes = [
            Choice(int(random.integers(len(own))), int(random.integers(len(shop.vehicles) or 1)))
            for own in shop.options
        ]
        self.best = candidate_of(shop, Plan([2 * i + side for i in operations for side in (0, 1)], wishes))

    def prepare(self) -> None:
        from jaxopt_cells.models.agv_shop.arrays import features_of, layout_of, tables_of
        from jaxopt_kernels.agv_shop import published

        shop, chosen, (layout, size) = self._shop, self.settings, layout_of(self._shop)
        elites = min(round(getattr(chosen, "elite", 0) * chosen.population), chosen.population - 1)
        rates = np.array([getattr(chosen, name) for name in self.rates], np.float32)
        problem = published.Problem._make([tables_of(shop), layout, np.float32(chosen.penalty), rates])
        begin, step = (getattr(published, f"{self.name}_{part}") for part in ("begin", "step"))
        self.launch(begin, step, published.Shape(features_of(shop), chosen.population, size, elites), problem)

    def harvest(self, state: Any) -> None:
        """The best feasible member, or while there is none, the best one repaired."""
        from jaxopt_cells.models.agv_shop.arrays import plan_of

        feasible = bool(np.isfinite(state.feasible.cost.item()))
        cost, order, genes = map(np.array, state.feasible if feasible else state.best)
        if cost < self._seen[feasible]:
            self._seen[feasible] = cost.item()
            self.offer(candidate_of(self._shop, plan_of(self._shop, order, genes)))


class Ga(_Published):
    name, rates = "ga", ("crossover", "mutation")
    tuned: ClassVar = {
        "population": (150, 125),
        "generations": (100, 200),
        "crossover": (0.95, 0.9),
        "mutation": (0.05, 0.15),
        "elite": (0.1, 0.09),
    }


class Pso(_Published):
    name, rates = "pso", ("pull", "speed_limit")
    tuned: ClassVar = {"population": (100, 125), "generations": (150, 200), "inertia": (1.25, 0.9)}
    round_length = 1  # the inertia falls with every generation

    def prepare(self) -> None:
        self.schedules = (linear(self.settings.inertia, self.settings.final_inertia),)
        super().prepare()

    def select(self, *levels: float) -> None:
        self.steer(levels, harvest=self.generation % _HARVEST_EVERY == 0)
