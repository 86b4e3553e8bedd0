"""How `auto` and `exact` begin on a shop with vehicles."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop.construct import first_timetable
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings


def report_first_timetable(shop: FleetData, found: Findings, start: Solution | None) -> Timetable | None:
    """Report it, if dispatching finds a valid one, and the notes on the shop."""
    first = first_timetable(shop, start)
    found.offer(first.candidate() if first else None)
    found.note(*shop.notes)
    return first
