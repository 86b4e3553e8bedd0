"""The dense form of `auto`, for a GPU: tabu search with the whole table of conflicts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.arrays import dense_graph_of
from jaxopt_cells.models.colouring.auto.tuning import TUNING
from jaxopt_cells.models.colouring.numbered import candidate, colours_in
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.search.dense import Form, Sizes
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_kernels.colouring import dense


class Conflicts(Form):
    """It aims at one colour fewer than the best known colouring has."""

    method = dense.METHOD

    def __init__(
        self, problem: Colouring, graph: Graph, found: Findings, random: np.random.Generator
    ) -> None:
        self._problem, self._graph, self._found, self._random = problem, graph, found, random
        self._lanes = self.aim()
        self.sizes = Sizes(
            entries=(graph.size + len(graph.groups)) * self._lanes,
            moves=1,  # as the walks count them
            round_length=TUNING.walk_length(graph.size),
            seconds_an_iteration=TUNING.seconds_a_step,
            shared_entries=(graph.size + len(graph.groups)) * graph.size,
        )

    def aim(self) -> int:
        return max(int(self._found.objective) - 1, 1)

    def tables(self) -> Any:
        return dense_graph_of(self._graph, self.aim(), self._lanes, TUNING.tenures)

    def random_plans(self, count: int) -> NDArray:
        return self._random.integers(self._lanes, size=(count, self._graph.size))

    def plan_of(self, solution: Solution) -> NDArray:
        return np.array(colours_in(self._problem, solution))

    def candidate(self, plan: NDArray, cost: float) -> Candidate | None:
        return None if cost else candidate(self._problem, plan.tolist())
