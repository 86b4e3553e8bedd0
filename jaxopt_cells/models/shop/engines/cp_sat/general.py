"""The general rules, added to those of a timetable. Work starts in open time, and ends with its work."""

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import permutations
from typing import TYPE_CHECKING, Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.data import ALWAYS, Needs
from jaxopt_cells.models.shop.engines.cp_sat.formulation import MOST_LITERALS, Formulation, Node
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.models.shop.general.plan import Attendance, Slot
from jaxopt_cells.search.findings import Findings

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

_LARGEST_COST = 2**50


class GeneralFormulation(Formulation):
    """In an oven, the longest node of a load leads it. Only that one takes a turn on the unit."""

    _data: GeneralData

    def __init__(self, data: GeneralData, known: Draft | None) -> None:
        super().__init__(data, known)
        if data.past.set_ups:
            raise InputError(
                'exact: under these rules it cannot go on from the families of finished work; use "auto"'
            )
        self._in_ovens: dict[str, list[int]] = defaultdict(list)
        for node, extras in data.extras.items():
            ways = zip(data.options[node], extras, strict=True)
            for machine in dict.fromkeys(
                needs.machine for (_, needs), extra in ways if extra.batch is not None
            ):
                self._in_ovens[machine].append(node)
        self._apart |= {data.machine_units[name] for name in self._in_ovens}
        pairs = sum(
            len(nodes) ** 2 * (5 + len(data.machine_units[name])) for name, nodes in self._in_ovens.items()
        )
        if pairs > MOST_LITERALS or sum(self._costs()) * self._scale > _LARGEST_COST:
            raise InputError('exact: the loads or the costs are beyond CP-SAT; use "auto"')

    def _costs(self) -> list[Any]:
        price = self._data.price("cost")
        return [price * extra.cost for extras in self._data.extras.values() for extra in extras]

    def _machines_with_setups(self, uses: list[tuple[int, Needs]]) -> set[str]:
        return {
            needs.machine for _, needs in uses if needs.machine and self._data.has_sequences[needs.machine]
        }

    def _instant(self) -> Any:
        return self._model.new_int_var(0, self._horizon, "")

    def build(self) -> "CpModel":
        self._unattended_from: dict[int, Any] = {}
        self._holds: dict[int, tuple[Any, Any]] = {}
        self._works: dict[int, Any] = {}
        self._has_joined: dict[int, Any] = {}
        self._attendances: dict[tuple[int, int], tuple[Any, Any, Any]] = {}
        """By node and pool: whether its changeover takes one, from when, and until when."""
        self._uses: list[list[tuple[Any, int]]] = [[] for _ in self._data.pool_sizes]
        self._attended_if: dict[tuple[int, int], list[Any]] = {}
        self._setups: list[tuple[int, Any]] = []
        model = super().build()
        self._add_loads()
        for uses, size in zip(self._uses, self._data.pool_sizes, strict=True):
            model.add_cumulative([interval for interval, _ in uses], [amount for _, amount in uses], size)
        return model

    def _interval(self, start: Any, end: Any, flag: Any) -> Any:
        return self._model.new_optional_interval_var(start, self._instant(), end, flag, "")

    def _add_work(self, node: int, own: Node) -> None:
        data, model = self._data, self._model
        if node not in data.steps:
            super()._add_work(node, own)
            self._ends_with_its_work(own.end, data.options[node][0].needs.calendar, own.options[0])
            return
        extras, may_pause = data.extras[node], data.pausable[node]
        unattended_from = self._unattended_from[node] = (
            self._instant() if any(e.attended for e in extras) else own.start
        )
        hold = own.end
        if is_in_an_oven := any(extra.batch is not None for extra in extras):
            self._works[node], self._has_joined[node] = self._instant(), model.new_bool_var("")
        if is_in_an_oven or node in data.blocks:
            model.add((hold := self._instant()) >= own.end)
        self._holds[node] = hold, own.size if hold is own.end else self._instant()
        for chosen, (time, needs), extra in zip(own.options, data.options[node], extras, strict=True):
            if time > self._horizon:
                continue
            work = time if extra.batch is None else self._works[node]
            if extra.batch is not None:
                model.add(work >= time).only_enforce_if(chosen)
                model.add(work == time).only_enforce_if([chosen, ~self._has_joined[node]])
            for pool, amount in extra.pools:
                self._uses[pool].append(
                    (model.new_optional_interval_var(own.start, own.size, own.end, chosen, ""), amount)
                )
            if extra.setter is not None:
                self._uses[extra.setter].append((self._interval(own.start, unattended_from, chosen), 1))
            if node in data.fixed_ends:
                model.add(own.end == data.fixed_ends[node])
                attended = min(data.timed(node, 0, data.release[node], time)[1], data.fixed_ends[node])
                model.add(unattended_from == (attended if extra.attended else own.start))
                continue
            if unattended_from is not own.start:
                calendar = extra.attended_calendar if extra.attended else ALWAYS
                self._takes(extra.attended, own.start, unattended_from, calendar, may_pause, chosen)
                self._ends_with_its_work(unattended_from, calendar, chosen)
            if extra.attended == time and extra.batch is None:
                model.add(own.end == unattended_from).only_enforce_if(chosen)
            else:
                self._takes(
                    work - extra.attended, unattended_from, own.end, needs.calendar, may_pause, chosen
                )
                self._ends_with_its_work(own.end, needs.calendar, chosen)
            calendar = extra.attended_calendar if extra.attended else needs.calendar
            if not (calendar.always_open or node in data.fixed):
                position = self._position(own.start, calendar)
                model.add(position.since_opening < position.window).only_enforce_if(chosen)

    def _ends_with_its_work(self, end: Any, calendar: Calendar, chosen: Any) -> None:
        if not calendar.always_open:
            position = self._position(end, calendar)
            self._model.add(position.since_opening >= 1).only_enforce_if(chosen)
            self._model.add(position.since_opening <= position.window).only_enforce_if(chosen)

    def _hold(self, node: int, own: Node, units: range, flag: Any, is_told_apart: bool) -> None:
        model = self._model
        if units.start in self._data.machine_of:
            if node in self._has_joined:
                leads, has_joined = model.new_bool_var(""), self._has_joined[node]
                model.add_min_equality(leads, [flag, 1 - has_joined])
                flag = leads
            own = own._replace(end=self._holds[node][0], size=self._holds[node][1])
        super()._hold(node, own, units, flag, is_told_apart)

    def _free_after(self, node: int) -> Any:
        return self._holds[node][0]

    def _add_precedences(self, node: int) -> None:
        data, model, own = self._data, self._model, self._nodes[node]
        if not data.before.get(node):
            super()._add_precedences(node)
            if node not in data.steps and data.options[node][0].time:  # a lag begins at once
                model.add(own.start == self._nodes[data.predecessors[node][0]].end)
            return
        for before, passing in zip(data.before[node], data.predecessors[node], strict=True):
            passed_on = self._nodes[passing].end + data.wait[passing]
            if before in data.transfers:
                self._add_transfer(before, node, passed_on)
            else:
                model.add(own.start >= passed_on)
            if before in data.blocks:
                model.add(self._holds[before][0] >= own.start)
            if before in data.max_lag:
                limit, counts = passed_on + min(data.max_lag[before], self._horizon), model.new_bool_var("")
                model.add(own.start <= limit).only_enforce_if(counts)
                model.add(limit < data.now).only_enforce_if(~counts)

    def _add_transfer(self, before: int, node: int, passed_on: Any) -> None:
        data, model, first, own = self._data, self._model, self._nodes[before], self._nodes[node]
        leaving, last, since = self._instant(), self._instant(), self._unattended_from[before]
        model.add(leaving >= since)
        model.add(last == passed_on)
        model.add(own.end >= last)
        for chosen, (_, needs), extra in zip(
            first.options, data.options[before], data.extras[before], strict=True
        ):
            worked = self._open_before(leaving, needs.calendar) - self._open_before(since, needs.calendar)
            model.add(worked >= min(extra.first_pieces - extra.attended, self._horizon + 1)).only_enforce_if(
                chosen
            )
        waiting = data.lag_calendar.get(before, ALWAYS)
        model.add(
            self._open_before(own.start, waiting) >= self._open_before(leaving, waiting) + data.lag[before]
        )
        for chosen, (_, needs), extra in zip(own.options, data.options[node], data.extras[node], strict=True):
            left = self._open_before(own.end, needs.calendar) - self._open_before(last, needs.calendar)
            model.add(left >= min(extra.last_pieces[before], self._horizon + 1)).only_enforce_if(chosen)

    def _add_changeover(
        self, machine: str, unit: int, family: int, free: Any, node: int, follows: Any
    ) -> Any:
        data, model, start = self._data, self._model, self._nodes[node].start
        time, worker, is_forbidden = data.changeover(machine, family, data.family[node])
        if is_forbidden or time > self._horizon:
            model.add(follows == 0)
            return 0
        if not time:
            return 0
        self._setups.append((int(time), follows))
        calendar, now = data.changeover_calendar(unit, worker), data.setup_from(node, unit)
        if worker is None:
            model.add(start >= min(calendar.work(now, time)[1], self._horizon + 1)).only_enforce_if(follows)
            return super()._add_changeover(machine, unit, family, free, node, follows)
        if (key := (node, data.pool_numbers[worker])) not in self._attendances:
            flag, first, stop = self._attendances[key] = (
                model.new_bool_var(""),
                self._instant(),
                self._instant(),
            )
            self._uses[key[1]].append((self._interval(first, stop, flag), 1))
            model.add(stop <= start)
        flag, first, stop = self._attendances[key]
        model.add_implication(follows, flag)
        model.add(first >= free).only_enforce_if(follows)
        model.add(first >= now).only_enforce_if(follows)
        self._takes(time, first, stop, calendar, True, follows)
        self._attended_if.setdefault(key, []).append(follows)
        return time * follows

    def _add_loads(self) -> None:
        data, model, nodes = self._data, self._model, self._nodes
        scale = math.lcm(*(Fraction(size).denominator for size in data.sizes))
        leaders: dict[int, list[Any]] = defaultdict(list)
        for machine, members in self._in_ovens.items():
            units, joining = data.machine_units[machine], defaultdict(list)
            for node, leader in permutations(members, 2):
                if data.steps[node].family != data.steps[leader].family:
                    continue
                leaders[node].append(joins := model.new_bool_var(""))
                joining[leader].append(int(data.sizes[data.job_of[node]] * scale) * joins)
                on = [[nodes[own].units.get(unit, 0) for unit in units] for own in (node, leader)]
                model.add_implication(joins, ~self._has_joined[leader])
                for rule in (
                    nodes[node].start == nodes[leader].start,
                    nodes[node].end == nodes[leader].end,
                    self._works[node] == self._works[leader],
                    self._holds[node][0] <= self._holds[leader][0],
                    sum(on[0]) == 1,
                    *(one == other for one, other in zip(*on, strict=True)),
                ):
                    model.add(rule).only_enforce_if(joins)
            room = math.floor((data.resources.machines[machine].batch or 0) * scale)
            for leader, sizes in joining.items():
                model.add(sum(sizes) <= room - int(data.sizes[data.job_of[leader]] * scale))
        for node, has_joined in self._has_joined.items():
            model.add(sum(leaders[node]) == has_joined)

    def _other_terms(self) -> Any:
        data, model = self._data, self._model
        total: Any = 0
        for node, extras in data.extras.items() if "cost" in data.weights else ():
            for chosen, extra in zip(self._nodes[node].options, extras, strict=True):
                total += int(data.price("cost") * extra.cost * self._scale) * chosen
        for job in (
            job for job in data.jobs if job.due is not None and job.due > 0 and "earliness" in data.weights
        ):
            early, last = model.new_int_var(0, job.due or 0, ""), self._nodes[job.last]
            model.add(early >= job.due - last.end - data.wait[job.last])
            total += int(data.price("earliness") * job.weight * self._scale) * early
            if (
                job.last not in data.steps and not data.options[job.last][0].time
            ):  # it only joins the last steps
                ends = (self._nodes[own].end + data.wait[own] for own in data.predecessors[job.last])
                model.add_max_equality(last.start, list(ends))
        return total

    def report(self, values: Sequence[int], found: Findings) -> None:
        data, free = self._data, [0] * self._data.units
        slots: list[Slot | None] = [None] * data.nodes
        for node in sorted(data.steps, key=lambda node: values[self._nodes[node].start.index]):
            own = self._nodes[node]
            option = [values[flag.index] for flag in own.options].index(1)
            times = [
                values[time.index]
                for time in (own.start, self._unattended_from[node], own.end, self._holds[node][0])
            ]
            taken, needs, units = (
                [unit for unit, flag in own.units.items() if values[flag.index]],
                data.options[node][option].needs,
                [],
            )
            for among, until in (needs.units, times[3]), (needs.crew, times[2]):
                units.append(
                    next((unit for unit in taken if unit in among), None) or min(among, key=free.__getitem__)
                )
                free[units[-1]] = until
            slots[node] = Slot(*times, option, *units)  # type: ignore[call-arg]
        attendances = {
            node: Attendance(pool, values[first.index], values[stop.index])
            for (node, pool), (_, first, stop) in self._attendances.items()
            if any(values[follows.index] for follows in self._attended_if[node, pool])
        }
        leading = {
            (slot.unit, slot.start): attendances[node] for node in attendances if (slot := slots[node])
        }
        attendances = {
            node: leading[key]
            for node, slot in enumerate(slots)
            if slot and (key := (slot.unit, slot.start)) in leading
        }
        setups = sum(time for time, follows in self._setups if values[follows.index])
        report(Draft(data, slots, setups, attendances), found)
