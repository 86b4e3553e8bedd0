"""A layout problem as arrays.

Pinned facilities and their locations are set aside. A plan is (periods, open locations) and holds
the occupant of each: a movable facility's number, or a higher one for nobody.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.fuzzy.numbers import FuzzyNumber, Shapes
from jaxopt_cells.models.layout.gathering import Groups
from jaxopt_cells.models.layout.problem import Layout, groups_of
from jaxopt_cells.models.layout.solution import Placement
from jaxopt_cells.models.uncertain.amounts import expected_value
from jaxopt_cells.search.findings import Candidate

_NUDGE = 2.0**-40


class Crisp(NamedTuple):
    """The costs for fixed demands, with as many facilities as open locations, and zero diagonals."""

    flows: NDArray  # (periods, facilities, facilities)
    distances: NDArray
    linear: NDArray  # (periods, facilities, locations): what a facility costs there by itself
    move_cost: NDArray
    constant: Any


def highest_confidence(holds: Callable[[float], bool], halvings: int) -> tuple[float, float]:
    """Two confidences between which `holds` ceases to be true."""
    low, high = 0.0, 1.0
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high


class Plant:
    """Money is int64 if all of it is whole and fits, Python integers if it does not fit, and else float64."""

    def __init__(self, problem: Layout) -> None:
        self.problem, self.periods, self.budget = problem, problem.periods, problem.criterion.budget
        self.sign = 1 if self.budget is None else -1
        facilities, products = problem.facilities, problem.products
        number = {facility.name: i for i, facility in enumerate(facilities)}
        legs = [
            (p, number[a], number[b])
            for p, product in enumerate(products)
            for a, b in pairwise(product.route)
        ]
        self.legs = np.array(legs, int).reshape(-1, 3).T
        self.pinned = np.array([(facility.fixed_at or 0) - 1 for facility in facilities])
        self.today = np.array([(facility.start_at or 0) - 1 for facility in facilities])
        self.movable = np.flatnonzero(self.pinned < 0)
        self.open = np.delete(np.arange(problem.locations), self.pinned[self.pinned >= 0])
        members = list(groups_of(problem).values())
        self.groups = (
            Groups(problem.grid, members, self.pinned.tolist()) if members and problem.grid else None
        )
        self._demands = [product.demand[period] for period in range(self.periods) for product in products]
        self.shapes = Shapes.of(self._demands)
        self.fuzzy = any(isinstance(demand, FuzzyNumber) for demand in self._demands)

        grid, crisp = problem.grid, [] if self.fuzzy else self._demands
        tables = [
            np.array(table)
            for table in (
                problem.flows,
                [grid.cell_height, grid.cell_width] if grid else problem.distances,
                [product.unit_cost for product in products],
                [facility.move_cost for facility in facilities],
                crisp,
            )
        ]
        flow, distance, unit, move, demand = (float(table.max(initial=0)) for table in tables)
        distance *= problem.locations if grid else 1
        most = (flow * len(facilities) ** 2 + (unit + 1) * (demand + 1) * len(legs)) * (distance + 1)
        self.whole = not self.fuzzy and all(table.dtype.kind == "i" or not table.size for table in tables)
        self.most = (most + move * len(facilities)) * self.periods
        """No cost is higher, if demands are crisp."""
        self.money = np.dtype(float if not self.whole else np.int64 if self.most < 2**60 else object)
        self.flows, self.distances, self.unit_cost, self.move_cost, self._crisp = (
            t.astype(self.money) for t in tables
        )
        if grid:
            cells = np.divmod(np.arange(problem.locations), grid.columns)
            down, across = (abs(cell - cell[:, None]).astype(self.money) for cell in cells)
            self.distances = down * self.distances[0] + across * self.distances[1]

    def demands(self, confidence: float | None = None) -> NDArray:
        """By period and product: the crisp demands that stand for the criterion, or for this confidence."""
        confidence = confidence or self.problem.criterion.confidence
        if not self.fuzzy:
            return self._crisp
        return (
            self.expected_demands if confidence is None else np.maximum(self.shapes.critical(confidence), 0)
        )

    @cached_property
    def expected_demands(self) -> NDArray:
        return np.array([expected_value(demand) for demand in self._demands], float)

    def confidence_to_beat(self, objective: Number) -> float | None:
        """Under a budget, a plan is better than `objective` if its chance value here is within the budget."""
        return None if self.budget is None else min(objective + _NUDGE, 1 - 2.0**-53)

    def from_to(self, confidence: float | None = None) -> NDArray:
        """All flows between facilities, by period, weighted by their unit costs."""
        count, (product, origin, target) = len(self.pinned), self.legs
        flows = self.flows.copy() if self.flows.size else np.zeros((self.periods, count, count), self.money)
        volume = self.demands(confidence).reshape(self.periods, -1) * self.unit_cost
        np.add.at(flows, (np.arange(self.periods)[:, None], origin, target), volume[:, product])
        return flows

    def crisp(self, confidence: float | None = None) -> Crisp:
        flows, distances, free, spots = self.from_to(confidence), self.distances, self.movable, self.open
        held = np.flatnonzero(self.pinned >= 0)
        posts = self.pinned[held]
        linear = flows[:, free, free][:, :, None] * distances[spots, spots]
        if len(held):
            linear += flows[:, free][:, :, held] @ distances[np.ix_(spots, posts)].T
            linear += flows[:, held][:, :, free].swapaxes(1, 2) @ distances[np.ix_(posts, spots)]
        leaving = self.move_cost * (self.today >= 0)
        linear[0] += leaving[free, None] * (self.today[free, None] != spots)
        constant = (flows[:, held][:, :, held] * distances[np.ix_(posts, posts)]).sum()
        constant += (leaving[held] * (self.today[held] != posts)).sum()

        size, count = len(spots), len(free)
        shapes = (self.periods, size, size), (size, size), (self.periods, size, size), (size,)
        square = Crisp._make([*(np.zeros(shape, self.money) for shape in shapes), constant])
        square.flows[:, :count, :count] = flows[:, free][:, :, free] * ~np.eye(count, dtype=bool)
        square.distances[:] = distances[np.ix_(spots, spots)] * ~np.eye(size, dtype=bool)
        square.linear[:, :count], square.move_cost[:count] = linear, self.move_cost[free]
        return square

    def places(self, plan: NDArray) -> NDArray:
        """By period and facility: its location, from 0."""
        places = np.tile(self.pinned, (self.periods, 1))
        places[:, self.movable] = self.open[np.argsort(plan)[:, : len(self.movable)]]
        return places

    def cost(self, plan: NDArray) -> Callable[[float | None], Any]:
        """A plan's cost, as a function of the argument of `demands`."""
        places, (product, origin, target) = self.places(plan), self.legs
        before = np.vstack([np.where(self.today < 0, places[0], self.today), places[:-1]])
        fixed = (self.move_cost * (places != before)).sum()
        if self.flows.size:
            fixed += (self.flows * self.distances[places[:, :, None], places[:, None]]).sum()
        slopes = self.distances[places[:, origin], places[:, target]] * self.unit_cost[product]
        return lambda level: (
            fixed + (slopes * self.demands(level).reshape(self.periods, -1)[:, product]).sum()
        )

    def objective(self, plan: NDArray) -> Number:
        cost = self.cost(plan)
        if (budget := self.budget) is None:
            return np.asarray(cost(None)).item()
        within, beyond = highest_confidence(lambda confidence: cost(confidence) <= budget, 53)
        return 1 if beyond == 1 else within or 0

    def strays(self, plan: NDArray) -> int:
        """The pieces into which groups are split. A plan with any is invalid."""
        return self.groups.strays(self.places(plan)) if self.groups else 0

    def candidate(self, plan: NDArray) -> Candidate:
        names, places = [facility.name for facility in self.problem.facilities], self.places(plan) + 1
        return Candidate(
            self.objective(plan),
            lambda: {"periods": [dict(zip(names, row, strict=True)) for row in places.tolist()]},
        )

    def plan(self, solution: Solution) -> NDArray:
        """The decisions in a valid solution."""
        names, periods = (
            [own.name for own in self.problem.facilities],
            Placement.model_validate(solution).periods,
        )
        return self.plan_with(np.array([[places[name] - 1 for name in names] for places in periods]))

    def plan_with(self, places: NDArray) -> NDArray:
        """The inverse of `places`. A single row stands for all periods."""
        plan, count = np.full((self.periods, len(self.open)), -1), len(self.movable)
        spots = np.searchsorted(self.open, np.atleast_2d(places)[:, self.movable])
        plan[np.arange(self.periods)[:, None], spots] = np.arange(count)
        plan[plan < 0] = np.tile(np.arange(count, len(self.open)), self.periods)
        return plan

    def first_plan(self, start: Solution | None) -> NDArray:
        """It has strays only if fixed facilities are in the way of a group."""
        if start is not None:
            return self.plan(start)
        plan = self._plan_near_today()
        if self.groups and self.strays(plan):
            return self.plan_with(self.groups.gathered(np.random.default_rng(0)))
        return plan

    def _plan_near_today(self) -> NDArray:
        """Facilities stay where they are today. Of the others, the busiest get the most central places."""
        flows = self.from_to(0.5).sum(0).astype(float)
        traffic = (flows.sum(0) + flows.sum(1))[self.movable]
        remoteness = (self.distances + self.distances.T).astype(float).sum(1)[self.open]
        row = np.full(len(self.open), -1)
        staying = np.flatnonzero(np.isin(self.today[self.movable], self.open))
        row[np.searchsorted(self.open, self.today[self.movable][staying])] = staying
        waiting = np.concatenate([np.argsort(-traffic, kind="stable"), np.arange(len(traffic), len(row))])
        spots = np.argsort(remoteness, kind="stable")
        row[spots[row[spots] < 0]] = waiting[~np.isin(waiting, staying)]
        return np.tile(row, (self.periods, 1))
