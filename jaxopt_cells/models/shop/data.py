"""A shop by numbers, with its times in whole ticks.

Nodes are the operations, job by job. A lag that follows a calendar is one more node, which holds nothing.
A job that can end with any of several steps gets one of no time after them, so that it has one last node.

Units are those of all machines and then of all workers, from 1. Unit 0 is nobody's, and is taken by work
that holds nothing. Work that has begun is such a node too, released at its end, and its units begin in the
state that it leaves them in.
"""

import functools
import graphlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, compress
from typing import Any, NamedTuple

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.ticks import Ticks
from jaxopt_cells.models.shop import compiled
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Exact, whole_if_it_is
from jaxopt_cells.models.shop.compiled import ANY_FAMILY
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.hours import Hours
from jaxopt_cells.models.shop.past import Anchor, Past, past_of
from jaxopt_cells.models.shop.problem import Shop

NOBODY = range(1)
ALWAYS = Calendar(Hours())
NO_FAMILY, OTHER_FAMILY = 0, 1
"""The second stands for all families that no changeover names."""


class Needs(NamedTuple):
    """What an option needs, whatever its time."""

    machine: str
    worker: str | None
    units: range
    crew: range
    calendar: Calendar
    own_calendar: Calendar
    """That of the machine alone."""

    def set_up_by(self, free: int, setup: int) -> int:
        return self.own_calendar.work(free, setup)[1] if setup else free


class Mode(NamedTuple):
    time: int
    needs: Needs


NO_CHANGEOVER = compiled.Changeover(0)
NOWHERE = Needs("", None, NOBODY, NOBODY, ALWAYS, ALWAYS)


class Order(NamedTuple):
    """A job."""

    nodes: range
    """Its operations."""
    last: int
    release: int
    due: int | None
    deadline: int | None
    weight: Exact


