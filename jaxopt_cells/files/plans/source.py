"""A plan's file, read as far as is possible without its problem."""

import datetime
import json
import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.reading import reading
from jaxopt_cells.files import json_text, workbooks
from jaxopt_cells.files.plans.dispatch_edits import BY_WORKER, DISPATCH, apply_edits, operations_to_come
from jaxopt_cells.files.plans.table import AS_WRITTEN, PlanTable
from jaxopt_cells.files.tables import delimited
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.dates import iso
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.text import PathLike, decoded, read_bytes

SUMMARY, SOLUTION = "summary", "solution"
PRESENT = ("now", "frozen_until")
"""The keys of a summary that tell what was settled when a plan was made again."""
SET_UP = "set_up"
"""The key of each row of a summary that holds one of the `set_ups` of such a plan."""
_AS_JSON = ("read_with", "versions", SET_UP)
_KEPT = ("format", "model", "objective", "samples", *_AS_JSON, *PRESENT)
_ROWS_FOR_THE_CLOCK = 200


class PlanSource(NamedTuple):
    name: str
    """The place to give in a message."""
    document: Any
    """A result or a bare solution. With a table, it has only the keys that the file tells."""
    table: PlanTable | None = None


def load_plan(path: PathLike) -> PlanSource:
    with reading(path), uncollected():
        name, data = os.fspath(path), read_bytes(path)
        if sheets := workbooks.sheets_of(data):
            return PlanSource(name, *_from_workbook(sheets))
        text, ending = decoded(data), Path(path).suffix.lower()
        if ending not in (*delimited.ENDINGS, *workbooks.ENDINGS) or text.lstrip().startswith("{"):
            return PlanSource(name, json_text.loads(text))
        return PlanSource(name, *_from_table(PlanTable.of(delimited.sheet_of(text)), {}))


def _from_workbook(sheets: list[Sheet]) -> tuple[dict[str, Any], PlanTable]:
    named = {folded(sheet.name): sheet for sheet in sheets}
    table = PlanTable.of(named.get(SOLUTION) or _only_table(sheets))
    summary = _summary(named[SUMMARY]) if SUMMARY in named else {}
    for name, fewest in (DISPATCH, operations_to_come(table, summary.get("now"))), (BY_WORKER, 0):
        if folded(name) in named and SOLUTION in named:
            apply_edits(PlanTable.of(named[folded(name)]), table, fewest)
    return _from_table(table, summary)


def _only_table(sheets: list[Sheet]) -> Sheet:
    """Of a workbook that is a person's own, and so has no summary."""
    filled = [sheet for sheet in sheets if sheet.top]
    if len(filled) != 1 or any(folded(sheet.name) == SUMMARY for sheet in sheets):
        titles = listing([sheet.name for sheet in sheets])
        raise InputError(f"this is no plan: it has no sheet {shown(SOLUTION)}, only {titles}")
    return filled[0]


def _summary(sheet: Sheet) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for number, cells in sheet.rows:
        if cells[0] == "read":
            found.setdefault("reading", []).append(str(at(cells, 1)))
        elif (key := cells[0]) in _KEPT and (value := at(cells, 1)) is not None:
            try:
                found[key] = json.loads(value) if key in _AS_JSON else value
                if key == SET_UP:
                    found.setdefault("set_ups", []).append(found.pop(key))
            except (ValueError, TypeError, RecursionError):
                raise sheet.error("is no longer as it was written", number, 1, key) from None
    return found


def _from_table(table: PlanTable, document: dict[str, Any]) -> tuple[dict[str, Any], PlanTable]:
    if not table.rows or list(table.columns) == ["status"]:
        raise table.sheet.error("there is no plan in it")
    if "model" not in document and {"now", "progress"} <= table.columns.keys():
        document["now"] = table.rows[0].value("now", needed=True)
    if "model" not in document and (begin := _time_zero(table)):
        document["read_with"] = {"begin": begin}
    return document, table


def _time_zero(table: PlanTable) -> str | None:
    """The date from which a table without a summary counts: that which most of its times lead back to."""
    votes: Counter[tuple[datetime.datetime, str]] = Counter()
    for row in table.rows[:_ROWS_FOR_THE_CLOCK] if AS_WRITTEN in table.columns else ():
        written = str(row.cells.get(AS_WRITTEN)).split(" to ")
        for heading, number in zip(("start_at", "end_at"), written, strict=False):
            for unit in ("day", "hour", "minute", "second"):
                with suppress(ValueError, OverflowError):
                    since = datetime.timedelta(seconds=round(float(number) * SECONDS[unit]))
                    votes.update((moment - since, unit) for moment in row.moments(heading))
    return next((iso(moment) for (moment, _), count in votes.most_common(1) if count > 1), None)
