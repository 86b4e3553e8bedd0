"""The relaxation alone, under a limit that compiling the annealing would use up."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from jaxopt_cells.models.shop.engines.anneal.starts import jobs_pay_singly, relaxation_of, timetables_of
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.anneal.walker import ScaledPrices
from jaxopt_cells.models.shop.engines.lagrangian.relaxation import Relaxation
from jaxopt_cells.models.shop.engines.lagrangian.tuning import RELAXATION
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Search, Task
from jaxopt_cells.search.stopping import Patience

_GOLDEN = 0.618  # steps of this size spread evenly over the range of wariness


def _compiled_relaxation(first: Timetable) -> tuple[Relaxation, float] | None:
    """If the shop suits one. Its seconds to get ready show how long the annealing would take here."""
    prices = ScaledPrices(first.data).relaxation_prices()
    if not (jobs_pay_singly(prices) and first.data.nodes >= RELAXATION.fewest_nodes):
        return None
    relaxation, began = relaxation_of(first, prices), time.perf_counter()
    relaxation.compiled()
    return relaxation, time.perf_counter() - began


def relaxation_if_time_is_short(task: Task, found: Findings, first: Timetable) -> Search | None:
    """For planning again with little time left."""
    data, budget = first.data, task.budget
    is_hurried = budget.iterations is None and budget.seconds_left() < RELAXATION.hurried_seconds
    if not (is_hurried and data.begun and (ready := _compiled_relaxation(first))):
        return None
    relaxation, seconds = ready
    to_anneal = RELAXATION.annealing_is_slower * seconds
    is_too_slow = data.nodes > TUNING.most_nodes or to_anneal > budget.seconds_left()
    return LagrangianSearch(task, found, first, relaxation) if is_too_slow else None


def relaxation_if_compiling_is_slow(
    task: Task, found: Findings, first: Timetable, patience: Patience
) -> Search | None:
    """Unless the annealing would be ready within the `patience`."""
    if (ready := _compiled_relaxation(first)) is None:
        return None
    relaxation, seconds = ready
    is_in_time = patience.lasts(RELAXATION.annealing_is_slower * seconds)
    return None if is_in_time else LagrangianSearch(task, found, first, relaxation)


class LagrangianSearch(Search):
    """An iteration is one plan of the relaxation."""

    def __init__(self, task: Task, found: Findings, first: Timetable, relaxation: Relaxation) -> None:
        super().__init__(LoopConfig(task.settings), found)
        self._task, self._first, self._relaxation = task, first, relaxation
        self._tables = self._run_after_run()

    def _run_after_run(self) -> Iterator[Timetable]:
        data, random = self._first.data, np.random.default_rng(self._task.seed)
        seconds_a_sweep = RELAXATION.seconds_a_mode * sum(map(len, data.options))
        padding_share = (
            0.0 if data.nodes > TUNING.most_nodes else 0.5
        )  # with few sweeps, a large shop needs none
        for number in itertools.count():
            affordable = RELAXATION.hurried_share * self._task.budget.seconds_left() / seconds_a_sweep
            sweeps = int(np.clip(affordable, RELAXATION.fewest_sweeps, RELAXATION.sweeps[0]))
            rough_plans = self._relaxation.rough_plans(
                sweeps, (padding_share + _GOLDEN * number) % 1, random, RELAXATION.hurried_forming
            )
            yield from timetables_of(self._first, rough_plans, lambda: False)

    def advance(self, iterations: int) -> int:
        report(next(self._tables), self._found)
        self._found.count(1)
        return 1
