"""The plans from which annealing starts. They are made on a spare core while it compiles."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future

import numpy as np

from jaxopt_cells.devices import placement
from jaxopt_cells.models.shop.auto.market import Market
from jaxopt_cells.models.shop.auto.tuning import MARKET, TUNING
from jaxopt_cells.models.shop.construct import Sketch, dispatched_by, in_order_of
from jaxopt_cells.models.shop.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_kernels.shop.floor import Terms


class Starts:
    """The market gets a share of the budget, which is counted in sweeps so that the clock has no say."""

    def __init__(self, task: Task, first: Timetable, prices: Terms, seconds_a_step: float) -> None:
        self._task, self._first, self._prices = task, first, prices
        seconds = MARKET.share * task.budget.steps(seconds_a_step) * seconds_a_step
        for_bids = seconds - MARKET.seconds_a_node * first.works.nodes
        self._sweeps = int(for_bids / (MARKET.seconds_a_bid * sum(map(len, first.works.options))))
        self._is_large = first.works.nodes > TUNING.most_nodes
        has_time = self._sweeps >= MARKET.fewest_sweeps and seconds >= MARKET.fewest_seconds
        self.uses_market = has_time and jobs_pay_singly(prices) and first.works.nodes >= MARKET.fewest_nodes

    def begin(self, most: int, found: Findings) -> Future[list[Timetable]]:
        """Up to `most` plans of the market, best first, after the first plan if that is better still."""
        market, self._first_rank = Market(self._first, self._prices), self._first.rank()
        return placement.on_a_thread(lambda: self._made(market, most, found))

    def _made(self, market: Market, most: int, found: Findings) -> list[Timetable]:
        random = np.random.default_rng(self._task.seed)
        fewest, enough = MARKET.sweeps
        count, plans = int(np.clip(self._sweeps // fewest, 1, most)), []
        for number in range(count):
            sketches = market.sketches(min(self._sweeps // count, enough), (number + 0.5) / count, random)
            plans.append(self._best_of(sketches, found))
            if self._task.budget.reason_to_stop():
                break
        plans.sort(key=Timetable.rank)
        return plans if plans[0].rank() <= self._first_rank else [self._first, *plans]

    def _best_of(self, sketches: Iterable[Sketch], found: Findings) -> Timetable:
        """Each gain is reported at once, since time may run out."""
        timetables, misses = timetables_of(self._first, sketches, self._task.budget.reason_to_stop), 0
        report(best := next(timetables), found)
        lowest = best.rank()
        while not self._task.budget.reason_to_stop() and (table := next(timetables, None)):
            misses += 1
            if (rank := table.rank()) < lowest:
                best, lowest, misses = table, rank, 0
                report(best, found)
            if self._is_large and misses >= MARKET.patience and lowest < self._first_rank:
                break
        return best


def jobs_pay_singly(prices: Terms) -> bool:
    return bool(prices.tardiness or prices.late_jobs or prices.flow_time)


def timetables_of(
    first: Timetable, sketches: Iterable[Sketch], is_over: Callable[[], object]
) -> Iterator[Timetable]:
    """In a large shop the delays of a strict order may pile up, and dispatching then takes over."""
    works, piles_up, first_objective = first.works, False, first.rank()[1]
    for number, sketch in enumerate(sketches):
        if number and is_over():
            return  # timing it would slow the final check down
        if not piles_up:
            yield (table := in_order_of(works, sketch))
            is_far_worse = table.rank()[1] > MARKET.piling_up * first_objective
            piles_up = is_far_worse and works.nodes > TUNING.most_nodes
        if is_dispatched := piles_up and number % MARKET.sketches_a_dispatch == 0:
            yield dispatched_by(works, sketch)
    if not is_dispatched:
        yield dispatched_by(works, sketch)
