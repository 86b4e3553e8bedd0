"""Putting some nodes into a timetable as early as the slack of all the others allows.

Every unit keeps the order of its other work. A pass backwards finds how late each node may then start, and a
node fits in wherever it leaves the next one on its units that much.
"""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from itertools import islice, product
from typing import Any

from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.timetable import Choice, Slot, Timetable

_MOST_PLACES = 16  # pairs of a unit and a worker that are tried for one option


def with_inserted(data: ShopData, choices: Iterable[Choice], nodes: Collection[int]) -> Timetable:
    """The `choices` are in order of time, and no other node may follow one of the `nodes`."""
    table = Timetable.of(data, (choice for choice in choices if choice.node not in nodes))
    for node in filter(nodes.__contains__, data.in_order):
        order = table.choices()
        position, slot = _best_place(table, order, node)
        table = Timetable.of(data, [*order[:position], Choice(node, *slot[3:]), *order[position:]])
    return table


def _latest_starts(table: Timetable, order: list[Choice]) -> dict[int, Any]:
    data, latest = table.data, dict[int, Any]()
    deadlines = {job.last: job.deadline for job in data.jobs if job.deadline is not None}
    following: dict[int, int] = {}
    for node, option, unit, crew in reversed(order):
        time, needs = data.options[node][option]
        starts = (latest.get(later, math.inf) for later in data.successors[node])
        end = min([deadlines.get(node, math.inf), *starts]) - data.wait[node]
        end = min(end, latest[following[crew]]) if crew in following else end
        if unit in following and (start := latest[following[unit]]) < math.inf:
            end = min(end, needs.own_calendar.latest_start(start, table.slots[following[unit]].setup))
        own = end if end == math.inf else needs.calendar.latest_start(end, time, data.pausable[node])
        latest[node] = max(
            min(own, data.release[node]) if node in data.fixed else own, table.slots[node].start
        )
        following |= dict.fromkeys(filter(None, (unit, crew)), node)
    return latest


def _best_place(table: Timetable, order: list[Choice], node: int) -> tuple[int, Slot]:
    """The position in the order, and the slot there, with which the node ends first."""
    data, latest, ready = table.data, _latest_starts(table, order), table.ready(node)
    places = [
        (option, unit, crew)
        for option, (_, needs) in enumerate(data.options[node])
        for unit, crew in islice(product(needs.units, needs.crew), _MOST_PLACES)
    ]
    queues: dict[int, deque[int]] = defaultdict(deque)
    for choice in order:
        for unit in filter(None, choice[2:]):
            queues[unit].append(choice.node)
    before, waiting, changed = (
        Timetable(data),
        set(data.predecessors[node]),
        {0, *queues, *(p[1] for p in places)},
    )

    def fits(slot: Slot) -> bool:
        if queue := queues.get(slot.unit):
            needs = data.options[node][slot.option].needs
            if data.set_up_by(needs, slot.end, data.family[node], data.family[queue[0]]) > latest[queue[0]]:
                return False
        return not (queue := queues.get(slot.crew)) or slot.end <= latest[queue[0]]

    best: tuple[Slot, int] | None = None
    for position in range(len(order) + 1):
        if not waiting:
            slots = (
                before.slot(node, own[0], ready, *own[1:])
                for own in places
                if not changed.isdisjoint(own[1:])
            )
            if (slot := min(filter(fits, slots), default=None)) and (best is None or slot[:2] < best[0][:2]):
                best = slot, position
            changed = set()
        if position == len(order) or (best and table.slots[order[position].node].start >= best[0].end):
            break
        other, _, *units = order[position]
        before.place(other, table.slots[other])
        waiting.discard(other)
        for unit in filter(None, units):
            queues[unit].popleft()
            changed.add(unit)
    assert best is not None  # behind all other work, it fits
    return best[1], best[0]
