"""Annealing of a whole plan, in a population."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal.breeding import Plans
from jaxopt_cells.models.shop.engines.anneal.starts import Starts
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING, Regime
from jaxopt_cells.models.shop.engines.anneal.walker import (
    ScaledPrices,
    best_choices,
    builder_for,
    choices_in_time,
    for_walks,
    is_for_makespan,
    walker_for,
)
from jaxopt_cells.models.shop.engines.arrays import Subproblem, job_sinks
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_config, spread_starts
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.gpu_walks import WalkForm
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walks
from jaxopt_kernels.scheduling.crossing import Tasks
from jaxopt_kernels.shop import coding
from jaxopt_kernels.shop.arrays import Features


class _Whole:
    """A shop laid out for walks that begin with its `first` timetable."""

    def __init__(self, task: Task, first: Timetable) -> None:
        data, choices = first.data, first.choices()
        self.builder = builder = builder_for(first, data.nodes)
        values, nodes = ScaledPrices(builder.data, builder.unit), [choice.node for choice in choices]
        prices = values.prices(is_window=False, has_options=builder.features.options)
        self.subproblem = Subproblem(builder, Timetable(data), nodes, job_sinks(data), prices)
        seconds_a_step = TUNING.seconds_a_step(data.nodes, builder.features.calendars)
        self.starts = Starts(task, first, values.relaxation_prices(), seconds_a_step)
        features = for_walks(builder, self.subproblem.arrays)
        regime = _regime(builder.data, features, self.starts)
        fewest, most = regime.steps_a_node
        self.pace = Pace(
            seconds_a_step,
            most_walks=TUNING.most_entries // (24 * builder.size),
            lengths=(fewest * data.nodes, most * data.nodes),
            rounds=TUNING.rounds,
            shortest=TUNING.shortest_walk,
            fewest_members=self.starts.fewest_members,
        )
        self.walker = walker_for(features, self.subproblem.arrays)
        self.start = Start(self.subproblem.row(choices), regime.heats, TUNING.temperature * values.worth)


def launch_whole(task: Task, found: Findings, first: Timetable) -> Annealing:
    whole = _Whole(task, first)
    config = annealing_config(task, whole.pace)
    members = config.settings.population
    coming = whole.starts.begin(members, found) if whole.starts.uses_relaxation else None
    plans = _Plans(whole, members, task.seed, found)
    annealing = Annealing(task, found, config, whole.walker, plans, whole.start)
    if coming:
        plans.stock_with([whole.subproblem.row(table.choices()) for table in coming.result()])
        annealing.start_again()
    return annealing


def _regime(data: ShopData, features: Features, starts: Starts) -> Regime:
    if is_for_makespan(data):
        return TUNING.for_makespan
    if features.fills_gaps:
        return TUNING.with_gaps
    if not features.calendars:
        return TUNING.for_jobs
    return TUNING.with_calendars_after_relaxation if starts.uses_relaxation else TUNING.with_calendars


class _Plans(Plans):
    """The only choice of a node is its option."""

    def __init__(self, whole: _Whole, members: int, seed: int, found: Findings) -> None:
        super().__init__(whole.builder.data, whole.subproblem, whole.start.plan, members, seed)
        self._builder, self._subproblem, self._found = whole.builder, whole.subproblem, found
        self._lowest_offered = math.inf

    def plan_of(self, solution: Solution) -> NDArray:
        return self._subproblem.row(choices_in(self._builder.data, solution))

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs, options, ends = (walks.read(field)[chosen] for field in ("best", "best_option", "best_end"))
        nodes = slice(1, self._count + 1)
        starts = ends[:, nodes] - self._subproblem.arrays.options.time[options[:, nodes]]
        self._admit(costs, self._plans(starts, options[:, None, nodes]), heat, radius)
        # Rounded costs may hide a gain, so an equal one is timed exactly too.
        if costs[0] <= self._lowest_offered:
            self._lowest_offered, builder = costs[0], self._builder
            choices = best_choices(walks, int(chosen[0]), self._subproblem, builder.features.workers)
            report(Timetable.of(builder.data, choices, builder.data.held), self._found)


class OnGpu(WalkForm):
    def __init__(self, task: Task, first: Timetable, found: Findings, random: np.random.Generator) -> None:
        self._whole = whole = _Whole(task, first)
        self._plans = _Plans(whole, TUNING.members_on_a_gpu, int(random.integers(2**63)), found)
        self.walker, self.coding, count = whole.walker, coding.CODING, first.data.nodes
        blank = np.zeros(whole.builder.size, np.uint32)
        nodes = np.arange(1, count + 1, dtype=np.uint32), whole.subproblem.arrays.options.time, blank
        self.tasks = Tasks._make([self._plans.group, np.zeros(count, bool), coding.Nodes._make(nodes)])
        self.seconds_a_step, self.longest_walk = whole.pace.seconds_a_step, whole.pace.lengths[0]

    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        if first is not None:
            self._plans.stock_with([self._plans.plan_of(first)])
        plans = self._plans.random_plans(count)
        return spread_starts(plans, self._whole.start, length, self.longest_walk, self._plans.random)

    def candidate(self, walk: Any) -> Candidate | None:
        return Timetable.of(
            self._whole.builder.data, choices_in_time(self._whole.subproblem, *walk.kept)
        ).candidate()
