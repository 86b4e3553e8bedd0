"""The rules of a timetable as a CP-SAT model."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, permutations
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.data import Needs, ShopData
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.models.shop.timetable import Choice, Timetable
from jaxopt_cells.search.cp_sat import Encoding
from jaxopt_cells.search.findings import Findings

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

Known = Timetable | Draft
MOST_LITERALS = 1_000_000
_LARGEST = 2**52  # CP-SAT reports bounds as float64


def _latest_finishes(data: ShopData, known: Known | None) -> list[int]:
    """For each job, a time by which it is finished in some optimal plan."""
    horizon, latest = data.serial_horizon(), []
    cost: Any = known and known.rank()[1]
    for job in data.jobs:
        limits = [horizon] + ([job.deadline] if job.deadline is not None else [])
        origins = {"makespan": 0, "max_tardiness": job.due, "tardiness": job.due, "flow_time": job.release}
        for term, origin in origins.items() if known else ():
            price = data.price(term) * (job.weight if term in ("tardiness", "flow_time") else 1)
            if price and origin is not None:
                limits.append(origin + math.floor(cost / price))
        latest.append(min(limits))
    return latest


class Position(NamedTuple):
    """Of an instant in a calendar."""

    open_before: Any
    since_opening: Any
    window: Any
    """The length of the window that opened last."""


class Node(NamedTuple):
    start: Any
    size: Any
    end: Any
    options: list[Any]
    units: dict[int, Any]
    """Whether it takes each unit, of the resources whose units are told apart."""


class Formulation(Encoding):
    """Units are told apart only where changeovers or fixed units need that. The others are one cumulative."""

    def __init__(self, data: ShopData, known: Known | None) -> None:
        self._data, self._known = data, known
        self._latest = _latest_finishes(data, known)
        self._horizon = max(self._latest + data.first_free)
        everything = [(node, o.needs) for node, own in enumerate(data.options) for o in own if o.time]
        self._with_setups = self._machines_with_setups(everything)
        self._apart = {data.machine_units[name] for name in self._with_setups}
        for _, needs in everything:
            self._apart |= {whole for whole, own in self._needs(needs) if own != whole}
        prices = [data.price(term) * job.weight for term in data.weights for job in data.jobs]
        self._scale = math.lcm(
            *(
                Fraction(price).denominator
                for price in [*prices, *map(data.price, data.weights), *self._costs()]
            )
        )
        self._refuse_too_large(everything, sum(prices) + sum(map(data.price, data.weights)))

    def _costs(self) -> list[Any]:
        """The prices of the options."""
        return []

    def _needs(self, needs: Needs) -> list[tuple[range, range]]:
        """For its machine and its worker: all their units, and those that it may take."""
        machine = [(self._data.machine_units[needs.machine], needs.units)] if needs.units.start else []
        return machine + (
            [(self._data.worker_units[needs.worker or ""], needs.crew)] if needs.crew.start else []
        )

    def _machines_with_setups(self, uses: list[tuple[int, Needs]]) -> set[str]:
        data = self._data
        goals = (
            {(needs.machine, data.family[node]) for node, needs in uses if needs.machine}
            if data.has_setups
            else ()
        )
        return {
            name for name, family in goals if any(data.setup(name, f, family) for f in range(data.families))
        }

    def _most_setups(self) -> Any:
        """CP-SAT needs the sum of the prices of all arcs to fit its integers."""
        data = self._data
        each = min(data.longest_setup(), self._horizon) * data.price("setup") * self._scale
        return each * data.nodes**2 * max(map(len, data.machine_units.values()), default=1) / 512

    def _refuse_too_large(self, uses: list[tuple[int, Needs]], prices: Any) -> None:
        data = self._data
        earliest_due = min([0, *(job.due for job in data.jobs if job.due is not None)])
        if (self._horizon - earliest_due) * max(
            prices * self._scale, data.nodes
        ) > _LARGEST or self._most_setups() > _LARGEST:
            raise InputError('exact: the times and weights have too many digits for CP-SAT; use "auto"')
        queues: dict[str, int] = defaultdict(int)
        literals = 0
        for _, needs in uses:
            queues[needs.machine] += needs.machine in self._with_setups
            hours = needs.calendar.hours
            literals += 4 * (
                len(hours.closed + hours.opened)
                + (hours.week and len(hours.shifts) * (self._horizon // hours.week + 1))
            )
        literals += sum(count**2 * len(data.machine_units[name]) for name, count in queues.items() if count)
        if literals > MOST_LITERALS:
            raise InputError(f'exact: the model would need more than {MOST_LITERALS:,} literals; use "auto"')

    def build(self) -> CpModel:
        from ortools.sat.python import cp_model

        self._model = model = cp_model.CpModel()
        self._positions: dict[tuple[int, Calendar], Position] = {}
        self._intervals: dict[range, list[Any]] = defaultdict(list)
        self._queues: dict[int, dict[int, Any]] = defaultdict(dict)
        data = self._data
        self._nodes = [self._add_node(node) for node in range(data.nodes)]
        for node in range(data.nodes):
            self._add_precedences(node)
        for units, intervals in self._intervals.items():
            busy = (data.first_free[unit] for unit in units if data.first_free[unit] > data.now)
            intervals += [model.new_fixed_size_interval_var(0, until, "") for until in busy]
            if len(units) == 1:
                model.add_no_overlap(intervals)
            else:
                model.add_cumulative(intervals, [1] * len(intervals), len(units))
        setups = [
            self._add_changeovers(name, unit)
            for name in sorted(self._with_setups)
            for unit in data.machine_units[name]
        ]
        model.minimize(self._objective(sum(setups) + data.past_setups))
        if self._known:
            for own, slot in zip(self._nodes, self._known.slots, strict=True):
                if slot:
                    model.add_hint(own.start, slot.start)
                    model.add_hint(own.options[slot.option], True)
        return model

    def _add_precedences(self, node: int) -> None:
        for before in self._data.predecessors[node]:
            self._model.add(self._nodes[node].start >= self._nodes[before].end + self._data.wait[before])

    def _add_node(self, node: int) -> Node:
        data, model = self._data, self._model
        earliest = data.release[node]
        latest = max(self._latest[data.job_of[node]] - data.wait[node], earliest)
        start = model.new_int_var(earliest, earliest if node in data.fixed else latest, "")
        size, end = model.new_int_var(0, latest - earliest, ""), model.new_int_var(earliest, latest, "")
        own = Node(start, size, end, [model.new_bool_var("") for _ in data.options[node]], {})
        model.add(start + size == end)
        model.add_exactly_one(own.options)
        self._add_work(node, own)
        takers: dict[range, list[tuple[Any, range]]] = defaultdict(list)
        for chosen, (time, needs) in zip(own.options, data.options[node], strict=True):
            if time > self._horizon:  # it may be beyond CP-SAT's integers too
                model.add(chosen == 0)
                continue
            for whole, allowed in self._needs(needs):
                takers[whole].append((chosen, allowed))
        for whole, uses in takers.items():
            possible = sorted({unit for _, units in uses for unit in units})
            parts = [range(unit, unit + 1) for unit in possible] if whole in self._apart else [whole]
            flags = [model.new_bool_var("") for _ in parts]
            model.add(sum(flags) == sum(chosen for chosen, _ in uses))
            for units, flag in zip(parts, flags, strict=True):
                self._hold(node, own, units, flag, whole in self._apart)
                if whole in self._apart:
                    model.add(flag <= sum(chosen for chosen, among in uses if units.start in among))
                    own.units[units.start] = flag
        return own

    def _add_work(self, node: int, own: Node) -> None:
        for chosen, (time, needs) in zip(own.options, self._data.options[node], strict=True):
            if time <= self._horizon:
                self._takes(time, own.start, own.end, needs.calendar, self._data.pausable[node], chosen)

    def _takes(
        self, time: Any, start: Any, end: Any, calendar: Calendar, may_pause: bool, chosen: Any
    ) -> None:
        model = self._model
        if calendar.always_open or not may_pause:
            model.add(end - start == time).only_enforce_if(chosen)
        if not calendar.always_open:
            model.add(end - start >= time).only_enforce_if(chosen)
            worked = self._open_before(end, calendar) - self._open_before(start, calendar)
            model.add(worked == time).only_enforce_if(chosen)

    def _hold(self, node: int, own: Node, units: range, flag: Any, is_told_apart: bool) -> None:
        self._intervals[units].append(
            self._model.new_optional_interval_var(own.start, own.size, own.end, flag, "")
        )
        if is_told_apart:
            self._queues[units.start][node] = flag

    def _open_before(self, time: Any, calendar: Calendar) -> Any:
        return time if calendar.always_open else self._position(time, calendar).open_before

    def _position(self, time: Any, calendar: Calendar) -> Position:
        """The open time before an instant is that of the windows passed, and of the one that opened last."""
        if (key := (time.index, calendar)) not in self._positions:
            model, horizon = self._model, self._horizon
            windows = [
                (first, min(stop, horizon)) for first, stop in calendar.windows(horizon) if first <= horizon
            ]
            windows = windows if windows and windows[0][0] == 0 else [(0, 0), *windows]
            opens, lengths = [first for first, _ in windows], [stop - first for first, stop in windows]
            tables = opens, [*opens[1:], horizon + 1], lengths, [0, *accumulate(lengths[:-1])]
            window = model.new_int_var(0, len(windows) - 1, "")
            opened, reopens, length, passed = values = [model.new_int_var(0, horizon + 1, "") for _ in tables]
            for table, value in zip(tables, values, strict=True):
                model.add_element(window, table, value)
            model.add(opened <= time)
            model.add(time < reopens)
            inside = model.new_int_var(0, max(lengths), "")
            model.add_min_equality(inside, [time - opened, length])
            self._positions[key] = Position(passed + inside, time - opened, length)
        return self._positions[key]

    def _add_changeovers(self, machine: str, unit: int) -> Any:
        """A circuit through a unit's nodes, since changeovers are between neighbours. Returns their sum."""
        data, model, queue = self._data, self._model, self._queues[unit]
        if not queue:
            return 0
        place = {None: 0} | {node: number for number, node in enumerate(queue, 1)}
        arcs = [
            (0, 0, model.new_bool_var("")),
            *((place[node], place[node], ~flag) for node, flag in queue.items()),
        ]
        for flag in queue.values():
            model.add_implication(flag, ~arcs[0][2])
        total: Any = 0
        first_free = model.new_constant(data.first_free[unit])
        for before, node in permutations(place, 2):
            arcs.append((place[before], place[node], follows := model.new_bool_var("")))
            if node is None:
                continue
            family = data.first_family[unit] if before is None else data.family[before]
            free = first_free if before is None else self._free_after(before)
            model.add(self._nodes[node].start >= free).only_enforce_if(follows)
            total += self._add_changeover(machine, unit, family, free, node, follows)
        model.add_circuit(arcs)
        return total

    def _free_after(self, node: int) -> Any:
        return self._nodes[node].end

    def _add_changeover(
        self, machine: str, unit: int, family: int, free: Any, node: int, follows: Any
    ) -> Any:
        """Returns its time, if the node `follows` work of this family."""
        data, model = self._data, self._model
        if (setup := data.setup(machine, family, data.family[node])) > self._horizon:
            model.add(follows == 0)
            return 0
        if setup:
            calendar = data.unit_calendar(machine, unit)
            since = self._open_before(free, calendar)
            model.add(self._open_before(self._nodes[node].start, calendar) >= since + setup).only_enforce_if(
                follows
            )
        return setup * follows

    def _other_terms(self) -> Any:
        return 0

    def _objective(self, setups: Any) -> Any:
        data, model = self._data, self._model

        def price(term: str, weight: Any = 1) -> int:
            return int(data.price(term) * weight * self._scale)

        most_late = self._horizon - min([0, *(job.due for job in data.jobs if job.due is not None)])
        makespan, peak = model.new_int_var(0, self._horizon, ""), model.new_int_var(0, most_late, "")
        total = price("makespan") * makespan + price("max_tardiness") * peak + price("setup") * setups
        for job, latest in zip(data.jobs, self._latest, strict=True):
            finish = self._nodes[job.last].end + data.wait[job.last]
            model.add(finish <= latest)
            model.add(finish <= makespan)
            total += price("flow_time", job.weight) * (finish - job.release)
            if job.due is not None and job.due < latest:
                late, is_late = model.new_int_var(0, latest - job.due, ""), model.new_bool_var("")
                model.add(late >= finish - job.due)
                model.add(late <= peak)
                model.add(finish <= job.due).only_enforce_if(~is_late)
                total += price("tardiness", job.weight) * late + price("late_jobs", job.weight) * is_late
        whole = model.new_int_var(0, _LARGEST, "objective")  # so that CP-SAT's bound has no offset
        model.add(whole == total + self._other_terms())
        return whole

    def report(self, values: Sequence[int], found: Findings) -> None:
        data, choices = self._data, []
        for node in sorted(data.in_order, key=lambda node: values[self._nodes[node].start.index]):
            own = self._nodes[node]
            option = [values[flag.index] for flag in own.options].index(1)
            taken, needs = (
                [unit for unit, flag in own.units.items() if values[flag.index]],
                data.options[node][option][1],
            )
            units = (
                next((unit for unit in taken if unit in among), None) for among in (needs.units, needs.crew)
            )
            choices.append(Choice(node, option, *units))
        report(Timetable.of(data, choices), found)

    def true_bound(self, bound: int) -> Number:
        return plain(Fraction(bound, self._scale))
