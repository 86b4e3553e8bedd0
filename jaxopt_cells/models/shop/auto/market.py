"""Plans to start from, in which the jobs have bid for the machines and workers at prices.

Dispatching sees only the present queue. Prices also tell a job which later queues to avoid, and which jobs
had better be late. The kernel's rough times are used only as an order.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import lists_of, padded, power_of_two
from jaxopt_cells.models.shop.auto.tuning import MARKET
from jaxopt_cells.models.shop.bounds import Alone
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.construct import Sketch
from jaxopt_cells.models.shop.numbered import NOBODY, Works
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_kernels.compiler.host import Packed, Program, compiled
from jaxopt_kernels.shop import market as kernel
from jaxopt_kernels.shop.floor import Terms

_FAMILIES_SAMPLED = 32
_FAR = 1e6  # buckets: the date of a job that has none, and the capacity of no resource


def _mood(sweeps: int, factors: tuple[float, float, float], seed: int) -> kernel.Mood:
    shares = map(np.float32, (*factors, MARKET.memory))
    return kernel.Mood._make([np.uint32(sweeps), *shares, np.uint32(seed)])


def trees_of(works: Works) -> tuple[list[list[int]], list[int]]:
    """The nodes tree by tree, and each one's parent: the successor with the most work to come, or itself.

    A tree that would grow too large is cut. The other precedences count only through the earliest starts.
    """
    parent, size = list(range(works.nodes)), [1] * works.nodes
    for node in works.in_order:
        if later := works.successors[node]:
            heir = max(later, key=lambda other: works.least_time[other] + works.tail[other])
            if size[heir] + size[node] <= MARKET.largest_tree:
                parent[node], size[heir] = heir, size[heir] + size[node]
    root = list(parent)
    for node in reversed(works.in_order):
        root[node] = root[parent[node]]
    trees: dict[int, list[int]] = {}
    for node in works.in_order:
        trees.setdefault(root[node], []).append(node)
    return list(trees.values()), parent


def _put_first(works: Works, fixed: list[int], starts: list[float]) -> None:
    """Rough times would let other work get in the way of these nodes and of all that they follow."""
    first, long_ago = set(fixed), -2 * max(works.release) - max(map(abs, starts))
    for node in reversed(works.in_order) if fixed else ():
        if node in first:
            starts[node] = long_ago + works.release[node] * (node in works.fixed)
            first.update(works.predecessors[node])


def calendar_rows(calendar: Calendar, bucket: float, edges: int) -> tuple[NDArray, NDArray, NDArray]:
    """Its parts of `open_by`, `last_open` and `latest`."""
    windows = np.array(calendar.windows(math.ceil(bucket * edges)), float) / bucket
    opens, closes = np.minimum(windows, 2 * edges).T
    done, times = np.concatenate([[0], np.cumsum(closes - opens)]), np.arange(edges)
    begun = np.maximum(np.searchsorted(opens, times) - 1, 0)
    last_open = np.clip(times, opens[begun], closes[begun])
    levels = np.arange(kernel.LEVELS * edges) / kernel.LEVELS
    window = np.minimum(np.searchsorted(done, levels, "right"), len(opens)) - 1
    return done[begun] + last_open - opens[begun], last_open, opens[window] + levels - done[window]


class Market:
    """The kernel is one long scalar loop, so it runs on the CPU."""

    def __init__(self, first: Timetable, prices: Terms) -> None:
        """`first` is any plan. At these `prices`, a usual job's delay by one tick costs about 1."""
        self._works = works = first.works
        resources = [NOBODY, *works.machine_units.values(), *works.worker_units.values()]
        calendars = list(dict.fromkeys(option.station.calendar for own in works.options for option in own))
        is_always_open = all(calendar.always_open for calendar in calendars)
        self._temper = MARKET.always_open if is_always_open else MARKET.with_calendars
        rows = power_of_two(len(resources), 32), power_of_two(len(calendars), 8)
        horizon, most = MARKET.horizon * max(first.finishes()), MARKET.most_entries // max(rows)
        self._bucket = max(works.usual_time / MARKET.buckets_a_time, horizon / most)
        edges = power_of_two(int(horizon / self._bucket) + MARKET.band, self._temper.fewest_edges)
        trees, parent = trees_of(works)
        self._nodes = [node for tree in trees for node in tree]
        self._first_offer = np.cumsum([0, *(len(works.options[node]) for node in self._nodes)])
        hours = zip(*(calendar_rows(calendar, self._bucket, edges) for calendar in calendars), strict=True)
        fines = kernel.Fines(
            tardiness=prices.tardiness,
            late_job=prices.late_jobs / self._bucket,
            flow_time=prices.flow_time + MARKET.flow_slope,
            breach=prices.breach,
        )
        tables = kernel.Market._make(
            [
                self._bidders(parent),
                self._offers(calendars),
                padded(np.cumsum([0, *map(len, trees)]), power_of_two(len(trees)), np.int32, works.nodes),
                padded([_FAR, *map(len, resources[1:])], rows[0], np.float32),
                *(padded(np.concatenate(own), rows[1] * len(own[0]), np.float32) for own in hours),
                kernel.Fines._make(map(np.float32, fines)),
            ]
        )
        ends = padded(
            self._in_buckets([slot.end for slot in first.slots]), len(tables.bidders.due), np.float32
        )
        unbooked = kernel.Bookings(tables.bidders.first_offer, ends + np.float32(edges), ends)
        use = self._use_by_the_past(resources, (rows[0], edges))
        self._tables, self._blank = (
            Packed.of(tables),
            kernel.Ledger._make([unbooked, use, np.zeros_like(use)]),
        )
        self._settle = functools.partial(
            kernel.settle, sizes=kernel.Sizes(edges, MARKET.band, MARKET.largest_tree)
        )

    def compiled(self) -> Program:
        return compiled(self._settle, self._tables, _mood(0, (1, 1, 1), 1), self._blank, updates=2)

    def _use_by_the_past(self, resources: list[range], shape: tuple[int, int]) -> NDArray:
        """When a shop is planned again, a unit is taken until its begun and frozen work is done."""
        works, use, free = self._works, np.zeros(shape, np.float32), list(self._works.first_free)
        for node in works.frozen:
            length, station = works.options[node][0]
            for unit in filter(None, (station.units[0], station.crew[0])):
                free[unit] = max(free[unit], station.calendar.work(works.release[node], length)[1])
        for row, units in zip(use, resources, strict=False):
            for unit in units:
                row[1 : round(free[unit] / self._bucket) + 1] += 1
        return use.ravel()

    def sketches(
        self, sweeps: int, wariness: float, random: np.random.Generator, forming: float = MARKET.forming_share
    ) -> Iterator[Sketch]:
        """One every few sweeps, once the rents have had the share `forming` of them to form.

        `wariness`, from 0 to 1, picks the caution from its range.
        """
        (low, high), (first, last) = self._temper.caution, self._temper.stiffness
        first = max(first, last / MARKET.most_stiffening**sweeps)
        caution, stiffening, ledger = (
            low + wariness * (high - low),
            (last / first) ** (1 / sweeps),
            Packed.of(self._blank),
        )
        settle = self.compiled()
        for done in range(0, sweeps, MARKET.sweeps_a_sketch):
            count = min(MARKET.sweeps_a_sketch, sweeps - done)
            mood = _mood(count, (caution, first * stiffening**done, stiffening), int(random.integers(2**32)))
            settle(self._tables, mood, ledger)
            if done + count >= forming * sweeps:
                yield self._sketch(ledger.arrays.bookings)

    def _sketch(self, bookings: kernel.Bookings) -> Sketch:
        works = self._works
        start, option = np.zeros(works.nodes), np.zeros(works.nodes, int)
        start[self._nodes] = np.asarray(bookings.start)[: works.nodes]
        option[self._nodes] = np.asarray(bookings.offer)[: works.nodes] - self._first_offer[:-1]
        starts = (start * self._bucket).tolist()
        _put_first(works, works.frozen, starts)
        for node in works.in_order:
            for before in works.predecessors[node]:
                starts[node] = max(starts[node], starts[before])
        return Sketch(starts, option.tolist())

    def _in_buckets(self, times: Any) -> NDArray:
        """From ticks by node, to buckets by bidder."""
        return np.array(times, float)[self._nodes] / self._bucket

    def _bidders(self, parent: list[int]) -> kernel.Bidders:
        works, size = self._works, power_of_two(self._works.nodes, 512)
        due, deadline = np.full((2, works.nodes), _FAR * self._bucket)
        weight, wait = np.zeros(works.nodes), np.array(works.wait, float)
        for job in works.jobs:
            weight[job.last] = job.weight
            for limits, date in ((due, job.due), (deadline, job.deadline)):
                limits[job.last] = limits[job.last] if date is None else date - wait[job.last]
        for node in works.fixed:
            length, station = works.options[node][0]
            deadline[node] = min(deadline[node], station.calendar.work(works.release[node], length)[1])
        alone, parents = Alone(works), np.argsort(self._nodes)[parent][self._nodes]
        children = np.flatnonzero(parents != np.arange(works.nodes))
        first_child, child, _ = lists_of(parents[children], children, size)
        return kernel.Bidders(
            parent=padded(parents, size, np.uint32),
            first_child=first_child,
            child=padded(child[: len(children)], size, np.int32),
            first_offer=padded(self._first_offer, size, np.int32),
            release=padded(self._in_buckets(alone.ready), size, np.float32),
            wait=padded(np.rint(self._in_buckets(wait)), size, np.int32),
            due=padded(self._in_buckets(due), size, np.float32),
            deadline=padded(self._in_buckets(deadline), size, np.float32),
            weight=padded(weight[self._nodes], size, np.float32),
        )

    def _offers(self, calendars: list[Calendar]) -> kernel.Offers:
        works, number = self._works, {calendar: i for i, calendar in enumerate(calendars)}
        machines = {name: i for i, name in enumerate(works.machine_units, 1)}
        workers = {name: i for i, name in enumerate(works.worker_units, 1 + len(machines))}
        others = range(1, works.families, -(-works.families // _FAMILIES_SAMPLED))

        @functools.cache
        def setup(machine: str, family: int) -> float:
            longest = max(works.setup(machine, before, family) for before in others)
            return MARKET.setup_share * longest / self._bucket

        rows = [
            (
                length / self._bucket,
                setup(station.machine, works.family[node]) if length else 0,
                works.pausable[node] or station.calendar.always_open,
                machines[station.machine] if length else 0,
                workers[station.worker] if length and station.worker else 0,
                number[station.calendar],
            )
            for node in self._nodes
            for length, station in works.options[node]
        ]
        kinds, size = (
            (np.float32, np.float32, bool, np.int32, np.int32, np.int32),
            power_of_two(len(rows), 1024),
        )
        return kernel.Offers._make(
            padded(column, size, kind) for column, kind in zip(np.array(rows).T, kinds, strict=True)
        )
