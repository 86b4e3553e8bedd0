"""Fitting work into the gaps of a plan, so that nothing else has to move."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice, product
from typing import NamedTuple

from jaxopt_cells.models.shop.data import Needs, ShopData
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.replan.tuning import TUNING

_MOST_PLACES = 16  # pairs of a unit and a worker that are tried for one option


class _Held(NamedTuple):
    end: int
    start: int
    family: int


class UnitBookings:
    """What each unit is booked for, in order of time."""

    def __init__(self, data: ShopData) -> None:
        self._data = data
        self._units: dict[int, list[_Held]] = defaultdict(list)
        self._ends: dict[int, int] = {}
        self.bookings: dict[int, Booking] = {}

    def _ready(self, node: int) -> int | None:
        """None if a predecessor is not booked."""
        is_booked = all(other in self._ends for other in self._data.predecessors[node])
        return self._data.ready(node, self._ends) if is_booked else None

    def keep(self, node: int, wish: Booking) -> None:
        """Book it, if it can be just as wished."""
        ready = self._data.release[node] if node in self._data.fixed else self._ready(node)
        if wish.option is None or ready is None or ready > wish.start:
            return
        time, needs = self._data.options[node][wish.option]
        if time and wish.unit and wish.crew is not None and node not in self._data.fixed:
            span = needs.calendar.work(wish.start, time, self._data.pausable[node])
            clear = (
                self._clear_from(node, needs, wish.unit, span),
                self._clear_from(node, None, wish.crew, span),
            )
            if max(span[0], *clear) == wish.start:
                self._book(node, span[1], wish)
            return
        end, booking = min(self._offers(node, wish.option, wish.start, wish))
        if booking.start == wish.start or node in self._data.fixed:
            self._book(node, end, booking)

    def fit_in(self, node: int) -> None:
        """Book it where it ends first. Its predecessors must be booked."""
        ready, options = self._ready(node) or 0, range(len(self._data.options[node]))
        self._book(
            node, *min(offer for option in options for offer in self._offers(node, option, ready, Booking(0)))
        )

    def _book(self, node: int, end: int, booking: Booking) -> None:
        self.bookings[node], self._ends[node] = booking, end
        for unit in filter(None, (booking.unit, booking.crew)):
            insort(self._units[unit], _Held(end, booking.start, self._data.family[node]))

    def _offers(self, node: int, option: int, ready: int, wish: Booking) -> list[tuple[int, Booking]]:
        """Each with its end."""
        time, needs = self._data.options[node][option]
        if not needs.units.start:
            return [(needs.calendar.work(ready, time)[1], Booking(ready, option, 0, 0))]
        places = product([wish.unit] if wish.unit else needs.units, [wish.crew] if wish.crew else needs.crew)
        spans = (
            (self._first_gap(node, option, ready, *place), place) for place in islice(places, _MOST_PLACES)
        )
        return [(end, Booking(start, option, *place)) for (start, end), place in spans]

    def _first_gap(self, node: int, option: int, ready: int, unit: int, crew: int) -> tuple[int, int]:
        time, needs = self._data.options[node][option]
        hops = 0
        while True:
            span = needs.calendar.work(ready, time, self._data.pausable[node])
            ready = max(self._clear_from(node, needs, unit, span), self._clear_from(node, None, crew, span))
            if ready <= span[0]:
                return span
            if (hops := hops + 1) == TUNING.most_hops:
                ready = max([ready, *(self._units[own][-1].end for own in (unit, crew) if self._units[own])])

    def _clear_from(self, node: int, machine: Needs | None, unit: int, span: tuple[int, int]) -> int:
        """A time up to the start if the unit is free for this span, and otherwise the next one to try."""
        if not unit:
            return 0
        data, queue = self._data, self._units[unit]

        def set_up(free: int, before: int, family: int) -> int:
            return data.set_up_by(machine, free, before, family) if machine else free

        place = bisect_right(queue, span[0], key=lambda held: held.end)
        last = queue[place - 1] if place else _Held(data.first_free[unit], 0, data.first_family[unit])
        if (
            place < len(queue)
            and set_up(span[1], data.family[node], queue[place].family) > queue[place].start
        ):
            return queue[place].end
        return set_up(last.end, last.family, data.family[node])


def into_the_gaps(data: ShopData, earlier: Mapping[int, Booking]) -> dict[int, Booking] | None:
    """All that can stay does. The rest goes into the first gaps, in its earlier order and new work last.

    None if that rest is too much.
    """
    booked = UnitBookings(data)
    order = data.in_order_by(
        lambda node: earlier[node].start if node in earlier else float("inf") if data.needs_units[node] else 0
    )
    for node in sorted(data.fixed, key=data.release.__getitem__):
        wish = earlier.get(node, Booking(0))
        booked.keep(node, wish._replace(start=data.release[node], option=wish.option or 0))
    for node in (node for node in order if node not in data.fixed):
        if node in earlier:
            booked.keep(node, earlier[node])
        elif not data.needs_units[node] and all(
            other in booked.bookings for other in data.predecessors[node]
        ):
            booked.fit_in(node)
    if data.nodes - len(booked.bookings) > TUNING.most_to_fit_in and not data.fixed:
        return None
    for node in (node for node in order if node not in booked.bookings):
        booked.fit_in(node)
    return booked.bookings
