"""The primitives to which every rule compiles, in the problem's own units. Engines know nothing else."""

import enum
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby, product
from typing import NamedTuple, Protocol

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Clock, Exact, whole_if_it_is
from jaxopt_cells.models.shop.hours import Hours
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount, exact_mean

ANY_FAMILY = "*"


class Primitive(enum.Enum):
    """What a shop may have beyond chains of steps on single machines. The values are for messages."""

    OTHER_OBJECTIVES = "the due dates"
    DEADLINES = "the deadlines"
    CHANGEOVERS = "the changeovers"
    CALENDARS = "shifts and closed time"
    UNITS = "the counts of machines"
    WORKERS = "the workers"
    LAGS = "the waits"
    LAGS_IN_CALENDARS = "waits that follow a calendar"
    PINS = "fixed work"
    BRANCHES = "steps that are no chain"
    MODES = "a choice of machines"
    ASSEMBLIES = "products that follow their parts"
    JOB_ARCS = "orders that follow others"
    PAST = "work that has begun"
    CRITERION = "a criterion"
    STEP_RELEASES = "the releases of steps"
    UNIT_CALENDARS = "units with hours of their own"
    LAST_SHIFTS = "work that fits only dated shifts"
    MAX_LAGS = "max_wait"
    BLOCKING = "blocks"
    TRANSFERS = "transfer"
    NEEDS = "needs"
    ATTENDED_SETUPS = "setup_worker"
    CHANGEOVER_WORKERS = "changeovers that need a worker"
    FORBIDDEN = "forbidden changeovers"
    BATCHES = "batch"
    LIKE_MODES = "several options on one machine"
    EARLINESS = "earliness"
    COSTS = "cost"


@dataclass(slots=True)
class Resource:
    """A machine, a worker or a tool, of `count` units."""

    name: str
    count: int = 1
    hours: Hours = field(default_factory=Hours)
    speed: Exact = 1
    family: str | None = None
    """That for which it is set up at first."""
    failure_rate: float = 0.0
    mttr: float = 0.0
    unit_hours: tuple[Hours, ...] = ()
    """If its units differ in them. `hours` are then the first one's."""
    batch: Exact | None = None
    """How much a unit holds at once."""

    def hours_of(self, unit: int | None) -> Hours:
        """Units count from 1."""
        return self.unit_hours[(unit or 1) - 1] if self.unit_hours else self.hours

    def runs(self, only: int | None = None) -> list[range]:
        """Of neighbouring units with the same hours, counted from 0."""
        if only or not self.unit_hours:
            return [range(only - 1, only) if only else range(self.count)]
        runs = (list(units) for _, units in groupby(range(self.count), self.unit_hours.__getitem__))
        return [range(units[0], units[-1] + 1) for units in runs]


@dataclass(slots=True)
class Mode:
    """One way to do a step. If its time is 0, it holds nothing."""

    machine: str
    """Or "" for none."""
    worker: str | None
    time: Exact
    number: int = 1
    """That of its option."""
    needs: tuple[tuple[str, int], ...] = ()
    """So many units of each of these workers and tools, from its start to its end."""
    setter: str | None = None
    attended: Exact = 0
    """The first part of its time, for which it holds the `setter`."""
    time_each: Exact = 0
    """Given only where pieces are transferred."""
    cost: Exact = 0


class Place(NamedTuple):
    """Units that are alike for a mode, counted from 0."""

    units: range
    crew: range
    hours: Hours
    own_hours: Hours
    """Of the machine alone."""
    attended_hours: Hours


class Changeover(NamedTuple):
    time: Exact
    worker: str | None = None
    is_forbidden: bool = False


@dataclass(slots=True)
class Step:
    modes: list[Mode] = field(default_factory=list)
    after: tuple[int, ...] = ()
    """Earlier steps of its order, counted from 0."""
    lag: Exact = 0
    """The least time from its end to what follows it."""
    lag_hours: Hours | None = None
    """If only their open time counts for that."""
    family: str | None = None
    pausable: bool = True
    fixed_start: Exact | None = None
    fixed_units: tuple[int | None, int | None] = (None, None)
    """Of its machine and of its worker, counted from 1."""
    release: Exact = 0
    max_lag: Exact | None = None
    """The most time from the end of its `lag` to the start of each step that follows."""
    blocks: bool = False
    """Whether it holds its machine until those have started."""
    transfer: Exact | None = None
    """The pieces after which they may start."""


@dataclass(slots=True)
class Order:
    name: str
    step_names: list[str | None]
    steps: list[Step] = field(default_factory=list)
    quantity: Number = 1
    family: str | None = None
    release: Exact = 0
    due: Exact | None = None
    deadline: Exact | None = None
    weight: Exact = 1
    after: tuple[str, ...] = ()
    size: Exact = 1
    has_like_modes: bool = False
    """Whether two options of a step have the same machine and worker."""


