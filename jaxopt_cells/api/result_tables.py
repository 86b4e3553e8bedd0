"""A result as tables, for CSV and Excel."""

import json
from typing import Any

from jaxopt_cells.api.carried import carried_columns
from jaxopt_cells.api.result_record import ResultRecord
from jaxopt_cells.core.schema import FORMAT
from jaxopt_cells.files import csv_text
from jaxopt_cells.models.registry import model_named


def solution_table(result: ResultRecord) -> list[list[Any]]:
    """The header and the rows. Without a solution the header is empty."""
    solution = result.solution
    records = carried_columns(solution, model_named(result.model).rows(solution)) if solution else []
    header = list(dict.fromkeys(key for record in records for key in record))
    return [header, *(list(map(record.get, header)) for record in records)]


def as_csv(result: ResultRecord) -> bytes:
    return csv_text.dumps(solution_table(result) if result.solution else [["status"], [result.status]])


def as_workbook(result: ResultRecord) -> bytes:
    from jaxopt_cells.files.tables.excel_output import dumps

    first = {key: getattr(result, key) for key in ("model", "status", "objective", "bound", "gap")}
    rest = result.model_dump(mode="json", exclude={"history", "solution", "notes", "reading", "read_with"})
    summary: list[list[Any]] = [["key", "value"], *(["read", line] for line in result.reading)]
    for key, value in (first | {"format": FORMAT} | rest).items():
        summary.append([key, json.dumps(value) if isinstance(value, dict | list) else value])
    summary += [["note", note] for note in result.notes]
    sheets = {"summary": summary, "solution": solution_table(result)}
    return dumps(sheets | {"history": [["seconds", "objective"], *map(list, result.history)]}, exact=False)
