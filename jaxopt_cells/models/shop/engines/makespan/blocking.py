"""A job shop in which some or all steps hold their machine until the next has started."""

import functools
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.engines.makespan.forms import LONGEST, Form, Starts, cooled
from jaxopt_cells.models.shop.general.data import GeneralData

if TYPE_CHECKING:
    from jaxopt_cells.search.walks import Walker, Walks

_MOST_NODES = 20_000
_HEATS = 0.8, 0.15  # in usual operations
_ANYWHERE = 64


def form_of(data: GeneralData) -> Form | None:
    routes = ([data.options[node][0].needs.machine for node in job.nodes] for job in data.jobs)
    is_plain = all(len(set(route)) == len(route) for route in routes) and all(data.least_time)
    return (
        Blocking(data) if is_plain and data.nodes <= _MOST_NODES and data.serial_horizon() < LONGEST else None
    )


class Blocking(Form):
    def __init__(self, data: GeneralData) -> None:
        super().__init__(data)
        self._event_of: dict[int, int] = {}
        self._jobs: list[list[tuple[int, int]]] = []
        """Each one's stays: for how long at least, and on which unit, or 0 in a buffer."""
        self._count = 0
        for job in data.jobs:
            stays = [(job.release, 0)] if job.release else []
            for node in job.nodes:
                self._event_of[node] = self._count + len(stays) + 1
                time, lag, unit = (
                    data.least_time[node],
                    data.lag[node],
                    data.options[node][0].needs.units.start,
                )
                if node in data.blocks:
                    stays.append((time + lag, unit))
                else:
                    stays += [(time, unit), (lag, 0)] if lag or data.after[node] else [(time, unit)]
            self._jobs.append(stays)
            self._count += len(stays) + 1
        self._size = power_of_two(self._count + data.units + 1)
        self.seconds_a_step = 2e-8 * self._count

    def first_starts(self) -> Starts:
        """Each job goes behind all before it."""
        data, starts, free = self.data, {}, [0] * self.data.units
        for job in sorted(data.jobs, key=lambda job: job.release):
            ready = job.release
            for node in job.nodes:
                unit = data.options[node][0].needs.units.start
                starts[node] = max(ready, free[unit])
                if node > job.nodes.start and node - 1 in data.blocks:
                    free[data.options[node - 1][0].needs.units.start] = starts[node]
                free[unit] = starts[node] + data.least_time[node]
                ready = free[unit] + data.lag[node]
        return starts

    def _events(self, jobs: list[list[tuple[int, int]]]) -> list[NDArray]:
        rows = [(-1, 0, 0, 0)]
        for stays in jobs:
            first, rests = len(rows), list(accumulate((time for time, _ in reversed(stays)), initial=0))[::-1]
            for (time, unit), rest in zip([*stays, (-1, 0)], rests, strict=True):
                rows.append((time, rest, unit and self._count + unit, first))
        return [padded(column, self._size, np.int32) for column in zip(*rows, strict=True)]

    @functools.cached_property
    def _both_ways(self) -> Any:
        from jaxopt_kernels.shop.blocking import Events

        return [
            Events._make(self._events(jobs)) for jobs in (self._jobs, [own[::-1] for own in self._jobs[::-1]])
        ]

    def walker(self, share: float, steps: float) -> "Walker":
        from jaxopt_cells.search.walks import Walker
        from jaxopt_kernels.shop import blocking

        temperature = np.float32(self.data.usual_time * cooled(_HEATS, share))
        tables = blocking.Tables._make(
            [np.int32(self._count), *self._both_ways, temperature, np.uint32(_ANYWHERE)]
        )
        return Walker(blocking.begin, blocking.advance, tables)

    def rows(self, starts: Starts) -> tuple[NDArray, ...]:
        queues, (before, after) = defaultdict(list), np.zeros((2, self._size), np.int32)
        for node in sorted(starts, key=starts.__getitem__):
            queues[self._count + self.data.options[node][0].needs.units.start].append(self._event_of[node])
        for machine, queue in queues.items():
            for one, other in pairwise([machine, *queue, machine]):
                after[one], before[other] = other, one
        return before, after

    def starts_of(self, walks: "Walks", index: int) -> Starts:
        heads, is_backwards, makespan = walks.snapshot(index, ["best_heads", "best_is_backwards", "best"])
        times = np.append(0, makespan - heads[self._count : 0 : -1]) if is_backwards else heads
        return {node: int(times[event]) for node, event in self._event_of.items()}
