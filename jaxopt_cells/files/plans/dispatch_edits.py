"""A workbook shows each operation twice. What a person changes in its dispatch list counts too."""

import datetime
import json
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import doubt
from jaxopt_cells.files.plans.table import AS_WRITTEN, PIN, PlanRow, PlanTable
from jaxopt_cells.files.tables.dates import iso
from jaxopt_cells.files.tables.names import name_of

DISPATCH, BY_WORKER = "dispatch", "dispatch by worker"
FOLLOWS_FROM_THE_REST = "-"
"""Under `AS_WRITTEN`, for a row such as a changeover, which is no decision."""

_COUNTERPARTS = {
    "job": ("job", "part", "product"),
    "step": ("step",),
    "name": ("name",),
    "machine": ("machine", "vehicle"),
    "unit": ("unit", "station"),
    "worker": ("worker",),
    "worker_unit": ("worker_unit",),
    "start": ("start_at", "start"),
    "end": ("end_at", "end"),
    PIN: (PIN,),
}
"""A column of the dispatch list stands for the first of these that the solution's row has filled."""
Cells = dict[str, str | None]


def _text(cell: Any) -> str | None:
    """The same whichever program has saved the cell."""
    if isinstance(cell, datetime.datetime):
        return iso(cell)
    if isinstance(cell, datetime.date):
        return f"{cell}T00:00"
    if isinstance(cell, float) and cell % 1:
        return f"{cell:.13g}"
    return None if cell is None else cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def as_written(row: Mapping[str, Any]) -> str:
    """For the cells of one row of the dispatch list."""
    cells = [_text(row.get(heading)) for heading in _COUNTERPARTS]
    return json.dumps(cells if cells[-1] else cells[:-1], separators=(",", ":"))


def _now(row: PlanRow, heading: str | None) -> str | None:
    cell = row.cells.get(heading or "")
    return _text(name_of(cell) if isinstance(cell, str) else cell)


def _before(row: PlanRow, solution: PlanTable) -> Cells:
    with suppress(ValueError, TypeError, RecursionError):
        written = json.loads(name_of(row.cells.get(AS_WRITTEN, "")))
        cells = dict(zip(_COUNTERPARTS, [*written, None][: len(_COUNTERPARTS)], strict=True))
        if all(isinstance(cell, str | None) for cell in cells.values()):
            return cells
    raise row.error(
        f"this row is new, or has lost its hidden cell {shown(AS_WRITTEN)}; "
        f"add operations to the sheet {shown(solution.sheet.name)} instead"
    )


def _counterpart(row: PlanRow, heading: str) -> str | None:
    return next((own for own in _COUNTERPARTS[heading] if own in row.cells), None)


def _shows(row: PlanRow, cells: Cells) -> bool:
    """Whether a row of the solution has these cells, as far as both have them."""
    pairs = (
        (cell, _now(row, _counterpart(row, heading))) for heading, cell in cells.items() if heading != PIN
    )
    return all(None in (cell, own) or cell == own for cell, own in pairs)


def _is_a_decision(row: PlanRow) -> bool:
    """A remark that someone has typed below the list is none."""
    if AS_WRITTEN in row.cells:
        return row.cells[AS_WRITTEN] != FOLLOWS_FROM_THE_REST
    return row.cells.keys() >= {"job", "start"}


def apply_edits(dispatch: PlanTable, solution: PlanTable, fewest: int) -> None:
    """Put the changed cells of a dispatch list into the solution. It was written with `fewest` or more."""
    rows = list(filter(_is_a_decision, dispatch.rows))
    by_job: dict[str | None, list[PlanRow]] = defaultdict(list)
    for row in (row for row in solution.rows if row.cells.get("kind") != "setup"):
        by_job[_now(row, _counterpart(row, "job"))].append(row)
    edits = []
    for row in rows:
        before, after = _before(row, solution), {heading: _now(row, heading) for heading in _COUNTERPARTS}
        changed = [key for key in _COUNTERPARTS if before[key] != after[key] and key in dispatch.columns]
        if not changed:
            continue
        if target := next((own for own in by_job[before["job"]] if _shows(own, before)), None):
            edits.append((row, target, changed))
        elif not any(_shows(own, after) for own in by_job[after["job"]]):
            raise row.error(
                f"this operation was also changed in the sheet {shown(solution.sheet.name)}; "
                "change it in one sheet only, or alike in both"
            )
    for row, target, changed in edits:
        _take_over(row, target, changed)
    if (missing := fewest - len(rows)) > 0:
        fewer = f"has {missing:,} fewer operations than {shown(solution.sheet.name)}"
        doubt(dispatch.sheet.about(f"{fewer}; to take one out of the plan, delete it there"))


def operations_to_come(solution: PlanTable, now: Any) -> int:
    """A dispatch list leaves out those that had ended by `now`."""
    rows = (row.cells for row in solution.rows if row.cells.get("kind") != "setup")
    return sum(
        not (isinstance(now, Real) and isinstance(end := own.get("end"), Real) and end <= now) for own in rows
    )


def _take_over(row: PlanRow, target: PlanRow, changed: list[str]) -> None:
    origins = {}
    for heading in changed:
        own = _counterpart(target, heading) or heading
        origins[own] = heading
        if heading in row.cells:
            target.cells[own] = row.cells[heading]
        else:  # an emptied time is gone both as a date and as a number
            for key in _COUNTERPARTS[heading]:
                target.cells.pop(key, None)
                origins[key] = heading
    target.edited_in = row, origins