def at_worst(calendar: Calendar, time: int) -> int:
    """How long work may take from when it is ready, after the calendar's last date."""
    hours = calendar.hours
    return (time // hours.open_a_week + 2) * hours.week if hours.shifts and time else time


class ShopData:
    @uncollected()
    def __init__(
        self, problem: Shop, other_times: Iterable[Exact] = (), shop: compiled.CompiledShop | None = None
    ) -> None:
        """The `other_times` can be counted in ticks too. Give the `shop` if it is compiled already."""
        shop = shop or compile_shop(problem)
        self.problem, self.resources, self.past = problem, shop.resources, past_of(problem) or Past()
        self.weights, self.primitives = shop.weights, shop.primitives
        self.ticks = Ticks([*self._times(shop), *self.past.times(), *other_times])
        self._calendar = functools.cache(self._in_ticks)
        self._needs: dict[int, Needs] = {}
        self._number_units()
        self._number_families()
        self._take_over_units()

        self.jobs: list[Order] = []
        self.job_of: list[int] = []
        self.options: list[list[Mode]] = []
        self.predecessors: list[list[int]] = []
        self.release: list[int] = []
        self.wait: list[int] = []
        self.family: list[int] = []
        self.pausable: list[bool] = []
        self.fixed: set[int] = set()
        """The nodes that must start at their release."""
        self.begun: dict[int, dict[str, Any]] = {}
        """The rows of the solution for the nodes that are in the past."""
        by_job = list(map(self._add_job, shop.orders))
        self.nodes = len(self.job_of)
        self._link_jobs(shop.orders, by_job)

    def _times(self, shop: compiled.CompiledShop) -> Iterator[Exact]:
        resources, steps = shop.resources, list(shop.steps())
        yield from (changeover.time for changeover in resources.changeovers.values())
        everything = (*resources.machines.values(), *resources.workers.values(), *resources.tools.values())
        hours = {own for resource in everything for own in (resource.hours, *resource.unit_hours)}
        for own in hours | {step.lag_hours for step in steps if step.lag_hours}:
            yield from own.edges
        yield from (time or 0 for order in shop.orders for time in (order.release, order.due, order.deadline))
        yield from {step.lag for step in steps} | {
            time or 0 for step in steps for time in (step.fixed_start, step.release)
        }
        yield from {mode.time for step in steps for mode in step.modes}

    def _in_ticks(self, hours: Hours) -> Calendar:
        count = self.ticks.count
        spans = (tuple((count(a), count(b)) for a, b in own) for own in hours[1:])
        return ALWAYS if hours == Hours() else Calendar(Hours(count(hours.week), *spans))

    def _number_units(self) -> None:
        machines, workers = self.resources.machines, self.resources.workers
        edges = list(accumulate((one.count for one in (*machines.values(), *workers.values())), initial=1))
        ranges = list(map(range, edges, edges[1:]))
        self.machine_units = dict(zip(machines, ranges, strict=False))
        self.worker_units = dict(zip(workers, ranges[len(machines) :], strict=True))
        self.units = edges[-1]

    def _number_families(self) -> None:
        """Also the changeovers, and what each unit is set up for at first."""
        names = dict.fromkeys(name for key in self.resources.changeovers for name in key[1:])
        named = (name for name in names if name not in (None, ANY_FAMILY))
        self.family_numbers = {None: NO_FAMILY} | {name: number for number, name in enumerate(named, 2)}
        self.families = len(self.family_numbers) + 1
        self._changeovers: dict[tuple[str | None, int | None, int], compiled.Changeover] = {}
        for (machine, origin, family), changeover in self.resources.changeovers.items():
            before = None if origin == ANY_FAMILY else self.family_numbers[origin]
            in_ticks = changeover._replace(time=self.ticks.count(changeover.time))
            self._changeovers[machine, before, self.family_numbers[family]] = in_ticks
        self.has_setups = any(own.time for own in self._changeovers.values())
        self.setup = functools.lru_cache(2**18)(self._setup)
        self.first_family = [NO_FAMILY] * self.units
        for name, units in self.machine_units.items():
            first = self.family_numbers.get(self.resources.machines[name].family, OTHER_FAMILY)
            self.first_family[units.start : units.stop] = [first] * len(units)

    def _take_over_units(self) -> None:
        self.now, self.past_setups = self.ticks.count(self.past.now), self.ticks.count(self.past.setups)
        self.first_free = [0] + [self.now] * (self.units - 1)
        for (kind, name, number), state in self.past.units.items():
            unit = (self.machine_units if kind == "machine" else self.worker_units)[name][number - 1]
            self.first_free[unit] = max(self.ticks.count(state.free), self.now)
            self.first_family[unit] = self.family_numbers.get(state.family, OTHER_FAMILY)

    def _changeover(self, machine: str, before: int, family: int) -> compiled.Changeover:
        origins = (before,) if before == family else (before, None)
        keys = ((where, origin, family) for where in (machine, None) for origin in origins)
        return next((self._changeovers[key] for key in keys if key in self._changeovers), NO_CHANGEOVER)

    def _setup(self, machine: str, before: int, family: int) -> int:
        return int(self._changeover(machine, before, family).time)

    def _needs_at(self, mode: compiled.Mode, place: compiled.Place) -> Needs:
        """The resources keep their places, so the id of one stands for it."""
        if not mode.time:
            return NOWHERE._replace(machine=mode.machine, worker=mode.worker)
        if (needs := self._needs.get(id(place))) is None:
            units = self.machine_units.get(mode.machine, NOBODY)[place.units.start : place.units.stop]
            crew = self.worker_units.get(mode.worker or "", NOBODY)[place.crew.start : place.crew.stop]
            calendars = self._calendar(place.hours), self._calendar(place.own_hours)
            needs = self._needs[id(place)] = Needs(mode.machine, mode.worker, units, crew, *calendars)
        return needs

    def unit_calendar(self, machine: str, unit: int) -> Calendar:
        number = unit - self.machine_units[machine].start + 1
        return self._calendar(self.resources.machines[machine].hours_of(number))

    def option_on(
        self, node: int, machine: str, worker: str | None, unit: int, crew: int | None
    ) -> int | None:
        """The number of the option that can take these units. Any crew will do for None."""
        for option, (time, needs) in enumerate(self.options[node]):
            has_them = not time or (unit in needs.units and (crew is None or crew in needs.crew))
            if needs[:2] == (machine, worker) and has_them:
                return option
        return None

    def _add_job(self, order: compiled.Order) -> list[int]:
        """Returns its nodes, in an order in which they can run."""
        count, nodes = self.ticks.count, range(len(self.job_of), len(self.job_of) + len(order.steps))
        lagging = [number for number, step in enumerate(order.steps) if step.lag_hours]
        lag_nodes = {number: node for node, number in enumerate(lagging, nodes.stop)}
        passing_on = [lag_nodes.get(number, node) for number, node in enumerate(nodes)]
        for number, step in enumerate(order.steps, 1):
            self._add_step(order, number, step, [passing_on[other] for other in step.after])
        for number in lagging:
            step = order.steps[number]
            needs = NOWHERE._replace(calendar=self._calendar(step.lag_hours))
            self._add_node([Mode(count(step.lag), needs)], [nodes[number]])
        in_order = [own for number, node in enumerate(nodes) for own in {node: 0, passing_on[number]: 0}]
        followed = {other for step in order.steps for other in step.after}
        if len(ends := [node for number, node in enumerate(passing_on) if number not in followed]) > 1:
            in_order.append(len(self.job_of))
            self._add_node([Mode(0, NOWHERE)], ends)
        due, deadline = (None if time is None else count(time) for time in (order.due, order.deadline))
        self.jobs.append(Order(nodes, in_order[-1], count(order.release), due, deadline, order.weight))
        return in_order

    def _add_step(self, order: compiled.Order, number: int, step: compiled.Step, before: list[int]) -> None:
        count, key = self.ticks.count, (order.name, number)
        family, wait = (
            self.family_numbers.get(step.family, OTHER_FAMILY),
            0 if step.lag_hours else count(step.lag),
        )
        if begun := self.past.begun.get(key):
            self.begun[len(self.job_of)] = begun.row
            self._add_node([Mode(0, NOWHERE)], before, count(begun.end), wait, family)
            return
        earliest = max(count(max(order.release, step.release)), self.now)
        if step.fixed_start is not None:
            self.fixed.add(len(self.job_of))
            earliest = count(step.fixed_start)
        elif key in self.past.not_before:
            earliest = max(earliest, count(self.past.not_before[key]))
        modes = [
            Mode(count(mode.time), self._needs_at(mode, place))
            for mode in step.modes
            for place in self.resources.usable_places(step, mode)
        ]
        self._add_node(modes, before, earliest, wait, family, step.pausable)

    def _add_node(
        self,
        options: list[Mode],
        before: list[int],
        release: int = 0,
        wait: int = 0,
        family: int = NO_FAMILY,
        pausable: bool = True,
    ) -> None:
        self.job_of.append(len(self.jobs))
        self.options.append(options)
        self.predecessors.append(before)
        self.release.append(release)
        self.wait.append(wait)
        self.family.append(family)
        self.pausable.append(pausable)

    def _link_jobs(self, orders: list[compiled.Order], by_job: list[list[int]]) -> None:
        """Also find the successors, and an order in which every node follows its predecessors."""
        number = {order.name: i for i, order in enumerate(orders)}
        earlier = {job: [number[name] for name in order.after] for job, order in enumerate(orders)}
        for job, others in earlier.items():
            for node in self.jobs[job].nodes if others else ():
                self.predecessors[node] = self.predecessors[node] or [
                    self.jobs[other].last for other in others
                ]
        self.successors: list[list[int]] = [[] for _ in range(self.nodes)]
        for node, before in enumerate(self.predecessors):
            for other in before:
                self.successors[other].append(node)
        self.in_order = [
            node for job in graphlib.TopologicalSorter(earlier).static_order() for node in by_job[job]
        ]

    @functools.cached_property
    def frozen(self) -> list[int]:
        horizon = self.ticks.count(self.past.horizon)
        return sorted(node for node in self.fixed if self.release[node] < horizon)

    @functools.cached_property
    def _anchors(self) -> dict[int, Anchor]:
        first = {
            stated.name: job.nodes.start for stated, job in zip(self.problem.jobs, self.jobs, strict=True)
        }
        return {first[job] + step - 1: own for (job, step), own in self.past.anchors.items()}

    @functools.cached_property
    def anchors(self) -> dict[int, tuple[int, int]]:
        """For the nodes whose moving has a price: the earlier start and option."""
        return {
            node: (round(own.start / self.ticks.length), own.option) for node, own in self._anchors.items()
        }

    @functools.cached_property
    def held(self) -> set[int]:
        """Those of them that a search lets start no sooner than they did."""
        return {node for node, own in self._anchors.items() if own.is_held}

    def price_of_moves(self, slots: Sequence[Any], nodes: Iterable[int] | None = None) -> float:
        """As a search reckons it, for these nodes or all."""
        far, total = self.past.far / float(self.ticks.length), 0.0
        for node in self.anchors if nodes is None else filter(self.anchors.__contains__, nodes):
            (start, option), slot = self.anchors[node], slots[node]
            total += 1 - far / (abs(slot.start - start) + far) if slot and slot.option == option else 1
        return self.past.move_price * total

    def anchored_end(self, node: int) -> int:
        start, option = self.anchors[node]
        time, needs = self.options[node][option]
        return needs.calendar.work(start, time)[1]

    @functools.cached_property
    def has_calendars(self) -> bool:
        return not all(needs.calendar.always_open for own in self.options for _, needs in own)

    @property
    def has_limits(self) -> bool:
        """Whether an order of the nodes can be invalid."""
        return bool(self.fixed) or any(job.deadline is not None for job in self.jobs)

    @functools.cached_property
    def least_time(self) -> list[int]:
        return [min(option.time for option in own) for own in self.options]

    @functools.cached_property
    def needs_units(self) -> list[bool]:
        """By node. One that need not takes no turn, and follows its predecessors at once."""
        return [all(needs.units.start for _, needs in own) for own in self.options]

    def takes_turns(self, node: int) -> bool:
        """Whether it has a unit of a machine to itself, whichever option it takes."""
        return self.needs_units[node]

    @functools.cached_property
    def usual_time(self) -> float:
        """The mean of the operations that take any."""
        times = list(compress(self.least_time, self.needs_units))
        return sum(times) / len(times) if times else 1.0

    @functools.cached_property
    def tail(self) -> list[int]:
        """The least time from a node's end to the finish of all that follows it, closed time apart."""
        tail, time = [0] * self.nodes, self.least_time
        for node in reversed(self.in_order):
            tail[node] = self.wait[node] + max((time[s] + tail[s] for s in self.successors[node]), default=0)
        return tail

    def exactly(self, ticks: int) -> Exact:
        """In the problem's units, without the rounding of a float."""
        return whole_if_it_is(ticks * self.ticks.length)

    def ready(self, node: int, ends: Sequence[int] | Mapping[int, int]) -> int:
        """When its job lets it start, given the ends of its predecessors."""
        ready = self.release[node]
        for before in self.predecessors[node]:
            ready = max(ready, ends[before] + self.wait[before])
        return ready

    def set_up_by(self, needs: Needs, free: int, before: int, family: int) -> int:
        """When a unit of its machine that is `free` then has changed from one family to another."""
        setup = self.setup(needs.machine, before, family) if self.has_setups else 0
        return needs.set_up_by(free, setup)

    def in_order_by(self, start: Callable[[int], Any]) -> list[int]:
        """The nodes by their `start`, but none before one that it follows."""
        turn: list[Any] = [0] * self.nodes
        for node in self.in_order:
            turn[node] = max([start(node), *(turn[other] for other in self.predecessors[node])])
        return sorted(self.in_order, key=turn.__getitem__)

    def terms(self, finishes: list[int], setups: int) -> dict[str, Any]:
        """Those that count, in ticks, from each job's finish and the total of the changeovers to come."""
        jobs = list(zip(self.jobs, finishes, strict=True))
        late = [(job.weight, end - job.due) for job, end in jobs if job.due is not None and end > job.due]
        values = {
            "makespan": lambda: max(finishes),
            "tardiness": lambda: sum(weight * ticks for weight, ticks in late),
            "late_jobs": lambda: sum(weight for weight, _ in late),
            "max_tardiness": lambda: max((ticks for _, ticks in late), default=0),
            "flow_time": lambda: sum(job.weight * (end - job.release) for job, end in jobs),
            "setup": lambda: setups + self.past_setups,
        }
        return {term: values[term]() for term in self.weights if term in values}

    def price(self, term: str) -> Exact:
        """What one tick of a term adds to the objective, or one late job of weight 1."""
        return self.weights.get(term, 0) * (1 if term in ("late_jobs", "cost") else self.ticks.length)

    def objective(self, terms: dict[str, Any]) -> Exact:
        return sum(self.price(term) * value for term, value in terms.items())

    def longest_setup(self) -> int:
        return max((int(own.time) for own in self._changeovers.values()), default=0)

    def serial_horizon(self) -> int:
        """No plan that starts everything as early as its order allows ends later."""

        all_needs = {option.needs for own in self.options for option in own}
        closed = [own.hours.last_date for needs in all_needs for own in (needs.calendar, needs.own_calendar)]
        setup = self.longest_setup()
        steps = (
            max(at_worst(needs.calendar, time) + at_worst(needs.own_calendar, setup) for time, needs in own)
            for own in self.options
        )
        return max(self.release + self.first_free + closed) + sum(steps) + sum(self.wait)
