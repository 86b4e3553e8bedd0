"""The market alone, under a limit that compiling the annealing would use up."""

import itertools
import time
from collections.abc import Iterator

import numpy as np

from jaxopt_cells.models.shop.auto.market import Market
from jaxopt_cells.models.shop.auto.starts import jobs_pay_singly, timetables_of
from jaxopt_cells.models.shop.auto.tuning import MARKET, TUNING
from jaxopt_cells.models.shop.auto.walker import Values
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Course, Search, Task
from jaxopt_cells.search.stopping import Patience

_GOLDEN = 0.618  # steps of this size spread evenly over the range of wariness


def _ready_market(first: Timetable) -> tuple[Market, float] | None:
    """If the shop suits one. Its seconds to get ready show how long the annealing would take here."""
    prices = Values(first.works).market_prices()
    if not (jobs_pay_singly(prices) and first.works.nodes >= MARKET.fewest_nodes):
        return None
    market, began = Market(first, prices), time.perf_counter()
    market.compiled()
    return market, time.perf_counter() - began


def bidding_if_hurried(task: Task, found: Findings, first: Timetable) -> Search | None:
    """For planning again with little time left."""
    works, budget = first.works, task.budget
    is_hurried = budget.iterations is None and budget.seconds_left() < MARKET.hurried_seconds
    if not (is_hurried and works.begun and (ready := _ready_market(first))):
        return None
    market, seconds = ready
    to_anneal = MARKET.annealing_is_slower * seconds
    is_too_slow = works.nodes > TUNING.most_nodes or to_anneal > budget.seconds_left()
    return Bidding(task, found, first, market) if is_too_slow else None


def bidding_if_impatient(task: Task, found: Findings, first: Timetable, patience: Patience) -> Search | None:
    """Unless the annealing would be ready within the `patience`."""
    if (ready := _ready_market(first)) is None:
        return None
    market, seconds = ready
    is_in_time = patience.lasts(MARKET.annealing_is_slower * seconds)
    return None if is_in_time else Bidding(task, found, first, market)


class Bidding(Search):
    """An iteration is one plan of the market."""

    def __init__(self, task: Task, found: Findings, first: Timetable, market: Market) -> None:
        super().__init__(Course(task.settings), found)
        self._task, self._first, self._market = task, first, market
        self._tables = self._run_after_run()

    def _run_after_run(self) -> Iterator[Timetable]:
        works, random = self._first.works, np.random.default_rng(self._task.seed)
        seconds_a_sweep = MARKET.seconds_a_bid * sum(map(len, works.options))
        wariness = 0.0 if works.nodes > TUNING.most_nodes else 0.5  # with few sweeps, a large shop needs none
        for number in itertools.count():
            affordable = MARKET.hurried_share * self._task.budget.seconds_left() / seconds_a_sweep
            sweeps = int(np.clip(affordable, MARKET.fewest_sweeps, MARKET.sweeps[0]))
            sketches = self._market.sketches(
                sweeps, (wariness + _GOLDEN * number) % 1, random, MARKET.hurried_forming
            )
            yield from timetables_of(self._first, sketches, lambda: False)

    def advance(self, iterations: int) -> int:
        report(next(self._tables), self._found)
        self._found.count(1)
        return 1
