"""A shop by numbers, with its times in whole ticks.

Nodes are the operations, job by job. A job that can end with any of several steps gets one more node of no
time after them, so that every job has one last node. Units are those of all machines and then of all
workers, from 1. Unit 0 is nobody's, and is taken by work that holds nothing. Work that has begun is such
a node too, released at its end, and its units begin in the state that it leaves them in.
"""

import functools
import graphlib
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.ticks import Ticks, exact
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Exact, Hours, instant
from jaxopt_cells.models.shop.fields import ANY_FAMILY, Job, Operation, weights_of
from jaxopt_cells.models.shop.past import Past
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.ways import Resources, duration_of

NOBODY = range(1)
ALWAYS = Calendar(Hours())
NO_FAMILY, OTHER_FAMILY = 0, 1
"""The second stands for all families that no changeover names."""


class Station(NamedTuple):
    """What an option needs, whatever its time."""

    machine: str
    worker: str | None
    units: range
    crew: range
    calendar: Calendar
    own_calendar: Calendar
    """That of the machine alone."""


class Option(NamedTuple):
    time: int
    station: Station


NOWHERE = Station("", None, NOBODY, NOBODY, ALWAYS, ALWAYS)


class Order(NamedTuple):
    """A job."""

    nodes: range
    """Its operations."""
    last: int
    release: int
    due: int | None
    deadline: int | None
    weight: Exact


