"""A matrix of machines and a matrix of times, on two sheets, turned into a row for each operation."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.core.questions import column
from jaxopt_cells.core.reading import fact, stop_to_ask
from jaxopt_cells.files.tables.cells import Row
from jaxopt_cells.files.tables.durations import with_unit
from jaxopt_cells.files.tables.headings import (
    UNITS,
    measure_in_name,
    measure_of,
    names_role,
    sheet_role,
    words_of,
)
from jaxopt_cells.files.tables.matrix import Matrix
from jaxopt_cells.files.tables.naming import JOBS, STEPS
from jaxopt_cells.files.tables.numbers import is_number, rough_value
from jaxopt_cells.files.tables.outline import is_filled, outline_of, seems_machine
from jaxopt_cells.files.tables.part_matrix import trait_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.steps import is_counting
from jaxopt_cells.files.tables.values import Values

_STEP = re.compile(
    r"((o|op|oper|operation|s|step|t|task|stage|pos) )?\d+( (st|nd|rd|th))?( (op|operation|step))?"
)
_TIME_WORDS = {"time", "times", "duration", "durations", *(word for word in UNITS if len(word) > 2)}
_ROUTE_WORDS = {"machine", "machines", "route", "routes", "routing", "routings", "sequence", "sequences"}
_MOST_SHEETS = 12


def joined(sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets, with such a pair as one."""
    for pair in combinations(sheets[:_MOST_SHEETS], 2):
        if _are_alike(*pair):
            times, routes = sorted(pair, key=_speaks_for_routes)
            stands_out = _speaks_for_routes(routes) > max(_speaks_for_routes(times), 0)
            if stands_out and _holds_routes(routes) and _is_headed_like_routes(routes, times):
                both = routes.reshaped(_operations(routes, times), times)
                return [both if sheet is routes else sheet for sheet in sheets if sheet is not times]
    return list(sheets)


def _places(sheet: Sheet) -> list[int]:
    outline = outline_of(sheet)
    return sorted(outline.columns + outline.remarks)


def _are_alike(one: Sheet, other: Sheet) -> bool:
    """Whether both are matrices with a row for each of the same jobs."""
    outlines = outline_of(one), outline_of(other)
    names = [list(map(str, outline.down)) for outline in outlines]
    is_list = any(
        names_role(name, "machine", "time", "step") for o in outlines for name in o.header[o.side + 1 :]
    )
    is_wide = min(len(_places(one)), len(_places(other))) > 1
    has_same_jobs = 2 * len(set(names[0]) & set(names[1])) > max(map(len, names))
    return (
        is_wide
        and has_same_jobs
        and not is_list
        and all(outline.diagonal() is None or not outline.is_chart for outline in outlines)
    )


def _is_headed_like_routes(routes: Sheet, times: Sheet) -> bool:
    """Any other table about the same jobs, such as their customers, has headings of its own."""
    own, others = (
        [str(outline_of(sheet).header[place]) for place in _places(sheet)] for sheet in (routes, times)
    )
    is_of_a_layout = any(sheet_role(sheet.name) in ("flows", "distances") for sheet in (routes, times))
    alike = sum(_is_a_step(heading) or heading in others for heading in own)
    has_names_in_cells = bool(_words(routes) & _ROUTE_WORDS) and not outline_of(routes).plausible
    return not is_of_a_layout and (2 * alike > len(own) or has_names_in_cells)


def _lines(sheet: Sheet) -> list[list[Any]]:
    columns = [outline_of(sheet).column(place) for place in _places(sheet)[:300]]
    return [[cell for cell in line if is_filled(cell)] for line in zip(*columns, strict=True)]


def _holds_routes(sheet: Sheet) -> bool:
    """Whether its cells are names, or whole numbers with few gaps."""
    cells = {cell for line in _lines(sheet) for cell in line}
    are_numbered = all(rough_value(cell) in range(len(cells) + 2) for cell in cells)
    return (
        are_numbered
        or not any(map(is_number, cells))
        or _are_permutations(sheet)
        or bool(_words(sheet) & _ROUTE_WORDS)
    )


def _are_permutations(sheet: Sheet) -> bool:
    return all(
        line and is_counting(sorted(rough_value(cell) or 0 for cell in line)) for line in _lines(sheet)
    )


def _words(sheet: Sheet) -> set[str]:
    outline = outline_of(sheet)
    return {*words_of(sheet.name), *words_of(str(outline.header[outline.side]))}


def _speaks_for_routes(sheet: Sheet) -> int:
    words = _words(sheet)
    by_words = -2 if words & _TIME_WORDS else 2 if words & _ROUTE_WORDS else 0
    return by_words + 4 * (not outline_of(sheet).plausible) + _are_permutations(sheet)


