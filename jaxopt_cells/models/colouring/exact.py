"""`exact`: the graph as a CP-SAT model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from jaxopt_cells.models.colouring.bounds import cliques
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import candidate, colours_in
from jaxopt_cells.models.colouring.opening import bounded_graph
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.search.cp_sat import CpSat, Encoding, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel


def build_model(graph: Graph, lowest: int, highest: int) -> CpModel:
    """Variable `v` is the colour of vertex `v`, from 0, and the number of colours is last."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    colour = [model.new_int_var(graph.head[v], highest - 1 - graph.tail[v], "") for v in range(graph.size)]
    count = model.new_int_var(lowest, highest, "colours")
    for vertex, successors in enumerate(graph.successors):
        for later in [colour[other] for other in successors] or [count]:
            model.add(colour[vertex] < later)
    for clique in _cover(graph):
        model.add_all_different([colour[vertex] for vertex in clique])
    for members, capacity, _ in graph.groups:
        slots = [model.new_fixed_size_interval_var(colour[vertex], 1, "") for vertex in members]
        model.add_cumulative(slots, [1] * len(slots), capacity)
    model.minimize(count)
    return model


def _cover(graph: Graph) -> Iterator[list[int]]:
    """Cliques that hold every edge between them. They propagate far better than single edges."""
    adjacent = [set(others) for others in graph.neighbours]
    uncovered = [set(others) for others in graph.neighbours]
    for first in range(graph.size):
        while uncovered[first]:
            clique, common = [first], adjacent[first]
            while common:
                clique.append(min(common & uncovered[first] or common))
                common = common & adjacent[clique[-1]]
            for vertex in clique:
                uncovered[vertex].difference_update(clique)
            yield clique


def open_exact(task: Task, found: Findings) -> Opening:
    settings = exact_settings(task)
    if (graph := bounded_graph(task.problem, found)) is None:
        return Opening(settings)
    first = first_colouring(graph, colours_in(task.problem, task.start))
    found.offer(candidate(task.problem, first))
    encoding = _Colours(task.problem, graph, first, lowest=int(found.bound or 1))
    return Opening(settings, lambda: CpSat(task, found, encoding))


class _Colours(Encoding):
    def __init__(self, problem: Colouring, graph: Graph, first: list[int], lowest: int) -> None:
        self._problem, self._graph, self._first, self._lowest = problem, graph, first, lowest

    def build(self) -> CpModel:
        graph, first = self._graph, self._first
        model = build_model(graph, self._lowest, max(first) + 1)
        variable = model.get_int_var_from_proto_index
        if not len(graph.arcs):  # colours are then alike, so one clique may have the lowest
            clique = max(cliques(graph), key=len)
            order = dict.fromkeys([*(first[vertex] for vertex in clique), *first])
            renamed = {colour: rank for rank, colour in enumerate(order)}
            first = [renamed[colour] for colour in first]
            for vertex in clique:
                model.add(variable(vertex) == first[vertex])
        for index, value in enumerate([*first, max(first) + 1]):
            model.add_hint(variable(index), value)
        return model

    def report(self, values: Sequence[int], found: Findings) -> None:
        found.offer(candidate(self._problem, values[: self._graph.size]))

    def true_bound(self, bound: int) -> int:
        return bound
