"""Lower bounds on the number of colours."""

from collections.abc import Iterable, Iterator

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import graph_of, obstacle
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.models.record import Bounds
from jaxopt_cells.models.scheduling.one_machine import jackson

_CLIQUE_WORK = 3_000_000


def all_bounds(problem: Colouring) -> Bounds:
    graph = graph_of(problem)
    if reason := obstacle(problem, graph):
        raise InputError(f"there are no bounds, since {reason}")
    return {"lower": {**lower_bounds(graph)}, "upper": {"greedy": max(first_colouring(graph)) + 1}}


def lower_bounds(graph: Graph) -> dict[str, int]:
    return {
        "path": max(graph.head) + 1,
        "clique": max(_crowd(graph, clique, 1) for clique in cliques(graph)),
        "groups": max((_crowd(graph, group.members, group.capacity) for group in graph.groups), default=1),
    }


def _crowd(graph: Graph, vertices: Iterable[int], capacity: int) -> int:
    """Vertices that share colours by `capacity` are tasks on a machine that is so many times as fast."""
    head, tail = graph.head, graph.tail
    return -(-jackson((head[v] * capacity, 1, tail[v] * capacity) for v in vertices) // capacity)


def cliques(graph: Graph) -> Iterator[list[int]]:
    """Large cliques, grown greedily from the busiest vertices while a fixed amount of work lasts."""
    adjacent: dict[int, set[int]] = {}

    def around(vertex: int) -> set[int]:
        if vertex not in adjacent:
            adjacent[vertex] = {
                *graph.neighbours[vertex],
                *graph.successors[vertex],
                *graph.predecessors[vertex],
            }
        return adjacent[vertex]

    work = 0
    for first in sorted(range(graph.size), key=lambda vertex: -len(graph.neighbours[vertex])):
        clique, common = [first], around(first)
        while common and work < _CLIQUE_WORK:
            work += len(common) * (len(common) + 30)
            shared = {vertex: len(common & around(vertex)) for vertex in common}
            # Those that are joined to all the others can be taken at once.
            taken = [v for v, count in shared.items() if count == len(common) - 1]
            taken = taken or [max(shared, key=shared.__getitem__)]
            clique, common = clique + taken, common.intersection(around(taken[0])).difference(taken)
        while common:
            clique.append(min(common))
            common = common & around(clique[-1])
        yield clique
        if (work := work + 300) >= _CLIQUE_WORK:
            return
