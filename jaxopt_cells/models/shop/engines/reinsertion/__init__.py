"""The search for any mixture of rules: take a few jobs out of the plan, and put them back."""

from jaxopt_cells.models.shop.compiled import CompiledShop
from jaxopt_cells.models.shop.engines.cp_sat.proof import general_proof
from jaxopt_cells.models.shop.engines.engine import Engine
from jaxopt_cells.models.shop.engines.opening import report_first_plan
from jaxopt_cells.models.shop.engines.reinsertion.search import Reinsertion
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.support import OF_A_GENERAL_PLAN
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task


def _open(task: Task, found: Findings, shop: CompiledShop) -> Opening:
    data = GeneralData(task.problem, shop=shop)
    if (first := report_first_plan(data, found, task)) is None:
        return Opening(task.settings)
    search = Reinsertion(task, found, first)
    return Opening(task.settings, lambda: search, proof=general_proof(data, lambda: search.best, task.seed))


REINSERTION = Engine(OF_A_GENERAL_PLAN, _open)
