"""`auto` with vehicles or costs: beams where the shop is large, and annealing in a population."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.devices.placement import threads
from jaxopt_cells.models.agv_shop.arrays import tables_of
from jaxopt_cells.models.agv_shop.auto.beams import Beams, level_seconds
from jaxopt_cells.models.agv_shop.auto.population import Population, Rows
from jaxopt_cells.models.agv_shop.auto.tuning import DISPATCHING, FLEET
from jaxopt_cells.models.agv_shop.numbered import Plan, Shop
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_course
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.paced import Paced
from jaxopt_cells.search.protocol import Search, Task
from jaxopt_cells.search.stopping import Budget
from jaxopt_cells.search.walks import Walker
from jaxopt_kernels.agv_shop import anneal


@made_once
def advance_kernel(features: Any) -> Any:
    return partial(anneal.advance, features=features)


def launch_fleet(task: Task, found: Findings, shop: Shop, first: Plan | None) -> Search:
    rows, tables = Rows(shop), tables_of(shop)
    regime, pace = FLEET.small if rows.is_small else FLEET.large, _pace(rows)
    course = annealing_course(task, pace)
    population = Population(shop, course.settings.population, task.seed, found, first)
    scale = float(found.best.objective if found.best else 1)
    temperature = scale * FLEET.first_temperature / rows.turns**regime.cooler_with_size + 1e-9
    start = Start(population.best_row(), regime.heats, temperature)
    walker = Walker(anneal.begin, advance_kernel(rows.features), tables)

    width = None if rows.is_small else _beam_width(shop, task.budget, pace.seconds_a_step)
    if width is None:
        return Annealing(task, found, course, walker, population, start)
    with threads(1) as helper:  # both kernels compile at once
        beams = helper.submit(Beams, shop, tables, width)
        annealing = Annealing(task, found, course, walker, population, start)
    cost = level_seconds(shop, width) / pace.seconds_a_step
    return _BeamsFirst(
        Paced(_dispatch(shop, beams.result(), cost, task.budget, population)), annealing, found
    )


def _pace(rows: Rows) -> Pace:
    length = (FLEET.small if rows.is_small else FLEET.large).steps_a_pair * rows.turns**2
    return Pace(
        FLEET.seconds_a_step(rows.turns),
        most_walks=FLEET.most_entries // (8 * rows.width),
        lengths=(min(length, FLEET.longest_walks[0]), min(4 * length, FLEET.longest_walks[1])),
        shortest=FLEET.shortest_walk,
    )


def _beam_width(shop: Shop, budget: Budget, seconds_a_step: float) -> int | None:
    """None if there are no vehicles to dispatch, or no time for even one narrow beam."""
    whole = seconds_a_step * budget.iterations if budget.iterations else budget.seconds or 0

    def fits(beams: int, width: int) -> bool:
        return beams * shop.operations * level_seconds(shop, width) < DISPATCHING.share * whole

    narrowest = DISPATCHING.widths[0]
    if not (shop.vehicles and fits(1, narrowest)):
        return None
    return max((width for width in DISPATCHING.widths if fits(DISPATCHING.beams, width)), default=narrowest)


def _dispatch(
    shop: Shop, beams: Beams, cost: float, budget: Budget, population: Population
) -> Iterator[tuple[float, int]]:
    """Beam after beam, each near the best assumptions so far, while their share of the budget lasts.

    A level costs `cost` iterations.
    """
    assumptions = best_assumptions = np.array(DISPATCHING.first_assumptions)
    lowest, spent = math.inf, 0.0
    while True:
        began = budget.elapsed()
        plan = yield from beams.search(*assumptions, cost=cost)
        if plan and (candidate := candidate_of(shop, plan)) and candidate.objective < lowest:
            lowest, best_assumptions = candidate.objective, assumptions
            population.offer(plan, candidate)
        assumptions = best_assumptions * population.random.lognormal(0, DISPATCHING.spreads)
        spent += shop.operations * cost
        if not _another_fits(budget, spent + shop.operations * cost, budget.elapsed() - began):
            return


def _another_fits(budget: Budget, iterations_by_then: float, seconds_a_beam: float) -> bool:
    if budget.iterations is not None:
        return iterations_by_then <= DISPATCHING.share * budget.iterations
    # The clock also counts compiling, so here the beams may go on halfway into the annealing's share.
    return budget.elapsed() + seconds_a_beam <= (1 + DISPATCHING.share) / 2 * (budget.seconds or 0)


class _BeamsFirst(Search):
    """While beams run, an iteration is as much of their work as one proposal would be.

    Only the annealing's proposals count as evaluations.
    """

    def __init__(self, beams: Paced, annealing: Annealing, found: Findings) -> None:
        super().__init__(replace(annealing.course, round_length=DISPATCHING.round_length), found)
        self._beams: Paced | None = beams
        self._annealing, self._annealed = annealing, False

    def advance(self, iterations: int) -> int:
        if self._beams:
            self._beams.advance(iterations)
            return iterations
        self._annealed = True
        return self._annealing.advance(iterations)

    def select(self, *levels: float) -> int | None:
        if self._beams is None:
            return self._annealing.select(*levels)
        if not self._beams.ended:
            return None
        self._beams = None
        self._annealing.start_again()
        return self._annealing.course.round_length

    def conclude(self) -> None:
        if self._annealed:
            self._annealing.conclude()

    def close(self) -> None:
        self._annealing.close()
