"""`hgapso` for a shop: colours are time slots if all times are equal, and priorities otherwise."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxopt_cells.models.graphs.graph import Graph, Group
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.hgapso import Hgapso
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.search.protocol import Candidate, Task

_PRIORITIES = 24
"""A small shop gets a priority for each task, so that every order can be expressed."""


def graph_of(network: Network) -> Graph:
    arcs = np.array([arc for arc in enumerate(network.successor) if arc[1] != NONE], int).reshape(-1, 2)
    groups = [Group(queue, 1, clique=True) for queue in network.queues]
    groups += [Group(network.assemblies, network.stations)] if network.assemblies else []
    return Graph(network.tasks, arcs, arcs[:0], groups)


class ShopHgapso(Hgapso):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._network = network = Network.of(task.problem)
        self._unit = network == network.unit()
        self.graph = graph_of(network)
        self.parts = [0] * network.operations + [1] * len(network.assemblies)
        self.bound = network.ticks.time(max(lower_bounds(network).values()))
        self.start(1 if self._unit else min(network.tasks, _PRIORITIES))

    def fitness(self) -> tuple[Callable[..., Any], Any]:
        if self._unit:
            return super().fitness()
        from jaxopt_cells.models.job_shop.batched import routes_of
        from jaxopt_kernels.job_shop.decode import makespans

        return makespans, routes_of(self._network.coarsened(2**24)[0], np.int32, int)

    def candidate(self, colours: list[int]) -> Candidate:
        network = self._network
        if self._unit:
            return network.candidate(network.plan_from_starts(greedy(self.graph, colours)))
        return network.candidate(network.plan_from_priorities(colours))

    @property
    def keeps_valid(self) -> bool:
        """Priorities give a valid schedule as they stand."""
        return self._unit and super().keeps_valid

    def unrepaired(self, colours: list[int]) -> Candidate:
        network, ends = self._network, [colour + 1 for colour in colours]
        plan = network.plan_from_starts(colours)
        return Candidate(network.ticks.time(max(ends)), lambda: network.solution(plan, ends))
