"""`auto` for the makespan without vehicles: walks of tabu search in a population."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.agv_shop.auto.nodes import Nodes
from jaxopt_cells.models.agv_shop.auto.tuning import FLEXIBLE, PRICING
from jaxopt_cells.models.agv_shop.numbered import Plan, Shop
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.models.scheduling.priorities import crossed, inverse, random_priorities
from jaxopt_cells.models.scheduling.tabu_search import BEST_PLAN, TabuSearch, tabu_rules
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import Course, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.settings import WalkSettings
from jaxopt_cells.search.walks import Walker, plan_walks
from jaxopt_kernels.agv_shop import tabu


def _course(task: Task, operations: int, options: int) -> Course:
    count, vmap = plan_walks(task.settings, FLEXIBLE.most_options_in_memory // options)
    steps = task.budget.steps(FLEXIBLE.seconds_a_step(operations, options) * (count if vmap else 1))
    fewest, most = FLEXIBLE.steps_an_operation
    fitting = int(np.clip(steps / FLEXIBLE.rounds, fewest * operations, most * operations))
    length = task.settings.walk_length or max(FLEXIBLE.shortest_walk, fitting)
    converging = round(FLEXIBLE.members * math.sqrt(count * steps / length))
    members = task.settings.population or min(max(converging, 2), FLEXIBLE.most_members)
    settings = WalkSettings(walks=count, vmap=vmap, population=members, walk_length=length)
    return Course(settings, length, (linear(FLEXIBLE.first_radius, 0.0),))


class Flexible(TabuSearch):
    """A plan is a priority and an option for each operation."""

    def __init__(self, task: Task, found: Findings, shop: Shop, first: Plan, lowest: int) -> None:
        self._shop, self._random = shop, np.random.default_rng(task.seed)
        self._nodes = nodes = Nodes(shop)
        self._goal = np.array(lowest // nodes.unit, nodes.time_type)
        course = _course(task, len(nodes.kept), len(nodes.time))
        self._elite = Elite(course.settings.population, _distances)
        priority, options = self._strangers(course.settings.walks)
        known = 1 if self._elite.size > 2 else len(priority)  # a random plan needs several rounds
        priority[:known], options[:known] = nodes.rows_of(first)
        walker = Walker(tabu.begin, tabu.advance, nodes.tables)
        super().__init__(course, found, walker, self._starts(priority, options))

    def select(self, *levels: float) -> None:
        orders, options = self._nodes.rows(*map(self._walks.read, BEST_PLAN))
        self._elite.admit(self._walks.read("best"), {"ranks": inverse(orders), "options": options}, levels[0])
        breed = self._children if self._elite.full else self._strangers
        self._walks.restart(self._starts(*breed(self.course.settings.walks)))

    def _strangers(self, count: int) -> tuple[NDArray, NDArray]:
        """Random orders, on machines that tend to be cheap."""
        nodes = self._nodes
        drawn = (1 + nodes.regret) * self._random.lognormal(0, FLEXIBLE.time_spread, (count, len(nodes.time)))
        cheapest_first = np.lexsort((drawn, np.broadcast_to(nodes.operation, drawn.shape)))
        return random_priorities(nodes.job, count, self._random), cheapest_first[:, nodes.first[:-1]]

    def _children(self, count: int) -> tuple[NDArray, NDArray]:
        ranks, options = self._elite.members["ranks"], self._elite.members["options"]
        mothers, fathers = self._elite.couples(count, self._random)
        priority, paternal = crossed(self._nodes.job, ranks[mothers], ranks[fathers], self._random)
        return priority, np.where(paternal, options[fathers], options[mothers])

    def _starts(self, priority: NDArray, options: NDArray) -> list[NDArray]:
        rules = tabu_rules(len(priority), FLEXIBLE.tenures, self._goal, self._random)
        choices = (PRICING.tolerances, PRICING.thrifts) if self._nodes.is_priced else ([math.inf], [0])
        tolerances, thrifts = (self._random.choice(own, len(priority)) for own in choices)
        habits = self._nodes.stop_options(tolerances), thrifts.astype(self._nodes.time_type)
        return [*self._nodes.starts(priority, options), *habits, *rules]

    def _offer(self, cost: int, fetch: Callable[[], list[NDArray]]) -> None:
        def timed_exactly() -> Any:
            return candidate_of(self._shop, self._nodes.plan(*self._nodes.rows(*fetch())))

        if self._nodes.unit == 1:
            makespan = self._shop.ticks.time(max(cost, *self._shop.release))
            self._found.offer(Candidate(makespan, lambda: timed_exactly().decode()))
        else:
            self._found.offer(timed_exactly())


def _distances(plans: Members, index: int) -> NDArray:
    """How many operations change machine, and how far they all shift in time."""
    ranks, options = plans["ranks"], plans["options"]
    return (options != options[index]).sum(1) + FLEXIBLE.shift_weight * np.abs(ranks - ranks[index]).mean(1)
