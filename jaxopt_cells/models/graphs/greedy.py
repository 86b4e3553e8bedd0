"""Valid colourings from priorities."""

from collections import Counter
from collections.abc import Sequence

from jaxopt_cells.models.graphs.graph import Graph


class Painter:
    """Gives each vertex, after its predecessors, the lowest colour that breaks no rule."""

    def __init__(self, graph: Graph) -> None:
        self.colours = [-1] * graph.size
        self.taken = [0] * graph.size
        """By vertex: a bit for each colour that a neighbour has."""
        self._graph = graph
        self._full = [0] * len(graph.groups)
        self._counts: Counter[tuple[int, int]] = Counter()

    def paint(self, vertex: int) -> None:
        graph, taken = self._graph, self.taken
        barred = taken[vertex]
        for group in graph.groups_of[vertex]:
            barred |= self._full[group]
        lowest = max([self.colours[before] + 1 for before in graph.predecessors[vertex]], default=0)
        barred >>= lowest
        self.colours[vertex] = colour = lowest + (barred ^ (barred + 1)).bit_length() - 1
        bit = 1 << colour
        for other in graph.neighbours[vertex]:
            taken[other] |= bit
        for group in graph.groups_of[vertex]:
            self._counts[group, colour] += 1
            if self._counts[group, colour] == graph.groups[group].capacity:
                self._full[group] |= bit


def greedy(graph: Graph, priority: Sequence[float]) -> list[int]:
    """Paint in order of priority. With a valid colouring as the priority, no colour rises."""
    painter = Painter(graph)
    for vertex in graph.order(priority):
        painter.paint(vertex)
    return painter.colours
