"""From a shop, or from a stretch of its order, to the tables of the kernels."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.limits import MAX_MATRIX_ENTRIES, refuse_above
from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.data import NOWHERE, OTHER_FAMILY, Mode, ShopData
from jaxopt_cells.models.shop.engines.calendar_tables import CalendarTables
from jaxopt_cells.models.shop.timetable import Choice, Timetable
from jaxopt_kernels.shop import arrays as kernel
from jaxopt_kernels.shop.anneal import SPARE
from jaxopt_kernels.shop.arrays import NEVER, Features, Terms

_TINY = 24  # nodes; up to this size each unit of a machine with changeovers is also an option of its own
_ROOM_FOR_SAMPLES = 16  # a sample may take this many times as long as all mean times together


class Sink(NamedTuple):
    """A node whose end, plus `rest`, is taken as the finish of a job."""

    node: int
    rest: int
    job: int | None
    """None for a node that is listed only for its fixed start."""


class Prices(NamedTuple):
    objective: Terms
    energy: Terms
    mix: NDArray
    move: float = 0
    """Of one that takes work far from its place in an earlier plan."""


def job_sinks(data: ShopData) -> list[Sink]:
    return [Sink(job.last, data.wait[job.last], number) for number, job in enumerate(data.jobs)]


def _ways_of(data: ShopData, node: int) -> list[tuple[int, Mode]]:
    """The options of a node with their numbers. A unit that begins later may save a changeover after it."""
    ways = list(enumerate(data.options[node]))
    if data.nodes > _TINY or not (
        data.has_setups or any(o.fixed for j in data.problem.jobs for o in j.operations)
    ):
        return ways
    return ways + [
        (number, Mode(time, needs._replace(units=needs.units[i : i + 1], crew=needs.crew[k : k + 1])))
        for number, (time, needs) in ways
        if 1 < len(needs.units) * len(needs.crew) <= _TINY
        for i in range(len(needs.units))
        for k in range(len(needs.crew))
    ]


class ArrayBuilder:
    """What all stretches of one shop share. A kernel's tick is `unit` of the shop's, so that times fit."""

    def __init__(self, data: ShopData, reach: int, most_nodes: int, for_samples: bool = False) -> None:
        """Calendars are listed up to the time `reach`, and taken as open after it.

        If it is `for_samples`, ticks are as fine as they can be, and every length of work has a `fit_row`.
        """
        self.data = data
        self.ways = [
            list(enumerate(own)) if for_samples else _ways_of(data, node)
            for node, own in enumerate(data.options)
        ]
        longest = [
            max(time for time, _ in own) + wait for own, wait in zip(data.options, data.wait, strict=True)
        ]
        at_worst = reach + sum(sorted(longest)[-most_nodes:]) + most_nodes * data.longest_setup()
        self.unit: Any = at_worst // (NEVER // 2) + 1
        if for_samples:
            at_worst = _ROOM_FOR_SAMPLES * max(at_worst, 1)
            self.unit = at_worst // NEVER + 1 if at_worst > NEVER else Fraction(1, NEVER // at_worst)
        all_needs = list(dict.fromkeys([NOWHERE, *(needs for own in self.ways for _, (_, needs) in own)]))
        used = dict.fromkeys(calendar for needs in all_needs for calendar in needs[-2:])
        self.calendars = CalendarTables(list(used), reach, self.unit)
        self._setup_rows, self._setups = self._setup_table()
        self.rows = [
            [self._option_row(node, option) for _, option in own] for node, own in enumerate(self.ways)
        ]
        """By node and way, in the order of `kernel.Options`."""
        for calendar in self._unpausable_calendars() if for_samples else ():
            self.calendars.fit_rows_by_length(calendar)
        self._calendar_tables = self.calendars.tables()
        self.features = Features(
            branches=max(map(len, data.predecessors + data.successors)) > 1,
            joins=max(max(map(len, data.predecessors)) - 1, 0),
            delays=any(data.release + data.wait) or most_nodes < data.nodes or bool(data.fixed),
            options=max(map(len, self.ways)) > 1,
            units=max(len(needs.units) for needs in all_needs),
            crews=max(len(needs.crew) * bool(needs.crew.start) for needs in all_needs),
            setups=bool(self._setups.any()),
            calendars=len(used) > 1,
            depth=self.calendars.depth,
            unpausable=any(row[-1] for own in self.rows for row in own),
            fixed=bool(data.fixed),
        )
        self.size = power_of_two(most_nodes + max(data.units + 1, SPARE), 128)
        self._sizes = {
            "options": power_of_two(1 + sum(sorted(map(len, self.ways))[-most_nodes:]), 256),
            "others": power_of_two(2 * sum(sorted(map(len, data.predecessors))[-most_nodes:]), 256),
        }

    def _unpausable_calendars(self) -> Iterator[Calendar]:
        for own, rows in zip(self.ways, self.rows, strict=True):
            yield from (way.needs.calendar for (_, way), row in zip(own, rows, strict=True) if row[-1])

    def up(self, ticks: Any) -> int:
        return int(max(min(-(-ticks // self.unit), NEVER), -NEVER // 2))

    def _setup_table(self) -> tuple[dict[tuple[str, int], int], NDArray]:
        """A row for each machine and family that it changes to. Like rows are shared; the first is 0."""
        data, rows = self.data, {}
        wanted = dict.fromkeys(
            (needs.machine, family)
            for own, family in zip(data.options, data.family, strict=True)
            for time, needs in own
            if time and family > OTHER_FAMILY
        )
        refuse_above(len(wanted) * data.families, MAX_MATRIX_ENTRIES, "entries of changeover tables")
        distinct = {(0,) * data.families: 0}
        for machine, family in wanted:
            row = tuple(self.up(data.setup(machine, before, family)) for before in range(data.families))
            rows[machine, family] = distinct.setdefault(row, len(distinct)) * data.families
        return rows, padded(
            np.ravel(list(distinct)), power_of_two(len(distinct) * data.families, 1024), np.int32
        )

    def _option_row(self, node: int, option: Mode) -> tuple[int, ...]:
        time, (machine, _, units, crew, calendar, own_calendar) = option
        calendars = self.calendars.number[calendar], self.calendars.number[own_calendar]
        setup_row = self._setup_rows.get((machine, self.data.family[node]), 0) if time else 0
        may_pause = self.data.pausable[node] or calendar.always_open
        fit_row = 0 if may_pause else self.calendars.fit_row(calendar, self.up(time))
        return self.up(time), units.start, len(units), crew.start, len(crew), *calendars, setup_row, fit_row

    def arrays(
        self,
        nodes: kernel.Nodes,
        rows: list[tuple[int, ...]],
        sinks: kernel.Sinks,
        anchors: kernel.Anchors,
        prices: Prices,
    ) -> Any:
        columns = np.array(rows, np.int32).T
        options = kernel.Options._make(padded(column, self._sizes["options"], np.int32) for column in columns)
        units = self.data.units
        idle = padded([0, *range(nodes.used + 1, nodes.used + units)], power_of_two(units, 32), np.int32)
        usual = np.float32(self.data.usual_time / self.unit)
        return kernel.ShopArrays._make(
            [
                nodes,
                options,
                self._calendar_tables,
                self._setups,
                sinks,
                anchors,
                idle,
                np.int32(units),
                usual,
                *prices[:3],
            ]
        )

    def others(self, values: Sequence[int]) -> NDArray:
        return padded(values, self._sizes["others"], np.int32)


class Subproblem:
    """Some nodes that follow all those in a timetable, as a shop of their own.

    They must be in an order in which they can run, and are numbered in it from 1.
    """

    def __init__(
        self, builder: ArrayBuilder, before: Timetable, nodes: list[int], sinks: list[Sink], prices: Prices
    ) -> None:
        self._builder, self._data, self.nodes = builder, builder.data, nodes
        self._local = {node: number for number, node in enumerate(nodes, 1)}
        self._option_number = [0, *(number for node in nodes for number, _ in builder.ways[node])]
        self.first_option = np.cumsum([1, 0, *(len(builder.ways[node]) for node in nodes)])
        rows = [(0,) * len(kernel.Options._fields), *(row for node in nodes for row in builder.rows[node])]
        sinks = sinks + [Sink(node, 0, None) for node in nodes if node in self._data.fixed]
        self.arrays = builder.arrays(
            self._node_tables(before, bool(prices.move)),
            rows,
            self._sink_tables(sinks),
            self._anchor_tables(prices.move),
            prices,
        )

    def _node_tables(self, before: Timetable, keeps_starts: bool) -> kernel.Nodes:
        data, local, up, size = self._data, self._local, self._builder.up, self._builder.size
        sides: list[list[int]] = [[], []]
        release = [0]
        for node in self.nodes:
            sides += (
                [local[n] for n in own[node] if n in local] for own in (data.predecessors, data.successors)
            )
            done = (before.ends[n] + data.wait[n] for n in data.predecessors[node] if n not in local)
            release.append(up(data.release[node] if node in data.fixed else max([data.release[node], *done])))
        for node in filter(local.__contains__, data.held if keeps_starts else ()):
            release[local[node]] = max(release[local[node]], up(data.anchors[node][0]))
        first_other = np.cumsum([0, *(max(len(side) - 1, 0) for side in sides)])

        def by_node(values: Any, kind: type = np.int32, of_units: Sequence[int] = ()) -> NDArray:
            return padded([0, *map(values, self.nodes), *of_units], size, kind)

        return kernel.Nodes._make(
            [
                np.int32(len(self.nodes)),
                padded([side[0] if side else 0 for side in sides], 2 * size, np.int32),
                padded(first_other, 2 * size, np.int32),
                self._builder.others([other for side in sides for other in side[1:]]),
                padded([*release, *map(up, before.free[1:])], size, np.int32),
                by_node(lambda node: up(data.wait[node])),
                by_node(data.family.__getitem__, of_units=before.family[1:]),
                by_node(data.fixed.__contains__, bool),
                padded(self.first_option, size, np.int32),
            ]
        )

    def _sink_tables(self, sinks: list[Sink]) -> kernel.Sinks:
        unit, up, size = self._builder.unit, self._builder.up, 2 * self._builder.size
        rows, weights = [], []
        for node, rest, number in sinks[:size]:
            job = None if number is None else self._data.jobs[number]
            dates = (job and job.due, job and job.deadline)
            limits = (NEVER if date is None else up(date // unit * unit) for date in dates)
            rows.append((self._local[node], up(rest), up(job.release) if job else 0, *limits))
            weights.append(float(job.weight) if job else 0)
        columns = (padded(column, size, np.int32) for column in np.array(rows).T)
        return kernel.Sinks._make([np.int32(len(rows)), *columns, padded(weights, size, np.float32)])

    def _anchor_tables(self, price: float) -> kernel.Anchors:
        data, builder = self._data, self._builder
        nodes = [node for node in data.anchors if node in self._local] if price else []
        columns = (
            [self._local[node] for node in nodes],
            [builder.up(data.anchored_end(node)) for node in nodes],
            [self.first_option[self._local[node]] + data.anchors[node][1] for node in nodes],
        )
        figures = np.float32(price), np.float32(data.past.far / data.ticks.length / builder.unit)
        return kernel.Anchors._make(
            [np.int32(len(nodes)), *(padded(own, builder.size, np.int32) for own in columns), *figures]
        )

    def row(self, choices: Sequence[Choice]) -> NDArray:
        """A walk's plan: the order, and then each node's option."""
        rows, order = np.zeros((2, self._builder.size), np.uint32), [self._local[c.node] for c in choices]
        rows[0, : len(order)] = order
        rows[1, order] = self.first_option[order] + [choice.option for choice in choices]
        return rows.ravel()

    def choices(self, order: NDArray, option: NDArray, unit: NDArray, crew: NDArray | None) -> list[Choice]:
        """From a kernel's rows, of which `option` is by node and the others are by position."""
        count = len(self.nodes)
        crews = [0] * count if crew is None else crew[:count].tolist()
        columns = order[:count].tolist(), option[order[:count]].tolist(), unit[:count].tolist(), crews
        return [
            Choice(self.nodes[node - 1], self._option_number[chosen], *units)
            for node, chosen, *units in zip(*columns, strict=True)
        ]


def objective_prices(data: ShopData, unit: Any) -> Terms:
    """For a kernel's ticks."""
    prices = (float(data.price(term)) * (1 if term == "late_jobs" else unit) for term in Terms._fields)
    return Terms._make(map(np.float32, prices))
