"""The plans of the annealing with vehicles or costs, and the children that are bred from them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.agv_shop.arrays import features_of, genes_of, plan_of, turns_of, with_drivers
from jaxopt_cells.models.agv_shop.auto.tuning import FLEET
from jaxopt_cells.models.agv_shop.numbered import FleetData, Plan
from jaxopt_cells.models.agv_shop.timetable import Timetable, plan_in
from jaxopt_cells.models.scheduling.priorities import crossed, random_priorities
from jaxopt_cells.search.annealing import Breeder
from jaxopt_cells.search.elite import Elite, shifts_in
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.walks import Walks
from jaxopt_kernels.agv_shop.shop import ANY, gene


class Rows:
    """A walk's plan is the job of each turn and the gene of each operation, as two padded rows joined."""

    def __init__(self, shop: FleetData) -> None:
        self._shop = shop
        self.is_small = shop.operations <= FLEET.small_operations
        self.is_swept = not (self.is_small or shop.by_makespan) and bool(shop.vehicles)
        self.legs_have_turns = shop.operations <= FLEET.tiny_operations and bool(shop.vehicles)
        self.features = features_of(shop, self.legs_have_turns, picks=not self.legs_have_turns)
        self.job = np.repeat(shop.job_of, 1 + self.legs_have_turns)
        self.turns, self.width = len(self.job), power_of_two(2 * shop.operations - 1, 64)

    def of(self, orders: Any, genes: Any) -> NDArray:
        rows = np.zeros((len(orders), 2, self.width), np.uint32)
        rows[:, 0, : self.turns], rows[:, 1, : self._shop.operations] = orders, genes
        return rows.reshape(len(rows), -1)

    def of_plan(self, plan: Plan) -> NDArray:
        return self.of([turns_of(self._shop, plan, self.legs_have_turns)], [genes_of(plan)])[0]

    def timetable(self, order: NDArray, genes: NDArray, places: NDArray) -> Timetable | None:
        """Of a walk's best, if that is valid."""
        plan = plan_of(self._shop, order, with_drivers(genes, places), self.legs_have_turns)
        return Timetable.of(self._shop, plan)

    def ranks(self, rows: NDArray) -> NDArray:
        return np.argsort(rows[:, : self.turns], axis=1, kind="stable")

    def genes(self, rows: NDArray) -> NDArray:
        return rows[:, self.width : self.width + self._shop.operations]


class Population(Breeder):
    """A small shop breeds. In a large one every walk goes on from the best plan."""

    def __init__(self, shop: FleetData, members: int, seed: int, found: Findings, first: Plan | None) -> None:
        self._shop, self._rows, self._found = shop, Rows(shop), found
        self._best, self._lowest_walked = first, math.inf
        elite = Elite(members if self._rows.is_small else 2, shifts_in("ranks"))
        super().__init__(elite, np.random.default_rng(seed))

    def best_row(self) -> NDArray:
        """A random one while no valid plan is known."""
        return self._rows.of_plan(self._best) if self._best else self._random_rows(1)[0]

    def offer(self, plan: Plan, candidate: Candidate) -> None:
        if self._found.offer(candidate):
            self._best = plan

    def plan_of(self, solution: Solution) -> NDArray:
        self._best = plan_in(self._shop, solution)
        return self.best_row()

    def random_plans(self, count: int) -> NDArray:
        if self._rows.is_small or not self._best:
            return self._random_rows(count)
        return np.tile(self.best_row(), (count, 1))

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        rows = self._rows
        if not rows.is_small:
            return self.random_plans(len(mothers))
        priority, paternal = crossed(rows.job, rows.ranks(mothers), rows.ranks(fathers), self.random)
        genes = np.where(paternal[:, :: 1 + rows.legs_have_turns], rows.genes(fathers), rows.genes(mothers))
        return rows.of(rows.job[np.argsort(priority, axis=1, kind="stable")], genes)

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs, orders, genes = (walks.read(field)[chosen] for field in ("best", "best_order", "best_genes"))
        members = {"plans": np.hstack([orders, genes]), "ranks": self._rows.ranks(orders), "heat": heat}
        self.elite.admit(costs, members, radius)
        if costs[0] < self._lowest_walked:
            self._lowest_walked = costs[0]
            if table := self._rows.timetable(orders[0], genes[0], walks.read("best_places")[chosen[0]]):
                self.offer(table.plan(), table.candidate())

    def _random_rows(self, count: int) -> NDArray:
        shop, job, shape = self._shop, self._rows.job, (count, self._shop.operations)
        options = self.random.integers(list(map(len, shop.options)), size=shape)
        vehicles = self.random.integers(len(shop.vehicles) or 1, size=shape)
        if self._rows.features.compared:
            vehicles = np.full(shape, ANY)
        orders = job[np.argsort(random_priorities(job, count, self.random))]
        return self._rows.of(orders, gene(options, vehicles, 0, 0))
