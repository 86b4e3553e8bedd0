"""The routes of parts through machines, without times: from a list, from one cell each, or from a matrix."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_PARTS
from jaxopt_cells.core.questions import column
from jaxopt_cells.core.reading import ask_which, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.tables.body import refuse_long
from jaxopt_cells.files.tables.book import HEADED, Book, fit_of
from jaxopt_cells.files.tables.header import Columns, cells_below, find_header
from jaxopt_cells.files.tables.lists import ARROW, stops_in
from jaxopt_cells.files.tables.naming import RESOURCES
from jaxopt_cells.files.tables.numbers import is_number
from jaxopt_cells.files.tables.outline import DASHES, TICKS, outline_of
from jaxopt_cells.files.tables.part_matrix import PartMatrix, holds_steps, trait_of
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import steps_of
from jaxopt_cells.files.tables.values import NAME, PIECES

ROLES = ("part", "job", "machine", "route", "step", "quantity")
_KEYS = ("part", "job")
_IN_A_CELL = [Columns({key: NAME, "route": NAME}, {"quantity": PIECES}) for key in _KEYS]
_LISTS = [
    Columns({key: NAME, "machine": NAME}, {"step": NAME, "quantity": PIECES}, has_groups=True)
    for key in _KEYS
]
_STEPS = re.compile(r"\d{1,9}(?:\s*[,;/ ]\s*\d{1,9})*")


class Routes(NamedTuple):
    machines: list[str]
    stops: dict[str, list[str]]
    quantities: dict[str, Number]
    has_order: bool = True
    quantity_label: str | None = None
    """The name of the quantities' column, for `--column`."""


def in_a_cell(sheet: Sheet) -> Columns | None:
    """The columns, if the sheet has a part and its whole route on each row."""
    for columns in (columns for columns in _IN_A_CELL if fit_of(sheet, columns) == HEADED):
        cells = set(cells_below(sheet, find_header(sheet, columns), "route")[:200])
        routes = stops_in({cell for cell in cells if isinstance(cell, str)}).values()
        if "route" in sheet.hints.roles or any(len(stops) > 1 for stops in routes):
            return columns
    return None


def as_a_list(sheet: Sheet, keys: Collection[str] = _KEYS) -> Columns | None:
    fitting = (columns for key, columns in zip(_KEYS, _LISTS, strict=True) if key in keys)
    return next((columns for columns in fitting if fit_of(sheet, columns) == HEADED), None)


def routes_in(book: Book, name: str, known: Collection[str] = ()) -> Routes:
    """`known` are the machines that another sheet lists."""
    sheet = book.sheet(name)
    if columns := as_a_list(sheet):
        return _from_list(book.records(name, columns))
    if columns := in_a_cell(sheet):
        return _from_cells(book.records(name, columns, MAX_PARTS), "route")
    refuse_long(sheet, MAX_PARTS)
    return _from_matrix(book, name, known)


def _key_of(table: Records) -> str:
    return next(key for key in _KEYS if key in table.places)


def _routes(table: Records, stops: dict[str, list[str]], machines: Any) -> Routes:
    parts = table.lift(_key_of(table), {}, ["quantity"])
    quantities = {name: part["quantity"] for name, part in parts.items() if "quantity" in part}
    return Routes(
        list(dict.fromkeys(machines)),
        stops,
        quantities,
        True,
        table.label("quantity") if quantities else None,
    )


def _from_list(table: Records) -> Routes:
    if not table.sheet.hints.is_literal and any(ARROW.search(row["machine"]) for row in table.rows):
        return _from_cells(table, "machine")
    steps = steps_of(table, _key_of(table))
    stops = {
        part: [table.rows[row]["machine"] for rows in own for row in rows] for part, own in steps.items()
    }
    return _routes(table, stops, (row["machine"] for row in table.rows))


def _from_cells(table: Records, role: str) -> Routes:
    key = _key_of(table)
    table.named(key)
    for index in (index for index in range(len(table.rows)) if isinstance(table.cell(index, role), float)):
        if table.cell(index, role) % 1:
            raise table.error(
                index, role, "was taken for a number by the spreadsheet; format the column as text"
            )
    split = {
        cell: [table.values.naming.one(RESOURCES, stop) for stop in stops]
        for cell, stops in stops_in(dict.fromkeys(row[role] for row in table.rows)).items()
    }
    stops = {row[key]: split[row[role]] for row in table.rows}
    longest = max(table.rows, key=lambda row: len(split[row[role]]))[role]
    fact(table.sheet.about(f"{shown(longest)} is a route through {len(split[longest])} machines"))
    return _routes(table, stops, (stop for own in stops.values() for stop in own))


def _from_matrix(book: Book, name: str, known: Collection[str]) -> Routes:
    sheet = book.sheet(name)
    outline = outline_of(sheet)
    are_down = outline.has_machines_down is not False
    if outline.has_machines_down is None and outline.corner and not sheet.hints.is_literal:
        corner = outline.header[outline.side]
        ask_which(
            sheet.about(f"the rows under {shown(corner)} may be machines or parts"),
            column("machine", sheet.label(corner), "they are machines"),
            column("part", sheet.label(corner), "they are parts"),
        )
    has_order, stops = holds_steps(outline, sheet, are_down), {}
    if has_order:  # a last step of 3 is no total of the steps 1 and 2
        known = {*known, *(str(name) for name in outline.down + outline.across if not trait_of(name, sheet))}
    table = PartMatrix(book, name, are_down, known=known)
    meaning = "the steps of routes" if has_order else "visits, unless they are empty or 0"
    for part, cells in zip(table.parts, table.cells(NAME, meaning, ticks=True), strict=True):
        visits = []
        for machine, cell in cells.items():
            if (steps := _steps_in(str(cell), has_order)) is None:
                cause = f"must be a number or x for a visit, and otherwise 0 or empty, not {shown(cell)}"
                raise sheet.error(f"part {shown(part)} on machine {shown(machine)}: {cause}")
            visits += [(step, machine) for step in steps]
        stops[part] = [machine for _, machine in sorted(visits, key=lambda visit: visit[0] * has_order)]
    return Routes(list(table.machines), stops, table.quantities, has_order, table.quantity_name)


def _steps_in(cell: str, has_order: bool) -> list[int] | None:
    """A part may come to a machine more than once, as in "1, 4"."""
    if has_order and _STEPS.fullmatch(cell):
        return [int(step) for step in re.findall(r"\d+", cell) if int(step)]
    if cell in TICKS | DASHES:
        return [1] if cell in TICKS else []
    is_visit = _STEPS.fullmatch(cell) or (is_number(cell) and not cell.startswith("-"))
    return ([1] if any(digit.isdecimal() and int(digit) for digit in cell) else []) if is_visit else None
