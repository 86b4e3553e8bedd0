"""From a plan to exact times. A choice that is missing, or that would break a rule, is made greedily."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_cells.core.schema import Solution, parse
from jaxopt_cells.models.agv_shop.check import Schedule, check
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_cells.models.agv_shop.transport import Way, wear
from jaxopt_cells.search.findings import Candidate

_VEHICLES_TRIED = 4


class Stuck(Exception):
    """No vehicle can take a job further within the rules."""


class _Vehicle(NamedTuple):
    place: int
    free: int = 0
    age: int = 0
    windows: int = 0


class _Trip(NamedTuple):
    """An empty run and a loaded leg, as (from, to, path, start, end), and what they leave behind."""

    legs: list[tuple[int, int, int, int, int]]
    vehicle: _Vehicle
    hazard: float


class Timetable:
    def __init__(self, shop: FleetData) -> None:
        self._shop, depot = shop, shop.transport.depot
        self.ready, self._place = list(shop.release), [depot] * len(shop.jobs)
        self._hazard, self._free = [0.0] * len(shop.jobs), [0] * len(shop.machines)
        self._vehicles = [_Vehicle(depot)] * len(shop.vehicles)
        self._order: list[int] = []
        self._choices = [Choice(0)] * shop.operations
        self._starts = [0] * shop.operations
        self._trips: list[tuple[int, _Trip]] = []

    @classmethod
    def of(cls, shop: FleetData, plan: Plan) -> "Timetable | None":
        table = cls(shop)
        try:
            for task in plan.order:
                if task & 1:
                    table.process(task >> 1)
                else:
                    table.deliver(task >> 1, plan.choices[task >> 1])
        except Stuck:
            return None
        return table

    def deliver(self, operation: int, wish: Choice | None) -> None:
        shop, job = self._shop, self._shop.job_of[operation]
        choice, trip = (wish and self._granted(operation, wish)) or self._greedy(operation)
        self._choices[operation] = choice
        self._order.append(2 * operation)
        if trip is not None:
            self._vehicles[choice.vehicle], self.ready[job] = trip.vehicle, trip.vehicle.free
            self._place[job] = shop.station[shop.options[operation][choice.option][0]]
            self._hazard[job] += trip.hazard
            self._trips.append((operation, trip))

    def process(self, operation: int) -> None:
        job = self._shop.job_of[operation]
        machine, time = self._shop.options[operation][self._choices[operation].option]
        self._order.append(2 * operation + 1)
        if time:  # what takes no time occupies nothing
            self.ready[job] = self._free[machine] = max(self.ready[job], self._free[machine]) + time
        self._starts[operation] = self.ready[job] - time

    def _slack(self, operation: int, station: int) -> float:
        """The hazard that the job can afford on its way to this station. Negative for a dead end."""
        shop, job = self._shop, self._shop.job_of[operation]
        reserve = shop.reserves[job][operation - shop.first[job] + 1][station] if shop.vehicles else 0
        return -1 if reserve == math.inf else shop.transport.allowance - self._hazard[job] - reserve

    def _granted(self, operation: int, wish: Choice) -> tuple[Choice, _Trip | None] | None:
        shop, job = self._shop, self._shop.job_of[operation]
        station = shop.station[shop.options[operation][wish.option][0]]
        slack, ways = self._slack(operation, station), shop.transport.ways.get((self._place[job], station))
        if station == self._place[job]:
            return (wish, None) if slack >= 0 else None
        if not ways or wish.vehicle not in shop.carriers[job]:
            return None
        trip = self._trip(job, station, ways[min(wish.path, len(ways) - 1)], wish.vehicle, wish.rested)
        return (wish, trip) if trip and trip.hazard <= slack else None

    def _greedy(self, operation: int) -> tuple[Choice, _Trip | None]:
        """The earliest end that leaves the job's later legs their share of the hazard, or else the safest."""
        shop, job = self._shop, self._shop.job_of[operation]
        soonest = heapq.nsmallest(_VEHICLES_TRIED, shop.carriers[job], key=lambda v: self._vehicles[v].free)
        for vehicles, rested in (soonest, False), (shop.carriers[job], False), (shop.carriers[job], True):
            if best := min(self._offers(operation, list(vehicles), rested), key=lambda o: o[0], default=None):
                return best[1:]
        raise Stuck

    def _offers(
        self, operation: int, vehicles: list[int], rested: bool
    ) -> Iterator[tuple[tuple, Choice, _Trip | None]]:
        shop, job = self._shop, self._shop.job_of[operation]
        place = self._place[job]
        trips: dict[int, list[tuple[int, int, _Trip | None]]] = {}
        for option, (machine, time) in enumerate(shop.options[operation]):
            station, free = shop.station[machine], self._free[machine] * (time > 0)
            if (slack := self._slack(operation, station)) < 0:
                continue
            if station == place:
                yield (0, max(self.ready[job], free) + time), Choice(option), None
                continue
            if station not in trips:
                ways = enumerate(shop.transport.ways.get((place, station), ()))
                trips[station] = [
                    (v, i, self._trip(job, station, way, v, rested)) for i, way in ways for v in vehicles
                ]
            least = shop.transport.least_hazard(shop.carriers[job], place, station)
            share = least + (slack - least) / (shop.first[job + 1] - operation)
            for vehicle, path, trip in trips[station]:
                if trip and trip.hazard <= slack:
                    rank = trip.hazard if trip.hazard > share else 0, max(trip.vehicle.free, free) + time
                    yield rank, Choice(option, vehicle, path, rested), trip

    def _trip(self, job: int, station: int, way: Way, vehicle: int, rested: bool) -> _Trip | None:
        shop, state, legs = self._shop, self._vehicles[vehicle], []
        hops = shop.empty_run(vehicle, state.place, self._place[job])
        if hops is None or way.time > shop.reach[vehicle]:
            return None
        interval, out = shop.windows[vehicle]

        def drive(state: _Vehicle, to: int, way: Way, earliest: int, room: int) -> _Vehicle:
            start, time = max(state.free, earliest), shop.duration(way.time, vehicle)
            if interval:
                start = max(start, start // interval * interval + out * (start >= interval))
                if start + room > (opens := (start // interval + 1) * interval):
                    start = opens + out
            windows = start // interval if interval else 0
            legs.append((state.place, to, way.number, start, start + time))
            return _Vehicle(to, start + time, state.age * (windows == state.windows) + time, windows)

        # An empty run is not broken by a maintenance unless it must be, since the kernels take it whole.
        times = [shop.duration(hop.time, vehicle) for _, _, hop in hops]
        for i, (_, to, hop) in enumerate(hops):
            state = drive(
                state, to, hop, 0, sum(times) if i == 0 and sum(times) <= interval - out else times[i]
            )
        earliest, time = self.ready[job], shop.duration(way.time, vehicle)
        state = drive(state, station, way, max(earliest, rested * (state.windows + 1) * interval), time)
        if not shop.transport.floor:
            return _Trip(legs, state, 0.0)
        return _Trip(
            legs,
            state,
            way.hazard + wear(shop.vehicles[vehicle], *map(shop.ticks.time, (state.age - time, time))),
        )

    def plan(self) -> Plan:
        return Plan(self._order, self._choices)

    def solution(self) -> Solution:
        shop, time, stations = self._shop, self._shop.ticks.time, self._shop.transport.names
        steps = [
            {"job": shop.jobs[job].name, "step": i - shop.first[job] + 1} for i, job in enumerate(shop.job_of)
        ]
        operations, legs = [], []
        for step, options, choice, start in zip(
            steps, shop.options, self._choices, self._starts, strict=True
        ):
            machine, ticks = options[choice.option]
            operations.append(
                step | {"machine": shop.machines[machine], "start": time(start), "end": time(start + ticks)}
            )
        for operation, trip in self._trips:
            vehicle = {"vehicle": shop.vehicles[self._choices[operation].vehicle].name}
            for count, (a, b, path, start, end) in enumerate(trip.legs, 1):
                load = steps[operation] if count == len(trip.legs) else {"job": None, "step": None}
                way = {
                    "from": stations[a],
                    "to": stations[b],
                    "path": path,
                    "start": time(start),
                    "end": time(end),
                }
                legs.append(vehicle | load | way)
        return {"operations": operations, "legs": legs}

    def candidate(self) -> Candidate:
        if self._shop.by_makespan:
            return Candidate(self._shop.ticks.time(max(self.ready)), self.solution)
        solution = self.solution()  # a cost magnifies the rounding of the times as they are written
        return Candidate(check(self._shop.problem, solution), lambda: solution)


def candidate_of(shop: FleetData, plan: Plan) -> Candidate | None:
    table = Timetable.of(shop, plan)
    return table.candidate() if table else None


def plan_in(shop: FleetData, solution: Solution) -> Plan:
    """The decisions of a valid solution, as far as a plan holds them."""
    schedule, first = (
        parse(Schedule, solution),
        {job.name: i for job, i in zip(shop.jobs, shop.first, strict=False)},
    )
    vehicles = {vehicle.name: i for i, vehicle in enumerate(shop.vehicles)}
    stations = {name: i for i, name in enumerate(shop.transport.names)}
    legs = {first[leg.job] + (leg.step or 0) - 1: leg for leg in schedule.legs if leg.job is not None}
    choices, starts = [Choice(0)] * shop.operations, [0.0] * (2 * shop.operations)
    for row in schedule.operations:
        i = first[row.job] + row.step - 1
        misfit = [
            (shop.machines[m] != row.machine, abs(shop.ticks.time(t) - row.end + row.start))
            for m, t in shop.options[i]
        ]
        choices[i], starts[2 * i], starts[2 * i + 1] = Choice(misfit.index(min(misfit))), row.start, row.start
        if leg := legs.get(i):
            numbers = [way.number for way in shop.transport.ways[stations[leg.from_], stations[leg.to]]]
            choices[i] = Choice(choices[i].option, vehicles[leg.vehicle], numbers.index(leg.path))
            starts[2 * i] = leg.start
    for task in range(1, len(starts)):  # rounding must not turn a job's order round
        if shop.job_of[task >> 1] == shop.job_of[task - 1 >> 1]:
            starts[task] = max(starts[task], starts[task - 1])
    return Plan(sorted(range(len(starts)), key=starts.__getitem__), choices)
