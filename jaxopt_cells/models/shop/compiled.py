"""The primitives to which every rule compiles, in the problem's own units. Engines know nothing else."""

import enum
import functools
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Clock, Exact, Hours, whole_if_it_is
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount, exact_mean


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


@dataclass(slots=True)
class Resource:
    """A machine or a worker, of `count` like units."""

    name: str
    count: int = 1
    hours: Hours = field(default_factory=Hours)
    speed: Exact = 1
    family: str | None = None
    """That for which it is set up at first."""
    failure_rate: float = 0.0
    mttr: float = 0.0


@dataclass(slots=True)
class Mode:
    """One way to do a step. If its time is 0, it holds nothing."""

    machine: str
    worker: str | None
    time: Exact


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
        self.changeovers: dict[tuple[str | None, str | None, str], Exact] = {}
        """By the machine or None for any, the family before, and the family after."""
        self.hours = functools.cache(self._hours)
        self.calendar = functools.cache(lambda machine, worker: Calendar(self.hours(machine, worker)))
        self._longest = functools.cache(lambda machine, worker: self.hours(machine, worker).longest_stretch)

    def _hours(self, machine: str | None, worker: str | None) -> Hours:
        """Those in which both are open."""
        named = (self.machines.get(machine or ""), self.workers.get(worker or ""))
        return functools.reduce(Hours.together_with, [resource.hours for resource in named if resource])

    def speed(self, option: StatedTimes) -> Exact:
        return self.machines[option.machine or ""].speed

    def duration(self, option: StatedTimes, quantity: Number) -> Exact:
        """The mean, if it is uncertain."""
        time = option.time if type(option.time) is int else exact_mean(option.time)
        if option.time_each:
            time += exact_mean(option.time_each) * exact(quantity)
        return time if (speed := self.speed(option)) == 1 else whole_if_it_is(Fraction(time) / speed)

    def objection(self, step: Step, mode: Mode) -> str | None:
        """Why the calendars rule this mode out, as the end of a sentence about the step."""
        longest = self._longest(mode.machine, mode.worker)
        if mode.time and not longest:
            return f'needs "{mode.machine}" and "{mode.worker}", which are never open together'
        if step.pausable:
            return None
        if mode.time > longest:
            shift = f'the longest shift on "{mode.machine}" is {float(longest):g}'
            return f"takes {float(mode.time):g} without a pause, but {shift}"
        start = step.fixed_start
        if (
            start is not None
            and self.calendar(mode.machine, mode.worker).work(start, mode.time, False)[0] != start
        ):
            return f'cannot pause, but "{mode.machine}" is not open all the time from its fixed start'
        return None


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
        shared = {mode.machine for mode in modes} - {self.assembly_station}
        used = {
            Primitive.OTHER_OBJECTIVES: self.weights != {"makespan": 1},
            Primitive.DEADLINES: any(order.deadline is not None for order in orders),
            Primitive.CHANGEOVERS: any(self.resources.changeovers.values()),
            Primitive.CALENDARS: any(any(machine.hours) for machine in machines.values()),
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
        }
        return frozenset(primitive for primitive in Primitive if used[primitive])
