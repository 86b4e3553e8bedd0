"""Putting groups of steps into a plan as early as their rules and the gaps allow."""

import random
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft, arrival, faults_of, finish_of, least_end, overstay
from jaxopt_cells.models.shop.general.groups import Groups
from jaxopt_cells.models.shop.general.plan import Plan, Slot
from jaxopt_cells.models.shop.hours import NEVER

_TRIES_IN_GAPS, _TRIES_BEHIND_ALL = 200, 40  # for one group, each of which moves a step past one obstacle
_TRIES_FOR_A_WORKER = 30
_OTHER_CHOICES = 6  # of options at random, for a group whose soonest ones cannot keep its rules
_EARLIER_AIMS = 6


class Wish(NamedTuple):
    """Where a node should go, as far as that is known. It starts no sooner."""

    start: int = 0
    option: int | None = None
    unit: int | None = None
    crew: int | None = None


class Style(NamedTuple):
    """How much a choice of a slot minds other things than its end."""

    setup: float = 1
    """A changeover also uses up the machine."""
    cost: float = 1
    sharing: float = 0.3
    """The share of its time that a node waits to join a load."""
    is_on_time: bool = True
    """Whether a job that would be early waits."""


def _first_from(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The first number for which something holds that goes on holding, or else `high`."""
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return low


class Inserter:
    def __init__(self, data: GeneralData, seed: int = 0) -> None:
        self.data, self.plan, self.groups = data, Plan(data), Groups(data)
        self.style, self.wishes, self.random = Style(), dict[int, Wish](), random.Random(seed)
        self.prices = {term: float(data.price(term)) for term in data.weights}
        of_time = ("makespan", "max_tardiness", "tardiness", "flow_time")
        self.price_of_time = (
            sum(self.prices.get(term, 0) for term in of_time)
            + self.prices.get("late_jobs", 0) / data.usual_time
        )
        self.price_of_time = self.price_of_time or 1e-6 * max(self.prices.values()) / data.usual_time
        self._setup_price, self._cost_price = (
            self.prices.get(own, 0) / self.price_of_time for own in ("setup", "cost")
        )
        self.settled = {
            node
            for node in data.fixed
            if sum(len(own.units) * len(own.crew) for _, own in data.options[node]) == 1
        }
        """The nodes that have only one possible slot."""

    def draft(self) -> Draft:
        return Draft(self.data, list(self.plan.slots), self.plan.setups, self.plan.attendances())

    def insert(self, groups: Sequence[int]) -> None:
        """Fixed starts go first. What finds no place is tried again while others do."""
        data, slots = self.data, self.plan.slots
        while groups:
            fixed = (node for group in groups for node in self.groups.nodes[group] if node in data.fixed)
            for node in sorted(
                fixed, key=lambda n: (n not in self.settled, data.release[n], -data.least_time[n])
            ):
                if slots[node] is None:
                    self._place(node, 0, 0)
            waiting = [group for group in groups if not self._insert(group)]
            groups = waiting if len(waiting) < len(groups) else []

    def take_out(self, groups: Iterable[int], most: float = NEVER) -> set[int] | None:
        """Returns these and all that had to go with them, or None if those are settled or too many."""
        gone: set[int] = set()
        while new := self.groups.with_followers(groups) - gone:
            gone |= new
            nodes = [
                node for group in sorted(new) for node in self.groups.nodes[group] if node not in self.settled
            ]
            if len(gone) > most or not self.settled.isdisjoint(stranded := self.plan.take_out(nodes)):
                return None
            groups = [self.groups.of_node[node] for node in stranded]
        return gone

    def follow(self, wishes: Mapping[int, Wish]) -> None:
        """Build a plan like an earlier one: node by node, and then anew for each job that has a fault."""
        data, plan = self.data, self.plan
        self.wishes = wishes = {node: Wish(data.release[node]) for node in data.fixed} | dict(wishes)

        def turn(node: int) -> tuple[bool, int, bool, int]:
            time = data.options[node][wishes[node].option or 0].time
            return node not in data.fixed, wishes[node].start, time > 0, -time

        mark = plan.journal.mark()
        for node in sorted(wishes, key=turn):
            later = (wishes[own].start for own in data.after[node] if own in wishes and node in data.blocks)
            self._place(node, 0, max(later, default=0))
        for node in data.blocks:
            self._release(node)
        jobs = [job for job in range(len(data.jobs)) if any(faults_of(data, plan.slots, job))]
        if (gone := self.take_out(group for job in jobs for group in self.groups.of_job[job])) is None:
            plan.journal.back_to(mark)
            gone = set(range(len(self.groups.nodes)))
        firsts = {group: wishes.get(self.groups.nodes[group].start, Wish(NEVER)).start for group in gone}
        self.wishes = {node: Wish(wish.start) for node, wish in wishes.items()}
        self.insert(self.groups.in_order(firsts))  # type: ignore[arg-type]
        self.wishes = {}

    def _insert(self, group: int) -> bool:
        data, slots, nodes = self.data, self.plan.slots, self.groups.nodes[group]
        if not all(slots[self.groups.nodes[other][-1]] for other in self.groups.before[group]):
            return False
        if not all(slots[node] for node in nodes if node in data.fixed):
            return False
        job = self.groups.job[group]
        due, is_last = data.jobs[job].due, group == self.groups.of_job[job][-1]
        if is_last and due is not None and self.style.is_on_time and "earliness" in self.prices:
            return self._insert_on_time(nodes, job, due)
        return self._insert_somehow(nodes, 0)

    def _insert_on_time(self, nodes: range, job: int, due: int) -> bool:
        """Its last step aims at the due date, or if it would then be late, ever further ahead of that."""
        data, journal, best = self.data, self.plan.journal, (float("inf"), 0)
        mark, deadline = journal.mark(), data.jobs[job].deadline
        due = due if deadline is None else min(due, deadline)
        is_in = self._insert_somehow(nodes, 0)
        if not is_in or (early := due - finish_of(data, self.plan.slots, job)) <= 0:
            return is_in
        journal.back_to(mark)
        lateness = sum(self.prices.get(term, 0) for term in ("tardiness", "max_tardiness"))
        pressure = sum(self.prices.get(term, 0) for term in ("makespan", "flow_time"))
        aims = [due - int(data.usual_time * (2**power - 1) / 2) for power in range(_EARLIER_AIMS)]
        for aim in (*(aim for aim in aims if aim > due - early), 0):
            end = _first_from(0, aim, lambda time: data.passed_on(nodes[-1], time) >= aim)  # noqa: B023
            if self._insert_somehow(nodes, end):
                late = finish_of(data, self.plan.slots, job) - due
                cost = max(lateness * late, -self.prices["earliness"] * late) + pressure * late
                cost += self.prices.get("late_jobs", 0) * (late > 0) + NEVER * any(
                    faults_of(data, self.plan.slots, job)
                )
                best = min(best, (cost, end))
                journal.back_to(mark)
                if late <= 0 and cost < NEVER:
                    break
        return self._insert_somehow(nodes, best[1])

    def _insert_somehow(self, nodes: range, end: int) -> bool:
        """If its ties cannot be kept, it goes in without them, as the nearest that there is to a
        valid plan.
        """
        data, mark, wishes = self.data, self.plan.journal.mark(), self.wishes
        free = [node for node in nodes if node not in data.fixed]
        if len(nodes) > 1:
            has_a_choice = any(len(data.options[node]) > 1 for node in free)
            for _ in range(1 + _OTHER_CHOICES * has_a_choice):
                is_in, self.wishes = self._insert_tied(nodes, free, end), wishes
                if is_in:
                    return True
                self.wishes = {node: Wish(0, self.random.randrange(len(data.options[node]))) for node in free}
            self.wishes = wishes
        if all(self._place(node, end if node == nodes[-1] else 0, 0) for node in free):
            for node in data.blocks.intersection(nodes):
                self._release(node)
            return True
        self.plan.journal.back_to(mark)
        return False

    def _insert_tied(self, nodes: range, free: list[int], end: int) -> bool:
        """A step that its follower cannot keep up with is made to end later, and all from there is redone."""
        data, plan, slots = self.data, self.plan, self.plan.slots
        ends, holds = dict.fromkeys(nodes, 0) | {nodes[-1]: end}, dict.fromkeys(nodes, 0)
        for node in free:
            for later in (own for later in data.after[node] if later in data.fixed and (own := slots[later])):
                ends[node] = max(ends[node], self._end_for(node, later.start))
                holds[node] = max(holds[node], later.start if node in data.blocks else 0)
        marks, place, tries = [plan.journal.mark()] * (len(free) + 1), 0, 0
        behind_all = max(plan.latest, data.last_date, end, *ends.values())
        hopeless = behind_all + 3 * data.week + len(nodes) * data.longest_setup()
        hopeless += sum(data.lag[node] + max(time for time, _ in data.options[node]) for node in nodes) * (
            1 + 20 * bool(data.week)
        )
        while place < len(free):
            node, marks[place] = free[place], plan.journal.mark()
            slot = self._place(node, ends[node], holds[node])
            if slot is None or slot.start > hopeless or tries > _TRIES_IN_GAPS + _TRIES_BEHIND_ALL:
                plan.journal.back_to(marks[0])
                return False
            place += 1
            for other in data.before[node]:
                own = slots[other]
                assert own is not None
                is_blocked = (
                    other in data.blocks and own.hold < slot.start and not plan.hold(other, slot.start)
                )
                is_stale = overstay(data, other, own, slot.start)
                if (is_blocked or is_stale) and other not in data.fixed:
                    holds[other] = slot.start if is_blocked else holds[other]
                    ends[other] = max(ends[other], self._end_for(other, slot.start))
                    place = min(place, bisect_left(free, other))
            if not place or free[place - 1] != node:
                if (tries := tries + 1) == _TRIES_IN_GAPS:
                    place, ends[free[0]] = 0, max(ends[free[0]], behind_all)
                plan.journal.back_to(marks[place])
        for node in data.blocks.intersection(nodes):
            self._release(node)
        return True

    def _end_for(self, node: int, start: int) -> int:
        """The first end after which a follower may still have this start."""
        data = self.data
        if node not in data.max_lag:
            return 0
        passed_on = start - data.max_lag[node]
        if node not in data.lag_calendar:
            return passed_on - data.lag[node]
        return _first_from(0, max(passed_on, 0), lambda end: data.passed_on(node, end) >= passed_on)

    def _release(self, node: int) -> None:
        """A step that blocks keeps its machine just until its followers have started."""
        if self.plan.slots[node]:
            starts = (own.start for later in self.data.after[node] if (own := self.plan.slots[later]))
            self.plan.hold(node, max(starts, default=0))

    def window_of(self, node: int) -> tuple[int, int] | None:
        """From when and until when its predecessors let it start. None if one has no slot."""
        data, slots = self.data, self.plan.slots
        ready, latest = data.release[node], NEVER
        for other in data.before[node]:
            if (own := slots[other]) is None:
                return None
            ready = max(ready, arrival(data, other, own))
            if other in data.max_lag:
                latest = min(latest, data.passed_on(other, own.end) + data.max_lag[other])
        for job in () if data.before[node] else data.jobs_before[data.job_of[node]]:
            if not all(slots[own] for own in data.jobs[job].nodes):
                return None
            ready = max(ready, finish_of(data, slots, job))
        return ready, latest

    def _place(self, node: int, end: int, hold: int) -> Slot | None:
        """In its best slot that ends no sooner than `end`, and can keep its machine until `hold`."""
        data, wish = self.data, self.wishes.get(node, _ANYWHERE)
        is_fixed = node in data.fixed
        if (window := (data.release[node], NEVER) if is_fixed else self.window_of(node)) is None:
            return None
        ready = window[0] if is_fixed else max(window[0], wish.start)
        for _ in range(1 if is_fixed else _TRIES_FOR_A_WORKER):
            ranked = (
                (slot.start > window[1], score, slot)
                for score, slot in self.slots_for(node, wish, ready, end, hold)
            )
            if (best := min(ranked, default=None)) is None:
                return None
            slot, mark = best[2], self.plan.journal.mark()
            if self.plan.put(node, slot) and (slot.hold >= hold or self.plan.hold(node, hold)):
                return self.plan.slots[node]
            self.plan.journal.back_to(mark)
            ready = slot.start + 1 + max(slot.start - window[0], int(data.usual_time) // 4)
        return None

    def slots_for(
        self, node: int, wish: Wish, ready: int, end: int, hold: int
    ) -> Iterator[tuple[float, Slot]]:
        """The soonest on each unit, each with a score of which the lowest is best."""
        data, plan, style = self.data, self.plan, self.style
        for option in range(len(data.options[node])) if wish.option is None else (wish.option,):
            (time, needs), extra = data.options[node][option], data.extras[node][option]
            wanted = max(end, least_end(data, plan.slots, node, option)) if extra.last_pieces else end
            if max(ready, wanted) >= NEVER:
                continue
            begin = ready if node in data.fixed else self._begin_for(node, option, ready, wanted)
            crews = needs.crew if wish.crew is None else (wish.crew,)
            cost = style.cost * self._cost_price * float(extra.cost) - ready if extra.cost else -ready
            for unit in needs.units if wish.unit is None else (wish.unit,):
                slot = plan.soonest(node, option, begin, hold, unit, crews)
                if slot:
                    yield slot.end + cost + (style.setup + self._setup_price) * slot.setup, slot
                if extra.batch is not None:
                    until = ready if node in data.fixed else slot.start + time if slot else NEVER
                    shared = (
                        own
                        for own in plan.shared(node, option, ready, until, unit, crews)
                        if own.end >= wanted or node in data.fixed
                    )
                    if own := next(shared, None):
                        yield own.start + (1 - style.sharing) * (own.end - own.start) + cost - 0.5, own
                elif slot and slot.start == begin and not slot.setup:
                    break

    def _begin_for(self, node: int, option: int, ready: int, end: int) -> int:
        """The first start with which it ends no sooner than `end`."""
        data, time = self.data, self.data.options[node][option].time
        if ready + time >= end:
            return ready
        if data.extras[node][option].attended_calendar.always_open or not time:
            return end - time
        if data.timed(node, option, ready, time)[2] >= end:
            return ready
        if end - time > ready and data.timed(node, option, end - time - 1, time)[2] < end:
            return end - time
        return _first_from(ready, end - time, lambda begin: data.timed(node, option, begin, time)[2] >= end)


_ANYWHERE = Wish()
