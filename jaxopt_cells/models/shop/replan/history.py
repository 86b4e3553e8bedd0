"""What of an earlier plan stays: the work that has begun or is frozen, timed by the problem as it is now.

Such work keeps its start, even in closed time, and pauses where it must. If what it waited for now takes
longer, it cannot have started then. It is taken to have started as soon as it could or, if that is not
before `now`, to have not begun. An operation whose changeover must be under way counts as begun, with all
that it waits for.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.models.shop.clock import Exact, told
from jaxopt_cells.models.shop.data import OTHER_FAMILY, ShopData
from jaxopt_cells.models.shop.fields import Job, Operation
from jaxopt_cells.models.shop.past import Begun, Past, SetUp, UnitState
from jaxopt_cells.models.shop.problem import Shop, ShopUnderWay
from jaxopt_cells.models.shop.replan.earlier import Booking, Earlier, is_same_time
from jaxopt_cells.models.shop.replan.known import Known
from jaxopt_cells.models.shop.rules.pins import Fixed
from jaxopt_cells.models.shop.timetable import Slot, Timetable, step_of
from jaxopt_cells.views.wording import some

_MOST_NAMED = 5


class History:
    def __init__(self, problem: Shop, earlier: Earlier, known: Known, now: Exact, horizon: Exact) -> None:
        self._problem, self._earlier, self._facts = problem, earlier, known.begun
        self._reported, self._waits, self._gone = known.ends, known.waits, deque(known.set_ups)
        ends = [*(own.end for own in self._reported.values()), *(own.end for _, own in self._gone)]
        self._data = data = ShopData(problem, [*earlier.times(), *ends, now, horizon])
        self.set_ups: list[SetUp] = []
        self._last_set_up: dict[int, SetUp] = {}
        self._now, self._horizon = data.ticks.count(now), data.ticks.count(horizon)
        self._table, self._bookings = Timetable(data), self._with_fixed_starts(earlier.bookings(data))
        self._begun: set[int] = set()
        self._frozen: set[int] = set()
        self._interrupted: set[int] = set()
        self._refuse_what_cannot_stay()
        self._follow_the_plan()

    def _with_fixed_starts(self, bookings: dict[int, Booking]) -> dict[int, Booking]:
        """A start that the problem fixes is news from the floor, and wins over the plan."""
        for node in self._data.fixed:
            bookings[node] = bookings.get(node, Booking(0))._replace(start=self._data.release[node])
        return bookings

    def _name(self, node: int) -> str:
        job, step = step_of(self._data, node)
        name = self._operation(node).name
        return f"job {shown(job)} step {step}" + (f" ({shown(name)})" if name else "")

    def _operation(self, node: int) -> Operation:
        return self._job(node).operations[step_of(self._data, node)[1] - 1]

    def _job(self, node: int) -> Job:
        return self._problem.jobs[self._data.job_of[node]]

    def _is_a_fact(self, node: int) -> bool:
        return self._facts is not None and step_of(self._data, node) in self._facts

    def _told(self, ticks: int) -> str:
        return told(self._problem.clock, self._data.ticks.time(ticks))

    def _refuse_what_cannot_stay(self) -> None:
        data = self._data
        for node, booking in sorted(self._bookings.items(), key=lambda pair: pair[1].start):
            if booking.start >= self._horizon:
                break
            has_begun = booking.start < self._now
            fact = (
                f"{self._name(node)} {'began' if has_begun else 'is frozen'} at {self._told(booking.start)}"
            )
            if booking.start < 0:
                raise InputError(
                    f"{fact}, before the problem's time 0; let its clock start earlier, as with --begin"
                )
            if booking.option is None and not self._operation(node).fixed:
                row = self._earlier.rows[step_of(data, node)]
                place = f"machine {shown(row.machine)}" + (
                    f" unit {row.unit}" if row.unit not in (None, 1) else ""
                )
                place += f" with the worker {shown(row.worker)}" if row.worker is not None else ""
                raise InputError(
                    f"{fact} on {place}, which the problem no longer offers it; "
                    "keep that in the problem, and close it from the time that it went"
                )
            unplanned = (other for other in data.predecessors[node] if other not in self._bookings)
            for other in (other for other in unplanned if has_begun and data.needs_units[other]):
                raise InputError(
                    f"{fact}, but now follows {self._name(other)}, which is not in the earlier plan; "
                    "give that a fixed start, or make it a job of its own"
                )

    def _in_order_of_time(self) -> Iterator[int]:
        """The nodes whose predecessors have all been placed. One that was not planned comes at once."""
        data = self._data
        blockers = list(map(len, data.predecessors))
        waiting: list[tuple[int, bool, int]] = []

        def announce(node: int) -> None:
            if booking := self._bookings.get(node):
                heapq.heappush(
                    waiting, (booking.start, data.needs_units[node] and not self._is_a_fact(node), node)
                )
            elif not data.needs_units[node]:
                heapq.heappush(waiting, (-1, False, node))

        for node in (node for node, count in enumerate(blockers) if not count):
            announce(node)
        while waiting:
            yield (node := heapq.heappop(waiting)[2])
            for later in data.successors[node] if self._table.order[-1:] == [node] else ():
                blockers[later] -= 1
                if not blockers[later]:
                    announce(later)

    def _follow_the_plan(self) -> None:
        """Past the horizon it goes on for the sake of changeovers that must have begun."""
        table, far_ahead = self._table, max(self._horizon, self._end_of_any_changeover())
        last_on: dict[int, int] = {}
        waits_for: dict[int, list[int]] = {}
        needed = self._ahead_of_begun_work()
        for node in self._in_order_of_time():
            is_new = node not in self._bookings and node in self._data.jobs[self._data.job_of[node]].nodes
            earliest = self._now if is_new and node not in needed else 0
            booking = self._bookings.get(node) or Booking(max(table.ready(node), earliest))
            if node in self._bookings:
                self._take_over_set_ups(self._data.exactly(booking.start))
            if booking.start > far_ahead and node in self._bookings:
                break
            is_a_fact = self._is_a_fact(node)
            must_stay = booking.start < self._horizon or is_a_fact
            slot = self._slot(node, booking, must_stay)
            if node in self._bookings and is_same_time(slot.start, booking.start):
                booking = self._bookings[node] = booking._replace(start=slot.start)
            if slot.start != booking.start and node in self._data.fixed and must_stay:
                raise InputError(
                    f"{self._name(node)} is fixed at {self._told(booking.start)}, but what the earlier plan "
                    f"has before it lets it start at {self._told(slot.start)} only"
                )
            is_as_planned = slot.start == booking.start and (must_stay or self._is_unchanged(node, slot))
            if not (slot.start < self._now or is_as_planned):
                continue
            is_prepared = self._is_being_prepared(node, slot)
            if is_prepared and self._facts is not None:
                continue
            if (slot.start < self._now or is_a_fact) and (
                reported := self._reported.get(step_of(self._data, node))
            ):
                slot = slot._replace(end=max(self._data.ticks.count(reported.end), slot.start))
            units = [unit for unit in (slot.unit, slot.crew) if unit]
            waits_for[node] = [*self._data.predecessors[node], *(last_on[u] for u in units if u in last_on)]
            if (slot.start < self._now and not is_new) or is_prepared or is_a_fact:
                self._count_as_begun(node, waits_for)
            elif must_stay and node in self._bookings:
                self._frozen.add(node)
            table.place(node, slot)
            last_on |= dict.fromkeys(units, node)
        self._take_over_set_ups(math.inf)

    def _ahead_of_begun_work(self) -> set[int]:
        data, ahead = self._data, set[int]()
        for node in reversed(data.in_order):
            if node in ahead or (node in self._bookings and self._bookings[node].start < self._now):
                ahead.update(data.predecessors[node])
        return ahead

    def _take_over_set_ups(self, until: Any) -> None:
        """Those of the gone work that began by then, unless its unit is still busy with earlier work."""
        data, table = self._data, self._table
        while self._gone and self._gone[0][0] <= until:
            own = self._gone.popleft()[1]
            unit = data.machine_units[own.machine][own.unit - 1]
            if table.free[unit] <= self._now:
                if (last := self._last_set_up.get(unit)) and last.end == self._data.exactly(table.free[unit]):
                    self.set_ups.remove(last)
                table.free[unit] = max(table.free[unit], data.ticks.count(own.end))
                table.family[unit] = data.family_numbers.get(own.family, OTHER_FAMILY)
                self._last_set_up[unit] = own._replace(end=self._data.exactly(table.free[unit]))
                self.set_ups.append(self._last_set_up[unit])

    def _end_of_any_changeover(self) -> int:
        """That begins now."""
        data = self._data
        calendars = {needs.own_calendar for own in data.options for _, needs in own}
        longest = data.longest_setup()
        return max(calendar.work(self._now, longest)[1] for calendar in calendars)

    def _count_as_begun(self, node: int, waits_for: dict[int, list[int]]) -> None:
        pending = [node]
        while pending:
            if (node := pending.pop()) not in self._begun:
                self._begun.add(node)
                pending += waits_for[node]

    def _slot(self, node: int, booking: Booking, must_stay: bool) -> Slot:
        data, table = self._data, self._table
        ready = max(table.ready(node), booking.start)
        options = range(len(data.options[node])) if booking.option is None else [booking.option]
        slots = (table.slot(node, option, ready, booking.unit, booking.crew) for option in options)
        slot = min(slots, key=lambda slot: (slot.start, slot))
        time, needs = data.options[node][slot.option]
        if slot.start == booking.start or not must_stay or ready > booking.start or not time:
            return slot
        set_up = needs.set_up_by(table.free[slot.unit], slot.setup)
        if max(set_up, table.free[slot.crew]) > booking.start:
            return slot
        if not data.pausable[node]:
            self._interrupted.add(node)
        return slot._replace(start=booking.start, end=needs.calendar.work(booking.start, time)[1])

    def _is_being_prepared(self, node: int, slot: Slot) -> bool:
        """Whether its changeover would be too late for its start if it began only now."""
        needs = self._data.options[node][slot.option].needs
        is_idle = slot.setup and self._table.free[slot.unit] < self._now
        return bool(is_idle and needs.set_up_by(self._now, slot.setup) > slot.start)

    def _is_unchanged(self, node: int, slot: Slot) -> bool:
        """Whether it is on the same units, and ends no later. Otherwise it may be better off elsewhere."""
        if node not in self._bookings:
            return True
        row, end = self._earlier.rows.get(step_of(self._data, node)), self._data.ticks.time(slot.end)
        ends_in_time = row is None or row.end is None or end <= row.end or math.isclose(end, row.end)
        return self._bookings[node].has_the_place_of(slot) and ends_in_time

    def interrupted(self) -> set[tuple[str, int]]:
        return {step_of(self._data, node) for node in self._interrupted}

    def restated(self) -> Shop:
        """The problem to search: with all that stays fixed, and with its past."""
        data, jobs = self._data, list(self._problem.jobs)
        stays = self._begun | self._frozen
        for number, (job, order) in enumerate(zip(jobs, data.jobs, strict=True)):
            if not stays.isdisjoint(order.nodes):
                operations = (
                    self._fixed(node) if node in stays else self._operation(node) for node in order.nodes
                )
                jobs[number] = job.model_copy(update={"operations": tuple(operations)})
        return ShopUnderWay.of(self._problem.model_copy(update={"jobs": tuple(jobs)}), self._past())

    def _fixed(self, node: int) -> Operation:
        row = self._table.row(node)
        pins: dict[str, Any] = {key: row[key] for key in Fixed.model_fields} | {
            "start": self._data.exactly(self._table.slots[node].start)
        }
        may_pause = self._data.pausable[node] or node in self._interrupted
        return self._operation(node).model_copy(
            update={"fixed": Fixed.model_construct(**pins), "pausable": may_pause}
        )

    def _past(self) -> Past:
        data, table = self._data, self._table
        begun: dict[tuple[str, int], Begun] = {}
        units: dict[Any, UnitState] = {}
        operations = (node for node in table.order if node in data.jobs[data.job_of[node]].nodes)
        for node in filter(self._begun.__contains__, operations):
            slot, row = table.slots[node], table.row(node)
            row |= {"actual_end": True} if step_of(data, node) in self._reported else {}
            begun[step_of(data, node)] = Begun(row, end := self._data.exactly(slot.end))
            if slot.unit:
                family = self._operation(node).family or self._job(node).family
                units["machine", row["machine"], row["unit"]] = UnitState(end, family)
            if slot.crew:
                units["worker", row["worker"], row["worker_unit"]] = UnitState(end)
        for own in self._last_set_up.values():
            if units.get(key := ("machine", own.machine, own.unit), UnitState(0)).free <= own.end:
                units[key] = UnitState(own.end, own.family)
        setups = sum(table.slots[node].setup for node in self._begun)
        now, total, horizon = map(self._data.exactly, (self._now, setups, self._horizon))
        return Past(now, begun, units, total, horizon, self.set_ups, self._waits)

    def notes(self) -> list[Note]:
        begun, slots = self._begun, self._table.slots
        due = {node for node, booking in self._bookings.items() if booking.start < self._horizon}
        due = {node for node in due if not self._is_a_fact(node)}
        slipped = {node for node in due & begun if slots[node].start != self._bookings[node].start}
        reported = {node: self._reported.get(step_of(self._data, node)) for node in due & begun}
        left = {node for node, own in reported.items() if own and own.is_for_pieces_left}
        groups = {
            "had begun and now has fewer pieces, which are taken as those left to make": left,
            "began later than planned, since what came before now takes longer": slipped,
            "could not start as planned, and was planned anew": due - begun - self._frozen,
            "may not pause, but is caught by closed time, and so is interrupted": self._interrupted,
        }
        notes = [self._note(fate, nodes, "warning") for fate, nodes in groups.items() if nodes]
        if edited := {node for node, own in reported.items() if own} - left:
            notes.append(self._note("ends as the plan says, and not by its time", edited, "remark"))
        return notes

    def _note(self, fate: str, nodes: set[int], kind: Any) -> Note:
        return Note(f"work that {fate}: {some(map(self._name, self._by_time(nodes)), _MOST_NAMED)}", kind)

    def _by_time(self, nodes: set[int]) -> list[int]:
        return sorted(nodes, key=lambda node: (self._bookings[node].start, node))
