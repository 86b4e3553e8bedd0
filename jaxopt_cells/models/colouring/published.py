"""`hgapso` for any mixed graph."""

from jaxopt_cells.models.colouring.numbered import candidate
from jaxopt_cells.models.colouring.opening import bounded_graph
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.hgapso import Subject, open_on
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import Opening, Task


def open_hgapso(task: Task, found: Findings) -> Opening:
    if (graph := bounded_graph(task.problem, found)) is None:
        return Opening(task.settings)
    return open_on(MixedGraph(task.problem, graph), task, found)


class MixedGraph(Subject):
    def __init__(self, problem: Colouring, graph: Graph) -> None:
        grouped = {name for group in problem.groups for name in group.vertices}
        super().__init__(graph, parts=[name in grouped for name in problem.vertices])
        self._problem = problem

    def repaired(self, colours: list[int]) -> Candidate:
        return candidate(self._problem, greedy(self.graph, colours))

    def unrepaired(self, colours: list[int]) -> Candidate:
        return candidate(self._problem, colours)
