"""Annealing of a whole plan, in a population."""

import math

from numpy.typing import NDArray

from jaxopt_cells.models.shop.arrays import Stretch, Translator, job_sinks
from jaxopt_cells.models.shop.auto.breeding import Plans
from jaxopt_cells.models.shop.auto.starts import Starts
from jaxopt_cells.models.shop.auto.tuning import TUNING, Regime
from jaxopt_cells.models.shop.auto.walker import (
    Values,
    best_choices,
    for_walks,
    is_for_makespan,
    translator_for,
    walker_for,
)
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_course
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walks
from jaxopt_kernels.shop.floor import Features


def launch_whole(task: Task, found: Findings, first: Timetable) -> Annealing:
    works, choices = first.works, first.choices()
    translator = translator_for(first, works.nodes)
    values, nodes = Values(translator.works, translator.unit), [choice.node for choice in choices]
    stretch = Stretch(
        translator,
        Timetable(works),
        nodes,
        job_sinks(works),
        values.prices(is_window=False, has_options=translator.features.options),
    )
    seconds_a_step = TUNING.seconds_a_step(works.nodes, translator.features.calendars)
    starts = Starts(task, first, values.market_prices(), seconds_a_step)
    features = for_walks(translator, stretch.floor)
    regime = _regime(translator.works, features, starts)
    fewest, most = regime.steps_a_node
    pace = Pace(
        seconds_a_step,
        most_walks=TUNING.most_entries // (24 * translator.size),
        lengths=(fewest * works.nodes, most * works.nodes),
        rounds=TUNING.rounds,
        shortest=TUNING.shortest_walk,
    )
    course, plan = annealing_course(task, pace), stretch.row(choices)
    members = course.settings.population
    coming = starts.begin(members, found) if starts.uses_market else None
    plans = _Plans(translator, stretch, plan, members, task.seed, found)
    walker = walker_for(features, stretch.floor)
    start = Start(plan, regime.heats, TUNING.temperature * values.worth)
    annealing = Annealing(task, found, course, walker, plans, start)
    if coming:
        plans.stock_with([stretch.row(table.choices()) for table in coming.result()])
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

    def __init__(
        self,
        translator: Translator,
        stretch: Stretch,
        first: NDArray,
        members: int,
        seed: int,
        found: Findings,
    ) -> None:
        super().__init__(translator.works, stretch, first, members, seed)
        self._translator, self._stretch, self._found = translator, stretch, found
        self._lowest_offered = math.inf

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
