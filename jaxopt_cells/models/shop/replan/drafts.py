"""Plans made of wishes: when and where each node would like to be. Any wishes give a timetable."""

import heapq
from collections.abc import Mapping
from typing import NamedTuple

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.timetable import Slot, Timetable


class Style(NamedTuple):
    """How wishes give way to each other."""

    head_start: float = 0
    """In ticks. A node without a wish takes its turn so long before it is ready."""
    loses_its_turn: bool = False
    """Whether a node that is not ready in time lets others go first."""
    may_change_places: bool = False
    """Whether a node that is delayed takes the option and units on which it ends first."""


def timed(
    data: ShopData, wishes: Mapping[int, Booking], held: Mapping[int, object], style: Style
) -> Timetable:
    """In the order of the wishes. A node that is `held` does not start before its wish."""
    table, blockers = Timetable(data), list(map(len, data.predecessors))
    waiting: list[tuple[float, int, int]] = []

    def announce(node: int) -> None:
        ready, wish = table.ready(node), wishes.get(node)
        if node in data.fixed or not data.needs_units[node]:
            turn: float = data.release[node] if data.needs_units[node] else -1
        elif wish is None:
            turn = ready - style.head_start
        else:
            turn = max(wish.start, ready) if style.loses_its_turn else wish.start
        heapq.heappush(waiting, (turn, node, ready))

    for node in (node for node, count in enumerate(blockers) if not count):
        announce(node)
    while waiting:
        _, node, ready = heapq.heappop(waiting)
        if (wish := wishes.get(node)) and node in held and node not in data.fixed:
            ready = max(ready, wish.start)
        table.place(node, _slot(table, node, ready, wish, style))
        for later in data.successors[node]:
            blockers[later] -= 1
            if not blockers[later]:
                announce(later)
    return table


def _slot(table: Timetable, node: int, ready: int, wish: Booking | None, style: Style) -> Slot:
    def soonest() -> Slot:
        return min(table.slot(node, option, ready) for option in range(len(table.data.options[node])))

    if wish is None or wish.option is None:
        return soonest()
    slot = table.slot(node, wish.option, ready, wish.unit, wish.crew)
    return min(slot, soonest(), key=lambda slot: slot.end) if style.may_change_places else slot


def wishes_of(table: Timetable) -> dict[int, Booking]:
    return {
        node: Booking(slot.start, slot.option, slot.unit, slot.crew) for node, slot in enumerate(table.slots)
    }
