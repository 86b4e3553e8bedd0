"""`auto`: dynamic programming where that is quick, and otherwise annealing in a population."""

import numpy as np

from jaxopt_cells.models.layout.auto.steady import Steady
from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.exact import effort, prove
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.opening import offer_if_valid, report_first_plan
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Opening, Search, Task


def open_auto(task: Task, found: Findings) -> Opening:
    plant = Plant(task.problem)
    if effort(plant) <= TUNING.small_effort and not task.budget.reason_to_stop():
        offer_if_valid(plant, found, plant.first_plan(task.start))
        for _ in prove(plant, found):
            pass
        return Opening(task.settings)
    steady = Steady(plant, report_first_plan(plant, found, task.start))

    def launch() -> Search:
        from jaxopt_cells.models.layout.auto.annealing import launch_annealing

        return launch_annealing(task, found, plant, steady.plan)

    def dense(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.layout.auto.dense import Swaps
        from jaxopt_cells.search.dense import launch_dense

        return launch_dense(Swaps(plant, own, random), own, random)

    return Opening(
        task.settings,
        launch,
        surrogates=steady.surrogates(open_auto, task, found),
        on_gpu=None if plant.groups else dense,
    )
