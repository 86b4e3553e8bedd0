"""A graph as the tables of the penalised fitness."""

import numpy as np

from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_kernels.graphs.fitness import Rules


def rules_of(graph: Graph, penalty: float) -> Rules:
    sizes = [len(group.members) for group in graph.groups]
    tables = (
        graph.arcs.T,
        graph.edges.T,
        [vertex for group in graph.groups for vertex in group.members],
        np.repeat(np.arange(len(sizes)), sizes),
        [0 if group.clique else group.capacity for group in graph.groups],
    )
    return Rules._make([*(np.array(table, np.int32) for table in tables), np.float32(penalty)])
