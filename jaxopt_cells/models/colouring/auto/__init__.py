"""`auto`: greedy rules, an exact search for a small graph, and then tabu search in a population."""

import numpy as np

from jaxopt_cells.models.colouring.auto.proof import close_gap
from jaxopt_cells.models.colouring.auto.tuning import TUNING
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import candidate, colours_in
from jaxopt_cells.models.colouring.opening import bounded_graph
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Opening, Search, Task


def open_auto(task: Task, found: Findings) -> Opening:
    if (graph := bounded_graph(task.problem, found)) is None:
        return Opening(task.settings)
    colours = first_colouring(graph, colours_in(task.problem, task.start))
    if graph.size <= TUNING.provable_vertices and not task.budget.reason_to_stop():
        lowest, colours = close_gap(graph, int(found.bound or 1), colours, TUNING.proof_nodes)
        found.prove_bound(lowest)
    found.offer(candidate(task.problem, colours))

    def launch() -> Search | None:
        from jaxopt_cells.models.colouring.auto.tabu import launch_tabu

        return launch_tabu(task, found, graph, colours)

    def dense(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.colouring.auto.dense import Conflicts
        from jaxopt_cells.search.dense import launch_dense

        return launch_dense(Conflicts(task.problem, graph, own, random), own, random)

    return Opening(task.settings, launch, on_gpu=dense)
