"""`auto`: tabu search on conflicts within a population, for one colour fewer each time it succeeds."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.colouring.auto.population import Population
from jaxopt_cells.models.colouring.auto.proof import close_gap
from jaxopt_cells.models.colouring.bounds import lower_bounds
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import candidate, colours_in, graph_of, obstacle
from jaxopt_cells.models.reduction import shop_view
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search.protocol import Search, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walking import Walking, WalkSettings

_MOST_CELLS = 2**26
_PROVABLE_VERTICES = 70
_PROOF_NODES = 5000


def auto(task: Task) -> Search:
    """A graph that is a shop gets the shop's search, which knows far more about it."""
    view = shop_view(task.problem) if task.problem.arcs else None
    if view is None:
        return Auto(task)
    start = task.start and view.schedule(colours_in(task.problem, task.start))
    search = model_of(view.shop).algorithms["auto"].search(replace(task, problem=view.shop, start=start))
    search.reword = view.colouring
    return search


class Auto(Walking):
    """An iteration is one tabu move in every walk. A round is one generation."""

    def __init__(self, task: Task) -> None:
        self.settings, self._problem = task.settings, task.problem
        self._random = np.random.default_rng(task.seed)
        self._graph = graph = graph_of(task.problem)
        self.infeasible = obstacle(task.problem, graph)
        if self.infeasible:
            return
        self.bound = lowest = max(lower_bounds(graph).values())
        colours = first_colouring(graph, colours_in(task.problem, task.start))
        if graph.size <= _PROVABLE_VERTICES and not task.budget.reason_to_stop():
            self.bound, colours = close_gap(graph, lowest, colours, _PROOF_NODES)
        self._take(np.array(colours))

    def _take(self, colours: NDArray) -> None:
        self._known = np.unique(colours, return_inverse=True)[1]
        self.offer(candidate(self._problem, colours.tolist()))

    def prepare(self) -> None:
        from jaxopt_cells.models.colouring.arrays import tables_of
        from jaxopt_cells.search.walks import plan_walks
        from jaxopt_kernels.colouring import tabu

        graph, colours = self._graph, int(self._known.max())
        tables = tables_of(graph, colours)
        rows = len(tables.head) + sum(len(lists.item) for lists in (tables.arcs, tables.members) if lists)
        cells = rows * len(tables.lanes)
        if cells > _MOST_CELLS or colours > tabu.MOST_COLOURS:
            self.notes = (
                "the graph needs too many colours for its size to be searched; this is a greedy colouring",
            )
            self.finished = True
            return
        count, vmap = plan_walks(self.settings.walks, self.settings.vmap, 2 * _MOST_CELLS // cells)
        self.round_length = self.settings.walk_length or max(2000, 40 * graph.size)
        self.settings = WalkSettings(
            walks=count, vmap=vmap, population=self.settings.population or 6, walk_length=self.round_length
        )
        self._size = len(tables.head)
        self._population = Population(graph, self._known, self.settings.population, self._random)
        self.launch(tabu.begin, tabu.advance, tables, self._starts())
        self.schedules = (linear(0.1, 0.1),)

    def _starts(self) -> list[NDArray]:
        count, random = self.settings.walks, self._random
        colours = np.zeros((count, self._size), np.int32)
        colours[:, : self._graph.size] = self._population.starts(count)
        tenure = random.choice(np.array([10, 10, 30], np.uint32), count)
        seeds = random.integers(2**32, size=count, dtype=np.uint32)
        return [colours, np.full(count, self._population.colours, np.int32), tenure, seeds]

    def advance(self, iterations: int) -> None:
        self.walk(iterations)
        leader, conflicts = self.walks.leader()
        if conflicts == 0 and self._known.max() == self._population.colours:
            self._take(self.walks.snapshot(leader, ["best_colour"])()[0][: self._graph.size])

    def select(self, *levels: float) -> None:
        walks = self.walks
        if self._known.max() < self._population.colours:
            self._population = Population(self._graph, self._known, self.settings.population, self._random)
        else:
            self._population.admit(
                walks.read("best"), walks.read("best_colour")[:, : self._graph.size], *levels
            )
        walks.restart(self._starts())
