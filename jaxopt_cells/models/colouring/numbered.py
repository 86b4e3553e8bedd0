"""Between a problem's names and a graph's numbers."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.colouring.solution import Colours
from jaxopt_cells.models.graphs.graph import Graph, Group
from jaxopt_cells.search.findings import Candidate

_MOST_NAMED = 30


def graph_of(problem: Colouring) -> Graph:
    """Each pair stands once, and a group that can never overflow is left out."""
    number, size = {name: i for i, name in enumerate(problem.vertices)}, len(problem.vertices)

    def pairs(named: Sequence[Sequence[str]], *, ordered: bool) -> NDArray:
        ends = np.fromiter(map(number.__getitem__, chain.from_iterable(named)), np.int64).reshape(-1, 2)
        codes = np.sort((ends if ordered else np.sort(ends)) @ [size, 1])
        return np.stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], size), 1)

    groups = [
        Group([number[name] for name in group.vertices], group.capacity)
        for group in problem.groups
        if len(group.vertices) > group.capacity
    ]
    return Graph(size, pairs(problem.arcs, ordered=True), pairs(problem.edges, ordered=False), groups)


def obstacle(problem: Colouring, graph: Graph) -> str | None:
    """Why no colouring exists, if none does."""
    if loops := graph.edges[graph.edges[:, 0] == graph.edges[:, 1], 0].tolist():
        names = ", ".join(shown(problem.vertices[vertex]) for vertex in loops[:_MOST_NAMED])
        return (
            f"an edge joins a vertex to itself: {names}{', ...' * (len(loops) > _MOST_NAMED)}; "
            "--drop-loops leaves such edges out"
        )
    if cycle := graph.cycle():
        steps = [shown(problem.vertices[vertex]) for vertex in cycle[:_MOST_NAMED]]
        steps += [f"({len(cycle) - _MOST_NAMED:,} more)"] if len(cycle) > _MOST_NAMED else []
        return f"the arcs form a cycle: {' -> '.join([*steps, steps[0]])}"
    return None


def candidate(problem: Colouring, colours: Sequence[int]) -> Candidate:
    """A valid colouring from 0, with any colours that it skips closed up."""
    used, ranks = np.unique(colours, return_inverse=True)
    numbers = (ranks + 1).tolist()
    return Candidate(len(used), lambda: {"colours": dict(zip(problem.vertices, numbers, strict=True))})


def colours_in(problem: Colouring, solution: Solution | None) -> list[int]:
    """The colours of a valid solution from 0, if there is one."""
    if solution is None:
        return []
    colours = Colours.model_validate(solution).colours
    rank = {colour: i for i, colour in enumerate(sorted(set(colours.values())))}
    return [rank[colours[name]] for name in problem.vertices]
