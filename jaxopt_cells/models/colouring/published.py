"""`hgapso` for any mixed graph."""

from jaxopt_cells.models.colouring.bounds import best_bound
from jaxopt_cells.models.colouring.numbered import candidate, graph_of, obstacle
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.hgapso import Hgapso
from jaxopt_cells.search.protocol import Candidate, Task


class GraphHgapso(Hgapso):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._problem, self.graph = task.problem, graph_of(task.problem)
        self.infeasible = obstacle(task.problem, self.graph)
        if not self.infeasible:
            grouped = {name for group in task.problem.groups for name in group.vertices}
            self.parts = [name in grouped for name in task.problem.vertices]
            self.bound = best_bound(task.problem, self.graph)
            self.start()

    def candidate(self, colours: list[int]) -> Candidate:
        return candidate(self._problem, greedy(self.graph, colours))

    def unrepaired(self, colours: list[int]) -> Candidate:
        return candidate(self._problem, colours)
