"""Cells that are no part of a problem, on their way to the result's tables."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

from jaxopt_cells.core.reading import journal
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.records import Records


def _storable(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    if isinstance(cell, Unusable) or (isinstance(cell, float) and not math.isfinite(cell)):
        return None
    return cell if isinstance(cell, str | int | float | None) else str(cell)


def carry_for_job(job: str, cells: Mapping[str, Any]) -> None:
    if cells:
        own = journal().carried.setdefault((job, None), {})
        own.update((heading, _storable(cell)) for heading, cell in cells.items() if cell is not None)


def carried_cells(table: Records) -> list[dict[str, Any]]:
    """For each row, its filled cells in the columns that have no role, and the part's number."""
    places = {table.name_of(role): table.places[role] for role in ("part", "product") if role in table.places}
    places |= table.extras
    rows: list[dict[str, Any]] = [{} for _ in table.rows] if places else []
    for heading, place in places.items():
        for row, cell in zip(rows, table.column(place), strict=True):
            if cell is not None:
                row[heading] = cell if type(cell) is str else _storable(cell)
    return rows
