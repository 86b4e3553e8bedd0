"""A graph as the tables of the tabu search."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.graphs.graph import Graph
from jaxopt_kernels.colouring import tabu
from jaxopt_kernels.scalar import row_length


def _power_of_two(count: int) -> int:
    return max(1 << count.bit_length(), tabu.COPY_WIDTH)


def _padded(values: Any, size: int, dtype: type, filler: int = 0) -> Any:
    return np.pad(np.array(values, dtype), (0, size - len(values)), constant_values=filler)


def _lists(owners: NDArray, items: NDArray, size: int) -> tabu.Lists:
    order, length = np.argsort(owners, kind="stable"), _power_of_two(len(items))
    first = np.searchsorted(owners[order], np.arange(size))
    return tabu.Lists(
        _padded(first, size, np.uint32),
        _padded(items[order], length, np.uint32),
        _padded(owners[order], length, np.uint32, size),
    )


def tables_of(graph: Graph, colours: int) -> tabu.Graph:
    size, slots = _power_of_two(graph.size), _power_of_two(len(graph.groups))
    tables: dict[str, Any] = dict.fromkeys(["arcs", "groups", "members", "capacity"]) | {
        "vertices": np.uint32(graph.size),
        "lanes": np.arange(row_length(colours), dtype=np.int32),
        "head": _padded(graph.head, size, np.int32),
        "tail": _padded(graph.tail, size, np.int32),
        "edges": _lists(graph.edges.ravel(), graph.edges[:, ::-1].ravel(), size),
    }
    if len(graph.arcs):
        tables["arcs"] = _lists(graph.arcs.ravel(), (2 * graph.arcs[:, ::-1] + [1, 0]).ravel(), size)
    if graph.groups:
        group, member = np.array([(i, v) for i, group in enumerate(graph.groups) for v in group.members]).T
        tables["groups"], tables["members"] = _lists(member, group, size), _lists(group, member, slots)
        tables["capacity"] = _padded([group.capacity for group in graph.groups], slots, np.int32)
    return tabu.Graph(**tables)
