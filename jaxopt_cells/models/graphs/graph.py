"""A mixed graph on the vertices 0 to n - 1. Colours count from 0 here."""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Group(NamedTuple):
    members: Sequence[int]
    capacity: int
    clique: bool = False
    """Whether it stands for all the edges among its members; the capacity is then 1."""


def _lists(size: int, owners: NDArray, items: NDArray) -> list[list[int]]:
    shared = np.arange(size).astype(object)  # one integer object a vertex
    flat = shared[items[np.argsort(owners, kind="stable")]].tolist()
    ends = np.bincount(owners, minlength=size).cumsum().tolist()
    return [flat[first:end] for first, end in zip([0, *ends], ends, strict=False)]


@dataclass(frozen=True, eq=False)
class Graph:
    """`arcs` and `edges` are (count, 2), and list no pair twice."""

    size: int
    arcs: NDArray
    edges: NDArray
    groups: Sequence[Group]

    @cached_property
    def successors(self) -> list[list[int]]:
        return _lists(self.size, *self.arcs.T)

    @cached_property
    def predecessors(self) -> list[list[int]]:
        return _lists(self.size, *self.arcs.T[::-1])

    @cached_property
    def neighbours(self) -> list[list[int]]:
        return _lists(self.size, self.edges.ravel(), self.edges[:, ::-1].ravel())

    @cached_property
    def groups_of(self) -> list[list[int]]:
        found: list[list[int]] = [[] for _ in range(self.size)]
        for number, group in enumerate(self.groups):
            for vertex in group.members:
                found[vertex].append(number)
        return found

    @cached_property
    def mirror(self) -> "Graph":
        """The same graph with every arc turned round."""
        mirror = replace(self, arcs=self.arcs[:, ::-1])
        vars(mirror).update(neighbours=self.neighbours, groups_of=self.groups_of)
        return mirror

    def order(self, priority: Sequence[float]) -> list[int]:
        """Lowest priority first, but no vertex before its predecessors. A cycle's vertices are left out."""
        waiting = [len(before) for before in self.predecessors]
        ready = [(priority[v], v) for v in range(self.size) if not waiting[v]]
        heapq.heapify(ready)
        order = []
        while ready:
            order.append(heapq.heappop(ready)[1])
            for later in self.successors[order[-1]]:
                waiting[later] -= 1
                if not waiting[later]:
                    heapq.heappush(ready, (priority[later], later))
        return order

    @cached_property
    def head(self) -> list[int]:
        """The arcs on the longest path to each vertex."""
        head = [0] * self.size
        for vertex in self.order(head):
            head[vertex] = max((head[before] + 1 for before in self.predecessors[vertex]), default=0)
        return head

    @property
    def tail(self) -> list[int]:
        return self.mirror.head

    def cycle(self) -> list[int]:
        """The vertices of one cycle of arcs, in order, or none."""
        stuck = set(range(self.size)).difference(self.order([0] * self.size))
        path: dict[int, int] = {}
        vertex = min(stuck, default=None)
        while vertex is not None and vertex not in path:
            path[vertex] = len(path)
            vertex = next(before for before in self.predecessors[vertex] if before in stuck)
        return [] if vertex is None else [vertex, *list(path)[: path[vertex] : -1]]
