"""The price of moving the work of an earlier plan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

from jaxopt_cells.models.shop.clock import DAY, SECONDS
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.past import Anchor, past_of
from jaxopt_cells.models.shop.problem import Shop, ShopUnderWay
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.replan.tuning import TUNING
from jaxopt_cells.models.shop.timetable import step_of

LEAST_GAIN = Fraction(1, 100)
"""The share of the objective that must be gained for anything to move."""


class Rank(NamedTuple):
    """Lower is better."""

    breach: int
    priced: Any
    """The objective with the price of the moves."""
    moved: int
    shifts: int
    """The ticks by which starts have moved."""


class Calm:
    """It ranks timetables and drafts of general plans alike."""

    def __init__(self, data: ShopData, earlier: Mapping[int, Booking], bound: Any = None) -> None:
        """Without a `bound` on the objective, moves are free, and only settle ties."""
        self.data, self.earlier, self._bound = data, earlier, bound
        clock, tick = data.problem.clock, float(data.ticks.length)
        day = DAY / SECONDS[clock.unit] / tick if clock else TUNING.usual_times_a_day * data.usual_time
        first = min((own.start for own in earlier.values() if own.start >= data.now), default=data.now)
        self.soon = {
            node
            for node, own in earlier.items()
            if own.start < first + day and own.option is not None and data.options[node][own.option].time
        } - data.fixed
        """The nodes that were due to start within a day of the first."""
        self._far = TUNING.far * data.usual_time
        self._share = TUNING.price_of_moving_all / max(len(self.soon), TUNING.fewest_soon)

    def moved(self, slots: Sequence[Any]) -> list[int]:
        return [
            node for node, own in self.earlier.items() if not (slots[node] and own.is_kept_by(slots[node]))
        ]

    def rank(self, plan: Any) -> Rank:
        breach, objective = plan.rank()
        moved = [node for node in self.moved(plan.slots) if plan.slots[node]]
        shifts = {node: abs(plan.slots[node].start - self.earlier[node].start) for node in moved}
        if moved and self._bound is not None:
            weight = sum(
                TUNING.least_move + (1 - TUNING.least_move) * shifts[node] / (shifts[node] + self._far)
                if self.earlier[node].option == plan.slots[node].option
                else 1
                for node in moved
                if node in self.soon
            )
            objective = objective / (1 - LEAST_GAIN) + Fraction(weight * self._price(objective))
        return Rank(breach, objective, len(moved), sum(shifts.values()))

    def _price(self, objective: Any) -> float:
        """Of one move. What no plan can avoid does not count into it."""
        return self._share * max(float(objective - self._bound), 0)

    def with_anchors(self, problem: Shop, first: Sequence[Any], objective: Any) -> Shop:
        """For a search that begins with these slots, and is likely to end near this `objective`.

        Work is held unless that beginning has already brought it far forward.
        """
        if (past := past_of(problem)) is None or self._bound is None:
            return problem
        data, tick = self.data, float(self.data.ticks.length)
        anchors = {}
        for node in sorted(self.soon):
            start, option = self.earlier[node][:2]
            is_held = bool(first[node]) and first[node].start > start - TUNING.held_within * data.usual_time
            anchors[step_of(data, node)] = Anchor(start * tick, option or 0, is_held)
        priced = replace(past, anchors=anchors, move_price=self._price(objective), far=self._far * tick)
        return ShopUnderWay.of(problem, priced)
