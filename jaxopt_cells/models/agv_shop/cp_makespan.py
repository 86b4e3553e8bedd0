"""The makespan as a CP-SAT model, with or without vehicles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, product
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.models.agv_shop.transport import Way
from jaxopt_cells.search.cp_sat import Encoding
from jaxopt_cells.search.findings import Findings

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel


def horizon(shop: FleetData) -> int:
    """If any schedule exists, one ends by then."""
    slowest = max((way.time for ways in shop.transport.ways.values() for way in ways), default=0)
    trip = max((shop.duration(slowest, v) for v in range(len(shop.vehicles))), default=0) * len(
        shop.transport.names
    )
    return max(shop.release) + sum(max(time for _, time in options) + trip for options in shop.options)


class Step(NamedTuple):
    """The variables of one operation and of the leg before it."""

    start: Any
    options: list[Any]
    departure: Any
    arrival: Any
    vehicles: dict[int, Any]
    origins: dict[int, Any]
    stations: dict[int, Any]


class Formulation(Encoding):
    """Times are divided by `unit` and rounded down, so the model's bounds stay valid."""

    def __init__(self, shop: FleetData, lowest: int, highest: int, unit: int = 1) -> None:
        from ortools.sat.python import cp_model

        self._shop, self._unit, self._highest = shop, unit, highest // unit
        self.model = model = cp_model.CpModel()
        makespan = model.new_int_var(lowest if unit == 1 else 0, self._highest, "makespan")
        model.minimize(makespan)
        self._queues: dict[tuple[str, int], list[Any]] = defaultdict(list)
        self._steps: list[Step] = []
        self._finishes: list[Any] = []
        for job, release in enumerate(shop.release):
            ready: Any = release // unit
            origins: dict[int, Any] = {shop.transport.depot: True}
            for operation in shop.steps(job):
                ready = self._add_step(operation, ready, origins)
                origins = self._steps[-1].stations
            model.add(makespan >= ready)
            self._finishes.append(ready)
        for queue in self._queues.values():
            model.add_no_overlap(queue)
        if shop.vehicles:
            self._add_empty_runs()

    def _add_step(self, operation: int, ready: Any, origins: dict[int, Any]) -> Any:
        """Returns the operation's end."""
        shop, model = self._shop, self.model
        start, end = (model.new_int_var(0, self._highest, "") for _ in range(2))
        options = [
            (model.new_bool_var(""), machine, time // self._unit) for machine, time in shop.options[operation]
        ]
        model.add_exactly_one(flag for flag, _, _ in options)
        model.add(end == start + sum(flag * time for flag, _, time in options))
        at: dict[int, list[Any]] = defaultdict(list)
        for flag, machine, time in options:
            at[shop.station[machine]].append(flag)
            if time:
                interval = model.new_optional_fixed_size_interval_var(start, time, flag, "")
                self._queues["machine", machine].append(interval)
        step = Step(start, [flag for flag, _, _ in options], start, start, {}, origins, {})
        if shop.vehicles:
            step = self._add_leg(step, at, shop.carriers[shop.job_of[operation]])
        model.add(step.departure >= ready)
        self._steps.append(step)
        return end

    def _add_leg(self, step: Step, at: dict[int, list[Any]], carriers: Sequence[int]) -> Step:
        shop, model = self._shop, self.model
        departure, arrival, length = (model.new_int_var(0, self._highest, "") for _ in range(3))
        stations, vehicles = ({key: model.new_bool_var("") for key in keys} for keys in (at, carriers))
        stays = model.new_bool_var("")
        model.add_exactly_one(stays, *vehicles.values())
        model.add(arrival == departure + length)
        model.add(arrival <= step.start)
        for station, flags in at.items():
            model.add(stations[station] == sum(flags))
        for (a, here), (b, there) in product(step.origins.items(), stations.items()):
            model.add(stays == (a == b)).only_enforce_if(here, there)
            if a != b and (a, b) not in shop.transport.ways:
                model.add_bool_or([]).only_enforce_if(here, there)
            elif a != b:
                for (vehicle, flag), (way, taken) in product(vehicles.items(), self._ways(a, b, here, there)):
                    time = shop.duration(way.time, vehicle) // self._unit
                    model.add(length == time).only_enforce_if(flag, *taken)
        model.add(length == 0).only_enforce_if(stays)
        for vehicle, flag in vehicles.items():
            self._queues["vehicle", vehicle].append(
                model.new_optional_interval_var(departure, length, arrival, flag, "")
            )
        return step._replace(departure=departure, arrival=arrival, vehicles=vehicles, stations=stations)

    def _ways(self, a: int, b: int, here: Any, there: Any) -> list[tuple[Way, list[Any]]]:
        """The paths that the leg now being added may take, each with the flags that say that it does."""
        return [(self._shop.transport.ways[a, b][0], [here, there])]

    def _add_empty_runs(self) -> None:
        """Empty runs are shortest routes, so a rule for every pair is as good as one for neighbours."""
        shop, model = self._shop, self.model
        empty: dict[tuple[int, int, int], int] = {}

        def after(time: Any, a: int, leg: Step, vehicle: int, *given: Any) -> None:
            for b, origin in leg.origins.items():
                if (vehicle, a, b) not in empty:
                    hops = shop.empty_run(vehicle, a, b)
                    ticks = sum(shop.duration(way.time, vehicle) // self._unit for _, _, way in hops or ())
                    empty[vehicle, a, b] = self._highest + 1 if hops is None else ticks
                rule = model.add(leg.departure >= time + empty[vehicle, a, b])
                rule.only_enforce_if(leg.vehicles[vehicle], origin, *given)

        for leg in self._steps:
            for vehicle in leg.vehicles:
                after(0, shop.transport.depot, leg, vehicle)
        for (i, one), (j, other) in combinations(enumerate(self._steps), 2):
            first = model.new_bool_var("")
            if shop.job_of[i] == shop.job_of[j]:
                model.add(first == 1)
            for earlier, later, flag in (one, other, first), (other, one, ~first):
                for vehicle, (a, there) in product(
                    one.vehicles.keys() & other.vehicles, earlier.stations.items()
                ):
                    after(earlier.arrival, a, later, vehicle, flag, there, earlier.vehicles[vehicle])

    def plan(self, values: Sequence[int]) -> Plan:
        choices, times = [], []
        for step in self._steps:
            vehicle = next((v for v, flag in step.vehicles.items() if values[flag.index]), 0)
            choices.append(Choice([values[flag.index] for flag in step.options].index(1), vehicle))
            times += [
                (values[step.departure.index], values[step.arrival.index]),
                (values[step.start.index],) * 2,
            ]
        return Plan(sorted(range(len(times)), key=times.__getitem__), choices)

    def build(self) -> CpModel:
        return self.model

    def report(self, values: Sequence[int], found: Findings) -> None:
        found.offer(candidate_of(self._shop, self.plan(values)))

    def true_bound(self, bound: int) -> Number:
        return self._shop.ticks.time(bound * self._unit)
