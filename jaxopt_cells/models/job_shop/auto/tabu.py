"""Walks of tabu search that start from, and compete for a place in, a population."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.job_shop.arrays import GraphCoding
from jaxopt_cells.models.job_shop.auto.known import Known
from jaxopt_cells.models.job_shop.auto.population import Population
from jaxopt_cells.models.job_shop.auto.sizing import config_of
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_cells.models.scheduling.tabu_search import BEST_PLAN, TabuSearch, tabu_rules
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.gpu_walks import WalkForm
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker
from jaxopt_kernels.job_shop import tabu
from jaxopt_kernels.scheduling import coding
from jaxopt_kernels.scheduling.crossing import Tasks


def _walker(network: Network, arrays: GraphCoding) -> Walker:
    return Walker(tabu.begin, partial(tabu.advance, stations=network.stations > 1), arrays.shop)


def _with_first(plan: Plan | None, priority: NDArray, stations: NDArray) -> tuple[NDArray, NDArray]:
    if plan is not None:
        priority[0], stations[0] = inverse(np.array(plan.order)), plan.stations
    return priority, stations


class Tabu(TabuSearch):
    def __init__(
        self, task: Task, found: Findings, network: Network, stages: Stages, known: Known, plans: list[Plan]
    ) -> None:
        config = config_of(task, network, stages.exist)
        self._network, self._known, self._random = network, known, np.random.default_rng(task.seed)
        self._population = Population(network, stages, config.settings.population, self._random)
        self._arrays = GraphCoding(network, compact=config.settings.vmap)
        self._last_round_makespan = known.makespan
        self._unproved: set[int] = set()
        self._migrant: Plan | None = None
        starts = self._starts(*self._first_generation(plans, config.settings.walks))
        super().__init__(config, found, _walker(network, self._arrays), starts)

    def select(self, *levels: float) -> None:
        walks, population = self._walks, self._population
        orders, stations = self._arrays.plans(*map(walks.read, BEST_PLAN))
        population.admit(walks.read("best"), orders, stations, radius=levels[0])
        breed = population.children if population.elite.full else population.random_plans
        migrant, self._migrant = self._migrant, None
        walks.restart(self._starts(*_with_first(migrant, *breed(self.config.settings.walks))))
        self._try_to_prove_a_settled_makespan()

    def adopt(self, solution: Solution) -> None:
        self._migrant = self._network.plan(solution)

    def _first_generation(self, constructed: list[Plan], count: int) -> tuple[NDArray, NDArray]:
        plans = [constructed[i % len(constructed)] for i in range(count)]
        priority = inverse(np.array([plan.order for plan in plans])).astype(float)
        stations = np.array([plan.stations for plan in plans], np.int64)
        # A random plan takes most of a round to catch up, so it needs a budget of several.
        if self._population.elite.size > 2 and (known := len(constructed)) < count:
            priority[known:], stations[known:] = self._population.random_plans(count - known)
        return priority, stations

    def _starts(self, priority: NDArray, stations: NDArray) -> list[NDArray]:
        rules = tabu_rules(len(priority), TUNING.tenures, self._known.goal(self._arrays), self._random)
        return [*self._arrays.starts(priority, stations), *rules]

    def _offer(self, cost: int, best: list[NDArray]) -> None:
        self._known.offer_walked(self._arrays, cost, best)

    def _try_to_prove_a_settled_makespan(self) -> None:
        makespan = self._known.makespan
        settled, self._last_round_makespan = makespan == self._last_round_makespan, makespan
        untried = makespan not in self._unproved and len(self._unproved) < TUNING.proof_attempts
        if settled and untried and self._network.tasks <= TUNING.provable_tasks:
            self._unproved.add(makespan)
            self._known.try_proof()


class OnGpu(WalkForm):
    def __init__(self, network: Network, stages: Stages, known: Known, random: np.random.Generator) -> None:
        self._network, self._known, self._random = network, known, random
        self._arrays = GraphCoding(network, compact=True)
        self._population = Population(network, stages, TUNING.most_members, random)
        self.walker, self.coding = _walker(network, self._arrays), coding.CODING
        is_an_assembly = np.arange(network.tasks) >= network.operations
        self.tasks = Tasks._make([self._population.job, is_an_assembly, self._arrays.for_coding()])
        self.seconds_a_step = TUNING.seconds_a_step(network.tasks)
        self.longest_walk = TUNING.steps_a_task * network.tasks

    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        plans = _with_first(
            self._network.plan(first) if first else None, *self._population.random_plans(count)
        )
        rules = tabu_rules(count, TUNING.tenures, self._known.goal(self._arrays), self._random)
        return [*self._arrays.starts(*plans), *rules]

    def candidate(self, walk: Any) -> Candidate:
        columns = self._arrays.plans(walk.best_ends, walk.best_machine)
        return self._network.candidate(Plan(*(column.tolist() for column in columns)))
