"""Plans to start from, by Lagrangian relaxation of the capacities of machines and workers.

Dispatching sees only the present queue. Prices also tell a job which later queues to avoid, and which jobs
had better be late. The kernel's rough times are used only as an order.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import lists_of, padded, power_of_two
from jaxopt_cells.models.shop.bounds import EarliestTimes
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.data import NOBODY, Needs, ShopData
from jaxopt_cells.models.shop.engines.dispatch import RoughPlan
from jaxopt_cells.models.shop.engines.lagrangian.tuning import RELAXATION
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_kernels.compiler.host import Packed, Program, compiled
from jaxopt_kernels.shop import lagrangian as kernel
from jaxopt_kernels.shop.arrays import Terms

_FAMILIES_SAMPLED = 32
_FAR = 1e6  # buckets: the date of a job that has none, and the capacity of no resource


def _sweep_params(sweeps: int, factors: tuple[float, float, float], seed: int) -> kernel.SweepParams:
    shares = map(np.float32, (*factors, RELAXATION.memory))
    return kernel.SweepParams._make([np.uint32(sweeps), *shares, np.uint32(seed)])


def trees_of(data: ShopData) -> tuple[list[list[int]], list[int]]:
    """The nodes tree by tree, and each one's parent: the successor with the most work to come, or itself.

    A tree that would grow too large is cut. The other precedences count only through the earliest starts.
    """
    parent, size = list(range(data.nodes)), [1] * data.nodes
    for node in data.in_order:
        if later := data.successors[node]:
            heir = max(later, key=lambda other: data.least_time[other] + data.tail[other])
            if size[heir] + size[node] <= RELAXATION.largest_tree:
                parent[node], size[heir] = heir, size[heir] + size[node]
    root = list(parent)
    for node in reversed(data.in_order):
        root[node] = root[parent[node]]
    trees: dict[int, list[int]] = {}
    for node in data.in_order:
        trees.setdefault(root[node], []).append(node)
    return list(trees.values()), parent


def links_of(nodes: list[int], parent: list[int], size: int) -> tuple[Any, Any, Any]:
    """By place among the `nodes`, as tables of this size: the parents, where children begin, and those."""
    parents = np.argsort(nodes)[parent][nodes]
    children = np.flatnonzero(parents != np.arange(len(nodes)))
    first_child, child, _ = lists_of(parents[children], children, size)
    return padded(parents, size, np.uint32), first_child, padded(child[: len(children)], size, np.int32)


def resource_rows(data: ShopData) -> Callable[[Needs], tuple[int, int]]:
    """A function that gives the rows of an option's machine and worker, or 0 for none."""
    machines = {name: row for row, name in enumerate(data.machine_units, 1)}
    workers = {name: row for row, name in enumerate(data.worker_units, 1 + len(machines))}

    def rows_of(needs: Needs) -> tuple[int, int]:
        machine = machines[needs.machine] if needs.units.start else 0
        return machine, workers[needs.worker] if needs.crew.start and needs.worker else 0

    return rows_of


def _put_first(data: ShopData, fixed: list[int], starts: list[float]) -> None:
    """Rough times would let other work get in the way of these nodes and of all that they follow."""
    first, long_ago = set(fixed), -2 * max(data.release) - max(map(abs, starts))
    for node in reversed(data.in_order) if fixed else ():
        if node in first:
            starts[node] = long_ago + data.release[node] * (node in data.fixed)
            first.update(data.predecessors[node])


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


