"""The cell formation problem as tables."""

from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_MACHINES, MAX_PARTS
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask
from jaxopt_cells.files.tables import routes
from jaxopt_cells.files.tables.book import (
    HEADED,
    LIKELY,
    NEAR_MISS,
    POSSIBLE,
    Book,
    Sheets,
    Tables,
    roles_in,
)
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.headings import fit_to
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.part_matrix import holds_steps, is_rather_a_list
from jaxopt_cells.files.tables.records import listed
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import AMOUNT, DURATION, NAME, WHOLE
from jaxopt_cells.models.cell_formation.problem import refuse_large_matrix

_SETTINGS = {"objective": NAME, "cells": WHOLE, "max_machines_per_cell": WHOLE}
_MACHINES = Columns({"machine": NAME}, {"service_rate": AMOUNT, "mtbf": DURATION, "mttr": DURATION})
_PARTS = Columns({"part": NAME}, {"arrival_rate": AMOUNT})


def tables() -> Tables:
    roles = {*routes.ROLES, *roles_in(_MACHINES, _PARTS)}
    return Tables(
        ("routes", "machines", "parts"), _SETTINGS, _fit, _read, _write, roles, recognise=lambda _: ""
    )


def _fit(sheet: Sheet) -> float:
    """Routes with times are rather for a schedule."""
    if columns := routes.as_a_list(sheet, ["part"]) or routes.in_a_cell(sheet):
        headings = [cell for cell in find_header(sheet, columns).cells if cell is not None]
        if any(fit_to(role, heading) for heading in headings for role in ("time", "times", "total")):
            return 0
        return HEADED if len(headings) == 2 or "route" in columns.kinds else NEAR_MISS
    outline = outline_of(sheet)
    if not outline.plausible or outline.is_chart or is_rather_a_list(sheet):
        return 0
    if outline.binary:
        return LIKELY if outline.ticked or outline.corner not in ("part", "job") else POSSIBLE
    return POSSIBLE if holds_steps(outline, sheet, outline.has_machines_down is not False) else 0


def _read(book: Book) -> dict[str, Any]:
    machines = book.records("machines", _MACHINES, MAX_MACHINES).named("machine")
    parts = book.records("parts", _PARTS, MAX_PARTS).named("part")
    used, stops, quantities, _, label = routes.routes_in(book, "routes", machines)
    refuse_large_matrix(len(used), len(stops))
    if len(set(quantities.values())) > 1:
        ask(
            f"cells are formed from the visits alone, so the quantities under {shown(label)} cannot count",
            ignore(label),
        )
    machines = machines or {name: {"name": name} for name in used}
    parts |= {name: {"name": name} for name in stops if name not in parts}
    rated = any("service_rate" in machine for machine in machines.values())
    return {
        "objective": "utilisation" if rated else "efficacy",
        **book.settings,
        "machines": list(machines.values()),
        "parts": [
            part | {"machines": list(dict.fromkeys(stops.get(name, ())))} for name, part in parts.items()
        ],
    }


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    return {key: shop[key] for key in _SETTINGS}, {
        "machines": listed(_MACHINES, shop["machines"]),
        "parts": listed(_PARTS, shop["parts"]),
        "routes": listed(
            ("part", "machine"),
            (part | {"machine": name} for part in shop["parts"] for name in part["machines"]),
        ),
    }
