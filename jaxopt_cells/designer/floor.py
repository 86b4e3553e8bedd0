"""The second stage: a floor for each design that competes, and more time for the one that costs least."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxopt_cells.api.result import Result
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.placing import Placed, as_it_stands, has_whole_cells, recast
from jaxopt_cells.designer.problems import layout_problem, layout_solution, places_in
from jaxopt_cells.designer.routing import Router, limits_near
from jaxopt_cells.designer.today import Today, costs_of
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.search.stopping import Budget

_FEW_STEPS = 10
_BARRIER = 1000  # times the longest way: what crossing cells costs when parts look for shorter ways


class Floor(NamedTuple):
    placed: Placed
    result: Result
    tried: int = 1
    """How many designs got a floor."""
    is_searched: bool = False
    """Whether any solve had the time for that."""


class FloorSearch:
    """Making it compiles for up to `seconds`, so that the trials are of equal length."""

    def __init__(
        self, rules: Rules, rivals: list[Placed], seconds: float, solve: Callable[..., Result]
    ) -> None:
        self._rules, self._rivals, self._solve, self._is_searched = rules, rivals, solve, False
        first = self._improved(rivals[0], seconds, iterations=_FEW_STEPS).result
        overhead = first.seconds - first.compile_seconds
        self._shortest = max(TUNING.shortest_solve, TUNING.solve_over_overhead * overhead)
        self._is_searched = False  # those few steps do not count

    def run(self, budget: Budget, seed: int) -> Floor:
        trials = self._trials(budget)
        refitted = [_refitted(self._rules, trial.placed) for trial in trials]

        def rank(index: int) -> tuple[float, float]:
            result = trials[index].result
            credibility = (result.objective or 0) * (result.sense == "max")
            return -credibility, _cost(self._rules, refitted[index])

        best = min(range(len(trials)), key=rank)
        floor, placed = trials[best], refitted[best]
        rounds = int(np.clip(budget.seconds_left() / self._shortest, 1, TUNING.floor_rounds))
        for later in reversed(range(rounds)):
            is_refitted = placed is not floor.placed
            if is_refitted or not (floor.result.status == "optimal" or budget.reason_to_stop()):
                other_seed = seed if is_refitted else seed + later  # the same one would repeat the search
                floor = self._improved(placed, budget.seconds_left() / (later + 1), seed=other_seed)
                placed = _refitted(self._rules, floor.placed) if later else floor.placed
        return floor._replace(tried=len(trials), is_searched=self._is_searched)

    def _trials(self, budget: Budget) -> list[Floor]:
        for_all = TUNING.share_for_trials * budget.seconds_left()
        first, *others = self._rivals[: max(int(for_all / self._shortest), 1)]
        seconds = max(for_all / max(1 + len(others), 2), min(self._shortest, budget.seconds_left()))
        trials = [self._improved(first, seconds)]
        return trials + [self._improved(rival, seconds) for rival in others if not budget.reason_to_stop()]

    def _improved(self, placed: Placed, seconds: float, **options: int) -> Floor:
        work = self._rules.work
        problem, start = layout_problem(work, placed.cells), layout_solution(work, placed.places)
        result = self._solve(problem, time_limit=max(seconds, 0), start=start, **options)
        self._is_searched |= result.iterations > 0 or result.status == "optimal"
        return Floor(placed._replace(places=places_in(work, result.solution)), result)


def from_today(rules: Rules, floor: Floor, today: Today, solve: Callable[..., Result]) -> Floor:
    """Today's floor takes the place of one that does not pay."""
    work = rules.work
    costs = costs_of(work, floor.placed.cells.routing, floor.placed.places)
    is_as_good = math.isclose(costs.total, today.costs.total, rel_tol=1e-9)
    is_kept = not costs.moves.any() if is_as_good else costs.total < today.costs.total
    if is_kept:
        return floor
    if (placed := as_it_stands(rules, floor.placed.cells, today.nearest)) is None:
        return floor
    problem = layout_problem(work, placed.cells, has_whole_cells(work, placed))
    result = solve(problem, iterations=0, start=layout_solution(work, placed.places))
    return Floor(placed._replace(places=places_in(work, result.solution)), result, 1, floor.is_searched)


def _cost(rules: Rules, placed: Placed) -> float:
    return costs_of(rules.work, placed.cells.routing, placed.places).total


def _refitted(rules: Rules, placed: Placed) -> Placed:
    """Use the freedom that a layout problem cannot state: which twin stands where, and which does a step.

    If that gains nothing, the answer is `placed` itself.
    """
    work, places = rules.work, placed.places
    would_move = (places[0][:, None] != work.today) & (work.today >= 0)
    cells, places = recast(work, placed, would_move.astype(float))
    ways = np.mean([work.distances(row[:, None], row) for row in places], 0)
    costs = ways + _BARRIER * ways.max() * (cells.cell_of[:, None] != cells.cell_of)
    routing = Router(work, costs, limits_near(work, cells.routing, TUNING.headroom)).shortened(cells.routing)
    options = (Placed(rules.scored(cells.cell_of, own), places) for own in (cells.routing, routing))
    best = min(options, key=lambda own: _cost(rules, own))
    return best if _cost(rules, best) < _cost(rules, placed) else placed
