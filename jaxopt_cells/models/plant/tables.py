"""A plant as tables."""

import functools
import re
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_LEGS, MAX_LOCATIONS, MAX_PARTS
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.book import HEADED, Book, Sheets, Tables, fit_of, roles_in
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.headings import compact, sheet_role
from jaxopt_cells.files.tables.lists import ARROW, choices_in
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.records import Named, Records, listed, numbered
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import steps_of
from jaxopt_cells.files.tables.values import AMOUNT, DURATION, FINITE, NAME, PIECES, WHOLE
from jaxopt_cells.models.agv_shop.tables import VEHICLES, vehicle_rows, vehicles_in
from jaxopt_cells.models.layout.tables import GRID
from jaxopt_cells.models.plant.demand_tables import Demands, demands_in, has_demands, period_of
from jaxopt_cells.models.plant.problem import PLACE_KEYS
from jaxopt_cells.models.scheduling.lengths import Lengths
from jaxopt_cells.models.scheduling.row_meanings import is_a_choice
from jaxopt_cells.models.uncertain import cells

_SHEETS = ("operations", "demands", "parts", "machines", "vehicles")
_OWN_SETTINGS = {
    "period_length": DURATION,
    "cells": WHOLE,
    "max_machines_per_cell": WHOLE,
    "speed": AMOUNT,
    "depot": NAME,
}
_KEYS = ("part", "job")
KNOWN_AS = {
    "lot": "lot_size",
    "unit_cost": "handling_cost",
    "demand": "period_demand",
    "period": "period_name",
    "low": "low_demand",
    "high": "high_demand",
    "start_at": "place_today",
    "fixed_at": "fixed_place",
    "move_cost": "moving_cost",
}
_TIMES = dict.fromkeys(["setup", "time", "time_each", "teardown", "total"], DURATION)
_OF_A_PART = {"lot": PIECES, "unit_cost": AMOUNT}
_DEMAND = dict.fromkeys(cells.DEMAND_COLUMNS.values(), FINITE) | {"demand": PIECES}
_PERIOD = {"period": NAME._replace(may_be_a_date=True)}
_MACHINES = Columns(
    {"machine": NAME},
    {
        "count": WHOLE,
        **dict.fromkeys(PLACE_KEYS, NAME),
        "move_cost": AMOUNT,
        "mtbf": DURATION,
        "mttr": DURATION,
    },
    known_as=KNOWN_AS,
)
_NO_CHOICE = 'a step needs one type of machine, whose like copies are its "count" in the sheet "machines"'
_NOWHERE = "-"
_YES, _NO = ("yes", "y", "x", "true"), ("no", "n", "false")


@functools.cache
def _routings(key: str, with_demands: bool = False) -> Columns:
    optional = {"step": NAME, **_TIMES, **_OF_A_PART, **(_DEMAND if with_demands else {})}
    return Columns(
        {key: NAME, "machine": NAME},
        optional,
        True,
        KNOWN_AS,
        lambda text: with_demands and bool(period_of(text)),
        needed=("time", "demand"),
    )


@functools.cache
def _listing(key: str, with_demands: bool = True, has_groups: bool = False) -> Columns:
    """For the sheet of parts, and that of demands."""
    optional = _OF_A_PART | (_PERIOD | _DEMAND if with_demands else {})
    return Columns(
        {key: NAME},
        optional,
        has_groups,
        KNOWN_AS,
        lambda text: with_demands and bool(period_of(text)),
        needed=["demand"],
    )


def tables() -> Tables:
    roles = roles_in(*map(_routings, _KEYS), _listing("part"), _MACHINES, VEHICLES)
    settings = _OWN_SETTINGS | GRID | cells.CRITERION
    return Tables(_SHEETS, settings, _fit, _read, _write, roles, recognise=_table_of)


def _fit(sheet: Sheet) -> float:
    return max(fit_of(sheet, _routings(key)) for key in _KEYS)


def _table_of(sheet: Sheet) -> str:
    """By its name, or else by its headings."""
    for table, names in vocabulary.SHEETS_OF_A_PLANT.items():
        if compact(sheet.name) in map(compact, names.split(",")):
            return table
    if (role := sheet_role(sheet.name)) in _SHEETS or _fit(sheet) == HEADED:
        return role
    header = find_header(sheet, _listing("part"))
    if "part" in header.found and ("demand" in header.found or any(map(period_of, header.cells))):
        return "demands"
    return "machines" if {"machine", "count"} <= find_header(sheet, _MACHINES).found.keys() else role


def _key_in(book: Book, table: str) -> str:
    """A column of jobs names the parts if there is no other."""
    if not book.has(table):
        return _KEYS[0]
    return next(
        (key for key in _KEYS if key in find_header(book.sheet(table), _listing(key)).found), _KEYS[0]
    )


