"""The second stage: a floor for each design that competes, and more time for the one that costs least."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxopt_cells.api.result import Result
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.placing import Placed, recast
from jaxopt_cells.designer.problems import layout_problem, layout_solution, places_in
from jaxopt_cells.designer.routing import Router, limits_near
from jaxopt_cells.designer.today import costs_of
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.search.stopping import Budget

_FEW_STEPS = 10
_BARRIER = 1000  # times the longest way: what crossing cells costs when parts look for shorter ways


class Floor(NamedTuple):
    placed: Placed
    result: Result
    tried: int
    """How many designs got a floor."""


def _improved(work: Workload, placed: Placed, seconds: float, solve: Callable[..., Result]) -> Floor:
    problem, start = layout_problem(work, placed.cells), layout_solution(work, placed.places)
    result = solve(problem, time_limit=max(seconds, 0), start=start)
    return Floor(placed._replace(places=places_in(work, result.solution)), result, 1)


def compile_for(work: Workload, placed: Placed, seconds: float, solve: Callable[..., Result]) -> None:
    """So that the trials are of equal length."""
    _improved(work, placed, seconds, partial(solve, iterations=_FEW_STEPS))


def lay_out(rules: Rules, rivals: list[Placed], budget: Budget, solve: Callable[..., Result]) -> Floor:
    """`solve` is the call of that name, with its seed."""
    for_trials = TUNING.share_for_trials * budget.seconds_left()
    rivals = rivals[: max(int(for_trials / TUNING.shortest_trial), 1)]
    trials: list[Floor] = []
    for rival in rivals:
        if not trials or not budget.reason_to_stop():
            trials.append(_improved(rules.work, rival, for_trials / len(rivals), solve))
    refitted = [_refitted(rules, trial.placed) for trial in trials]

    def rank(index: int) -> tuple[float, float]:
        result = trials[index].result
        credibility = (result.objective or 0) * (result.sense == "max")
        return -credibility, _cost(rules, refitted[index])

    best = min(range(len(trials)), key=rank)
    floor, placed = trials[best], refitted[best]
    for rounds_left in range(TUNING.floor_rounds, 0, -1):
        is_refitted = placed is not floor.placed
        if is_refitted or not (floor.result.status == "optimal" or budget.reason_to_stop()):
            floor = _improved(rules.work, placed, budget.seconds_left() / rounds_left, solve)
            placed = _refitted(rules, floor.placed) if budget.seconds_left() > 0 else floor.placed
    return floor._replace(tried=len(trials))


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
