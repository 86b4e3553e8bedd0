"""`auto`: dispatching rules, an exact search for a toy shop, and then tabu search in a population."""

import numpy as np

from jaxopt_cells.devices import placement
from jaxopt_cells.models.job_shop.auto.known import Known
from jaxopt_cells.models.job_shop.auto.provers import proof_of
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import TUNING, WINDOWING
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.job_shop.opening import report_first_plans
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Opening, Search, Task


def _suits_windows(network: Network, stages: Stages) -> bool:
    fewest = WINDOWING.fewest_tasks_in_stages if stages.exist else WINDOWING.fewest_tasks
    return network.operations >= fewest and not network.assemblies


def open_auto(task: Task, found: Findings) -> Opening:
    network = Network.of(task.problem)
    walks_far = (task.budget.iterations or 0) >= TUNING.forgetful_steps_a_task * network.tasks
    any_start_will_do = walks_far and placement.current().one_of_many
    plans, lowest = report_first_plans(network, found, task.start, is_hasty=any_start_will_do)
    known = Known(network, found, plans[0], lowest)
    is_toy = network.tasks <= TUNING.toy_tasks
    if is_toy and not task.budget.reason_to_stop() and (better := known.try_proof()) is not None:
        plans.insert(0, better)
    if network.tasks <= TUNING.propagated_tasks and task.budget.iterations is None:
        known.shave(found, lambda: not task.budget.reason_to_stop(), probes=False)

    def launch() -> Search:
        from jaxopt_cells.models.job_shop.auto.tabu import Tabu
        from jaxopt_cells.models.job_shop.auto.windows import Windows

        stages = Stages(network)
        if _suits_windows(network, stages):
            return Windows(task, found, network, stages, known, plans[0])
        return Tabu(task, found, network, stages, known, plans)

    def on_gpu(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.job_shop.auto.tabu import OnGpu
        from jaxopt_cells.search.gpu_walks import GpuWalks

        if _suits_windows(network, stages := Stages(network)) or not network.tasks:
            return None
        return GpuWalks(OnGpu(network, stages, known, random), task.budget, own, random)

    return Opening(task.settings, launch, on_gpu=on_gpu, proof=proof_of(task, network, known))
