"""Annealing of a whole plan, in a population."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.arrays import Stretch, job_sinks
from jaxopt_cells.models.shop.auto.breeding import Plans
from jaxopt_cells.models.shop.auto.starts import Starts
from jaxopt_cells.models.shop.auto.tuning import TUNING, Regime
from jaxopt_cells.models.shop.auto.walker import (
    Values,
    best_choices,
    choices_in_time,
    for_walks,
    is_for_makespan,
    translator_for,
    walker_for,
)
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_course, spread_starts
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.gpu_walks import WalkForm
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walks
from jaxopt_kernels.scheduling.crossing import Tasks
from jaxopt_kernels.shop import coding
from jaxopt_kernels.shop.floor import Features


class _Whole:
    """A shop laid out for walks that begin with its `first` timetable."""

    def __init__(self, task: Task, first: Timetable) -> None:
        works, choices = first.works, first.choices()
        self.translator = translator = translator_for(first, works.nodes)
        values, nodes = Values(translator.works, translator.unit), [choice.node for choice in choices]
        prices = values.prices(is_window=False, has_options=translator.features.options)
        self.stretch = Stretch(translator, Timetable(works), nodes, job_sinks(works), prices)
        seconds_a_step = TUNING.seconds_a_step(works.nodes, translator.features.calendars)
        self.starts = Starts(task, first, values.market_prices(), seconds_a_step)
        features = for_walks(translator, self.stretch.floor)
        regime = _regime(translator.works, features, self.starts)
        fewest, most = regime.steps_a_node
        self.pace = Pace(
            seconds_a_step,
            most_walks=TUNING.most_entries // (24 * translator.size),
            lengths=(fewest * works.nodes, most * works.nodes),
            rounds=TUNING.rounds,
            shortest=TUNING.shortest_walk,
        )
        self.walker = walker_for(features, self.stretch.floor)
        self.start = Start(self.stretch.row(choices), regime.heats, TUNING.temperature * values.worth)


def launch_whole(task: Task, found: Findings, first: Timetable) -> Annealing:
    whole = _Whole(task, first)
    course = annealing_course(task, whole.pace)
    members = course.settings.population
    coming = whole.starts.begin(members, found) if whole.starts.uses_market else None
    plans = _Plans(whole, members, task.seed, found)
    annealing = Annealing(task, found, course, whole.walker, plans, whole.start)
    if coming:
        plans.stock_with([whole.stretch.row(table.choices()) for table in coming.result()])
        annealing.start_again()
    return annealing


def _regime(works: Works, features: Features, starts: Starts) -> Regime:
    if is_for_makespan(works):
        return TUNING.for_makespan
    if features.fills_gaps:
        return TUNING.with_gaps
    if not features.calendars:
        return TUNING.for_jobs
    return TUNING.with_calendars_after_market if starts.uses_market else TUNING.with_calendars


class _Plans(Plans):
    """The only choice of a node is its option."""

    def __init__(self, whole: _Whole, members: int, seed: int, found: Findings) -> None:
        super().__init__(whole.translator.works, whole.stretch, whole.start.plan, members, seed)
        self._translator, self._stretch, self._found = whole.translator, whole.stretch, found
        self._lowest_offered = math.inf

    def plan_of(self, solution: Solution) -> NDArray:
        return self._stretch.row(choices_in(self._translator.works, solution))

    def harvest(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs, options, ends = (walks.read(field)[chosen] for field in ("best", "best_option", "best_end"))
        nodes = slice(1, self._count + 1)
        starts = ends[:, nodes] - self._stretch.floor.options.time[options[:, nodes]]
        self._admit(costs, self._plans(starts, options[:, None, nodes]), heat, radius)
        # Rounded costs may hide a gain, so an equal one is timed exactly too.
        if costs[0] <= self._lowest_offered:
            self._lowest_offered, translator = costs[0], self._translator
            choices = best_choices(walks, int(chosen[0]), self._stretch, translator.features.workers)
            report(Timetable.of(translator.works, choices), self._found)


class OnGpu(WalkForm):
    def __init__(self, task: Task, first: Timetable, found: Findings, random: np.random.Generator) -> None:
        self._whole = whole = _Whole(task, first)
        self._plans = _Plans(whole, TUNING.members_on_a_gpu, int(random.integers(2**63)), found)
        self.walker, self.coding, count = whole.walker, coding.CODING, first.works.nodes
        blank = np.zeros(whole.translator.size, np.uint32)
        nodes = np.arange(1, count + 1, dtype=np.uint32), whole.stretch.floor.options.time, blank
        self.tasks = Tasks._make([self._plans.group, np.zeros(count, bool), coding.Nodes._make(nodes)])
        self.seconds_a_step, self.longest_walk = whole.pace.seconds_a_step, whole.pace.lengths[0]

    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        if first is not None:
            self._plans.stock_with([self._plans.plan_of(first)])
        plans = self._plans.strangers(count)
        return spread_starts(plans, self._whole.start, length, self.longest_walk, self._plans.random)

    def candidate(self, walk: Any) -> Candidate | None:
        return Timetable.of(
            self._whole.translator.works, choices_in_time(self._whole.stretch, *walk.kept)
        ).candidate()
