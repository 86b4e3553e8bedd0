"""Cells that are no part of a problem, on their way to the result's tables."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

from jaxopt_cells.core.reading import journal
from jaxopt_cells.files.tables.cells import Unusable, at
from jaxopt_cells.files.tables.records import Records


def _storable(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, Unusable) or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return cell if isinstance(cell, str | int | float | None) else str(cell)


def carry_for_job(job: str, cells: Mapping[str, Any], step: int | None = None) -> None:
    if cells:
        own = journal().carried.setdefault((job, step), {})
        own.update((heading, _storable(cell)) for heading, cell in cells.items() if cell is not None)


def carried_cells(table: Records, row: int) -> dict[str, Any]:
    """Those of the columns that have no role, and the part's number."""
    cells = table.cells(row)
    carried = {heading: at(cells, place) for heading, place in table.extras.items()}
    return (
        {str(table.heading("part")): table.cell(row, "part"), **carried}
        if "part" in table.places
        else carried
    )
