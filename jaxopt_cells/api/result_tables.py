"""A result as tables, for CSV and Excel."""

import datetime
import json
from typing import Any

from jaxopt_cells.api.carried import carried_columns
from jaxopt_cells.api.result_record import ResultRecord
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.schema import FORMAT
from jaxopt_cells.files import csv_text
from jaxopt_cells.files.plans.source import PRESENT, SET_UP, SOLUTION, SUMMARY
from jaxopt_cells.files.plans.table import AS_WRITTEN, PIN
from jaxopt_cells.models.registry import model_named

_DATES = ("start_at", "end_at")


def solution_table(result: ResultRecord) -> list[list[Any]]:
    """The header and the rows. Without a solution the header is empty."""
    solution = result.solution
    records = carried_columns(solution, model_named(result.model).rows(solution)) if solution else []
    header = list(dict.fromkeys(key for record in records for key in record))
    return [header, *(list(map(record.get, header)) for record in records)]


def _editable_table(result: ResultRecord) -> list[list[Any]]:
    """For a plan that may be made again, a last column shows later which times were edited."""
    header, *rows = table = solution_table(result)
    if not (header and model_named(result.model).replan):
        return table
    start, end = header.index("start"), header.index("end")
    return [[*header, AS_WRITTEN], *([*row, f"{row[start]} to {row[end]}"] for row in rows)]


def as_csv(result: ResultRecord) -> bytes:
    """Reported progress can be checked only against `now`, so such a plan has that as a column."""
    if not result.solution:
        return csv_text.dumps([["status"], [result.status]])
    header, *rows = table = _editable_table(result)
    if "progress" in header and (replanned := result.solution.get("replanned")):
        table = [[*header, "now"], *([*row, replanned["now"]] for row in rows)]
    return csv_text.dumps(table)


def _summary(result: ResultRecord) -> list[list[Any]]:
    first = {key: getattr(result, key) for key in ("model", "status", "objective", "bound", "gap")}
    unlisted = {"history", "solution", "notes", "reading", *(["read_with"] if not result.read_with else [])}
    rest = result.model_dump(mode="json", exclude=unlisted)
    if samples := (result.solution or {}).get("samples"):
        rest["samples"] = samples
    if replanned := (result.solution or {}).get("replanned"):
        rest |= {key: replanned[key] for key in PRESENT if key in replanned}
    rows: list[list[Any]] = [["key", "value"]]
    rows += (
        ["plan", line.strip()] for line in result._answer()[: None if model_named(result.model).agenda else 1]
    )
    rows += (["read", line] for line in result.reading)
    for key, value in (first | {"format": FORMAT} | rest).items():
        rows.append([key, json.dumps(value) if isinstance(value, dict | list) else value])
    rows += ([SET_UP, json.dumps(own)] for own in (replanned or {}).get("set_ups", ()))
    return rows + [["note", note] for note in result.notes]


@uncollected()
def as_workbook(result: ResultRecord) -> bytes:
    from jaxopt_cells.files.tables.excel_output import Look, dumps
    from jaxopt_cells.views.floor_sheets import floor_sheets

    header, *rows = table = _editable_table(result)
    for place in (header.index(heading) for heading in _DATES if heading in header):
        for row in rows:
            row[place] = row[place] and datetime.datetime.fromisoformat(row[place])
    if header and model_named(result.model).replan and PIN not in header:
        for row in table:
            row.insert(-1, PIN if row is header else None)
    history = [["seconds", "objective"], *map(list, result.history)]
    sheets: dict[str, Any] = {SUMMARY: _summary(result), SOLUTION: table, "history": history}
    looks = {SUMMARY: Look(wraps=True), SOLUTION: Look(filters=True, hidden=[AS_WRITTEN])}
    agenda = result._agenda()
    for name, sheet in floor_sheets(agenda, has_pins=PIN in header).items() if agenda else ():
        sheets[name], looks[name] = sheet
    return dumps(sheets, exact=False, looks=looks)
