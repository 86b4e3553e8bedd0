"""What each unit and each pool does when. A node can go into any gap, and can be taken out again."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from jaxopt_cells.models.shop.data import OTHER_FAMILY
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.profiles import Journal, Profile
from jaxopt_cells.models.shop.hours import NEVER


class Slot(NamedTuple):
    start: int
    unattended_from: int
    end: int
    hold: int
    """When it leaves its machine."""
    option: int
    unit: int
    crew: int
    setup: int = 0
    """What it adds to the changeovers, as far as was seen when it was chosen."""


class Attendance(NamedTuple):
    """Of a changeover, by one unit of a pool."""

    pool: int
    first: int
    stop: int


class Load(NamedTuple):
    """The nodes that a unit has at once, and the changeover before them. One without nodes is in the past."""

    start: int
    hold: int
    family: int
    nodes: tuple[int, ...] = ()
    setup: int = 0
    attendance: Attendance | None = None


class Plan:
    """It keeps the rules of the resources. Those between steps are for whoever puts the nodes in."""

    def __init__(self, data: GeneralData) -> None:
        self.data, self.journal = data, Journal()
        self.slots: list[Slot | None] = [None] * data.nodes
        self.loads = [[Load(-1, 0, family)] for family in data.first_family]
        for own in data.past.set_ups:
            end, family = data.ticks.count(own.end), data.family_numbers.get(own.family, OTHER_FAMILY)
            self.loads[data.machine_units[own.machine][own.unit - 1]].append(Load(end - 1, end, family))
        self._starts = [[load.start for load in loads] for loads in self.loads]
        self._pools = [Profile(size, self.journal) for size in data.pool_sizes]
        self._setups = [0]
        self.latest = 0
        """Nothing is held beyond it."""

    @property
    def setups(self) -> int:
        return self._setups[0]

    def loads_between(self, unit: int, first: int, stop: int) -> list[Load]:
        starts = self._starts[unit]
        return self.loads[unit][max(bisect_right(starts, first) - 1, 0) : bisect_left(starts, stop)]

    def soonest(
        self, node: int, option: int, ready: int, hold: int, unit: int, crews: Iterable[int]
    ) -> Slot | None:
        """In a load of its own, which keeps the unit at least until `hold`.

        A fixed node starts at `ready`.
        """
        data, is_fixed = self.data, node in self.data.fixed
        time, extra = data.options[node][option].time, data.extras[node][option]
        while ready < NEVER:
            start, unattended_from, end = data.timed(node, option, ready, time)
            if is_fixed:
                start, end = self._as_fixed(node, start, end)
                unattended_from = min(unattended_from, end) if extra.attended else start
            if end >= NEVER or (is_fixed and start != ready):
                break
            if not time:
                return Slot(start, start, end, end, option, 0, 0)
            ready, setup = self._clash(node, unit, start, max(end, hold)) if unit else (start, 0)
            if ready == start:
                ready, crew = self._clash_of_helpers(node, option, start, unattended_from, end, crews)
                if ready == start:
                    return Slot(start, unattended_from, end, max(end, hold), option, unit, crew, setup)
            if is_fixed:
                break
        return None

    def _as_fixed(self, node: int, start: int, end: int) -> tuple[int, int]:
        """Work that may pause keeps its start even in closed time."""
        data = self.data
        return data.release[node] if data.pausable[node] else start, data.fixed_ends.get(node, end)

    def shared(
        self, node: int, option: int, ready: int, until: int, unit: int, crews: Iterable[int]
    ) -> Iterator[Slot]:
        """In each load of an oven that starts from `ready` to `until`, and can take it as it is."""
        data, starts = self.data, self._starts[unit]
        time, batch = data.options[node][option].time, data.extras[node][option].batch or 0
        for load in self.loads[unit][bisect_left(starts, ready) : bisect_right(starts, until)]:
            if not load.nodes or data.steps[load.nodes[0]].family != data.steps[node].family:
                continue
            work, first = self._work_of(load.nodes), self._slot(load.nodes[0])
            if work < time or sum(data.sizes[data.job_of[own]] for own in (node, *load.nodes)) > batch:
                continue
            start, unattended_from, end = data.timed(node, option, load.start, work)
            if node in data.fixed:
                start, end = self._as_fixed(node, start, end)
            if (start, end) == (load.start, first.end):
                ready, crew = self._clash_of_helpers(node, option, start, unattended_from, end, crews)
                if ready == start:
                    yield Slot(start, unattended_from, end, end, option, unit, crew)

    def _slot(self, node: int) -> Slot:
        slot = self.slots[node]
        assert slot is not None
        return slot

    def _work_of(self, nodes: Iterable[int]) -> int:
        return max(self.data.options[node][self._slot(node).option].time for node in nodes)

    def _clash(self, node: int, unit: int, start: int, stop: int) -> tuple[int, int]:
        """`start` if the machine's unit has room, or else a later time to try. Also the added changeovers."""
        data, loads = self.data, self.loads[unit]
        place = bisect_left(self._starts[unit], stop)
        before = loads[place - 1]
        if before.hold > start:
            return before.hold, 0
        if not data.has_sequences[data.machine_of[unit]]:
            return start, 0
        later, mark = loads[place] if place < len(loads) else None, self.journal.mark()
        if later and later.attendance:
            self._pools[later.attendance.pool].add(*later.attendance[1:], -1)
        done, setup, _ = self._changeover(unit, before, node)
        if setup and any(own in data.blocks and own in before.nodes for own in data.before[node]):
            done = NEVER  # the part would still be in the machine
        ready = start if done <= start else min(done, later.hold) if later else done
        if ready == start and later and later.nodes:
            done, following, _ = self._changeover(unit, Load(start, stop, data.family[node]), later.nodes[0])
            ready, setup = start if done <= later.start else later.hold, setup + following - later.setup
        self.journal.back_to(mark)
        return ready, setup

    def _changeover(self, unit: int, before: Load, node: int) -> tuple[int, int, Attendance | None]:
        """When the unit is set up for the node at the soonest, how long that takes, and who does it."""
        data = self.data
        time, worker, is_forbidden = data.changeover(data.machine_of[unit], before.family, data.family[node])
        if is_forbidden or not time:
            return NEVER if is_forbidden else before.hold, 0, None
        free, calendar = (
            max(before.hold, data.setup_from(node, unit)),
            data.changeover_calendar(unit, worker),
        )
        while True:
            first, stop = calendar.work(free, time)
            if worker is None or stop >= NEVER:
                return stop, int(time), None
            if (free := self._pools[data.pool_numbers[worker]].clash(first, stop, 1)) == first:
                return stop, int(time), Attendance(data.pool_numbers[worker], first, stop)

    def _clash_of_helpers(
        self, node: int, option: int, start: int, unattended_from: int, end: int, crews: Iterable[int]
    ) -> tuple[int, int]:
        """As `_clash`, for its pools and its worker. Also the worker's unit that has been idle least."""
        extra = self.data.extras[node][option]
        for pool, amount in extra.pools:
            if (ready := self._pools[pool].clash(start, end, amount)) > start:
                return ready, 0
        if extra.setter is not None and unattended_from > start:
            amount = 1 + dict(extra.pools).get(extra.setter, 0)
            if (ready := self._pools[extra.setter].clash(start, unattended_from, amount)) > start:
                return ready, 0
        best = NEVER, 0, 0
        for crew in crews:
            if not crew:
                return start, 0
            free = self.loads[crew][bisect_left(self._starts[crew], end) - 1].hold
            best = min(best, (max(free, start), -free, crew))
        return best[0], best[2]

    def put(self, node: int, slot: Slot) -> bool:
        """It fails, and changes nothing, if the changeovers around it do not all find their worker."""
        journal, mark = self.journal, self.journal.mark()
        journal.write(self.slots, node, slot)
        self.latest = max(self.latest, slot.hold)
        self._use_pools(node, slot, 1)
        if slot.crew:
            self._insert(slot.crew, Load(slot.start, slot.end, 0, (node,)))
        if slot.unit:
            place, loads = bisect_left(self._starts[slot.unit], slot.start), self.loads[slot.unit]
            if place < len(loads) and loads[place].start == slot.start:
                journal.write(loads, place, loads[place]._replace(nodes=(*loads[place].nodes, node)))
            else:
                self._insert(slot.unit, Load(slot.start, slot.hold, self.data.family[node], (node,)))
                if not self._relink(slot.unit, place, place + 1):
                    journal.back_to(mark)
                    return False
        return True

    def _use_pools(self, node: int, slot: Slot, sign: int) -> None:
        extra = self.data.extras[node][slot.option]
        for pool, amount in extra.pools if slot.end > slot.start else ():
            self._pools[pool].add(slot.start, slot.end, sign * amount)
        if extra.setter is not None and slot.unattended_from > slot.start:
            self._pools[extra.setter].add(slot.start, slot.unattended_from, sign)

    def _insert(self, unit: int, load: Load) -> None:
        place = bisect_left(self._starts[unit], load.start)
        self.journal.splice(self._starts[unit], place, place, [load.start])
        self.journal.splice(self.loads[unit], place, place, [load])

    def _delete(self, unit: int, place: int) -> None:
        self._unlink(unit, place)
        self.journal.splice(self._starts[unit], place, place + 1, [])
        self.journal.splice(self.loads[unit], place, place + 1, [])

    def _unlink(self, unit: int, place: int) -> None:
        if (load := self.loads[unit][place]).setup:
            if load.attendance:
                self._pools[load.attendance.pool].add(*load.attendance[1:], -1)
            self.journal.write(self._setups, 0, self.setups - load.setup)
            self.journal.write(self.loads[unit], place, Load(*load[:4]))

    def _relink(self, unit: int, *wanted: int) -> bool:
        """Give the loads at these places their changeovers, and say whether those are in time."""
        if not self.data.has_sequences[self.data.machine_of[unit]]:
            return True
        loads = self.loads[unit]
        places = [place for place in wanted if place < len(loads) and loads[place].nodes]
        for place in places:
            self._unlink(unit, place)
        for place in places:
            done, setup, attendance = self._changeover(unit, loads[place - 1], loads[place].nodes[0])
            if done > loads[place].start:
                return False
            if attendance:
                self._pools[attendance.pool].add(*attendance[1:], 1)
            if setup:
                self.journal.write(self._setups, 0, self.setups + setup)
                self.journal.write(loads, place, Load(*loads[place][:4], setup, attendance))
        return True

    def hold(self, node: int, until: int) -> bool:
        """Let it keep its machine for just so long, if that is possible."""
        slot, mark = self._slot(node), self.journal.mark()
        if not slot.unit or slot.hold == (until := max(until, slot.end)):
            return True
        self.journal.write(self.slots, node, slot._replace(hold=until))
        loads, place = self.loads[slot.unit], bisect_left(self._starts[slot.unit], slot.start)
        hold = max(self._slot(own).hold for own in loads[place].nodes)
        self.journal.write(loads, place, loads[place]._replace(hold=hold))
        if (place + 1 < len(loads) and loads[place + 1].start < hold) or not self._relink(
            slot.unit, place + 1
        ):
            self.journal.back_to(mark)
            return False
        self.latest = max(self.latest, hold)
        return True

    def take_out(self, nodes: Iterable[int]) -> list[int]:
        """Returns the nodes that cannot stay without these: for want of a changeover, or of a longest one."""
        gaps, shrunk = [], list[int]()
        for node in nodes:
            if (slot := self.slots[node]) is None:
                continue
            self._use_pools(node, slot, -1)
            if slot.crew:
                self._delete(slot.crew, bisect_left(self._starts[slot.crew], slot.start))
            if slot.unit:
                loads, place = self.loads[slot.unit], bisect_left(self._starts[slot.unit], slot.start)
                if others := tuple(own for own in loads[place].nodes if own != node):
                    is_shorter = self._work_of(others) < self._work_of(loads[place].nodes)
                    shrunk += others if is_shorter else ()
                    hold = max(self._slot(own).hold for own in others)
                    self.journal.write(loads, place, loads[place]._replace(nodes=others, hold=hold))
                else:
                    self._delete(slot.unit, place)
                gaps.append((slot.unit, slot.start))
            self.journal.write(self.slots, node, None)
        stranded = [node for node in shrunk if self.slots[node]]
        for unit, start in gaps:
            if not self._relink(unit, place := bisect_right(self._starts[unit], start)):
                stranded += self.loads[unit][place].nodes
        return stranded

    def attendances(self) -> dict[int, Attendance]:
        """By each node of the load that follows."""
        if not self._pools:
            return {}
        return {
            node: load.attendance
            for loads in self.loads
            for load in loads
            if load.attendance
            for node in load.nodes
        }
