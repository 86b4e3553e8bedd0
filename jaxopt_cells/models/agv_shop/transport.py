"""Stations and paths by number, and which legs can take a job through the shop.

A hazard is minus the logarithm of a reliability, so hazards add up along a job.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from jaxopt_cells.core.errors import InputError, rounded, shown
from jaxopt_cells.core.limits import MAX_ALTERNATIVES
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.agv_shop.fields import Fields, Job, Vehicle

Exact = int | Fraction
_ROUNDING = 1e-13


class Way(NamedTuple):
    """One path between two stations."""

    time: Exact
    hazard: float
    cost: Exact
    number: int


def hazard_of(reliability: float) -> float:
    return -math.log(reliability) if reliability else math.inf


def wear(vehicle: Vehicle, age: float, duration: float) -> float:
    """The vehicle's own hazard on a leg."""
    if vehicle.failure is None or not duration:
        return 0.0
    scale, shape = vehicle.failure.scale, vehicle.failure.shape
    try:
        return ((age + duration) / scale) ** shape - (age / scale) ** shape
    except OverflowError:
        return math.inf


class Transport:
    """Without vehicles nothing travels, so all machines stand in one station, the depot."""

    def __init__(self, problem: Fields) -> None:
        self.vehicles = problem.vehicles
        self.names = [station.name for station in problem.stations] if self.vehicles else [""]
        number = {name: i for i, name in enumerate(self.names)}
        self.depot = number.get(problem.depot or "", 0)
        self.station_of: dict[str, int] = defaultdict(int)
        self.ways: dict[tuple[int, int], list[Way]] = {}
        """The fastest first."""
        self.floor = problem.min_reliability
        self.allowance = hazard_of(self.floor) + _ROUNDING
        self.longest = [
            (exact(m.interval) - exact(m.duration)) * exact(v.speed) if (m := v.maintenance) else math.inf
            for v in self.vehicles
        ]
        """By vehicle: the longest path that fits between its maintenances."""
        self.carriers = functools.cache(self._carriers)
        self.least_hazard = functools.cache(self._least_hazard)
        if not self.vehicles:
            return
        self.station_of |= {
            name: i for i, station in enumerate(problem.stations) for name in station.machines
        }
        for index, path in enumerate(problem.paths, 1):
            ways = self.ways.setdefault((number[path.from_], number[path.to]), [])
            ways.append(
                Way(exact(path.time), self._hazard(path.reliability), exact(path.cost), len(ways) + 1)
            )
            if len(ways) > MAX_ALTERNATIVES:
                raise InputError(
                    f"paths #{index}: more paths for one pair than the limit of {MAX_ALTERNATIVES}"
                )
        for a, row in enumerate(problem.travel):
            for b, time in enumerate(row):
                if time is not None:
                    self.ways.setdefault((a, b), [Way(exact(time), 0.0, 0, 1)])
        self.ways = {pair: sorted(ways) for pair, ways in self.ways.items() if pair[0] != pair[1]}

    def _hazard(self, reliability: float) -> float:
        return hazard_of(reliability) if self.floor else 0.0

    def _carriers(self, weight: float) -> tuple[int, ...]:
        return tuple(i for i, v in enumerate(self.vehicles) if v.capacity is None or weight <= v.capacity)

    def _least_hazard(self, carriers: tuple[int, ...], a: int, b: int) -> float:
        """Of one leg. A vehicle is safest when new, unless its failures grow rarer with age."""
        least = math.inf
        for way in self.ways.get((a, b), ()):
            for i in carriers:
                if way.time <= self.longest[i] and way.hazard < least:
                    vehicle = self.vehicles[i]
                    ageing = self.floor and vehicle.failure and vehicle.failure.shape >= 1
                    least = min(
                        least, way.hazard + (wear(vehicle, 0, way.time / vehicle.speed) if ageing else 0)
                    )
        return least

    def stops(self, job: Job) -> list[list[int]]:
        """The stations where the job may stand: at first, and after each step."""
        steps = (
            dict.fromkeys(self.station_of[option.machine] for option in op.options) for op in job.operations
        )
        return [[self.depot], *map(list, steps)]

    def ahead(self, job: Job, leg: Callable[[int, int], float]) -> list[dict[int, float]]:
        """For each of the `stops`, the least sum of `leg(from, to)` from there to the job's end."""
        stops = self.stops(job)
        sums: list[dict[int, float]] = [dict.fromkeys(stops[-1], 0)]
        for stations in reversed(stops[:-1]):
            sums.append(
                {a: min((leg(a, b) if a != b else 0) + s for b, s in sums[-1].items()) for a in stations}
            )
        return sums[::-1]

    def reserves(self, job: Job) -> list[dict[int, float]]:
        """The hazard that the job cannot avoid from each stop on."""
        return self.ahead(job, functools.partial(self.least_hazard, self.carriers(job.weight)))

    def refuse_undeliverable(self, job: Job) -> None:
        if not self.vehicles:
            return
        least = self.reserves(job)[0][self.depot]
        if least < math.inf and least <= self.allowance:
            return
        if pair := self._blocked(job, lambda a, b: (a, b) in self.ways):
            raise InputError(f"{self._step(*pair)}, but no path leads straight there")
        if not (carriers := self.carriers(job.weight)):
            most = max(vehicle.capacity or 0 for vehicle in self.vehicles)
            raise InputError(f"its weight {job.weight} is too much for every vehicle; the most is {most}")
        best = max(carriers, key=self.longest.__getitem__)
        if pair := self._blocked(
            job, lambda *ends: ends in self.ways and self.ways[ends][0].time <= self.longest[best]
        ):
            way, vehicle = self.ways[pair[1:]][0], self.vehicles[best]
            leg, gap = (
                rounded(plain(Fraction(time) / exact(vehicle.speed)))
                for time in (way.time, self.longest[best])
            )
            raise InputError(
                f"{self._step(*pair)}, but path {way.number} takes vehicle {shown(vehicle.name)} {leg}, "
                f"and only {gap} lies between its maintenances"
            )
        raise InputError(
            f"no paths and vehicles can deliver it with the min_reliability {self.floor}; "
            f"the best is {math.exp(-least):.6g}"
        )

    def _blocked(self, job: Job, passable: Callable[[int, int], bool]) -> tuple[int, int, int] | None:
        """The first step that the job cannot reach, with a leg that it would need."""
        reached, *steps = self.stops(job)
        for step, stations in enumerate(steps, 1):
            if not (now := [b for b in stations if any(a == b or passable(a, b) for a in reached)]):
                return step, *max(((a, b) for a in reached for b in stations), key=self.ways.__contains__)
            reached = now
        return None

    def _step(self, step: int, a: int, b: int) -> str:
        return f"step {step} needs a leg from {shown(self.names[a])} to station {shown(self.names[b])}"
