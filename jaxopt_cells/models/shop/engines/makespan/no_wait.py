"""A flow shop in which no job waits between steps. The order of the jobs then decides all."""

import functools
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.engines.makespan.forms import LONGEST, Form, Starts, cooled
from jaxopt_cells.models.shop.general.data import GeneralData

if TYPE_CHECKING:
    from jaxopt_cells.search.walks import Walker, Walks

_MOST_JOBS = 2047
_HEATS = 0.5, 0.04  # in the usual distance between a city's nearest and its tenth nearest successor


def form_of(data: GeneralData) -> Form | None:
    routes = {tuple(data.options[node][0].needs.machine for node in job.nodes) for job in data.jobs}
    route = next(iter(routes))
    is_a_flow_shop = len(routes) == 1 and len(set(route)) == len(route) and all(data.least_time)
    never_waits = all(data.max_lag.get(node) == 0 for job in data.jobs for node in job.nodes[:-1])
    fits = 3 <= len(data.jobs) <= _MOST_JOBS and data.serial_horizon() < LONGEST
    return NoWait(data) if is_a_flow_shop and never_waits and fits and not any(data.release) else None


class NoWait(Form):
    seconds_a_step = 3e-8

    def __init__(self, data: GeneralData) -> None:
        super().__init__(data)
        times, lags = (np.array(own).reshape(len(data.jobs), -1) for own in (data.least_time, data.wait))
        passed_on = np.cumsum(times + lags, 1)
        self._offsets = passed_on - times - lags
        self._distance = np.zeros((len(data.jobs) + 1,) * 2, int)
        """From one job's start to that of the next."""
        for job, ends in enumerate(self._offsets + times, 1):
            self._distance[job] = passed_on[job - 1, -1], *(ends - self._offsets).max(1)
        self._reduced = self._distance - self._distance[1:].mean(0) - self._distance[:, 1:].mean(1)[:, None]
        np.fill_diagonal(self._reduced, np.inf)
        self._size = power_of_two(len(self._distance))

    def _starts(self, tour: list[int]) -> Starts:
        begins = np.cumsum(self._distance[tour[:-1], tour[1:]])
        rows = zip(tour[1:], (begins[:, None] + self._offsets[np.array(tour[1:]) - 1]).tolist(), strict=True)
        return {
            node: start
            for city, row in rows
            for node, start in zip(self.data.jobs[city - 1].nodes, row, strict=True)
        }

    def first_starts(self) -> Starts:
        tour, left = [0], self._reduced.copy()
        while len(tour) < len(left):
            left[:, tour[-1]] = np.inf
            tour.append(int(left[tour[-1]].argmin()))
        return self._starts(tour)

    @functools.cached_property
    def _tables(self) -> tuple[NDArray, NDArray, float]:
        from jaxopt_kernels.shop.no_wait import NEAREST

        cities = len(self._distance)
        nearest = np.argsort(self._reduced, 1, kind="stable")[:, np.arange(NEAREST) % (cities - 1)]
        reduced = np.take_along_axis(self._reduced, nearest, 1)
        distance = np.pad(self._distance, (0, self._size - cities)).astype(np.int32).ravel()
        spread = float(np.mean(reduced[:, :10].max(1) - reduced[:, 0]))
        return distance, padded(nearest.ravel(), self._size * NEAREST, np.int32), spread

    def walker(self, share: float, steps: float) -> "Walker":
        from jaxopt_cells.search.walks import Walker
        from jaxopt_kernels.shop import no_wait

        distance, nearest, spread = self._tables
        temperature = np.float32(spread * cooled(_HEATS, share))
        tables = no_wait.Tables._make([np.int32(len(self._distance)), distance, nearest, temperature])
        return Walker(no_wait.begin, no_wait.advance, tables)

    def rows(self, starts: Starts) -> tuple[NDArray, ...]:
        order = np.argsort([starts[job.nodes.start] for job in self.data.jobs]) + 1
        return (padded([0, *order], self._size, np.int32),)

    def starts_of(self, walks: "Walks", index: int) -> Starts:
        tour = walks.snapshot(index, ["best_tour"])[0][: len(self._distance)].tolist()
        return self._starts(tour[tour.index(0) :] + tour[: tour.index(0)])
