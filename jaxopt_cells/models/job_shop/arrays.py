"""Between a network's tasks and the nodes of the tabu search's graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_kernels.scheduling import coding
from jaxopt_kernels.scheduling.graph import UNROLL, JobArrays
from jaxopt_kernels.scheduling.tabu import HEADROOM_BITS

_SMALLEST_SIZE = 1024
"""Every shop below this many nodes shares one compilation. Unused slots cost no time."""


def _parts_of_joins(network: Network) -> dict[int, list[int]]:
    """The predecessors of each task that may need helpers: of the assemblies, and of those with a release."""
    released = (task for task, release in enumerate(network.release) if release)
    parts: dict[int, list[int]] = {task: [] for task in sorted({*released, *network.assemblies})}
    for task, successor in enumerate(network.successor if parts else ()):
        if successor in parts:
            parts[successor].append(task)
    return parts


class GraphCoding:
    """Nodes are numbered: the sentinel, the helpers, the tasks, and the anchors.

    A helper is a node on no machine that comes just before one task: a delay that stands for
    its release, or a join of two of its predecessors.
    """

    def __init__(self, network: Network, *, compact: bool) -> None:
        self._network = network
        coarse, self.unit = network.coarsened(2 ** (64 - HEADROOM_BITS))
        self.time_type = np.int32 if coarse.horizon <= 2 ** (32 - HEADROOM_BITS) else np.int64
        parts = _parts_of_joins(network)
        inputs = [len(own) + (coarse.release[task] > 0) for task, own in parts.items()]
        helpers = sum(release > 0 for release in coarse.release) + sum(max(n - 1, 0) for n in inputs)
        self._first_task = 1 + helpers
        nodes = helpers + network.tasks
        anchors = 2 * np.arange(nodes + 1, nodes + 1 + network.machines + network.stations)
        self.size = max(1 << (nodes + len(anchors) + UNROLL).bit_length(), 0 if compact else _SMALLEST_SIZE)
        self._first_station = 2 * (nodes + 1 + network.machines)
        self._tasks = slice(self._first_task, nodes + 1)

        duration = [0] * self._first_task + coarse.duration
        by_job, second, following = np.zeros((3, self.size), np.uint32)
        successor = np.array(network.successor)
        leads_on = np.flatnonzero(successor != NONE)
        following[self._first_task + leads_on] = self._first_task + successor[leads_on]
        by_job[self._first_task + successor[leads_on]] = self._first_task + leads_on
        owners: list[int] = []
        for task, own in parts.items():
            waits_for = [self._first_task + part for part in own]
            if release := coarse.release[task]:
                owners.append(task)
                duration[len(owners)] = release
                waits_for.append(len(owners))
            while len(waits_for) > 1:
                owners.append(task)
                join = len(owners)
                by_job[join], second[join] = waits_for.pop(), waits_for.pop()
                following[by_job[join]] = following[second[join]] = join
                waits_for.append(join)
            if waits_for:
                by_job[self._first_task + task] = waits_for[0]
                following[waits_for[0]] = self._first_task + task
        self._owner = np.array(owners + list(range(network.tasks)))
        self._duration = np.array(coarse.duration, np.int64)

        self._machine = np.zeros(self.size, np.uint32)
        self._machine[self._first_task : self._first_task + network.operations] = anchors[network.machine]
        self._machine[anchors // 2] = anchors
        slots = [2 * (self._first_task + task) for task in network.assemblies]
        slots += anchors[network.machines :].tolist()
        sinks = slots + [
            2 * (self._first_task + j[-1]) for j in network.jobs if network.successor[j[-1]] == NONE
        ]
        tables: dict[str, Any] = {
            "job_link": np.stack([2 * by_job, 2 * following + 1], axis=1).ravel(),
            "fixed_link": 2 * second,
            "duration": np.repeat(padded(duration, self.size, self.time_type), 2),
            "nodes": np.uint32(nodes),
            "sinks": padded(sinks, self.size, np.uint32),
            "sink_count": np.uint32(len(sinks)),
            "station_slots": np.uint32(len(slots)),
            "first_station": np.uint32(self._first_station),
        }
        self.shop = JobArrays(**tables)

    def starts(self, priority: NDArray, stations: NDArray) -> tuple[NDArray, NDArray]:
        """Each walk's `order` and `machine`, from a priority for each task that rises along jobs."""
        order = np.zeros((len(priority), self.size), np.uint32)
        order[:, : len(self._owner)] = 2 * np.argsort(priority[:, self._owner], axis=1, kind="stable") + 2
        machine = np.tile(self._machine, (len(priority), 1))
        machine[:, self._tasks][:, self._network.operations :] = self._first_station + 2 * stations
        return order, machine

    def for_coding(self) -> coding.Nodes:
        times = self._duration.astype(self.time_type)[:, None]
        return coding.Nodes._make([np.r_[self._tasks], self._owner, self._machine, None, times, np.uint32(0)])

    def plans(self, ends: NDArray, machine: NDArray) -> tuple[NDArray, NDArray]:
        """The tasks in order of their middles, and the stations, from a walk's best (or a stack)."""
        order = np.argsort(2 * ends[..., self._tasks] - self._duration, axis=-1, kind="stable")
        anchors = machine[..., self._tasks][..., self._network.operations :]
        return order, (anchors.astype(np.int64) - self._first_station) // 2
