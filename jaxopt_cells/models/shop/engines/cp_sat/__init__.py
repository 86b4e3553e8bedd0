"""`exact`: every rule of the shop as a CP-SAT model."""

from jaxopt_cells.models.shop.compiled import CompiledShop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.cp_sat.formulation import Formulation
from jaxopt_cells.models.shop.engines.cp_sat.general import GeneralFormulation
from jaxopt_cells.models.shop.engines.engine import Engine
from jaxopt_cells.models.shop.engines.opening import report_first_plan, report_first_timetable
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.support import OF_A_GENERAL_PLAN, OF_A_TIMETABLE
from jaxopt_cells.search.cp_sat import CpSat, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task


def _open(task: Task, found: Findings, shop: CompiledShop) -> Opening:
    settings, data = exact_settings(task), ShopData(task.problem, shop=shop)
    if (first := report_first_timetable(data, found, task.start)) is None:
        return Opening(settings)
    encoding = Formulation(data, first if found.best else None)
    return Opening(settings, lambda: CpSat(task, found, encoding))


def _open_general(task: Task, found: Findings, shop: CompiledShop) -> Opening:
    settings, data = exact_settings(task), GeneralData(task.problem, shop=shop)
    if (first := report_first_plan(data, found, task)) is None:
        return Opening(settings)
    encoding = GeneralFormulation(data, first.draft() if found.best else None)
    return Opening(settings, lambda: CpSat(task, found, encoding))


CP_SAT, GENERAL_CP_SAT = Engine(OF_A_TIMETABLE, _open), Engine(OF_A_GENERAL_PLAN, _open_general)