class Works:
    @uncollected()
    def __init__(self, problem: Shop, other_times: Iterable[Exact] = ()) -> None:
        """The `other_times` can be counted in ticks too."""
        self.problem, self.resources, self.past = problem, Resources(problem), problem._past or Past()
        self.weights = {term: exact(weight) for term, weight in weights_of(problem).items()}
        self.ticks = Ticks([*self._times(), *self.past.times(), *other_times])
        self._calendar = functools.cache(self._in_ticks)
        self._station = functools.cache(self._new_station)
        self._number_units()
        self._number_families()
        self._take_over_units()

        self.jobs: list[Order] = []
        self.job_of: list[int] = []
        self.options: list[list[Option]] = []
        self.predecessors: list[list[int]] = []
        self.release: list[int] = []
        self.wait: list[int] = []
        self.family: list[int] = []
        self.pausable: list[bool] = []
        self.fixed: set[int] = set()
        """The nodes that must start at their release."""
        self.begun: dict[int, dict[str, Any]] = {}
        """The rows of the solution for the nodes that are in the past."""
        for job in problem.jobs:
            self._add_job(job)
        self.nodes = len(self.job_of)
        self._link_jobs()

    def _times(self) -> Iterator[Any]:
        problem, resources = self.problem, self.resources
        yield from (setup.time for setup in problem.setups)
        hours = {resources.hours(name, None) for name in resources.machines}
        for own in hours | {resources.hours(None, name) for name in resources.workers}:
            yield from (own.week, *(edge for span in own.shifts + own.closed for edge in span))
        for job in problem.jobs:
            yield from (time for time in self._instants(job) if time is not None)
            for operation in job.operations:
                yield from (operation.wait, *(duration_of(job, way) for way in operation.ways))
                if operation.fixed and operation.fixed.start is not None:
                    yield instant(problem.clock, operation.fixed.start)

    def _instants(self, job: Job) -> tuple[Any, ...]:
        clock = self.problem.clock
        limits = (
            None if time is None else instant(clock, time, ends=True) for time in (job.due, job.deadline)
        )
        return max(instant(clock, job.release), 0), *limits

    def _in_ticks(self, hours: Hours) -> Calendar:
        count = self.ticks.count
        spans = (tuple((count(a), count(b)) for a, b in own) for own in (hours.shifts, hours.closed))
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
        names = dict.fromkeys(name for setup in self.problem.setups for name in (setup.from_, setup.to))
        named = (name for name in names if name not in (None, ANY_FAMILY))
        self.family_numbers = {None: NO_FAMILY} | {name: number for number, name in enumerate(named, 2)}
        self.families = len(self.family_numbers) + 1
        self._setups: dict[tuple[str | None, int | None, int], int] = {}
        for setup in self.problem.setups:
            before = None if setup.from_ == ANY_FAMILY else self.family_numbers[setup.from_]
            key = setup.machine, before, self.family_numbers[setup.to]
            self._setups.setdefault(key, self.ticks.count(setup.time))
        self.has_setups = any(self._setups.values())
        self.setup = functools.lru_cache(2**18)(self._setup)
        self.first_family = [NO_FAMILY] * self.units
        for name, units in self.machine_units.items():
            family = self.family_numbers.get(self.resources.machines[name].family, OTHER_FAMILY)
            self.first_family[units.start : units.stop] = [family] * len(units)

    def _take_over_units(self) -> None:
        self.now, self.past_setups = self.ticks.count(self.past.now), self.ticks.count(self.past.setups)
        self.first_free = [0] + [self.now] * (self.units - 1)
        for (kind, name, number), state in self.past.units.items():
            unit = (self.machine_units if kind == "machine" else self.worker_units)[name][number - 1]
            self.first_free[unit] = max(self.ticks.count(state.free), self.now)
            self.first_family[unit] = self.family_numbers.get(state.family, OTHER_FAMILY)

    def _setup(self, machine: str, before: int, family: int) -> int:
        origins = (before,) if before == family else (before, None)
        keys = ((where, origin, family) for where in (machine, None) for origin in origins)
        return next((self._setups[key] for key in keys if key in self._setups), 0)

    def _new_station(
        self, machine: str, worker: str | None, unit: int | None, worker_unit: int | None, holds: bool
    ) -> Station:
        if not holds:
            return NOWHERE._replace(machine=machine, worker=worker)
        units, crew = self.machine_units[machine], NOBODY if worker is None else self.worker_units[worker]
        units = units if unit is None else units[unit - 1 : unit]
        crew = crew if worker_unit is None else crew[worker_unit - 1 : worker_unit]
        hours = self.resources.hours(machine, worker), self.resources.hours(machine, None)
        return Station(machine, worker, units, crew, *map(self._calendar, hours))

    def _options_of(self, job: Job, operation: Operation) -> list[Option]:
        ways, fixed = operation.ways, operation.fixed
        if len(ways) > 1 and (fixed or self.problem.calendars):
            ways = tuple(way for way in ways if not self.resources.objection(job, operation, way))
        pins = (fixed.unit, fixed.worker_unit) if fixed else (None, None)
        times = [self.ticks.count(duration_of(job, way)) for way in ways]
        return [
            Option(time, self._station(way.machine, way.worker, *pins, time > 0))
            for time, way in zip(times, ways, strict=True)
        ]

    def _add_job(self, job: Job) -> None:
        release, due, deadline = (None if t is None else self.ticks.count(t) for t in self._instants(job))
        first, followed = len(self.job_of), set()
        for step, operation in enumerate(job.operations, 1):
            before = [first + other - 1 for other in dict.fromkeys(job.predecessors(step))]
            followed.update(before)
            family = self.family_numbers.get(operation.family or job.family, OTHER_FAMILY)
            wait, earliest = self.ticks.count(operation.wait), max(release or 0, self.now)
            if (job.name, step) in self.past.not_before:
                earliest = max(earliest, self.ticks.count(self.past.not_before[job.name, step]))
            if begun := self.past.begun.get((job.name, step)):
                self.begun[len(self.job_of)] = begun.row
                self._add_node([Option(0, NOWHERE)], before, self.ticks.count(begun.end), wait, family, True)
                continue
            if operation.fixed and operation.fixed.start is not None:
                self.fixed.add(len(self.job_of))
                earliest = self.ticks.count(instant(self.problem.clock, operation.fixed.start))
            self._add_node(
                self._options_of(job, operation), before, earliest, wait, family, operation.pausable
            )
        nodes = range(first, len(self.job_of))
        if len(ends := [node for node in nodes if node not in followed]) > 1:
            self._add_node([Option(0, NOWHERE)], ends, 0, 0, NO_FAMILY, True)
        self.jobs.append(Order(nodes, len(self.job_of) - 1, release or 0, due, deadline, exact(job.weight)))

    def _add_node(
        self, options: list[Option], before: list[int], release: int, wait: int, family: int, pausable: bool
    ) -> None:
        self.job_of.append(len(self.jobs))
        self.options.append(options)
        self.predecessors.append(before)
        self.release.append(release)
        self.wait.append(wait)
        self.family.append(family)
        self.pausable.append(pausable)

    def _link_jobs(self) -> None:
        """Also find the successors, and an order in which every node follows its predecessors."""
        number = {job.name: i for i, job in enumerate(self.problem.jobs)}
        earlier = {
            number[job.name]: [number[name] for name in dict.fromkeys(job.after)] for job in self.problem.jobs
        }
        for job, others in earlier.items():
            for node in self.jobs[job].nodes if others else ():
                self.predecessors[node] = self.predecessors[node] or [
                    self.jobs[other].last for other in others
                ]
        self.successors: list[list[int]] = [[] for _ in range(self.nodes)]
        for node, before in enumerate(self.predecessors):
            for other in before:
                self.successors[other].append(node)
        jobs = (self.jobs[job] for job in graphlib.TopologicalSorter(earlier).static_order())
        self.in_order = [node for job in jobs for node in range(job.nodes.start, job.last + 1)]

    @functools.cached_property
    def frozen(self) -> list[int]:
        horizon = self.ticks.count(self.past.horizon)
        return sorted(node for node in self.fixed if self.release[node] < horizon)

    @property
    def has_limits(self) -> bool:
        """Whether an order of the nodes can be invalid."""
        return bool(self.fixed) or any(job.deadline is not None for job in self.jobs)

    @functools.cached_property
    def least_time(self) -> list[int]:
        return [min(option.time for option in own) for own in self.options]

    @functools.cached_property
    def usual_time(self) -> float:
        """The mean of the operations that take any."""
        return sum(self.least_time) / (sum(map(bool, self.least_time)) or 1) or 1.0

    @functools.cached_property
    def tail(self) -> list[int]:
        """The least time from a node's end to the finish of all that follows it, closed time apart."""
        tail, time = [0] * self.nodes, self.least_time
        for node in reversed(self.in_order):
            tail[node] = self.wait[node] + max((time[s] + tail[s] for s in self.successors[node]), default=0)
        return tail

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
        return {term: values[term]() for term in self.weights}

    def price(self, term: str) -> Exact:
        """What one tick of a term adds to the objective, or one late job of weight 1."""
        return self.weights.get(term, 0) * (1 if term == "late_jobs" else self.ticks.length)

    def objective(self, terms: dict[str, Any]) -> Exact:
        return sum(self.price(term) * value for term, value in terms.items())

    def longest_setup(self) -> int:
        return max(self._setups.values(), default=0)

    def serial_horizon(self) -> int:
        """No plan that starts everything as early as its order allows ends later."""

        def at_worst(calendar: Calendar, time: int) -> int:
            hours = calendar.hours
            return (time // hours.open_a_week + 2) * hours.week if hours.week and time else time

        stations = {option.station for own in self.options for option in own}
        closed = [own.closed[-1][1] for s in stations for own in (s.calendar.hours,) if own.closed]
        setup = self.longest_setup()
        steps = (
            max(
                at_worst(station.calendar, time) + at_worst(station.own_calendar, setup)
                for time, station in own
            )
            for own in self.options
        )
        return max(self.release + self.first_free + closed) + sum(steps) + sum(self.wait)
