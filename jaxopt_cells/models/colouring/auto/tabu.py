"""Tabu search on conflicts within a population, for one colour fewer each time it succeeds."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.arrays import tables_of
from jaxopt_cells.models.colouring.auto.head import Head
from jaxopt_cells.models.colouring.auto.population import Population
from jaxopt_cells.models.colouring.auto.tuning import HEAD, TUNING
from jaxopt_cells.models.colouring.numbered import candidate, colours_in
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Search, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.settings import WalkSettings
from jaxopt_cells.search.walks import Walker, Walking, plan_walks, seeds
from jaxopt_kernels.colouring import tabu


def launch_tabu(task: Task, found: Findings, graph: Graph, first: Sequence[int]) -> Search | None:
    known = _without_gaps(first)
    tables = tables_of(graph, colours := int(known.max()))
    rows = len(tables.head) + sum(len(lists.item) for lists in (tables.arcs, tables.members) if lists)
    cells = rows * len(tables.lanes)
    if cells > TUNING.most_cells or colours > tabu.MOST_COLOURS:
        found.note("the graph needs too many colours for its size to be searched; this is a greedy colouring")
        return None
    count, vmap = plan_walks(task.settings, 2 * TUNING.most_cells // cells)
    has_duets = _suits_duets(graph, colours) and task.settings.population in (None, 2)
    length = task.settings.walk_length or (HEAD if has_duets else TUNING).walk_length(graph.size)
    members = 2 if has_duets else task.settings.population or TUNING.members
    settings = WalkSettings(walks=count, vmap=vmap, population=members, walk_length=length)
    config = LoopConfig(settings, length, (linear(TUNING.radius, TUNING.radius),))
    return _Tabu(task, found, config, Walker(tabu.begin, tabu.advance, tables), graph, known)


def _suits_duets(graph: Graph, colours: int) -> bool:
    is_dense = 2 * len(graph.edges) >= HEAD.least_density * graph.size**2
    is_large = graph.size >= HEAD.fewest_vertices
    return is_dense and is_large and not len(graph.arcs) and colours <= TUNING.most_matched_colours


def _without_gaps(colours: Sequence[int]) -> NDArray:
    return np.unique(colours, return_inverse=True)[1]


class _Tabu(Walking):
    """An iteration is one tabu move in every walk. A round is one generation."""

    def __init__(
        self, task: Task, found: Findings, config: LoopConfig, walker: Walker, graph: Graph, known: NDArray
    ) -> None:
        self._problem, self._graph, self._known = task.problem, graph, known
        self._shape = config.settings.walks, len(walker.tables.head)
        self._random = np.random.default_rng(task.seed)
        self._population = self._new_population(config.settings)
        super().__init__(config, found, walker, self._starts())

    @property
    def _succeeded(self) -> bool:
        """Whether a valid colouring is known with as few colours as the population has."""
        return self._known.max() < self._population.colours

    def advance(self, iterations: int) -> int:
        super().advance(iterations)
        leader, conflicts = self._walks.leader()
        if conflicts == 0 and not self._succeeded:
            colours = self._walks.snapshot(leader, ["best_colour"])[0][: self._graph.size].tolist()
            self._known = _without_gaps(colours)
            self._found.offer(candidate(self._problem, colours))
        return iterations

    def adopt(self, solution: Solution) -> None:
        self._known = np.array(colours_in(self._problem, solution))

    def select(self, *levels: float) -> None:
        if self._succeeded:
            self._population = self._new_population(self.config.settings)
        else:
            colourings = self._walks.read("best_colour")[:, : self._graph.size]
            self._population.admit(self._walks.read("best"), colourings, radius=levels[0])
        self._walks.restart(self._starts())

    def _new_population(self, settings: WalkSettings) -> Population | Head:
        if settings.population == 2 and _suits_duets(self._graph, int(self._known.max())):
            return Head(self._known, self._shape[0], self._random)
        return Population(self._graph, self._known, settings.population or TUNING.members, self._random)

    def _starts(self) -> list[NDArray]:
        count, colours = self._shape[0], np.zeros(self._shape, np.int32)
        colours[:, : self._graph.size] = self._population.starts(count)
        palette = np.full(count, self._population.colours, np.int32)
        tenures = HEAD.tenures if isinstance(self._population, Head) else TUNING.tenures
        tenure = self._random.choice(np.array(tenures, np.uint32), count)
        return [colours, palette, tenure, seeds(count, self._random)]