def _cells(sheet: Sheet, values: Values) -> tuple[Matrix, dict[str, dict[str, tuple[Any, int, int]]]]:
    """By job and heading, each cell with its row and place."""
    outline = outline_of(sheet)
    outline.take_remarks_as_entries()
    refuse_above(sheet.size * len(outline.columns), 2 * MAX_OPERATIONS, "cells for operations")
    matrix = Matrix(sheet, values, (), [str(name) for name in outline.down + outline.across], (JOBS, STEPS))
    matrix.refuse_doubles()
    columns = {name: matrix.take(name, is_row=False) for name in list(matrix.across)}
    return matrix, {job: {name: cells[job] for name, cells in columns.items()} for job in matrix.down}


def _is_a_step(heading: str) -> bool:
    return bool(_STEP.fullmatch(" ".join(words_of(heading.partition("(")[0]))))


def _has_machines_in_cells(sheet: Sheet, headings: list[str]) -> bool:
    """Else the headings are the machines, and the cells the numbers of the steps."""
    if claims := {role for role in sheet.hints.claims(headings).values() if role in ("step", "machine")}:
        for heading in headings:
            sheet.hints.use(min(claims), heading)
        return "machine" not in claims
    if all(map(_is_a_step, headings)) or not outline_of(sheet).plausible:
        return True
    is_numbered = any(word.isdecimal() for word in words_of(headings[0]))
    if not is_numbered and any(map(seems_machine, headings)) and _are_permutations(sheet):
        return False
    raise stop_to_ask(
        sheet.about(f"the numbers under {shown(headings[0])} may be machines, or places in the route"),
        column("step", headings[0], "the columns are steps, and the cells are machines"),
        column("machine", headings[0], "the columns are machines, and the cells number the steps"),
    )


def _operations(routes: Sheet, times: Sheet) -> list[Row]:
    values = Values(routes.hints)
    (route_matrix, stops), (time_matrix, lengths) = _cells(routes, values), _cells(times, values)
    for matrix, others, sheet in ((route_matrix, lengths, times), (time_matrix, stops, routes)):
        for row, job in enumerate(matrix.down):
            if job not in others:
                raise matrix.error(row, f"{shown(job)} is missing from the {sheet.place()}")
    steps, timed = (
        _headings(next(iter(own.values())), sheet) for own, sheet in ((stops, routes), (lengths, times))
    )
    traits = [
        (own, name)
        for own, used in ((stops, steps), (lengths, timed))
        for name in next(iter(own.values()))
        if name not in used
    ]
    traits = list({name: (own, name) for own, name in traits}.values())
    in_cells = _has_machines_in_cells(routes, steps)
    column_of = _time_columns(steps, timed, stops, in_cells, times)
    corner = outline_of(times).header[outline_of(times).side]
    usual = (measure_in_name(corner) or measure_of(f"({times.name})")).unit
    rows: list[Row] = [(outline_of(routes).number, ["job", "machine", "time", *(name for _, name in traits)])]
    for job, cells in stops.items():
        route = [
            name for name in steps if is_filled(cells[name][0]) and (in_cells or rough_value(cells[name][0]))
        ]
        route = route if in_cells else sorted(route, key=lambda name: rough_value(cells[name][0]) or 0)
        used = set()
        for name in route:
            cell, number, place = cells[name]
            machine = cell if in_cells else name
            if (heading := column_of(name, machine)) is None or not is_filled(
                time := lengths[job][heading][0]
            ):
                raise routes.error(f"the {times.place()} has no time for this step", number, place, name)
            used.add(heading)
            unit = found.unit if (found := measure_in_name(heading)) else usual
            time = with_unit(time, unit)
            rows.append((number, [job, machine, time, *(own[job][trait][0] for own, trait in traits)]))
        for heading in (h for h in timed if h not in used and rough_value(lengths[job][h][0])):
            raise times.error(
                f"the {routes.place()} has no step for this time", *lengths[job][heading][1:], heading
            )
    meaning = "the machine of each step" if in_cells else "the place of each machine in a route"
    fact(f"the {routes.place()} has {meaning}, and the {times.place()} the times")
    return rows


def _headings(cells: dict[str, Any], sheet: Sheet) -> list[str]:
    return [name for name in cells if trait_of(name, sheet) in (None, "step")] or list(cells)


def _time_columns(
    steps: list[str], timed: list[str], stops: dict[str, Any], in_cells: bool, times: Sheet
) -> Any:
    """A function from a step's heading and its machine to the heading of its time."""
    if steps == timed or (in_cells and all(map(_is_a_step, timed)) and len(steps) == len(timed)):
        fact(times.about(f"the columns are {'steps' if in_cells else 'machines'}"))
        return lambda heading, _: timed[steps.index(heading)]
    fact(times.about("the columns are machines"))
    by_name = {words_of(name.partition("(")[0]): name for name in timed}
    by_number = {words[-1:]: name for words, name in by_name.items() if words and words[-1].isdecimal()}
    used = {
        words_of(str(cells[name][0]))
        for cells in stops.values()
        for name in steps
        if is_filled(cells[name][0])
    }
    is_by_number = in_cells and used <= by_number.keys() and len(by_number) == len(by_name)
    return lambda _, machine: (by_number if is_by_number else by_name).get(words_of(str(machine)))
