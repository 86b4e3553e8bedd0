"""`auto`: dispatching rules, and then annealing: of the whole plan in a population, or window by window."""

from functools import partial

import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.auto.tuning import TUNING
from jaxopt_cells.models.shop.exact import Formulation
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.opening import report_first_timetable
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.cp_sat import cp_sat_prover, has_cp_sat
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Job, Opening, Proof, Search, Task
from jaxopt_cells.search.proving import patience_for
from jaxopt_cells.search.stopping import Patience


def open_auto(task: Task, found: Findings, patience: Patience | None = None) -> Opening:
    """Given a `patience`, the market alone will do if the annealing would take longer to compile."""
    works = Works(task.problem)
    if (first := report_first_timetable(works, found, task.start)) is None:
        return Opening(task.settings)
    needs_windows = works.nodes > (
        TUNING.most_nodes_for_makespan if "makespan" in works.weights else TUNING.most_nodes
    )

    def launch() -> Search:
        from jaxopt_cells.models.shop.auto.bidding import bidding_if_hurried, bidding_if_impatient
        from jaxopt_cells.models.shop.auto.whole import launch_whole
        from jaxopt_cells.models.shop.auto.windows import Windows

        choose = bidding_if_hurried if patience is None else partial(bidding_if_impatient, patience=patience)
        if bidding := choose(task, found, first):
            return bidding
        return Windows(task, found, first) if needs_windows else launch_whole(task, found, first)

    def on_gpu(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.shop.auto.whole import OnGpu
        from jaxopt_cells.search.gpu_walks import GpuWalks

        return None if needs_windows else GpuWalks(OnGpu(task, first, own, random), task.budget, own, random)

    return Opening(task.settings, launch, on_gpu=on_gpu, proof=_proof(task, works, found))


def _proof(task: Task, works: Works, found: Findings) -> Proof | None:
    def prover(own: Findings) -> Job | None:
        best = found.best
        try:
            encoding = Formulation(works, best and Timetable.of(works, choices_in(works, best.decode())))
        except InputError:  # it is too large for CP-SAT
            return None
        return cp_sat_prover(encoding, own, task.seed)

    return Proof(patience_for(works.nodes, TUNING.nodes_of_a_quick_proof), prover) if has_cp_sat() else None
