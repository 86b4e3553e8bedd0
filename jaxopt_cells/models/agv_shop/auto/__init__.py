"""`auto`: choose the search by the shop's structure."""

import math

import numpy as np

from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.agv_shop.auto.tuning import FLEET, FLEXIBLE
from jaxopt_cells.models.agv_shop.bounds import lower_bounds, makespan_bounds
from jaxopt_cells.models.agv_shop.cp_makespan import Formulation
from jaxopt_cells.models.agv_shop.exact import unit_for
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.opening import report_first_timetable
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.search.cp_sat import cp_sat_prover, has_cp_sat
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Job, Opening, Proof, Search, Task
from jaxopt_cells.search.proving import patience_for


def open_auto(task: Task, found: Findings) -> Opening:
    shop = FleetData(task.problem)
    first = report_first_timetable(shop, found, task.start)
    if first and shop.by_makespan and not shop.vehicles:
        return _open_flexible(task, found, shop, first)
    found.prove_bound(max(lower_bounds(shop).values()))

    def launch() -> Search:
        from jaxopt_cells.models.agv_shop.auto.fleet import launch_fleet

        return launch_fleet(task, found, shop, first.plan() if first else None)

    def on_gpu(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.agv_shop.auto.fleet import OnGpu
        from jaxopt_cells.search.gpu_walks import GpuWalks

        if shop.operations > FLEET.most_operations_on_a_gpu:
            return None
        return GpuWalks(OnGpu(task, own, shop, random), task.budget, own, random)

    return Opening(task.settings, launch, on_gpu=on_gpu)


def _open_flexible(task: Task, found: Findings, shop: FleetData, first: Timetable) -> Opening:
    lowest = max(makespan_bounds(shop).values())
    found.prove_bound(shop.ticks.time(lowest))

    def launch() -> Search:
        from jaxopt_cells.models.agv_shop.auto.flexible import Flexible

        return Flexible(task, found, shop, first.plan(), lowest)

    def on_gpu(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.agv_shop.auto.flexible import OnGpu
        from jaxopt_cells.search.gpu_walks import GpuWalks

        if shop.operations > FLEXIBLE.most_operations_on_a_gpu:
            return None
        return GpuWalks(OnGpu(shop, lowest, random), task.budget, own, random)

    def prover(own: Findings) -> Job:
        highest = math.ceil(exact(found.objective) / shop.ticks.length) + 1  # an objective may be rounded
        return cp_sat_prover(Formulation(shop, lowest, highest, unit_for(shop)), own, task.seed)

    patience = patience_for(sum(map(len, shop.options)), FLEXIBLE.options_of_a_quick_proof)
    return Opening(
        task.settings, launch, on_gpu=on_gpu, proof=Proof(patience, prover) if has_cp_sat() else None
    )
