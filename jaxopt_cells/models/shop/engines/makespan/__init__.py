"""Compiled searches for the makespan of three kinds of shop, which insertion in Python would do slowly."""

from collections.abc import Callable
from functools import partial

from jaxopt_cells.models.shop.compiled import CompiledShop, Primitive
from jaxopt_cells.models.shop.engines.cp_sat.proof import general_proof
from jaxopt_cells.models.shop.engines.engine import Engine
from jaxopt_cells.models.shop.engines.makespan import blocking, no_wait, projects
from jaxopt_cells.models.shop.engines.makespan.forms import Form
from jaxopt_cells.models.shop.engines.opening import report_general_bound
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.first_plans import first_plan
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Search, Task


def _open(
    wanted: Primitive,
    form_of: Callable[[GeneralData], Form | None],
    task: Task,
    found: Findings,
    shop: CompiledShop,
) -> Opening | None:
    if (
        wanted not in shop.primitives
        or (form := form_of(data := GeneralData(task.problem, shop=shop))) is None
    ):
        return None
    report_general_bound(data, found)
    slots = task.start and first_plan(data, task.start).plan.slots
    starts = {node: slot.start for node, slot in enumerate(slots) if slot} if slots else form.first_starts()
    found.offer(form.candidate(starts))

    def launch() -> Search:
        from jaxopt_cells.models.shop.engines.makespan.search import MakespanSearch

        return MakespanSearch(task, found, form, starts)

    return Opening(task.settings, launch, proof=general_proof(data, lambda: form.best_draft, task.seed))


NO_WAIT = Engine(
    frozenset({Primitive.MAX_LAGS, Primitive.LAGS}), partial(_open, Primitive.MAX_LAGS, no_wait.form_of)
)
BLOCKING = Engine(
    frozenset({Primitive.BLOCKING, Primitive.LAGS}), partial(_open, Primitive.BLOCKING, blocking.form_of)
)
PROJECTS = Engine(
    frozenset(
        {
            Primitive.NEEDS,
            Primitive.BRANCHES,
            Primitive.JOB_ARCS,
            Primitive.ASSEMBLIES,
            Primitive.LAGS,
            Primitive.UNITS,
            Primitive.WORKERS,
            Primitive.STEP_RELEASES,
        }
    ),
    partial(_open, Primitive.NEEDS, projects.form_of),
)
