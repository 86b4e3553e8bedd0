"""`auto` where each cell has its own order of the families: annealing in a population."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.flow_shop.arrays import mean_time, stages_of, tables_of
from jaxopt_cells.models.flow_shop.auto.tuning import BY_CELL
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.flow_shop.opening import First
from jaxopt_cells.search.annealing import Annealing, Breeder, Pace, Start, annealing_config
from jaxopt_cells.search.elite import Elite, differences_in
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.flow_shop import by_cell


def launch_by_cell(task: Task, found: Findings, shop: FlowData, first: First) -> Annealing:
    rows, coarse = _Rows(shop), shop.coarsened(by_cell.LONGEST)[0]
    operations = shop.parts * sum(map(len, shop.routes)) / len(shop.routes)
    seconds_a_step = BY_CELL.seconds_a_step(shop.parts, len(shop.stages), operations)
    shortest = BY_CELL.steps_to_catch_up * (shop.parts + rows.turns)
    longest, most_walks = BY_CELL.walks_to_start_afresh * shortest, BY_CELL.most_entries // (8 * rows.width)
    pace = Pace(seconds_a_step, most_walks, (shortest, longest), BY_CELL.rounds, BY_CELL.shortest_walk)
    config = annealing_config(task, pace)

    plan = rows.of(np.reshape(first.orders, (1, -1)), np.array([shop.split(first.sequence)[1]]))[0]
    steps = task.budget.iterations or task.budget.seconds_left() / seconds_a_step
    if steps > longest:
        breeder = _Orders(shop, config.settings.population, task.seed, found, only_start=None)
    else:
        breeder = _Orders(shop, 2, task.seed, found, only_start=plan)

    tables, only_families = tables_of(coarse), len(shop.routes) == len(shop.families)
    counts = np.uint32(shop.cells), np.float32(shop.machines), np.bool_(only_families)
    walker = Walker(
        by_cell.begin, by_cell.advance, by_cell.Tables._make([tables, stages_of(coarse), *counts])
    )
    start = Start(plan, BY_CELL.heats, BY_CELL.first_temperature * mean_time(tables))
    return Annealing(task, found, config, walker, breeder, start)


class _Rows:
    """A walk's plan is the cells' orders and the parts' plans, as two padded rows joined."""

    def __init__(self, shop: FlowData) -> None:
        self.parts, self.turns = shop.parts, shop.cells * len(shop.families)
        self.width = power_of_two(max(self.parts, self.turns) - 1)

    def of(self, families: NDArray, plans: NDArray) -> NDArray:
        rows = np.zeros((len(plans), 2, self.width), np.uint32)
        rows[:, 0, : self.turns], rows[:, 1, : self.parts] = families, plans
        return rows.reshape(len(rows), -1)


class _Orders(Breeder):
    def __init__(
        self, shop: FlowData, members: int, seed: int, found: Findings, only_start: NDArray | None
    ) -> None:
        """`only_start` takes the place of random plans, where these would have no time to catch up."""
        super().__init__(Elite(members, differences_in("plans")), np.random.default_rng(seed))
        self._shop, self._rows, self._found, self._only_start = shop, _Rows(shop), found, only_start

    def random_plans(self, count: int) -> NDArray:
        if self._only_start is not None:
            return np.tile(self._only_start, (count, 1))
        families, plans = random_decisions(self._shop, count, self.random)
        return self._rows.of(np.tile(families, self._shop.cells), plans)

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        """The father's orders from some cell on, and his parts in about half of the families."""
        shop, count = self._shop, len(mothers)
        cut = self.random.integers(shop.cells + 1, size=(count, 1)) * len(shop.families)
        family = np.array(shop.family_of)[shop.first_plan[:-1]]
        parts = (self.random.random((count, len(shop.families) + 1)) < 0.5)[:, family]
        return np.where(self._rows.of(np.arange(self._rows.turns) >= cut, parts), fathers, mothers)

    def plan_of(self, solution: Solution) -> NDArray:
        return self._rows.of(*(row[None] for row in self._shop.rows_in(solution)))[0]

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        families = walks.read("best_families")[chosen, : self._rows.turns]
        plans = walks.read("best_plans")[chosen, : self._rows.parts]
        members = {"plans": self._rows.of(families, plans), "heat": heat}
        self.elite.admit(walks.read("best")[chosen], members, radius)
        self._found.offer(self._shop.candidate_of(families[0], plans[0]))
