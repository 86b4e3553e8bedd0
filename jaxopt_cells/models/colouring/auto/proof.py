"""A short exact search, so that a small graph ends with a proof instead of using its time."""

from jaxopt_cells.models.graphs.graph import Graph


class _OutOfNodes(Exception):
    pass


def close_gap(graph: Graph, lowest: int, best: list[int], nodes: int) -> tuple[int, list[int]]:
    """A lower bound and a colouring, each at least as good as the one given."""
    alike = not len(graph.arcs)

    def extend(colours: list[int], domains: dict[int, int]) -> list[int] | None:
        """`domains` has a bit for each colour that an open vertex may still take."""
        nonlocal nodes
        if not domains:
            return colours
        if (nodes := nodes - 1) < 0:
            raise _OutOfNodes
        vertex = min(domains, key=lambda v: (domains[v].bit_count(), -len(graph.neighbours[v])))
        # Without arcs all unused colours are alike, so only the first is tried.
        for colour in range(max(colours) + 2 if alike else domains[vertex].bit_length()):
            if domains[vertex] >> colour & 1:
                painted = [*colours[:vertex], colour, *colours[vertex + 1 :]]
                if found := extend(painted, _narrowed(graph, painted, domains, vertex)):
                    return found
        return None

    try:
        while (count := max(best)) >= lowest:
            windows = {v: (1 << count - graph.tail[v]) - (1 << graph.head[v]) for v in range(graph.size)}
            found = extend([-1] * graph.size, windows)
            lowest, best = (lowest, found) if found else (count + 1, best)
    except _OutOfNodes:
        pass
    return lowest, best


def _narrowed(graph: Graph, colours: list[int], domains: dict[int, int], vertex: int) -> dict[int, int]:
    bit, rivals = 1 << colours[vertex], list(graph.neighbours[vertex])
    for members, capacity, _ in (graph.groups[number] for number in graph.groups_of[vertex]):
        if sum(colours[member] == colours[vertex] for member in members) == capacity:
            rivals += members
    narrowed = {other: domain for other, domain in domains.items() if other != vertex}
    for others, mask in (
        (rivals, ~bit),
        (graph.successors[vertex], -2 * bit),
        (graph.predecessors[vertex], bit - 1),
    ):
        for other in others:
            if other in narrowed:
                narrowed[other] &= mask
    return narrowed
