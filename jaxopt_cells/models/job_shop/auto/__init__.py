"""`auto`: walks of tabu search that start from, and compete for a place in, a population."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import placement
from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.models.job_shop.auto.population import Population
from jaxopt_cells.models.job_shop.auto.proof import close_gap
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.construct import first_plans
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_cells.search.protocol import Candidate, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walking import Walking, WalkSettings

_MAX_TASKS_IN_MEMORY = 50_000_000
_TASKS_IN_A_MOMENT = 1_000_000
_TASKS_IN_A_ROUND = 4_000_000
_LONG_WALK = 12_000
_FEWEST_ROUNDS = 50
_TOY_TASKS = 40  # up to this size, the exact search goes first
_PROVABLE_TASKS = 80  # up to this size, it is tried on a makespan that has stood for a round
_PROOF_PASSES = 2500
_PROOF_ATTEMPTS = 3


@made_once
def advance_kernel(stations: bool) -> Any:
    from jaxopt_kernels.scheduling import tabu

    return partial(tabu.advance, stations=stations)


class Auto(Walking):
    """An iteration is one tabu move in every walk. A round is one generation."""

    def __init__(self, task: Task) -> None:
        self.settings = task.settings
        self._budget = task.budget
        self._random = np.random.default_rng(task.seed)
        self._network = network = Network.of(task.problem)
        # A single walk of some length soon forgets which rule it started from.
        lone = placement.current().cores == 1 and (task.budget.iterations or 0) >= 10 * network.tasks
        self._plans = first_plans(network, task.start, rules=1 if lone else None)
        self._makespan = network.makespan(self._plans[0])
        self._lowest = max(lower_bounds(network).values())
        self.best = network.candidate(self._plans[0])
        self.bound = network.ticks.time(self._lowest)
        self._best_walked = math.inf
        self._last_round_makespan = self._makespan
        self._unproved: set[int] = set()
        if network.tasks <= _TOY_TASKS and not task.budget.reason_to_stop():
            self._close_gap()

    def prepare(self) -> None:
        from jaxopt_cells.models.job_shop.arrays import ShopArrays
        from jaxopt_cells.search.walks import plan_walks
        from jaxopt_kernels.scheduling import tabu

        most = _MAX_TASKS_IN_MEMORY // self._network.tasks
        count, vmap = plan_walks(self.settings.walks, self.settings.vmap, most)
        self.settings = self._sized(count, vmap)
        self.round_length = self.settings.walk_length
        self.first_chunk = 1 if vmap else max(_TASKS_IN_A_MOMENT // (count * (self._network.tasks + 100)), 1)
        self._population = Population(self._network, self.settings.population, self._random)
        self._arrays = ShopArrays(self._network, compact=vmap)
        advance = advance_kernel(self._network.stations > 1)
        self.launch(tabu.begin, advance, self._arrays.shop, self._starts(*self._first_generation()))
        self.schedules = (linear(0.4, 0.0),)

    def _sized(self, walks: int, vmap: bool) -> WalkSettings:
        """Longer walks for larger shops, and as many members as the budget can bring to converge."""
        tasks, steps = self._network.tasks, float(self._budget.iterations or 0)
        if not steps:  # a rough speed is enough: the sizes go with its square root
            steps = (self._budget.seconds or 0) / (5e-7 + 4e-9 * tasks) / (walks if vmap else 1)
        length = self.settings.walk_length or max(200, 12 * tasks, self._worth_a_round(steps))
        children = walks * steps / length
        # Past a point more generations help more than more members, and sooner where niches keep them apart.
        share, plenty = (0.7, 1.3) if self._network.assemblies else (0.45, 3.5)
        members = round(min(share * math.sqrt(children), plenty * children**0.25))
        population = self.settings.population or min(max(members, 2), 100)
        return WalkSettings(walks=walks, vmap=vmap, population=population, walk_length=length)

    def _worth_a_round(self, steps: float) -> int:
        """The steps beside which the host's work on a round is small. Proofs are tried between rounds."""
        if self._network.tasks <= _PROVABLE_TASKS:
            return 0
        if placement.current().cores == 1:  # one of many problems, which all wait for the one host
            return int(min(steps, _TASKS_IN_A_ROUND / (self._network.tasks + 100)))
        # The order of assemblies changes mostly by breeding, so there generations count for more.
        return 0 if self._network.assemblies else int(min(steps / _FEWEST_ROUNDS, _LONG_WALK))

    def _first_generation(self) -> tuple[NDArray, NDArray]:
        plans = [self._plans[i % len(self._plans)] for i in range(self.settings.walks)]
        priority = inverse(np.array([plan.order for plan in plans])).astype(float)
        stations = np.array([plan.stations for plan in plans], np.int64)
        # A random plan takes most of a round to catch up, so it needs a budget of several.
        if self.settings.population > 2 and (known := len(self._plans)) < len(plans):
            priority[known:], stations[known:] = self._population.strangers(len(plans) - known)
        return priority, stations

    def _starts(self, priority: NDArray, stations: NDArray) -> list[NDArray]:
        count = len(priority)
        # No one tenure suits every shop, so each walk draws its own.
        tenure = self._random.integers(4, 9, count, np.uint32)
        goal = np.full(count, self._lowest // self._arrays.unit, self._arrays.time_type)
        seeds = self._random.integers(2**32, size=count, dtype=np.uint32)
        return [*self._arrays.starts(priority, stations), tenure, goal, seeds]

    def advance(self, iterations: int) -> None:
        self.walk(iterations)
        leader, cost = self.walks.leader()
        if cost >= self._best_walked:
            return
        self._best_walked = cost
        fetch = self.walks.snapshot(leader, ("best_ends", "best_machine"))

        def plan() -> Plan:
            return Plan(*(column.tolist() for column in self._arrays.plans(*fetch())))

        makespan = max(cost, self._network.latest_release)
        makespan = makespan if self._arrays.unit == 1 else self._network.makespan(plan())
        if makespan < self._makespan:
            self._makespan = makespan
            self.best = Candidate(self._network.ticks.time(makespan), lambda: self._network.solution(plan()))

    def select(self, *levels: float) -> None:
        walks, population, count = self.walks, self._population, self.settings.walks
        orders, stations = self._arrays.plans(walks.read("best_ends"), walks.read("best_machine"))
        population.admit(walks.read("best"), orders, stations, levels[0])
        full = population.elite.full
        walks.restart(self._starts(*(population.children if full else population.strangers)(count)))
        settled, self._last_round_makespan = self._makespan == self._last_round_makespan, self._makespan
        untried = self._makespan not in self._unproved and len(self._unproved) < _PROOF_ATTEMPTS
        if settled and untried and self._network.tasks <= _PROVABLE_TASKS:
            self._unproved.add(self._makespan)
            self._close_gap()

    def _close_gap(self) -> None:
        self._lowest, plan = close_gap(self._network, self._lowest, self._makespan, _PROOF_PASSES)
        self.bound = self._network.ticks.time(self._lowest)
        if plan is not None:
            self._plans.insert(0, plan)
            self._makespan, self.best = self._network.makespan(plan), self._network.candidate(plan)
