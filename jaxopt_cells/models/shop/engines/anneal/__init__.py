"""Dispatching rules, and then annealing: of the whole plan in a population, or window by window."""

from functools import partial

import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.compiled import CompiledShop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.cp_sat import CP_SAT
from jaxopt_cells.models.shop.engines.cp_sat.formulation import Formulation
from jaxopt_cells.models.shop.engines.engine import Engine
from jaxopt_cells.models.shop.engines.lagrangian.tuning import BOUND
from jaxopt_cells.models.shop.engines.opening import report_first_timetable
from jaxopt_cells.models.shop.support import OF_A_TIMETABLE
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_cells.search.cp_sat import cp_sat_prover, has_cp_sat
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Job, Opening, Proof, Search, Task
from jaxopt_cells.search.proving import patience_for
from jaxopt_cells.search.stopping import Patience


def open_annealing(
    task: Task, found: Findings, shop: CompiledShop, patience: Patience | None = None
) -> Opening:
    """Given a `patience`, the relaxation alone will do if the annealing would take longer to compile."""
    data = ShopData(task.problem, shop=shop)
    if (first := report_first_timetable(data, found, task.start)) is None:
        return Opening(task.settings)
    needs_windows = data.nodes > _most_nodes_as_a_whole(data)

    def launch() -> Search:
        from jaxopt_cells.models.shop.engines.anneal.relaxation_alone import (
            relaxation_if_compiling_is_slow,
            relaxation_if_time_is_short,
        )
        from jaxopt_cells.models.shop.engines.anneal.whole import launch_whole
        from jaxopt_cells.models.shop.engines.anneal.windows import Windows

        choose = (
            relaxation_if_time_is_short
            if patience is None
            else partial(relaxation_if_compiling_is_slow, patience=patience)
        )
        if search := choose(task, found, first):
            return search
        return Windows(task, found, first) if needs_windows else launch_whole(task, found, first)

    def on_gpu(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.shop.engines.anneal.whole import OnGpu
        from jaxopt_cells.search.gpu_walks import GpuWalks

        return None if needs_windows else GpuWalks(OnGpu(task, first, own, random), task.budget, own, random)

    def bounder(own: Findings) -> Job | None:
        from jaxopt_cells.models.shop.engines.lagrangian.bound import Bounding

        seconds = BOUND.share * (task.budget.seconds or 0)
        return Bounding(_best_timetable(data, found) or first, seconds, own)

    proof = _proof(task, data, found)
    return Opening(task.settings, launch, on_gpu=on_gpu, proof=proof, bounder=None if patience else bounder)


def _most_nodes_as_a_whole(data: ShopData) -> int:
    """Under calendars a window cannot foresee the nights that its changes will cost."""
    if "makespan" in data.weights:
        return TUNING.most_nodes_for_makespan
    return TUNING.most_nodes_with_calendars if data.has_calendars else TUNING.most_nodes


def _best_timetable(data: ShopData, found: Findings) -> Timetable | None:
    best = found.own_best
    return best and Timetable.of(data, choices_in(data, best.decode()))


def _proof(task: Task, data: ShopData, found: Findings) -> Proof | None:
    def prover(own: Findings) -> Job | None:
        try:
            encoding = Formulation(data, _best_timetable(data, found))
        except InputError:  # it is too large for CP-SAT
            return None
        return cp_sat_prover(encoding, own, task.seed)

    return (
        Proof(patience_for(data.nodes, TUNING.nodes_of_a_quick_proof), prover)
        if has_cp_sat() and data.primitives <= CP_SAT.supports
        else None
    )


ANNEALING = Engine(OF_A_TIMETABLE, open_annealing)
