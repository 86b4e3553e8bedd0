"""Annealing of a whole plan, in a population."""

import math
from collections import deque
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.scheduling.priorities import crossed, inverse
from jaxopt_cells.models.shop.arrays import Stretch, Translator, job_sinks
from jaxopt_cells.models.shop.auto.starts import Starts
from jaxopt_cells.models.shop.auto.tuning import TUNING, Regime
from jaxopt_cells.models.shop.auto.walker import Values, best_choices, translator_for, walker_for
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.annealing import Annealing, Breeder, Pace, Start, annealing_course
from jaxopt_cells.search.elite import Elite, shifts_in
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walks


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
    regime = _regime(translator, starts)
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
    walker = walker_for(translator.features, stretch.floor)
    start = Start(plan, regime.heats, TUNING.temperature * values.worth)
    annealing = Annealing(task, found, course, walker, plans, start)
    if coming:
        plans.stock_with([stretch.row(table.choices()) for table in coming.result()])
        annealing.start_again()
    return annealing


def _regime(translator: Translator, starts: Starts) -> Regime:
    if translator.works.weights.keys() <= {"makespan", "setup"}:
        return TUNING.for_makespan
    if not translator.features.calendars:
        return TUNING.for_jobs
    return TUNING.with_calendars_after_market if starts.uses_market else TUNING.with_calendars


def _groups(works: Works) -> list[int]:
    """For each job, the lowest of the jobs that are tied to it by `after`, directly or not."""
    group = list(range(len(works.jobs)))

    def root(job: int) -> int:
        while group[job] != job:
            group[job] = job = group[group[job]]
        return job

    for node, before in enumerate(works.predecessors):
        for other in before:
            low, high = sorted((root(works.job_of[node]), root(works.job_of[other])))
            group[high] = low
    return [root(job) for job in range(len(group))]


class _Plans(Breeder):
    """A member has a rank and an option for each node. Moving a group's ranks alike keeps a plan valid."""

    def __init__(
        self,
        translator: Translator,
        stretch: Stretch,
        first: NDArray,
        members: int,
        seed: int,
        found: Findings,
    ) -> None:
        super().__init__(Elite(members, shifts_in("ranks")), np.random.default_rng(seed))
        self._translator, self._stretch, self._found = translator, stretch, found
        works = translator.works
        self._count, self._lowest_offered = works.nodes, math.inf
        self._stock, self._origins = deque[NDArray](), cycle([first])
        self._group = np.array(_groups(works))[np.array(works.job_of)[stretch.nodes]]

    def _ranks(self, plans: NDArray) -> NDArray:
        return inverse(plans[:, : self._count].astype(np.int32) - 1)

    def _options(self, plans: NDArray) -> NDArray:
        return plans[:, self._translator.size + 1 :][:, : self._count]

    def _plans(self, priority: NDArray, options: NDArray) -> NDArray:
        rows = np.zeros((len(priority), 2, self._translator.size), np.uint32)
        rows[:, 0, : self._count] = np.argsort(priority, axis=1, kind="stable") + 1
        rows[:, 1, 1 : self._count + 1] = options
        return rows.reshape(len(rows), -1)

    def stock_with(self, plans: list[NDArray]) -> None:
        self._stock, self._origins = deque(plans), cycle(plans)

    def strangers(self, count: int) -> NDArray:
        """What is left of the stock. After that, its plans with each group moved at random."""
        fresh = [self._stock.popleft() for _ in range(min(count, len(self._stock)))]
        origins = np.array(list(islice(self._origins, count)))
        spread = self._count * (self.elite.size - 2) / 20
        offsets = self.random.normal(0, spread, (count, self._group.max() + 1))[:, self._group]
        moved = self._plans(self._ranks(origins) + offsets, self._options(origins))
        return np.array([*fresh, *moved[len(fresh) :]])

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        priority, paternal = crossed(self._group, self._ranks(mothers), self._ranks(fathers), self.random)
        return self._plans(priority, np.where(paternal, self._options(fathers), self._options(mothers)))

    def harvest(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs, options, ends = (walks.read(field)[chosen] for field in ("best", "best_option", "best_end"))
        nodes = slice(1, self._count + 1)
        starts = ends[:, nodes] - self._stretch.floor.options.time[options[:, nodes]]
        plans = self._plans(starts, options[:, nodes])
        self.elite.admit(costs, {"plans": plans, "ranks": self._ranks(plans), "heat": heat}, radius)
        # Rounded costs may hide a gain, so an equal one is timed exactly too.
        if costs[0] <= self._lowest_offered:
            self._lowest_offered, translator = costs[0], self._translator
            choices = best_choices(walks, int(chosen[0]), self._stretch, translator.features.workers)
            report(Timetable.of(translator.works, choices), self._found)
