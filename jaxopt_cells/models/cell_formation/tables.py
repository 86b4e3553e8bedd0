"""The cell formation problem as tables."""

from typing import Any

from jaxopt_cells.core.errors import doubt
from jaxopt_cells.core.limits import MAX_MACHINES, MAX_PARTS
from jaxopt_cells.files.tables.book import (
    HEADED,
    LIKELY,
    PARTLY_HEADED,
    POSSIBLE,
    Book,
    Sheets,
    Tables,
    fit_of,
)
from jaxopt_cells.files.tables.header import AMOUNT, NAME, WHOLE, Columns, find_header
from jaxopt_cells.files.tables.matrix import Outline
from jaxopt_cells.files.tables.records import listed, refuse_long
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.cell_formation.problem import refuse_large_matrix

_SETTINGS = {"objective": NAME, "cells": WHOLE, "max_machines_per_cell": WHOLE}
_ROUTES = Columns({"part": NAME, "machine": NAME})
_MACHINES = Columns({"machine": NAME}, dict.fromkeys(["service_rate", "mtbf", "mttr"], AMOUNT))
_PARTS = Columns({"part": NAME}, {"arrival_rate": AMOUNT})


def tables() -> Tables:
    return Tables(("routes", "machines", "parts"), _SETTINGS, _fit, _read, _write)


def _fit(sheet: Sheet) -> float:
    if fit_of(sheet, _ROUTES):
        alone = sum(cell is not None for cell in find_header(sheet, _ROUTES).cells) == 2
        return HEADED if alone else PARTLY_HEADED
    outline = Outline(sheet)
    if not (outline.plausible and outline.binary):
        return 0
    return LIKELY if outline.ticked or outline.corner not in ("part", "job") else POSSIBLE


def _visit(number: Any) -> int:
    if number not in (0, 1):
        raise ValueError(f"must be 1 or x for a visit, and otherwise 0 or empty, not {number}")
    return number


def _visits(book: Book) -> tuple[list[str], dict[str, list[str]]]:
    """The machines, and each part's route."""
    if fit_of(book.sheet("routes"), _ROUTES):
        table = book.records("routes", _ROUTES)
        routes = {name: [row["machine"] for [row] in rows] for name, rows in table.steps("part", "").items()}
        return list(table.lift("machine", {})), routes
    refuse_long(book.sheet("routes"), MAX_PARTS)
    matrix = book.matrix("routes")
    matrix.refuse_doubles()
    turned = matrix.corner in ("part", "job")
    machines, parts = (matrix.across, matrix.down) if turned else (matrix.down, matrix.across)
    refuse_large_matrix(len(machines), len(parts))
    entries = matrix.entries(_visit, ticks=True)
    if turned:
        doubt(f'the corner says "{matrix.corner}", so the rows are read as parts and the columns as machines')
    rows = zip(parts, entries if turned else matrix.transposed(entries), strict=True)
    return machines, {part: [name for name, visited in row.items() if visited] for part, row in rows}


def _read(book: Book) -> dict[str, Any]:
    machines = book.records("machines", _MACHINES, MAX_MACHINES).named("machine")
    parts = book.records("parts", _PARTS, MAX_PARTS).named("part")
    used, routes = _visits(book)
    machines = machines or {name: {"name": name} for name in used}
    parts |= {name: {"name": name} for name in routes if name not in parts}
    rated = any("service_rate" in machine for machine in machines.values())
    return {
        "objective": "utilisation" if rated else "efficacy",
        **book.settings,
        "machines": list(machines.values()),
        "parts": [part | {"machines": routes.get(name, [])} for name, part in parts.items()],
    }


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    return {key: shop[key] for key in _SETTINGS}, {
        "machines": listed(_MACHINES, shop["machines"]),
        "parts": listed(_PARTS, shop["parts"]),
        "routes": listed(
            _ROUTES, (part | {"machine": name} for part in shop["parts"] for name in part["machines"])
        ),
    }
