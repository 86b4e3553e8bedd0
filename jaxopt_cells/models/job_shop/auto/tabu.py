"""Walks of tabu search that start from, and compete for a place in, a population."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.models.job_shop.arrays import ShopArrays
from jaxopt_cells.models.job_shop.auto.known import Known
from jaxopt_cells.models.job_shop.auto.population import Population
from jaxopt_cells.models.job_shop.auto.sizing import course_of
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_cells.models.scheduling.tabu_search import BEST_PLAN, TabuSearch, tabu_rules
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker
from jaxopt_kernels.job_shop import tabu


@made_once
def advance_kernel(stations: bool) -> Any:
    return partial(tabu.advance, stations=stations)


class Tabu(TabuSearch):
    def __init__(
        self, task: Task, found: Findings, network: Network, stages: Stages, known: Known, plans: list[Plan]
    ) -> None:
        course = course_of(task, network, stages.exist)
        self._network, self._known, self._random = network, known, np.random.default_rng(task.seed)
        self._population = Population(network, stages, course.settings.population, self._random)
        self._arrays = ShopArrays(network, compact=course.settings.vmap)
        self._last_round_makespan = known.makespan
        self._unproved: set[int] = set()
        walker = Walker(tabu.begin, advance_kernel(network.stations > 1), self._arrays.shop)
        starts = self._starts(*self._first_generation(plans, course.settings.walks))
        super().__init__(course, found, walker, starts)

    def select(self, *levels: float) -> None:
        walks, population = self._walks, self._population
        orders, stations = self._arrays.plans(*map(walks.read, BEST_PLAN))
        population.admit(walks.read("best"), orders, stations, radius=levels[0])
        breed = population.children if population.elite.full else population.strangers
        walks.restart(self._starts(*breed(self.course.settings.walks)))
        self._try_to_prove_a_settled_makespan()

    def _first_generation(self, constructed: list[Plan], count: int) -> tuple[NDArray, NDArray]:
        plans = [constructed[i % len(constructed)] for i in range(count)]
        priority = inverse(np.array([plan.order for plan in plans])).astype(float)
        stations = np.array([plan.stations for plan in plans], np.int64)
        # A random plan takes most of a round to catch up, so it needs a budget of several.
        if self._population.elite.size > 2 and (known := len(constructed)) < count:
            priority[known:], stations[known:] = self._population.strangers(count - known)
        return priority, stations

    def _starts(self, priority: NDArray, stations: NDArray) -> list[NDArray]:
        rules = tabu_rules(len(priority), TUNING.tenures, self._known.goal(self._arrays), self._random)
        return [*self._arrays.starts(priority, stations), *rules]

    def _offer(self, cost: int, fetch: Callable[[], list[NDArray]]) -> None:
        self._known.offer_walked(self._arrays, cost, fetch)

    def _try_to_prove_a_settled_makespan(self) -> None:
        makespan = self._known.makespan
        settled, self._last_round_makespan = makespan == self._last_round_makespan, makespan
        untried = makespan not in self._unproved and len(self._unproved) < TUNING.proof_attempts
        if settled and untried and self._network.tasks <= TUNING.provable_tasks:
            self._unproved.add(makespan)
            self._known.try_proof()
