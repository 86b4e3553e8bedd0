"""The search for any mixture of rules: take a few jobs out of the plan, and put them back."""

from dataclasses import replace
from functools import partial

from jaxopt_cells.models.shop.check import check
from jaxopt_cells.models.shop.compiled import CompiledShop
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.engines.anneal import ANNEALING
from jaxopt_cells.models.shop.engines.cp_sat.proof import general_proof
from jaxopt_cells.models.shop.engines.engine import Engine, first_of
from jaxopt_cells.models.shop.engines.opening import report, report_first_plan
from jaxopt_cells.models.shop.engines.reinsertion.search import Reinsertion
from jaxopt_cells.models.shop.engines.reinsertion.tuning import TUNING
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.first_plans import inserted, wishes_in
from jaxopt_cells.models.shop.general.relaxed import relaxed
from jaxopt_cells.models.shop.support import OF_A_GENERAL_PLAN
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.protocol import Opening, Search, Surrogate, Task


def _open(task: Task, found: Findings, shop: CompiledShop) -> Opening:
    data = GeneralData(task.problem, shop=shop)
    if (first := report_first_plan(data, found, task)) is None:
        return Opening(task.settings)
    surrogates, searches = _surrogates(task, data), list[Reinsertion]()

    def launch() -> Search:
        rivals = [first]
        for solution in filter(None, (surrogate.best.solution() for surrogate in surrogates)):
            wishes = wishes_in(data, solution)
            rivals.append(inserted(data, {node: wish.start for node, wish in wishes.items()}, task.seed))
            report(rivals[-1].draft(), found)
        searches.append(Reinsertion(task, found, min(rivals, key=lambda own: own.draft().rank())))
        return searches[0]

    proof = general_proof(data, lambda: searches[0].best, task.seed)
    return Opening(task.settings, launch, surrogates=surrogates, proof=proof)


def _surrogates(task: Task, data: GeneralData) -> list[Surrogate]:
    """The compiled annealing orders many jobs far sooner, so it first plans the shop without its
    general rules.
    """
    has_time = task.budget.iterations is None and task.budget.seconds_left() >= TUNING.seconds_to_relax
    if (
        not has_time
        or data.nodes < TUNING.nodes_to_relax
        or task.start
        or (problem := relaxed(task.problem)) is None
    ):
        return []
    if not compile_shop(problem).primitives <= ANNEALING.supports:
        return []
    budget = task.budget.portion(TUNING.relaxed_share)
    best = Incumbent("min", partial(check, problem), budget)
    return [Surrogate(first_of("auto", ANNEALING), replace(task, problem=problem, budget=budget), best)]


REINSERTION = Engine(OF_A_GENERAL_PLAN, _open)
