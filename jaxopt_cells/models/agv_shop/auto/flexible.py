"""`auto` for the makespan without vehicles: walks of tabu search in a population."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop.auto.nodes import Nodes
from jaxopt_cells.models.agv_shop.auto.tuning import FLEXIBLE, PRICING
from jaxopt_cells.models.agv_shop.numbered import FleetData, Plan
from jaxopt_cells.models.agv_shop.timetable import candidate_of, plan_in
from jaxopt_cells.models.scheduling.priorities import crossed, inverse, random_priorities
from jaxopt_cells.models.scheduling.tabu_search import BEST_PLAN, TabuSearch, tabu_rules
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.gpu_walks import WalkForm
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.settings import WalkSettings
from jaxopt_cells.search.walks import Walker, plan_walks
from jaxopt_kernels.agv_shop import tabu
from jaxopt_kernels.scheduling import coding
from jaxopt_kernels.scheduling.crossing import Tasks


def _config(task: Task, operations: int, options: int) -> LoopConfig:
    count, vmap = plan_walks(task.settings, FLEXIBLE.most_options_in_memory // options)
    steps = task.budget.steps(FLEXIBLE.seconds_a_step(operations, options) * (count if vmap else 1))
    fewest, most = FLEXIBLE.steps_an_operation
    fitting = int(np.clip(steps / FLEXIBLE.rounds, fewest * operations, most * operations))
    length = task.settings.walk_length or max(FLEXIBLE.shortest_walk, fitting)
    converging = round(FLEXIBLE.members * math.sqrt(count * steps / length))
    members = task.settings.population or min(max(converging, 2), FLEXIBLE.most_members)
    settings = WalkSettings(walks=count, vmap=vmap, population=members, walk_length=length)
    return LoopConfig(settings, length, (linear(FLEXIBLE.first_radius, 0.0),))


class _Starts:
    """A plan is a priority and an option for each operation."""

    def __init__(self, shop: FleetData, lowest: int, random: np.random.Generator) -> None:
        self.nodes, self._random = Nodes(shop), random
        self.walker = Walker(tabu.begin, tabu.advance, self.nodes.tables)
        self._goal = np.array(lowest // self.nodes.unit, self.nodes.time_type)

    def random_plans(self, count: int) -> tuple[NDArray, NDArray]:
        """Random orders, on machines that tend to be cheap."""
        nodes = self.nodes
        drawn = (1 + nodes.regret) * self._random.lognormal(0, FLEXIBLE.time_spread, (count, len(nodes.time)))
        cheapest_first = np.lexsort((drawn, np.broadcast_to(nodes.operation, drawn.shape)))
        return random_priorities(nodes.job, count, self._random), cheapest_first[:, nodes.first[:-1]]

    def of(self, priority: NDArray, options: NDArray, first: Plan | None, copies: int = 1) -> list[NDArray]:
        """Copies of the `first` plan take the place of the first ones."""
        if first is not None:
            priority[:copies], options[:copies] = self.nodes.rows_of(first)
        rules = tabu_rules(len(priority), FLEXIBLE.tenures, self._goal, self._random)
        choices = (PRICING.tolerances, PRICING.thrifts) if self.nodes.is_priced else ([math.inf], [0])
        tolerances, thrifts = (self._random.choice(own, len(priority)) for own in choices)
        habits = self.nodes.stop_options(tolerances), thrifts.astype(self.nodes.time_type)
        return [*self.nodes.starts(priority, options), *habits, *rules]


class Flexible(TabuSearch):
    def __init__(self, task: Task, found: Findings, shop: FleetData, first: Plan, lowest: int) -> None:
        self._shop, self._random = shop, np.random.default_rng(task.seed)
        self._starts = starts = _Starts(shop, lowest, self._random)
        self._nodes = starts.nodes
        self._migrant: Plan | None = None
        config = _config(task, len(starts.nodes.kept), len(starts.nodes.time))
        self._elite, count = Elite(config.settings.population, _distances), config.settings.walks
        known = 1 if self._elite.size > 2 else count  # a random plan needs several rounds
        super().__init__(config, found, starts.walker, starts.of(*starts.random_plans(count), first, known))

    def select(self, *levels: float) -> None:
        orders, options = self._nodes.rows(*map(self._walks.read, BEST_PLAN))
        self._elite.admit(self._walks.read("best"), {"ranks": inverse(orders), "options": options}, levels[0])
        breed = self._children if self._elite.full else self._starts.random_plans
        migrant, self._migrant = self._migrant, None
        self._walks.restart(self._starts.of(*breed(self.config.settings.walks), migrant))

    def adopt(self, solution: Solution) -> None:
        self._migrant = plan_in(self._shop, solution)

    def _children(self, count: int) -> tuple[NDArray, NDArray]:
        ranks, options = self._elite.members["ranks"], self._elite.members["options"]
        mothers, fathers = self._elite.couples(count, self._random)
        priority, paternal = crossed(self._nodes.job, ranks[mothers], ranks[fathers], self._random)
        return priority, np.where(paternal, options[fathers], options[mothers])

    def _offer(self, cost: int, best: list[NDArray]) -> None:
        def timed_exactly() -> Any:
            return candidate_of(self._shop, self._nodes.plan(*self._nodes.rows(*best)))

        if self._nodes.unit == 1:
            makespan = self._shop.ticks.time(max(cost, *self._shop.release))
            self._found.offer(Candidate(makespan, lambda: timed_exactly().decode()))
        else:
            self._found.offer(timed_exactly())


class OnGpu(WalkForm):
    def __init__(self, shop: FleetData, lowest: int, random: np.random.Generator) -> None:
        self._shop, self._starts = shop, _Starts(shop, lowest, random)
        self.walker, self.coding, nodes = self._starts.walker, coding.CODING, self._starts.nodes
        self.tasks = Tasks._make([nodes.job, np.zeros(len(nodes.job), bool), nodes.for_coding()])
        self.seconds_a_step = FLEXIBLE.seconds_a_step(len(nodes.kept), len(nodes.time))
        self.longest_walk = FLEXIBLE.steps_an_operation[0] * len(nodes.kept)

    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        return self._starts.of(
            *self._starts.random_plans(count), plan_in(self._shop, first) if first else None
        )

    def candidate(self, walk: Any) -> Candidate | None:
        nodes = self._starts.nodes
        return candidate_of(self._shop, nodes.plan(*nodes.rows(walk.best_ends, walk.best_machine)))


def _distances(plans: Members, index: int) -> NDArray:
    """How many operations change machine, and how far they all shift in time."""
    ranks, options = plans["ranks"], plans["options"]
    return (options != options[index]).sum(1) + FLEXIBLE.shift_weight * np.abs(ranks - ranks[index]).mean(1)