class Relaxation:
    """The kernel is one long scalar loop, so it runs on the CPU."""

    def __init__(self, first: Timetable, prices: Terms, move_price: float = 0) -> None:
        """`first` is any plan. At these `prices`, a usual job's delay by one tick costs about 1."""
        self._data = data = first.data
        resources = [NOBODY, *data.machine_units.values(), *data.worker_units.values()]
        calendars = list(dict.fromkeys(option.needs.calendar for own in data.options for option in own))
        self._ranges = RELAXATION.with_calendars if data.has_calendars else RELAXATION.always_open
        rows = power_of_two(len(resources), 32), power_of_two(len(calendars), 8)
        horizon, most = RELAXATION.horizon * max(first.finishes()), RELAXATION.most_entries // max(rows)
        self._bucket = max(data.usual_time / RELAXATION.buckets_a_time, horizon / most)
        edges = power_of_two(int(horizon / self._bucket) + RELAXATION.band, self._ranges.fewest_edges)
        trees, parent = trees_of(data)
        self._nodes = [node for tree in trees for node in tree]
        self._first_mode = np.cumsum([0, *(len(data.options[node]) for node in self._nodes)])
        hours = zip(*(calendar_rows(calendar, self._bucket, edges) for calendar in calendars), strict=True)
        penalties = kernel.Penalties(
            tardiness=prices.tardiness,
            late_job=prices.late_jobs / self._bucket,
            flow_time=prices.flow_time + RELAXATION.flow_slope,
            breach=prices.breach,
            far=data.past.far / float(data.ticks.length) / self._bucket,  # type: ignore[arg-type]
        )
        tables = kernel.RelaxationArrays._make(
            [
                self._node_tables(parent, move_price),
                self._modes(calendars),
                padded(np.cumsum([0, *map(len, trees)]), power_of_two(len(trees)), np.int32, data.nodes),
                padded([_FAR, *map(len, resources[1:])], rows[0], np.float32),
                *(padded(np.concatenate(own), rows[1] * len(own[0]), np.float32) for own in hours),
                kernel.Penalties._make(map(np.float32, penalties)),
            ]
        )
        ends = padded(self._in_buckets([slot.end for slot in first.slots]), len(tables.nodes.due), np.float32)
        unbooked = kernel.Bookings(tables.nodes.first_mode, ends + np.float32(edges), ends)
        use = self._use_by_the_past(resources, (rows[0], edges))
        self._tables, self._blank = (
            Packed.of(tables),
            kernel.State._make([unbooked, use, np.zeros_like(use)]),
        )
        self._run_sweeps = functools.partial(
            kernel.run_sweeps, sizes=kernel.Sizes(edges, RELAXATION.band, RELAXATION.largest_tree)
        )

    def compiled(self) -> Program:
        return compiled(
            self._run_sweeps, self._tables, _sweep_params(0, (1, 1, 1), 1), self._blank, updates=2
        )

    def _use_by_the_past(self, resources: list[range], shape: tuple[int, int]) -> NDArray:
        """When a shop is planned again, a unit is taken until its begun and frozen work is done."""
        data, use, free = self._data, np.zeros(shape, np.float32), list(self._data.first_free)
        for node in data.frozen:
            length, needs = data.options[node][0]
            for unit in filter(None, (needs.units[0], needs.crew[0])):
                free[unit] = max(free[unit], needs.calendar.work(data.release[node], length)[1])
        for row, units in zip(use, resources, strict=False):
            for unit in units:
                row[1 : round(free[unit] / self._bucket) + 1] += 1
        return use.ravel()

    def rough_plans(
        self,
        sweeps: int,
        padding_share: float,
        random: np.random.Generator,
        forming: float = RELAXATION.forming_share,
    ) -> Iterator[RoughPlan]:
        """One every few sweeps, once the multipliers have had the share `forming` of them to form.

        `padding_share`, from 0 to 1, picks the padding from its range.
        """
        is_large = self._data.has_calendars and self._data.nodes >= RELAXATION.decisive_nodes.start
        can_settle = is_large and sweeps >= RELAXATION.sweeps_to_settle
        ranges = RELAXATION.large_with_calendars if can_settle else self._ranges
        (low, high), (first, last) = ranges.padding, ranges.penalty_weight
        first = max(first, last / RELAXATION.most_penalty_growth**sweeps)
        padding, penalty_growth, state = (
            low + padding_share * (high - low),
            (last / first) ** (1 / sweeps),
            Packed.of(self._blank),
        )
        run_sweeps = self.compiled()
        for done in range(0, sweeps, RELAXATION.sweeps_a_plan):
            count = min(RELAXATION.sweeps_a_plan, sweeps - done)
            params = _sweep_params(
                count, (padding, first * penalty_growth**done, penalty_growth), int(random.integers(2**32))
            )
            run_sweeps(self._tables, params, state)
            if done + count >= forming * sweeps:
                yield self._rough_plan(state.views.bookings)

    def _rough_plan(self, bookings: kernel.Bookings) -> RoughPlan:
        data = self._data
        start, option = np.zeros(data.nodes), np.zeros(data.nodes, int)
        start[self._nodes] = np.asarray(bookings.start)[: data.nodes]
        option[self._nodes] = np.asarray(bookings.mode)[: data.nodes] - self._first_mode[:-1]
        starts = (start * self._bucket).tolist()
        _put_first(data, data.frozen, starts)
        for node in data.in_order:
            for before in data.predecessors[node]:
                starts[node] = max(starts[node], starts[before])
        return RoughPlan(starts, option.tolist())

    def _in_buckets(self, times: Any) -> NDArray:
        """From ticks by node, to buckets by bidder."""
        return np.array(times, float)[self._nodes] / self._bucket

    def _node_tables(self, parent: list[int], move_price: float) -> kernel.Nodes:
        data, size = self._data, power_of_two(self._data.nodes, 512)
        due, deadline = np.full((2, data.nodes), _FAR * self._bucket)
        weight, wait = np.zeros(data.nodes), np.array(data.wait, float)
        for job in data.jobs:
            weight[job.last] = job.weight
            for limits, date in ((due, job.due), (deadline, job.deadline)):
                limits[job.last] = limits[job.last] if date is None else date - wait[job.last]
        for node in data.fixed:
            length, needs = data.options[node][0]
            deadline[node] = min(deadline[node], needs.calendar.work(data.release[node], length)[1])
        anchor, move = np.zeros((2, data.nodes))
        for node in data.anchors:
            anchor[node], move[node] = data.anchored_end(node), move_price
        earliest_times = EarliestTimes(data)
        parents, first_child, child = links_of(self._nodes, parent, size)
        return kernel.Nodes(
            parent=parents,
            first_child=first_child,
            child=child,
            first_mode=padded(self._first_mode, size, np.int32),
            release=padded(self._in_buckets(earliest_times.ready), size, np.float32),
            wait=padded(np.rint(self._in_buckets(wait)), size, np.int32),
            due=padded(self._in_buckets(due), size, np.float32),
            deadline=padded(self._in_buckets(deadline), size, np.float32),
            weight=padded(weight[self._nodes], size, np.float32),
            anchor=padded(self._in_buckets(anchor), size, np.float32),
            move=padded(self._in_buckets(move), size, np.float32),
        )

    def _modes(self, calendars: list[Calendar]) -> kernel.Modes:
        data, number = self._data, {calendar: i for i, calendar in enumerate(calendars)}
        rows_of = resource_rows(data)
        others = range(1, data.families, -(-data.families // _FAMILIES_SAMPLED))

        @functools.cache
        def setup(machine: str, family: int) -> float:
            longest = max(data.setup(machine, before, family) for before in others)
            return RELAXATION.setup_share * longest / self._bucket

        rows = [
            (
                length / self._bucket,
                setup(needs.machine, data.family[node]) if length else 0,
                data.pausable[node] or needs.calendar.always_open,
                *rows_of(needs),
                number[needs.calendar],
            )
            for node in self._nodes
            for length, needs in data.options[node]
        ]
        kinds, size = (
            (np.float32, np.float32, bool, np.int32, np.int32, np.int32),
            power_of_two(len(rows), 1024),
        )
        return kernel.Modes._make(
            padded(column, size, kind) for column, kind in zip(np.array(rows).T, kinds, strict=True)
        )
