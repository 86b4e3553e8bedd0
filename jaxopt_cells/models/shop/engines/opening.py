"""How `auto` and `exact` begin on a shop."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.bounds import EarliestTimes, listed, lower_bounds, obstacle
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings


def report_first_timetable(data: ShopData, found: Findings, start: Solution | None) -> Timetable | None:
    """Report it, if it is valid, and the bound. Returns None, and reports why, if no plan exists."""
    if reason := obstacle(data, earliest_times := EarliestTimes(data)):
        found.prove_infeasible(reason)
        return None
    first = first_timetable(data, start)
    report(first, found)
    found.prove_bound(max(lower_bounds(data, earliest_times).values()))
    return first


def report(table: Timetable, found: Findings) -> None:
    """Offer a timetable, or if it is not valid, say what it misses."""
    if candidate := table.candidate():
        found.offer(candidate)
        return
    breaches = sorted(table.breaches(), reverse=True)
    missed = listed([f"{what} by {table.data.ticks.time(late):.10g}" for late, what in breaches])
    found.fall_short(sum(late for late, _ in breaches), f"the nearest plan that was found misses {missed}")
