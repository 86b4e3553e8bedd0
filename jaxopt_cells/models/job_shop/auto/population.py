"""The elite plans of `auto`, and the children that are bred from them."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import TUNING
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.scheduling.priorities import crossed, inverse, random_priorities
from jaxopt_cells.search.elite import Elite, Members


class Population:
    """Plans as rows: the rank of each task in time, and the station of each assembly."""

    def __init__(self, network: Network, stages: Stages, size: int, random: np.random.Generator) -> None:
        self.elite = Elite(size, _distances)
        self._network = network
        self._random = random
        self._resource = np.array(network.machine + [network.machines] * len(network.assemblies))
        lengths = [len(job) for job in network.jobs] + [1] * len(network.assemblies)
        self.job = np.repeat(np.arange(len(lengths)), lengths)
        self._staged = stages.priorities(size, random) if stages.exist else None
        self._random_plans_drawn = 0

    def admit(self, costs: NDArray, orders: NDArray, stations: NDArray, radius: float) -> None:
        by_queue = np.take_along_axis(orders, np.argsort(self._resource[orders], axis=1, kind="stable"), 1)
        plans = {"ranks": inverse(orders), "places": inverse(by_queue), "stations": stations}
        self.elite.admit(costs, plans | {"kind": self._arrangements(by_queue, stations)}, radius)

    def _arrangements(self, by_queue: NDArray, stations: NDArray) -> NDArray:
        """A hash of which assembly follows which. It sets the parts' due dates, so it is a niche."""
        assemblies = by_queue[:, self._network.operations :] - self._network.operations
        station = np.take_along_axis(stations, assemblies, 1)
        by_station = np.argsort(station, axis=1, kind="stable")
        assemblies, station = (np.take_along_axis(rows, by_station, 1) for rows in (assemblies, station))
        pairs = (assemblies[:, :-1] * len(self.job) + assemblies[:, 1:] + 1).astype(np.uint64)
        mixed = pairs * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(20)
        return (mixed * mixed * (station[:, :-1] == station[:, 1:])).sum(1)

    def random_plans(self, count: int) -> tuple[NDArray, NDArray]:
        """Priorities and stations of random plans. In a shop with stages, they are orders of the jobs."""
        if self._staged is None:
            rising = random_priorities(self.job, count, self._random)
        else:
            rising = self._staged.take(self._random_plans_drawn + np.arange(count), 0, mode="wrap")
            self._random_plans_drawn += count
        shape = (count, len(self._network.assemblies))
        return self._assemblies_last(rising), self._random.integers(self._network.stations or 1, size=shape)

    def children(self, count: int) -> tuple[NDArray, NDArray]:
        """Priorities and stations of plans that lie between two members."""
        random, members = self._random, self.elite.members
        mothers, fathers = self.elite.couples(count, random)
        priority = crossed(self.job, members["ranks"][mothers], members["ranks"][fathers], random)[0]
        stations = members["stations"][mothers]
        if self._network.stations > 1:
            moved = random.random(stations.shape) < TUNING.assemblies_moved / stations.shape[1]
            stations = np.where(moved, random.integers(self._network.stations, size=stations.shape), stations)
        return self._assemblies_last(priority), stations

    def _assemblies_last(self, priority: NDArray) -> NDArray:
        priority[:, self._network.operations :] += 4 * self._network.tasks
        return priority


def _distances(plans: Members, index: int) -> NDArray:
    """How far the tasks must shift in their queues, and how many change station."""
    places, stations = plans["places"], plans["stations"]
    return np.abs(places - places[index]).sum(1) + (stations != stations[index]).sum(1)