class StatedTimes(Protocol):
    @property
    def machine(self) -> str | None: ...
    @property
    def time(self) -> FuzzyAmount: ...
    @property
    def time_each(self) -> FuzzyAmount: ...


class Resources:
    """All of a shop but its orders."""

    def __init__(self) -> None:
        self.clock: Clock | None = None
        self.calendars: dict[str | None, Hours] = {None: Hours()}
        self.machines: dict[str, Resource] = {}
        self.workers: dict[str, Resource] = {}
        self.tools: dict[str, Resource] = {}
        self.changeovers: dict[tuple[str | None, str | None, str], Changeover] = {}
        """By the machine or None for any, the family before, and the family after."""
        self.hours = functools.cache(self._hours)
        self.calendar = functools.cache(Calendar)
        self._places = functools.cache(self._new_places)
        self._longest = functools.cache(lambda hours: hours.longest_ever)

    def counted(self, name: str) -> Resource:
        return self.workers.get(name) or self.tools[name]

    def changeover(self, machine: str | None, before: str | None, family: str | None) -> Changeover:
        origins = (before,) if before == family else (before, ANY_FAMILY)
        keys = ((where, origin, family or "") for where in (machine, None) for origin in origins)
        return next((self.changeovers[key] for key in keys if key in self.changeovers), Changeover(0))

    def _hours(
        self, machine: str | None, worker: str | None, unit: int | None = None, worker_unit: int | None = None
    ) -> Hours:
        """Those in which both are open."""
        named = (self.machines.get(machine or ""), unit), (self.workers.get(worker or ""), worker_unit)
        return functools.reduce(Hours.together_with, [own.hours_of(n) for own, n in named if own], Hours())

    def places(self, step: Step, mode: Mode) -> list[Place]:
        return self._places(mode.machine, mode.worker, mode.needs, mode.setter, *step.fixed_units)

    def _new_places(
        self,
        machine: str,
        worker: str | None,
        needs: tuple[tuple[str, int], ...],
        setter: str | None,
        unit: int | None,
        worker_unit: int | None,
    ) -> list[Place]:
        places = []
        for units, crew in product(
            self.machines[machine].runs(unit) if machine else [range(1)],
            self.workers[worker].runs(worker_unit) if worker else [range(1)],
        ):
            hours = self.hours(machine, worker, units.start + 1, crew.start + 1)
            hours = functools.reduce(
                Hours.together_with, (self.counted(name).hours for name, _ in needs), hours
            )
            attended = hours.together_with(self.workers[setter].hours) if setter else hours
            places.append(Place(units, crew, hours, self.hours(machine, None, units.start + 1), attended))
        return places

    def usable_places(self, step: Step, mode: Mode) -> list[Place]:
        places = self.places(step, mode)
        return places if len(places) == 1 else [own for own in places if not self._objection(step, mode, own)]

    def speed(self, option: StatedTimes) -> Exact:
        return self.machines[option.machine].speed if option.machine else 1

    def duration(self, option: StatedTimes, quantity: Number) -> Exact:
        """The mean, if it is uncertain."""
        time = option.time if type(option.time) is int else exact_mean(option.time)
        if option.time_each:
            time += exact_mean(option.time_each) * exact(quantity)
        return time if (speed := self.speed(option)) == 1 else whole_if_it_is(Fraction(time) / speed)

    def objection(self, step: Step, mode: Mode) -> str | None:
        """Why the calendars rule this mode out, as the end of a sentence about the step."""
        objections = [self._objection(step, mode, place) for place in self.places(step, mode)]
        return objections[0] if all(objections) else None

    def _objection(self, step: Step, mode: Mode, place: Place) -> str | None:
        names = [f'"{name}"' for name in (mode.machine, mode.worker, *dict(mode.needs), mode.setter) if name]
        for time, hours in (mode.time, place.hours), (mode.attended, place.attended_hours):
            longest = self._longest(hours)
            if time and not longest:
                never = "are never open together" if names[1:] else "is never open"
                return f"needs {' and '.join(names)}, which {never}"
            if time > longest and not step.pausable:
                shift = f"the longest shift on {names[0]} is {float(longest):g}"
                return f"takes {float(time):g} without a pause, but {shift}"
        start = step.fixed_start
        if (
            start is None
            or step.pausable
            or self.calendar(place.hours).work(start, mode.time, False)[0] == start
        ):
            return None
        return f"cannot pause, but {names[0]} is not open all the time from its fixed start"


