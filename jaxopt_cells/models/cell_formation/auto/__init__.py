"""`auto`: try every design where there are few, and otherwise anneal in a population."""

import itertools

import numpy as np

from jaxopt_cells.models.cell_formation.auto.tuning import TUNING
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.opening import report_first_design
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Opening, Search, Task
from jaxopt_cells.search.settings import WalkSettings


class AutoSettings(Breakdowns, WalkSettings):
    pass


def open_auto(task: Task, found: Findings) -> Opening:
    shop = Workshop(task.problem)
    if (first := report_first_design(shop, found, task.start)) is None:
        return Opening(task.settings)
    free_genes = shop.machines + shop.parts - 1  # cells are alike, so the first machine is in the first
    if shop.cells ** min(free_genes, 99) <= TUNING.few_designs and not task.budget.reason_to_stop():
        _try_every_design(shop, free_genes, found)

    def launch() -> Search:
        from jaxopt_cells.models.cell_formation.auto.annealing import launch_annealing

        return launch_annealing(task, found, shop, first)

    def dense(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.cell_formation.auto.dense import Gains
        from jaxopt_cells.search.dense import launch_dense

        return launch_dense(Gains(shop, random), own, random)

    return Opening(task.settings, launch, on_gpu=dense)


def _try_every_design(shop: Workshop, free_genes: int, found: Findings) -> None:
    for cells in itertools.product(range(shop.cells), repeat=free_genes):
        found.offer(shop.candidate(np.array([0, *cells])))
    found.count(shop.cells**free_genes)
    if found.best is None:
        found.prove_infeasible("every design was tried, and each makes a machine unstable")
    else:
        found.prove_optimal()
