"""How every algorithm begins on a graph."""

from jaxopt_cells.models.colouring.bounds import lower_bounds
from jaxopt_cells.models.colouring.numbered import graph_of, obstacle
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.search.findings import Findings


def bounded_graph(problem: Colouring, found: Findings) -> Graph | None:
    """Report the bound. Returns None, and reports why, if no colouring exists."""
    graph = graph_of(problem)
    if reason := obstacle(problem, graph):
        found.prove_infeasible(reason)
        return None
    found.prove_bound(max(lower_bounds(graph).values()))
    return graph
