"""The elite plans of `auto`, and the children that are bred from them."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.job_shop.network import Network
from jaxopt_cells.search.elite import survivors


class Population:
    """Plans as rows: the rank of each task in time, and the station of each assembly.

    Ranks rise along every job, and so does any blend of two rows that weighs a job's
    operations alike. That is why each child is a valid plan with no repair.
    """

    def __init__(self, network: Network, size: int, random: np.random.Generator) -> None:
        self.size = size
        self.spread = 0.0
        """The mean distance between the first members."""
        self._network = network
        self._random = random
        self._resource = np.array(network.machine + [network.machines] * len(network.assemblies))
        lengths = [len(job) for job in network.jobs] + [1] * len(network.assemblies)
        self._job = np.repeat(np.arange(len(lengths)), lengths)
        self._costs = np.zeros(0, np.int64)
        self._ranks = self._queue_places = np.zeros((0, network.tasks), np.int32)
        self._stations = np.zeros((0, len(network.assemblies)), np.int64)

    def __len__(self) -> int:
        return len(self._costs)

    def admit(self, costs: NDArray, orders: NDArray, stations: NDArray, radius: float) -> None:
        """Let new plans compete with the members. `radius` is a share of `spread`."""
        by_queue = np.take_along_axis(orders, np.argsort(self._resource[orders], axis=1, kind="stable"), 1)
        costs = np.concatenate([costs, self._costs])
        ranks = np.concatenate([inverse(orders), self._ranks])
        places = np.concatenate([inverse(by_queue), self._queue_places])
        stations = np.concatenate([stations, self._stations])

        def distances_from(member: int) -> NDArray:
            return np.abs(places - places[member]).sum(1) + (stations != stations[member]).sum(1)

        if len(self) < self.size:
            self.spread = float(distances_from(0).sum()) / max(len(costs) - 1, 1)
        kept = survivors(costs, distances_from, self.size, radius * self.spread)
        self._costs, self._ranks = costs[kept], ranks[kept]
        self._queue_places, self._stations = places[kept], stations[kept]

    def strangers(self, count: int) -> tuple[NDArray, NDArray]:
        """Priorities and stations of random plans."""
        draws = self._random.random((count, self._network.tasks))
        rising = np.sort(draws + self._job, axis=1) - self._job
        shape = (count, len(self._network.assemblies))
        return self._assemblies_last(rising), self._random.integers(self._network.stations or 1, size=shape)

    def children(self, count: int) -> tuple[NDArray, NDArray]:
        """Priorities and stations of plans that lie between two members."""
        random = self._random
        mothers = random.integers(len(self), size=count)
        fathers = (mothers + random.integers(1, max(len(self), 2), size=count)) % len(self)
        mother, father = self._ranks[mothers], self._ranks[fathers]
        blend = mother + (father - mother) * random.random((count, self._job[-1] + 1))[:, self._job]
        cut = random.uniform(0.25, 0.75, (count, 1)) * self._network.tasks
        splice = np.where(mother < cut, mother, father + self._network.tasks)
        priority = np.where(random.random((count, 1)) < TUNE.get("cut", 0.5), splice, blend)
        stations = self._stations[mothers]
        if self._network.stations > 1:
            moved = random.random(stations.shape) < 2 / stations.shape[1]
            stations = np.where(moved, random.integers(self._network.stations, size=stations.shape), stations)
        return self._assemblies_last(priority), stations

    def _assemblies_last(self, priority: NDArray) -> NDArray:
        priority[:, self._network.operations :] += 2 * self._network.tasks
        return priority


def inverse(orders: NDArray) -> NDArray:
    """The place of each task in each row."""
    places = np.empty(orders.shape, np.int32)
    np.put_along_axis(places, orders, np.arange(orders.shape[1], dtype=np.int32), axis=1)
    return places


TUNE: dict = {}
