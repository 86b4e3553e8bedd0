"""Fitting work into the gaps of a plan, so that nothing else has to move."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Mapping
from itertools import islice, product
from typing import NamedTuple

from jaxopt_cells.models.shop.numbered import Station, Works
from jaxopt_cells.models.shop.replanning.earlier import Booking
from jaxopt_cells.models.shop.replanning.tuning import TUNING

_MOST_PLACES = 16  # pairs of a unit and a worker that are tried for one option


class _Held(NamedTuple):
    end: int
    start: int
    family: int


class Diary:
    """What each unit is booked for, in order of time."""

    def __init__(self, works: Works) -> None:
        self._works = works
        self._units: dict[int, list[_Held]] = defaultdict(list)
        self._ends: dict[int, int] = {}
        self.bookings: dict[int, Booking] = {}

    def _ready(self, node: int) -> int | None:
        """None if a predecessor is not booked."""
        works, before = self._works, self._works.predecessors[node]
        if not all(other in self._ends for other in before):
            return None
        return max([works.release[node], *(self._ends[other] + works.wait[other] for other in before)])

    def keep(self, node: int, wish: Booking) -> None:
        """Book it, if it can be just as wished."""
        ready = self._works.release[node] if node in self._works.fixed else self._ready(node)
        if wish.option is None or ready is None or ready > wish.start:
            return
        time, station = self._works.options[node][wish.option]
        if time and wish.unit and wish.crew is not None and node not in self._works.fixed:
            span = station.calendar.work(wish.start, time, self._works.pausable[node])
            clear = (
                self._clear_from(node, station, wish.unit, span),
                self._clear_from(node, None, wish.crew, span),
            )
            if max(span[0], *clear) == wish.start:
                self._book(node, span[1], wish)
            return
        end, booking = min(self._offers(node, wish.option, wish.start, wish))
        if booking.start == wish.start or node in self._works.fixed:
            self._book(node, end, booking)

    def fit_in(self, node: int) -> None:
        """Book it where it ends first. Its predecessors must be booked."""
        ready, options = self._ready(node) or 0, range(len(self._works.options[node]))
        self._book(
            node, *min(offer for option in options for offer in self._offers(node, option, ready, Booking(0)))
        )

    def _book(self, node: int, end: int, booking: Booking) -> None:
        self.bookings[node], self._ends[node] = booking, end
        for unit in filter(None, (booking.unit, booking.crew)):
            insort(self._units[unit], _Held(end, booking.start, self._works.family[node]))

    def _offers(self, node: int, option: int, ready: int, wish: Booking) -> list[tuple[int, Booking]]:
        """Each with its end."""
        time, station = self._works.options[node][option]
        if not time:
            return [(ready, Booking(ready, option, 0, 0))]
        places = product(
            [wish.unit] if wish.unit else station.units, [wish.crew] if wish.crew else station.crew
        )
        spans = (
            (self._first_gap(node, option, ready, *place), place) for place in islice(places, _MOST_PLACES)
        )
        return [(end, Booking(start, option, *place)) for (start, end), place in spans]

    def _first_gap(self, node: int, option: int, ready: int, unit: int, crew: int) -> tuple[int, int]:
        time, station = self._works.options[node][option]
        hops = 0
        while True:
            span = station.calendar.work(ready, time, self._works.pausable[node])
            ready = max(self._clear_from(node, station, unit, span), self._clear_from(node, None, crew, span))
            if ready <= span[0]:
                return span
            if (hops := hops + 1) == TUNING.most_hops:
                ready = max([ready, *(self._units[own][-1].end for own in (unit, crew) if self._units[own])])

    def _clear_from(self, node: int, machine: Station | None, unit: int, span: tuple[int, int]) -> int:
        """A time up to the start if the unit is free for this span, and otherwise the next one to try."""
        if not unit:
            return 0
        works, queue = self._works, self._units[unit]

        def set_up(free: int, before: int, family: int) -> int:
            if machine is None or not works.has_setups:
                return free
            return machine.own_calendar.work(free, works.setup(machine.machine, before, family))[1]

        place = bisect_right(queue, span[0], key=lambda held: held.end)
        last = queue[place - 1] if place else _Held(works.first_free[unit], 0, works.first_family[unit])
        if (
            place < len(queue)
            and set_up(span[1], works.family[node], queue[place].family) > queue[place].start
        ):
            return queue[place].end
        return set_up(last.end, last.family, works.family[node])


def into_the_gaps(works: Works, earlier: Mapping[int, Booking]) -> dict[int, Booking] | None:
    """All that can stay does. The rest goes into the first gaps, in its earlier order and new work last.

    None if that rest is too much.
    """
    diary = Diary(works)
    order = works.in_order_by(
        lambda node: earlier[node].start if node in earlier else float("inf") if works.least_time[node] else 0
    )
    for node in sorted(works.fixed, key=works.release.__getitem__):
        wish = earlier.get(node, Booking(0))
        diary.keep(node, wish._replace(start=works.release[node], option=wish.option or 0))
    for node in (node for node in order if node not in works.fixed):
        if node in earlier:
            diary.keep(node, earlier[node])
        elif not works.least_time[node] and all(
            other in diary.bookings for other in works.predecessors[node]
        ):
            diary.fit_in(node)
    if works.nodes - len(diary.bookings) > TUNING.most_to_fit_in and not works.fixed:
        return None
    for node in (node for node in order if node not in diary.bookings):
        diary.fit_in(node)
    return diary.bookings
