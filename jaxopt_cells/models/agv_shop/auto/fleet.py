"""`auto` with vehicles or costs: beams where the shop is large, and annealing in a population."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.placement import cores, threads
from jaxopt_cells.models.agv_shop.arrays import tables_of
from jaxopt_cells.models.agv_shop.auto.beams import Beams, level_seconds
from jaxopt_cells.models.agv_shop.auto.dispatcher import Dispatcher
from jaxopt_cells.models.agv_shop.auto.population import Population, Rows
from jaxopt_cells.models.agv_shop.auto.tuning import DISPATCHING, FLEET, SWEEPING
from jaxopt_cells.models.agv_shop.numbered import FleetData, Plan
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_config, spread_starts
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.gpu_walks import WalkForm
from jaxopt_cells.search.protocol import Search, Task
from jaxopt_cells.search.stopping import Budget
from jaxopt_cells.search.walks import Walker
from jaxopt_kernels.agv_shop import anneal, coding, sweep
from jaxopt_kernels.scheduling.crossing import Tasks


def launch_fleet(task: Task, found: Findings, shop: FleetData, first: Plan | None) -> Search:
    rows, tables = Rows(shop), tables_of(shop)
    pace, walker = _pace(rows), _walker(rows, tables)
    config = annealing_config(task, pace)
    population = Population(shop, config.settings.population, task.seed, found, first)
    start = _start(task.budget, found, rows, population.best_row())
    share, count = (
        (SWEEPING.share_for_beams, SWEEPING.beams)
        if rows.is_swept
        else (DISPATCHING.share, DISPATCHING.beams)
    )
    width = None if rows.is_small else _beam_width(shop, task.budget, pace.seconds_a_step, share, count)
    if width is None:
        return Annealing(task, found, config, walker, population, start)
    with threads(1) as helper:  # both kernels compile at once
        beams = helper.submit(Beams, shop, tables, width)
        annealing = Annealing(task, found, config, walker, population, start)
    cost = level_seconds(shop, width) / pace.seconds_a_step
    most_dispatchers = DISPATCHING.most_by_iterations if task.budget.iterations else cores()
    randoms = population.random.spawn(min(config.settings.walks, most_dispatchers))
    dispatchers = [Dispatcher(shop, beams.result(), cost, task.budget, share, random) for random in randoms]
    return _BeamsFirst(dispatchers, population, annealing, found)


def _walker(rows: Rows, tables: Any) -> Walker:
    kernel: Any = sweep if rows.is_swept else anneal
    return Walker(kernel.begin, partial(kernel.advance, features=rows.features), tables)


def _start(budget: Budget, found: Findings, rows: Rows, plan: NDArray) -> Start:
    regime, scale = (
        FLEET.small if rows.is_small else FLEET.large,
        float(found.best.objective if found.best else 1),
    )
    temperature = scale * FLEET.first_temperature / rows.turns**regime.cooler_with_size + 1e-9
    return Start(plan, _sweeping_heats(budget, _pace(rows)) if rows.is_swept else regime.heats, temperature)


class OnGpu(WalkForm):
    def __init__(self, task: Task, found: Findings, shop: FleetData, random: np.random.Generator) -> None:
        self._rows = rows = Rows(shop)
        self._population = Population(shop, 2, int(random.integers(2**63)), found, None)
        self._start, pace = _start(task.budget, found, rows, self._population.best_row()), _pace(rows)
        self.walker, self.coding, self.is_crossed = (
            _walker(rows, tables_of(shop)),
            coding.CODING,
            rows.is_small,
        )
        each, blank = 1 + rows.legs_have_turns, np.zeros(rows.width, np.uint32)
        turns = (
            rows.job.astype(np.uint32),
            np.arange(rows.turns) // each,
            np.arange(each - 1, rows.turns, each),
            blank,
        )
        self.tasks = Tasks._make([rows.job, np.zeros(rows.turns, bool), coding.Turns._make(turns)])
        self.seconds_a_step, self.longest_walk = pace.seconds_a_step, pace.lengths[0]

    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        if first is not None:
            self._population.plan_of(first)
        plans = self._population.random_plans(count)
        plans[0] = self._population.best_row()
        return spread_starts(plans, self._start, length, self.longest_walk, self._population.random)

    def candidate(self, walk: Any) -> Candidate | None:
        table = self._rows.timetable(walk.best_order, walk.best_genes, walk.best_places)
        return table.candidate() if table else None


def _pace(rows: Rows) -> Pace:
    most_walks = FLEET.most_entries // (8 * rows.width)
    if rows.is_swept:
        return Pace(
            SWEEPING.seconds_a_step(rows.turns), most_walks, (SWEEPING.steps_a_turn * rows.turns,) * 2
        )
    length = (FLEET.small if rows.is_small else FLEET.large).steps_a_pair * rows.turns**2
    lengths = min(length, FLEET.longest_walks[0]), min(4 * length, FLEET.longest_walks[1])
    return Pace(FLEET.seconds_a_step(rows.turns), most_walks, lengths, shortest=FLEET.shortest_walk)


def _sweeping_heats(budget: Budget, pace: Pace) -> tuple[float, float]:
    share = min(max(budget.steps(pace.seconds_a_step), 1) / pace.lengths[0], 1)
    return share * SWEEPING.heats[0], share * SWEEPING.heats[1]


def _beam_width(
    shop: FleetData, budget: Budget, seconds_a_step: float, share: float, count: int
) -> int | None:
    """The greatest with which `count` beams fit in their `share` of the budget.

    None if there are no vehicles to dispatch, or if even one narrow beam would take half of the time.
    """
    whole = seconds_a_step * budget.iterations if budget.iterations else budget.seconds or 0

    def seconds(width: int) -> float:
        return shop.operations * level_seconds(shop, width)

    narrowest = DISPATCHING.widths[0]
    if not (shop.vehicles and seconds(narrowest) < whole / 2):
        return None
    return max((own for own in DISPATCHING.widths if count * seconds(own) < share * whole), default=narrowest)


class _BeamsFirst(Search):
    """While beams run, an iteration is as much of their work as one proposal would be.

    Only the annealing's proposals count as evaluations.
    """

    def __init__(
        self, dispatchers: list[Dispatcher], population: Population, annealing: Annealing, found: Findings
    ) -> None:
        super().__init__(replace(annealing.config, round_length=DISPATCHING.round_length), found)
        self._dispatchers, self._threads = dispatchers, threads(len(dispatchers))
        self._population, self._annealing, self._annealed = population, annealing, False

    def advance(self, iterations: int) -> int:
        if self._dispatchers:
            list(self._threads.map(lambda own: own.advance(iterations), self._dispatchers))
            return iterations
        self._annealed = True
        return self._annealing.advance(iterations)

    def select(self, *levels: float) -> int | None:
        if not self._dispatchers:
            return self._annealing.select(*levels)
        self._collect()
        if not all(own.ended for own in self._dispatchers):
            return None
        self._dispatchers = []
        self._annealing.start_again()
        return self._annealing.config.round_length

    def adopt(self, solution: Solution) -> None:
        self._annealing.adopt(solution)

    def conclude(self) -> None:
        self._collect()
        if self._annealed:
            self._annealing.conclude()

    def close(self) -> None:
        self._threads.shutdown()
        self._annealing.close()

    def _collect(self) -> None:
        for own in self._dispatchers:
            if own.best:
                self._population.offer(*own.best)
