"""First plans, by dispatching. Plain Python, so there is an answer before anything compiles."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.priorities import BY_GIVEN_STARTS, Queue, Rule, Urgencies, rules_for
from jaxopt_cells.models.shop.timetable import Choice, Slot, Timetable, choices_in

_OPTIONS_TO_DISPATCH = 8000
"""Rules are tried until they have compared this many options in all."""
_FIXED, _READY, _WAKE = range(3)  # the kinds of event, in the order in which they are handled


class RoughPlan(NamedTuple):
    """A rough plan, which may overbook the units. No node starts before a predecessor does."""

    starts: list[float]
    options: Sequence[Any]
    """For dispatching, None leaves the choice open."""


@uncollected()
def first_timetable(data: ShopData, start: Solution | None) -> Timetable:
    """That of `start`, or else the best of as many rules as the shop's size allows."""
    if start is not None:
        return Timetable.of(data, choices_in(data, start))
    count = max(_OPTIONS_TO_DISPATCH // sum(map(len, data.options)), 1)
    return min((dispatched(data, rule) for rule in rules_for(data)[:count]), key=Timetable.rank)


def dispatched(data: ShopData, rule: Rule) -> Timetable:
    """Whenever a unit is free and open, the most urgent node that waits for it takes its soonest option."""
    return _Dispatcher(Urgencies(data, rule), [range(len(own)) for own in data.options]).run()


@uncollected()
def in_order_of(data: ShopData, rough_plan: RoughPlan) -> Timetable:
    order = sorted(data.in_order, key=rough_plan.starts.__getitem__)
    return Timetable.of(data, (Choice(node, rough_plan.options[node]) for node in order))


@uncollected()
def dispatched_by(data: ShopData, rough_plan: RoughPlan) -> Timetable:
    """No machine idles to keep the relaxed order, so one delay does not spread through the whole shop."""
    urgencies = Urgencies(data, BY_GIVEN_STARTS)
    urgencies.latest = rough_plan.starts
    pairs = zip(rough_plan.options, data.options, strict=True)
    return _Dispatcher(
        urgencies, [range(len(own)) if option is None else (option,) for option, own in pairs]
    ).run()


class _Dispatcher:
    def __init__(self, urgencies: Urgencies, allowed: Sequence[Sequence[int]]) -> None:
        """`allowed` has the numbers of the options that each node may take."""
        data = urgencies.data
        self._data, self._table, self._allowed = data, Timetable(data), allowed
        self._taken, self._blockers = [False] * data.nodes, list(map(len, data.predecessors))
        self._queues = {name: Queue(name, urgencies, self._taken) for name in data.machine_units}
        self._calendars = {
            unit: data.unit_calendar(name, unit) for name, own in data.machine_units.items() for unit in own
        }
        self._wakes: dict[str, int] = {}
        self._events: list[tuple[int, int, int, str]] = []
        self._reserved = _reserved_slots(data)
        self._bookings: dict[int, list[int]] = defaultdict(list)  # by unit: its fixed nodes, latest first
        for node in sorted(self._reserved, key=data.release.__getitem__, reverse=True):
            for unit in filter(None, self._reserved[node][4:]):
                self._bookings[unit].append(node)

    def run(self) -> Timetable:
        for node in (node for node, count in enumerate(self._blockers) if not count):
            self._announce(node)
        while self._events:
            now = self._events[0][0]
            touched: dict[str, None] = {}
            while self._events and self._events[0][0] == now:
                _, kind, node, machine = heapq.heappop(self._events)
                touched |= dict.fromkeys([machine] if kind == _WAKE else self._arrive(node, now))
            for machine in touched:
                self._serve(machine, now)
        return self._table

    def _announce(self, node: int, not_before: int = 0) -> None:
        kind = _FIXED if node in self._data.fixed else _READY
        heapq.heappush(self._events, (max(self._table.ready(node), not_before), kind, node, ""))

    def _arrive(self, node: int, now: int) -> list[str]:
        """Returns the machines that the node now waits for."""
        data, table = self._data, self._table
        if node in self._reserved:
            self._place(node, table.slot(node, self._reserved[node].option, now, *self._reserved[node][4:]))
            return []
        if node in data.fixed or not data.needs_units[node]:
            self._place(node, self._soonest(node))
            return []
        self._taken[node] = False
        machines = list(
            dict.fromkeys(data.options[node][option].needs.machine for option in self._allowed[node])
        )
        for machine in machines:
            self._queues[machine].add(node)
        return machines

    def _serve(self, machine: str, now: int) -> None:
        table, queue, units = self._table, self._queues[machine], self._data.machine_units[machine]
        are_unlike = bool(self._data.resources.machines[machine].unit_hours)
        while True:
            unit = min(units, key=partial(self._opening, now=now) if are_unlike else table.free.__getitem__)
            available = self._opening(unit, now)
            if available > now:
                if self._wakes.get(machine) != available:
                    self._wakes[machine] = available
                    heapq.heappush(self._events, (available, _WAKE, 0, machine))
                return
            if (node := queue.next(now, table.family[unit])) is None:
                return
            if self._bookings:
                self._place_between_bookings(node, now)
            else:
                self._place(node, self._soonest(node))

    def _opening(self, unit: int, now: int) -> int:
        """A unit whose shifts have run out has no work, so it counts as open."""
        calendar, free = self._calendars[unit], max(now, self._table.free[unit])
        return calendar.next_open(free) if calendar.hours.shifts or not calendar.hours.week else free

    def _soonest(self, node: int) -> Slot:
        ready = self._table.ready(node)
        return min(self._table.slot(node, option, ready) for option in self._allowed[node])

    def _place(self, node: int, slot: Slot) -> None:
        self._table.place(node, slot)
        self._taken[node] = True
        for later in self._data.successors[node]:
            self._blockers[later] -= 1
            if not self._blockers[later]:
                self._announce(later)

    def _place_between_bookings(self, node: int, now: int) -> None:
        """On units that it leaves before their next fixed start. If there are none, it comes again later."""
        table, ready, fitting, again = self._table, self._table.ready(node), [], []
        for option, (_, needs) in enumerate(self._data.options[node]):
            for unit, crew in product(needs.units, needs.crew):
                slot = table.slot(node, option, ready, unit, crew)
                if blocked := [
                    start for one in (unit, crew) if (start := self._in_the_way(node, slot, one, now))
                ]:
                    again.append(max(blocked))
                else:
                    fitting.append(slot)
        if fitting:
            self._place(node, min(fitting))
        else:
            self._taken[node] = True
            self._announce(node, not_before=min(again))

    def _in_the_way(self, node: int, slot: Slot, unit: int, now: int) -> int:
        """The tick after the unit's next fixed start, if this slot would make that late. Otherwise 0."""
        data, bookings = self._data, self._bookings.get(unit)
        while bookings and (self._taken[bookings[-1]] or data.release[bookings[-1]] < now):
            bookings.pop()
        if not bookings:
            return 0
        booked, free = bookings[-1], slot.end
        if unit == slot.unit:
            needs = data.options[node][slot.option].needs
            free = data.set_up_by(needs, free, data.family[node], data.family[booked])
        return data.release[booked] + 1 if free > data.release[booked] else 0


def _reserved_slots(data: ShopData) -> dict[int, Slot]:
    """Units for the nodes with a fixed start, as far as they can all have some while nothing else runs."""
    table, reserved = Timetable(data), {}

    def has_a_choice(node: int) -> bool:
        return sum(len(needs.units) * len(needs.crew) for _, needs in data.options[node]) > 1

    for node in sorted(data.fixed, key=lambda node: (data.release[node], has_a_choice(node))):
        start = data.release[node]
        slots = (table.slot(node, option, start) for option in range(len(data.options[node])))
        if punctual := [slot for slot in slots if slot.start == start]:
            reserved[node] = min(punctual)
            table.place(node, reserved[node])
    return reserved
