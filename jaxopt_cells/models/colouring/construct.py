"""First colourings. Plain Python, so there is an answer before anything compiles."""

import heapq
from collections.abc import Sequence

from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.models.graphs.greedy import Painter, greedy

_WORK = 600_000
"""Passes are made until this many vertices and links have been visited."""
_MOST_PASSES = 12


def first_colouring(graph: Graph, start: Sequence[int] = ()) -> list[int]:
    """The best of a few rules, then repainted backward and forward, which never adds a colour."""
    passes = min(_WORK // (10 * graph.size + len(graph.edges) + 3 * len(graph.arcs)), _MOST_PASSES)
    found = [list(start)] if start else []
    if len(graph.arcs) or not passes:
        degree = [len(others) / graph.size for others in graph.neighbours]
        found.append(greedy(graph, [-tail - share for tail, share in zip(graph.tail, degree, strict=True)]))
    if passes:
        found.append(_by_saturation(graph))
    colours = min(found, key=max)
    for _ in range(passes // 2):
        for side in (graph.mirror, graph):
            colours = greedy(side, [-colour for colour in colours])
    return colours


def _by_saturation(graph: Graph) -> list[int]:
    """DSATUR: next comes the vertex with the fewest colours left, once its predecessors have theirs."""
    painter, waiting, tail = Painter(graph), [len(before) for before in graph.predecessors], graph.tail

    def entry(vertex: int) -> tuple[int, int, int]:
        return -painter.taken[vertex].bit_count() - tail[vertex], -len(graph.neighbours[vertex]), vertex

    queue = sorted(entry(vertex) for vertex in range(graph.size) if not waiting[vertex])
    while queue:
        vertex = heapq.heappop(queue)[2]
        if painter.colours[vertex] >= 0:
            continue
        before = [(other, painter.taken[other]) for other in graph.neighbours[vertex]]
        painter.paint(vertex)
        for later in graph.successors[vertex]:
            waiting[later] -= 1
        touched = [other for other, taken in before if painter.taken[other] != taken]
        for other in touched + graph.successors[vertex]:
            if not waiting[other] and painter.colours[other] < 0:
                heapq.heappush(queue, entry(other))
    return painter.colours
