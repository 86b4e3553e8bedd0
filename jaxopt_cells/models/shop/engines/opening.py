"""How `auto` and `exact` begin on a shop."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.bounds import EarliestTimes, listed, lower_bounds, obstacle
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.general.bounds import EarliestGeneralTimes, general_bounds, general_obstacle
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.models.shop.general.first_plans import first_plan
from jaxopt_cells.models.shop.general.insertion import Inserter
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task


def report_first_timetable(data: ShopData, found: Findings, start: Solution | None) -> Timetable | None:
    """Report it, if it is valid, and the bound. Returns None, and reports why, if no plan exists."""
    if reason := obstacle(data, earliest_times := EarliestTimes(data)):
        found.prove_infeasible(reason)
        return None
    first = first_timetable(data, start)
    report(first, found)
    found.prove_bound(max(lower_bounds(data, earliest_times).values()))
    return first


def report_general_bound(data: GeneralData, found: Findings) -> bool:
    """Returns False, and reports why, if no plan exists."""
    if reason := general_obstacle(data, earliest_times := EarliestGeneralTimes(data)):
        found.prove_infeasible(reason)
        return False
    found.prove_bound(max(general_bounds(data, earliest_times).values()))
    return True


def report_first_plan(data: GeneralData, found: Findings, task: Task) -> Inserter | None:
    """As `report_first_timetable`, under the general rules."""
    if not report_general_bound(data, found):
        return None
    first = first_plan(data, task.start, task.seed)
    report(first.draft(), found)
    return first


def report(table: Timetable | Draft, found: Findings) -> None:
    """Offer a timetable, or if it is not valid, say what it misses."""
    if candidate := table.candidate():
        found.offer(candidate)
        if table.data.anchors:
            found.set_aside(candidate, candidate.objective + table.data.price_of_moves(table.slots))
        return
    breaches = sorted(table.breaches(), reverse=True)
    missed = listed(
        [
            what if what.startswith("a place") else f"{what} by {table.data.ticks.time(late):.10g}"
            for late, what in breaches
        ]
    )
    found.fall_short(sum(late for late, _ in breaches), f"the nearest plan that was found misses {missed}")
