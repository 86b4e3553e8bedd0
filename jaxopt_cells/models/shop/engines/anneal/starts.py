"""The plans from which annealing starts. They are made on a spare core while it compiles."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future

import numpy as np

from jaxopt_cells.devices import placement
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.anneal.walker import ScaledPrices
from jaxopt_cells.models.shop.engines.dispatch import RoughPlan, dispatched_by, in_order_of
from jaxopt_cells.models.shop.engines.lagrangian.relaxation import Relaxation
from jaxopt_cells.models.shop.engines.lagrangian.tuning import RELAXATION
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_kernels.shop.arrays import Terms


class Starts:
    """The relaxation gets a share of the budget, which is counted in sweeps so that the clock has no say."""

    def __init__(self, task: Task, first: Timetable, prices: Terms, seconds_a_step: float) -> None:
        self._task, self._first, self._prices = task, first, prices
        is_decisive = first.data.has_calendars and first.data.nodes in RELAXATION.decisive_nodes
        share = RELAXATION.decisive_share if is_decisive else RELAXATION.share
        self._fewest_sweeps = RELAXATION.decisive_sweeps if is_decisive else RELAXATION.sweeps[0]
        seconds = share * task.budget.steps(seconds_a_step) * seconds_a_step
        for_sweeps = seconds - RELAXATION.seconds_a_node * first.data.nodes
        self._sweeps = int(for_sweeps / (RELAXATION.seconds_a_mode * sum(map(len, first.data.options))))
        self._is_large = first.data.nodes > TUNING.most_nodes and not is_decisive
        has_time = self._sweeps >= RELAXATION.fewest_sweeps and seconds >= RELAXATION.fewest_seconds
        self.uses_relaxation = (
            has_time and jobs_pay_singly(prices) and first.data.nodes >= RELAXATION.fewest_nodes
        )
        affordable = min(self._sweeps // self._fewest_sweeps, RELAXATION.decisive_starts)
        self.fewest_members = affordable if is_decisive and self.uses_relaxation else 0

    def begin(self, most: int, found: Findings) -> Future[list[Timetable]]:
        """Up to `most` plans of the relaxation, best first, after the first plan if that is better still."""
        relaxation, self._first_rank = relaxation_of(self._first, self._prices), self._first.priced_rank()
        return placement.on_a_thread(lambda: self._made(relaxation, most, found))

    def _made(self, relaxation: Relaxation, most: int, found: Findings) -> list[Timetable]:
        random = np.random.default_rng(self._task.seed)
        fewest, enough = self._fewest_sweeps, RELAXATION.sweeps[1]
        count, plans = int(np.clip(self._sweeps // fewest, 1, most)), []
        for number in range(count):
            rough_plans = relaxation.rough_plans(
                min(self._sweeps // count, enough), (number + 0.5) / count, random
            )
            plans.append(self._best_of(rough_plans, found))
            if self._task.budget.reason_to_stop():
                break
        plans.sort(key=Timetable.priced_rank)
        return plans if plans[0].priced_rank() <= self._first_rank else [self._first, *plans]

    def _best_of(self, rough_plans: Iterable[RoughPlan], found: Findings) -> Timetable:
        """Each gain is reported at once, since time may run out."""
        timetables, misses = timetables_of(self._first, rough_plans, self._task.budget.reason_to_stop), 0
        report(best := next(timetables), found)
        lowest = best.priced_rank()
        while not self._task.budget.reason_to_stop() and (table := next(timetables, None)):
            misses += 1
            if (rank := table.priced_rank()) < lowest:
                best, lowest, misses = table, rank, 0
                report(best, found)
            if self._is_large and misses >= RELAXATION.patience and lowest < self._first_rank:
                break
        return best


def relaxation_of(first: Timetable, prices: Terms) -> Relaxation:
    return Relaxation(first, prices, first.data.past.move_price / ScaledPrices(first.data).scale)


def jobs_pay_singly(prices: Terms) -> bool:
    return bool(prices.tardiness or prices.late_jobs or prices.flow_time)


def timetables_of(
    first: Timetable, rough_plans: Iterable[RoughPlan], is_over: Callable[[], object]
) -> Iterator[Timetable]:
    """In a large shop the delays of a strict order may pile up, and dispatching then takes over."""
    data, piles_up, first_objective = first.data, False, first.rank()[1]
    for number, rough_plan in enumerate(rough_plans):
        if number and is_over():
            return  # timing it would slow the final check down
        if not piles_up:
            yield (table := in_order_of(data, rough_plan))
            is_far_worse = table.rank()[1] > RELAXATION.piling_up * first_objective
            piles_up = is_far_worse and data.nodes > TUNING.most_nodes
        if is_dispatched := piles_up and number % RELAXATION.plans_a_dispatch == 0:
            yield dispatched_by(data, rough_plan)
    if not is_dispatched:
        yield dispatched_by(data, rough_plan)
