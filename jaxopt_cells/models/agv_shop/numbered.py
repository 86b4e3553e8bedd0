"""A shop in whole ticks, with everything numbered."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.ticks import Ticks, exact
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.transport import Transport, Way


class Choice(NamedTuple):
    """How one operation is done. `path` counts from the fastest, and beyond the last means the last."""

    option: int
    vehicle: int = 0
    path: int = 0
    rested: bool = False
    """Whether the loaded leg waits for the vehicle's next maintenance."""


class Plan(NamedTuple):
    """Task 2k is the leg before operation k, needed or not, and task 2k + 1 is that operation."""

    order: Sequence[int]
    choices: Sequence[Choice | None]


class Routes(NamedTuple):
    """The best empty runs, by origin and destination. A time is infinite where there is none."""

    time: NDArray
    cost: NDArray
    via: NDArray  # the first station on the way
    ways: dict[tuple[int, int], Way]


class FleetData:
    def __init__(self, problem: AgvShop) -> None:
        self.problem, self.transport = problem, Transport(problem)
        self.jobs, self.vehicles, self.machines = problem.jobs, problem.vehicles, problem.machines
        steps = [step for job in self.jobs for step in job.operations]
        self.speeds = [exact(vehicle.speed) for vehicle in self.vehicles]
        travel = {way.time for ways in self.transport.ways.values() for way in ways}
        windows = [(m.interval, m.duration) if (m := v.maintenance) else (0, 0) for v in self.vehicles]
        times = [option.time for step in steps for option in step.options] + [
            job.release for job in self.jobs
        ]
        # One tick divides every path at every speed, without trying each pair.
        paces = [Fraction(Ticks(travel).length) / speed for speed in set(self.speeds) if any(travel)]
        self.ticks = ticks = Ticks([*times, *paces, *(time for pair in windows for time in pair)])
        self.windows = [(ticks.count(interval), ticks.count(duration)) for interval, duration in windows]
        machine = {name: i for i, name in enumerate(self.machines)}
        self.station = [self.transport.station_of[name] for name in self.machines]
        self.options = [[(machine[o.machine], ticks.count(o.time)) for o in step.options] for step in steps]
        self.job_of = [i for i, job in enumerate(self.jobs) for _ in job.operations]
        self.first = [0, *accumulate(len(job.operations) for job in self.jobs)]
        self.release = [ticks.count(job.release) for job in self.jobs]
        self.carriers = [self.transport.carriers(job.weight) for job in self.jobs]
        self.by_makespan = problem.objective == "makespan"
        self.duration = functools.cache(self._duration)
        self._routes = functools.cache(self._find_routes)
        slowest = max(travel, default=0)
        self.reach = [min(longest, slowest) for longest in self.transport.longest]
        """By vehicle: the longest path that it can take. Vehicles of one reach share their empty runs."""

    @property
    def notes(self) -> tuple[str, ...]:
        unused = not self.vehicles and (self.problem.paths or self.problem.travel)
        return ("there are no vehicles, so jobs move between stations in no time",) if unused else ()

    @property
    def operations(self) -> int:
        return len(self.options)

    def steps(self, job: int) -> range:
        return range(self.first[job], self.first[job + 1])

    def _duration(self, path_time: int | Fraction, vehicle: int) -> int:
        return int(Fraction(path_time) / self.speeds[vehicle] / self.ticks.length)

    @functools.cached_property
    def reserves(self) -> list[list[dict[int, float]]]:
        """By job, as `Transport.reserves`."""
        return [self.transport.reserves(job) for job in self.jobs]

    @functools.cached_property
    def weights(self) -> list[float]:
        """By job: what the objective loses when the job waits for one unit of time."""
        alpha, count = self.problem.alpha, len(self.jobs)
        return [
            1.0 if self.by_makespan else alpha * job.waiting_cost + (1 - alpha) / count for job in self.jobs
        ]

    @functools.cached_property
    def time_price(self) -> float:
        """Roughly what the objective loses with one unit of a vehicle's time, in units of cost."""
        if self.by_makespan or not self.problem.alpha:
            return math.inf
        return sum(self.weights) / (2 * len(self.vehicles) * self.problem.alpha)

    def price(self, way: Way) -> float:
        """For choosing among paths: cost and time in one figure."""
        return float(way.time if self.time_price == math.inf else way.cost + way.time * self.time_price)

    def routes(self, vehicle: int) -> Routes:
        return self._routes(self.reach[vehicle])

    def _find_routes(self, reach: float) -> Routes:
        count = len(self.transport.names)
        usable = {
            pair: [way for way in ways if way.time <= reach] for pair, ways in self.transport.ways.items()
        }
        ways = {pair: min(ways, key=self.price) for pair, ways in usable.items() if ways}
        tables, via = (
            np.where(np.eye(count, dtype=bool), 0, np.full((3, 1, 1), np.inf)),
            np.indices((count, count))[1],
        )
        for (a, b), way in ways.items():
            tables[:, a, b] = self.price(way), way.time, way.cost
        for stop in range(count):  # Floyd and Warshall
            rows, columns = np.nonzero(tables[0, :, stop, None] + tables[0, stop] < tables[0] * (1 - 1e-15))
            tables[:, rows, columns] = tables[:, rows, stop] + tables[:, stop, columns]
            via[rows, columns] = via[rows, stop]
        return Routes(tables[1], tables[2], via, ways)

    def empty_run(self, vehicle: int, a: int, b: int) -> list[tuple[int, int, Way]] | None:
        routes, hops = self.routes(vehicle), []
        if routes.time[a, b] == math.inf:
            return None
        while a != b:
            stop = int(routes.via[a, b])
            hops.append((a, stop, routes.ways[a, stop]))
            a = stop
        return hops