@dataclass
class CompiledShop:
    resources: Resources
    orders: list[Order]
    weights: dict[str, Exact]
    """Of the terms of the objective that count."""
    has_a_past: bool
    has_a_criterion: bool

    def steps(self) -> Iterator[Step]:
        return (step for order in self.orders for step in order.steps)

    def ties(self) -> Iterator[tuple[Order, Step, Step]]:
        """Each step whose followers must keep to more than its end and its lag, with each of those."""
        for order in self.orders:
            for step in order.steps:
                for before in (order.steps[number] for number in step.after):
                    if before.max_lag is not None or before.blocks or before.transfer is not None:
                        yield order, before, step

    def _runs_out_of_shifts(self, step: Step) -> bool:
        if step.lag_hours and step.lag_hours.week and not step.lag_hours.shifts:
            return True
        return any(
            place.hours.opened
            and not (place.hours.shifts and (step.pausable or mode.time <= place.hours.longest_stretch))
            for mode in step.modes
            for place in self.resources.usable_places(step, mode)
        )

    @functools.cached_property
    def assembly_station(self) -> str | None:
        """The machine of the orders that follow others, if they are assemblies as in a job shop.

        Each is then one step on a machine for that alone, after parts of its own.
        """
        products = [order for order in self.orders if order.after]
        if not products or any(len(order.steps) > 1 or order.release for order in products):
            return None
        station, *others = {mode.machine for order in products for mode in order.steps[0].modes}
        names = [name for order in products for name in (order.name, *order.after)]
        parts = (step for order in self.orders if not order.after for step in order.steps)
        is_shared = any(mode.machine == station for step in parts for mode in step.modes)
        return None if others or is_shared or len(set(names)) < len(names) else station

    @functools.cached_property
    def primitives(self) -> frozenset[Primitive]:
        """Those that it uses."""
        machines, orders, steps = self.resources.machines, self.orders, list(self.steps())
        modes = [mode for step in steps for mode in step.modes]
        shared = {mode.machine for mode in modes} - {self.assembly_station, ""}
        resources, tied = self.resources, [before for _, before, _ in self.ties()]
        everything = [*machines.values(), *resources.workers.values(), *resources.tools.values()]
        hours = {
            *resources.calendars.values(),
            *(own for one in everything for own in (one.hours, *one.unit_hours)),
        }
        changeovers = resources.changeovers.values()
        used = {
            Primitive.OTHER_OBJECTIVES: self.weights != {"makespan": 1},
            Primitive.DEADLINES: any(order.deadline is not None for order in orders),
            Primitive.CHANGEOVERS: any(own.time for own in changeovers),
            Primitive.CALENDARS: any(any(resource.hours) for resource in everything),
            Primitive.UNITS: any(machines[name].count > 1 for name in shared),
            Primitive.WORKERS: any(mode.worker for mode in modes),
            Primitive.LAGS: any(step.lag for step in steps),
            Primitive.LAGS_IN_CALENDARS: any(step.lag_hours for step in steps),
            Primitive.PINS: any(step.fixed_start is not None or any(step.fixed_units) for step in steps),
            Primitive.BRANCHES: any(
                step.after != ((number - 1,) if number else ())
                for order in orders
                for number, step in enumerate(order.steps)
            ),
            Primitive.MODES: len(modes) > len(steps),
            Primitive.ASSEMBLIES: self.assembly_station is not None,
            Primitive.JOB_ARCS: self.assembly_station is None and any(order.after for order in orders),
            Primitive.PAST: self.has_a_past,
            Primitive.CRITERION: self.has_a_criterion,
            Primitive.STEP_RELEASES: any(step.release for step in steps),
            Primitive.UNIT_CALENDARS: any(resource.unit_hours for resource in everything),
            Primitive.LAST_SHIFTS: any(own.opened for own in hours)
            and any(map(self._runs_out_of_shifts, steps)),
            Primitive.MAX_LAGS: any(step.max_lag is not None for step in tied),
            Primitive.BLOCKING: any(step.blocks for step in tied),
            Primitive.TRANSFERS: any(step.transfer is not None for step in tied),
            Primitive.NEEDS: any(mode.needs for mode in modes),
            Primitive.ATTENDED_SETUPS: any(mode.setter for mode in modes),
            Primitive.CHANGEOVER_WORKERS: any(own.worker and own.time for own in changeovers),
            Primitive.FORBIDDEN: any(own.is_forbidden for own in changeovers),
            Primitive.BATCHES: any(machine.batch is not None for machine in machines.values()),
            Primitive.LIKE_MODES: any(order.has_like_modes for order in orders),
            Primitive.EARLINESS: "earliness" in self.weights,
            Primitive.COSTS: "cost" in self.weights,
        }
        return frozenset(primitive for primitive in Primitive if used[primitive])
