"""`hgapso` for a shop: colours are time slots if all times are equal, and priorities otherwise."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxopt_cells.models.graphs.graph import Graph, Group
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.hgapso import Subject, open_on
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.numbered import NONE, Network
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import Opening, Task

_PRIORITIES = 24
"""A small shop gets a priority for each task, so that every order can be expressed."""


def graph_of(network: Network) -> Graph:
    arcs = np.array([arc for arc in enumerate(network.successor) if arc[1] != NONE], int).reshape(-1, 2)
    groups = [Group(queue, 1, clique=True) for queue in network.queues]
    groups += [Group(network.assemblies, network.stations)] if network.assemblies else []
    return Graph(network.tasks, arcs, arcs[:0], groups)


def open_hgapso(task: Task, found: Findings) -> Opening:
    network = Network.of(task.problem)
    found.prove_bound(network.ticks.time(max(lower_bounds(network).values())))
    return open_on(_Shop(network), task, found)


class _Shop(Subject):
    def __init__(self, network: Network) -> None:
        self._network, self._unit = network, network == network.unit()
        parts = [0] * network.operations + [1] * len(network.assemblies)
        super().__init__(graph_of(network), parts, 1 if self._unit else min(network.tasks, _PRIORITIES))

    def fitness(self, penalty: float) -> tuple[Callable[..., Any], Any]:
        if self._unit:
            return super().fitness(penalty)
        from jaxopt_cells.models.job_shop.batched import routes_of
        from jaxopt_kernels.job_shop.decode import makespans

        return makespans, routes_of(self._network.coarsened(2**24)[0], np.int32, int)

    def repaired(self, colours: list[int]) -> Candidate:
        network = self._network
        if self._unit:
            return network.candidate(network.plan_from_starts(greedy(self.graph, colours)))
        return network.candidate(network.plan_from_priorities(colours))

    @property
    def can_break_rules(self) -> bool:
        """Priorities give a valid schedule as they stand."""
        return self._unit

    def unrepaired(self, colours: list[int]) -> Candidate:
        network, ends = self._network, [colour + 1 for colour in colours]
        plan = network.plan_from_starts(colours)
        return Candidate(network.ticks.time(max(ends)), lambda: network.solution(plan, ends))
