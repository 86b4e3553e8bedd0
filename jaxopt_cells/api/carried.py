"""The names of steps and the extra columns of a table, on a solution and in its table."""

from collections.abc import Iterable
from typing import Any

from jaxopt_cells.core.reading import Reading
from jaxopt_cells.core.schema import Solution

_READ_BACK = (
    *("job", "part", "step", "name", "kind", "plan", "product", "station", "vehicle", "unit", "worker"),
    *("worker_unit", "start_at", "end_at", "interrupted", "as_written"),
    *("setup_family", "wait_after", "not_before", "actual_end", "planned_time", "progress", "pin", "now"),
)
"""Headings that mean something when a table is read back, even if this one has no such column."""


def carried_headings(headings: Iterable[str]) -> list[str]:
    """Those of a plan's table that came from the problem's file."""
    return [heading for heading in headings if heading not in (*_READ_BACK, "machine", "start", "end")]


def _step_of(row: dict[str, Any]) -> tuple[Any, Any]:
    return row.get("job", row.get("part")), row.get("step")


def with_carried(solution: Solution, reading: Reading) -> Solution:
    """Each operation gets its `name`, and under `extra` the cells of its row that the problem has no
    key for.
    """
    if not (reading.step_names or reading.carried) or "operations" not in solution:
        return solution
    operations = []
    for row in solution["operations"]:
        job, step = _step_of(row)
        name = {"name": reading.step_names[job, step]} if (job, step) in reading.step_names else {}
        extra = reading.carried.get((job, None), {}) | reading.carried.get((job, step), {})
        operations.append(row | name | ({"extra": extra} if extra else {}))
    return solution | {"operations": operations}


def carried_columns(solution: Solution, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of a solution's table with those cells, after all of its own columns."""
    carried = {
        _step_of(row): row for row in solution.get("operations", ()) if row.get("name") or row.get("extra")
    }
    if not carried:
        return records
    own = dict.fromkeys(key for record in records for key in record if key != "extra")
    taken, rows = {key.casefold() for key in (*own, *_READ_BACK)}, []
    for record in records:
        source, row = carried.get(_step_of(record), {}), {key: record.get(key) for key in own}
        if source.get("name"):
            row["name"] = source["name"]
        for heading, cell in source.get("extra", {}).items():
            row[f"{heading} (as read)" if heading.casefold().replace(" ", "_") in taken else heading] = cell
        rows.append(row)
    return rows