def _read(book: Book) -> dict[str, Any]:
    keys = {table: _key_in(book, table) for table in ("demands", "parts", "operations")}
    is_by_period = (
        book.has("demands") and "period" in find_header(book.sheet("demands"), _listing("part")).found
    )
    demands = book.records("demands", _listing(keys["demands"], has_groups=is_by_period), MAX_LEGS)
    parts = book.records("parts", _listing(keys["parts"], not has_demands(demands)), MAX_PARTS)
    is_alone = not (has_demands(demands) or has_demands(parts))
    steps = book.records("operations", _routings(keys["operations"], is_alone), needed=True)
    sources = [(demands, keys["demands"]), (parts, keys["parts"]), (steps, keys["operations"])]

    named: Named = {}
    for table, key in sources[::-1]:
        if table is not steps:
            for index in (i for i, row in enumerate(table.rows) if row[key] not in named):
                raise table.error(index, key, f"{shown(table.rows[index][key])} has no route")
        table.lift(key, named, _OF_A_PART)
    machines = _machines(book, steps)
    routes, wanted = _routes(steps, keys["operations"], named), _demands(sources)
    grid = {key: value for key, value in book.settings.items() if key in GRID}
    return {key: value for key, value in book.settings.items() if key in _OWN_SETTINGS} | {
        "grid": grid or None,
        "criterion": cells.criterion_in(book.settings) or "expected",
        "vehicles": vehicles_in(book),
        "machines": list(machines.values()),
        "parts": [part | {"route": routes[name], "demand": wanted[name]} for name, part in named.items()],
    }


def _demands(sources: list[tuple[Records, str]]) -> Demands:
    """The last of the `sources` is the table of routings."""
    steps, steps_key = sources[-1]
    for table, key in (source for source in sources if has_demands(source[0])):
        demands = demands_in(table, key, is_a_row_a_step=table is steps)
        for index in (i for i, row in enumerate(steps.rows) if row[steps_key] not in demands):
            cause = f"{shown(steps.rows[index][steps_key])} has no demand; write 0 if none is needed"
            raise steps.error(index, steps_key, cause)
        return demands
    raise InputError(
        'the demands are missing: add a sheet "demands" with the columns part, period and demand, or a '
        'column for each period, headed such as "Q1" or "March", or name one with --column demand=HEADING'
    )


def _routes(table: Records, key: str, parts: Named) -> dict[str, list[dict[str, Any]]]:
    lots = ((i, parts[row[key]]["lot"]) for i, row in enumerate(table.rows) if "lot" in parts[row[key]])
    lengths, routes = Lengths(table, True, lots), {}
    is_a_choice(table, by_part := steps_of(table, key), may_choose=False)
    for part, steps in by_part.items():
        for rows in (rows for rows in steps if len(rows) > 1):
            raise table.error(rows[1], "step", f"{shown(part)} has this step twice; {_NO_CHOICE}")
        routes[part] = [
            {"machine": table.rows[index]["machine"], **lengths.of(table.rows[index] | {"job": part}, index)}
            for [index] in steps
        ]
    return routes


def _machines(book: Book, steps: Records) -> Named:
    table = book.records("machines", _MACHINES, MAX_LOCATIONS)
    machines, names = table.named("machine"), {row["machine"] for row in steps.rows}
    lists = (
        {} if steps.sheet.hints.is_literal else choices_in(names, steps.heading("machine"), machines).lists
    )
    for index, name in enumerate(row["machine"] for row in steps.rows):
        if name not in machines and (name in lists or ARROW.search(name)):
            raise steps.error(index, "machine", f"{shown(name)} seems to name several; {_NO_CHOICE}")
    if not machines:
        fact('there is one of each machine, since there is no sheet "machines"')
        return steps.lift("machine", {})
    steps.refer("machine", machines)
    if unused := [name for name in machines if name not in names]:
        fact(f"no route passes {listing(unused)}")
    for index, machine in enumerate(machines.values()):
        if (answer := machine.get("fixed_at", "").casefold()) in _YES and "start_at" not in machine:
            raise table.error(index, "fixed_at", "says that it stays, but its place today is not given")
        if answer in (*_YES, *_NO):
            machine["fixed_at"] = machine["start_at"] if answer in _YES else ""
        for key in (key for key in PLACE_KEYS if key in machine):
            machine[key] = _places(table, index, key, machine[key])
    return machines


def _places(table: Records, index: int, role: str, text: str) -> list[int | None]:
    words = re.findall(r"[^\s,;/|\[\]]+", text)
    if not all(word == _NOWHERE or (word.isdecimal() and len(word) < 9) for word in words):
        cause = f'must list the numbers of locations, such as "3; 4", with "-" for none, not {shown(text)}'
        raise table.error(index, role, cause)
    return [None if word == _NOWHERE else int(word) for word in words]


def _write(plant: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    parts = plant["parts"]
    machines = (
        machine
        | {key: "; ".join(str(place or _NOWHERE) for place in machine[key]) or None for key in PLACE_KEYS}
        for machine in plant["machines"]
    )
    demands = (
        place | {"period": place["step"]} | cells.demand_cells(demand)
        for place, demand in numbered("part", parts, "demand")
    )
    steps = (place | step for place, step in numbered("part", parts, "route"))
    sheets = {
        "operations": listed(("part", "step", "machine", "time", "time_each"), steps),
        "demands": listed(("part", "period", *cells.DEMAND_COLUMNS.values()), demands),
        "parts": listed(("part", *_OF_A_PART), parts),
        "machines": listed(_MACHINES, machines),
        "vehicles": vehicle_rows(plant["vehicles"]),
    }
    settings = {key: plant[key] for key in _OWN_SETTINGS} | (plant["grid"] or {})
    return settings | cells.criterion_settings(plant["criterion"]), sheets
