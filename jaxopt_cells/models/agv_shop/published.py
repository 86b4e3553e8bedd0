"""`ga` and `pso`, with the published settings for small and for large problems."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.agv_shop.bounds import lower_bounds
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.models.scheduling.priorities import random_priorities
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task
from jaxopt_cells.search.schedules import linear

_GA = {
    "population": (150, 125),
    "generations": (100, 200),
    "crossover": (0.95, 0.9),
    "mutation": (0.05, 0.15),
    "elite": (0.1, 0.09),
}
_PSO = {"population": (100, 125), "generations": (150, 200), "inertia": (1.25, 0.9)}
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


def open_ga(task: Task, found: Findings) -> Opening:
    return _open(task, found, _GA)


def open_pso(task: Task, found: Findings) -> Opening:
    return _open(task, found, _PSO)


def _open(task: Task, found: Findings, published: dict[str, Any]) -> Opening:
    shop = FleetData(task.problem)
    is_large = shop.operations > _LARGE_OPERATIONS
    filled = {name: large if is_large else small for name, (small, large) in published.items()}
    settings = task.settings.model_copy(update=filled | task.settings.model_dump(exclude_none=True))
    keys = sum(map(len, shop.options)) + shop.operations * (len(shop.vehicles) + 2)
    refuse_unfitting("population", settings.population, max(_MOST_KEYS // keys, 2))
    # A better plan to fall back on would hide what the run finds.
    found.offer(candidate_of(shop, _random_plan(shop, np.random.default_rng(task.seed))))
    found.prove_bound(max(lower_bounds(shop).values()))
    found.note(*shop.notes)
    return Opening(settings, lambda: _Published(shop, settings, task.seed, found))


def _random_plan(shop: FleetData, random: np.random.Generator) -> Plan:
    operations = np.argsort(random_priorities(np.array(shop.job_of), 1, random)[0]).tolist()
    wishes = [
        Choice(int(random.integers(len(own))), int(random.integers(len(shop.vehicles) or 1)))
        for own in shop.options
    ]
    return Plan([2 * i + side for i in operations for side in (0, 1)], wishes)


class _Published(Generations):
    def __init__(self, shop: FleetData, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_cells.models.agv_shop.arrays import features_of, layout_of, tables_of
        from jaxopt_kernels.agv_shop import published

        self._shop, self._lowest_offered = shop, {"feasible": np.inf, "repaired": np.inf}
        members, (layout, size) = settings.population, layout_of(shop)
        is_swarm = isinstance(settings, PsoSettings)
        step: Callable[..., Any]
        if is_swarm:  # its inertia falls with every generation
            config = LoopConfig(settings, 1, (linear(settings.inertia, settings.final_inertia),))
            begin, step = published.pso_begin, published.pso_step
            rates, elites = (settings.pull, settings.speed_limit), 0
        else:
            config = LoopConfig(settings, _HARVEST_EVERY)
            begin, step = published.ga_begin, published.ga_step
            rates = settings.crossover, settings.mutation
            elites = min(round(settings.elite * members), members - 1)
        numbers = np.float32(settings.penalty), np.array(rates, np.float32)
        problem = published.Problem._make([tables_of(shop), layout, *numbers])
        shape = published.Shape(features_of(shop), members, size, elites)
        super().__init__(
            config, found, Evolution(begin, step, shape, problem, members, settings.generations), seed
        )

    def _collecting_is_due(self) -> bool:
        return self._generation % _HARVEST_EVERY == 0

    def collect(self, state: Any) -> None:
        """The best feasible member, or while there is none, the best one repaired."""
        from jaxopt_cells.models.agv_shop.arrays import plan_of

        kind = "feasible" if np.isfinite(state.feasible.cost.item()) else "repaired"
        cost, order, genes = map(np.array, state.feasible if kind == "feasible" else state.best)
        if cost < self._lowest_offered[kind]:
            self._lowest_offered[kind] = cost.item()
            self._found.offer(candidate_of(self._shop, plan_of(self._shop, order, genes)))
