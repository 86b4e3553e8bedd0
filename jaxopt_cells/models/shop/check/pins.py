"""A row keeps all that is fixed for it."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Row
from jaxopt_cells.models.shop.clock import instant
from jaxopt_cells.models.shop.rules.pins import Fixed


def check_pins(plan: Inspection, pins: Fixed, row: Row) -> None:
    given = {"unit": row.unit or 1, "worker_unit": row.worker and (row.worker_unit or 1)}
    for key, wanted in pins:
        if wanted is None or (key == "option" and row.option is None):
            continue
        value = given.get(key, getattr(row, key))
        if key == "start":
            start, fixed = exact(row.start), instant(plan.problem.clock, wanted)
            differs = is_earlier(start, fixed) or is_earlier(fixed, start)
        else:
            differs = value != wanted
        if differs:
            plan.faults.add(
                f"{row} has the {key} {shown(value)}, but that is fixed as {shown(wanted)}", row.key
            )
