"""Other shapes of a table of operations, turned into a row for each operation."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPTIONS, refuse_above
from jaxopt_cells.core.questions import IGNORE, ignore
from jaxopt_cells.core.reading import ask, fact
from jaxopt_cells.files.tables import joins, two_matrices
from jaxopt_cells.files.tables.body import widened
from jaxopt_cells.files.tables.book import HEADED, fit_of
from jaxopt_cells.files.tables.cells import Row, at
from jaxopt_cells.files.tables.durations import with_unit
from jaxopt_cells.files.tables.header import Columns, cells_below, find_header
from jaxopt_cells.files.tables.headings import (
    Measure,
    fit_to,
    has_word,
    measure_in_name,
    measure_of,
    names_role,
    sheet_role,
    words_of,
)
from jaxopt_cells.files.tables.lists import stops_in
from jaxopt_cells.files.tables.numbers import is_number, rough_value
from jaxopt_cells.files.tables.outline import is_filled, outline_of, seems_machine
from jaxopt_cells.files.tables.part_matrix import ask_about_unlikely_machines, trait_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.summaries import is_summary
from jaxopt_cells.files.tables.values import DURATION, NAME, PIECES
from jaxopt_cells.files.tables.vocabulary import SHEET_WORDS

_OPERATIONS = Columns({"job": NAME, "machine": NAME})
_QUANTITIES = Columns({"job": NAME, "quantity": PIECES})
_JOB_AND_STEP = Columns({"job": NAME, "step": NAME}, {"time": DURATION})
_ROUTE_AND_TIMES = Columns({"job": NAME, "route": NAME, "times": NAME})
_NUMBERING = re.compile(
    r"(?i)(?:\b(?:op|oper|operation|step|task|stage|alt|option)[ _.#-]*)?(?<![/\d])\d+(?:st|nd|rd|th)?"
)
_INITIALS = {"m": "machine", "t": "time", "p": "time", "pt": "time", "d": "time"}
_MACHINE_WITH_TIME = re.compile(r"\(?([^\W\d][\w -]*?)\s*[(:,]\s*(\d[\d.]*(?: ?[a-z]+)?)\)?")


def with_operations(sheets: Sequence[Sheet], is_asked_for: bool) -> list[Sheet]:
    """A flow shop's matrix and a list of routes suit other models too, unless a shop is asked for or
    needed.
    """
    sheets = joins.joined(two_matrices.joined(list(map(as_operations, sheets))))
    has_operations = any(fit_of(sheet, _OPERATIONS) == HEADED for sheet in sheets)
    if has_operations or not (is_asked_for or (len(sheets) > 1 and any(map(_needs_a_shop, sheets)))):
        return sheets
    return [_reshaped(sheet, [_from_routes, _from_machines_across]) for sheet in sheets]


def _needs_a_shop(sheet: Sheet) -> bool:
    is_of_quantities = fit_of(sheet, _QUANTITIES) == HEADED and not _machine_columns(sheet)[0]
    return is_of_quantities or (
        (sheet_role(sheet.name) == "shifts" or has_word(sheet.name, SHEET_WORDS["closed"]))
        and len(sheet.top) > 1
    )


def as_operations(sheet: Sheet) -> Sheet:
    """The sheet itself, unless its shape can be nothing but operations."""
    is_headed = fit_of(sheet, _OPERATIONS) == HEADED
    return _reshaped(
        sheet, [_from_pairs] if is_headed else [_from_pairs, _from_paired_cells, _from_options_across]
    )


def _reshaped(sheet: Sheet, shapes: Sequence[Callable[[Sheet], list[Row] | None]]) -> Sheet:
    return next(
        (
            sheet.reshaped([*(row for row in sheet.top if row[0] < rows[0][0]), *rows])
            for shape in shapes
            if sheet.top and (rows := shape(sheet))
        ),
        sheet,
    )


def _body(sheet: Sheet, position: int, steps_a_row: int) -> Iterator[Row]:
    refuse_above(sheet.size * steps_a_row, 4 * MAX_OPTIONS, "cells for operations")
    header, rows = sheet.top[position][1], sheet.rows[position + 1 :]
    claims = sheet.hints.claims(wide := widened(sheet, header, rows))
    for place in (
        p for p in range(len(header), len(wide)) if any(at(cells, p) is not None for _, cells in rows)
    ):
        if claims.get(place) == IGNORE:
            sheet.leave_out(None, place)
        else:
            ask(
                sheet.about(f"column {place + 1} has cells, but no heading"), ignore(sheet.label(None, place))
            )
    for number, cells in rows:
        if is_summary(cells[0]):
            fact(sheet.about("left out a row of totals", number))
        else:
            yield number, cells


def _refuse_doubles(sheet: Sheet, rows: Sequence[Row], place: int) -> None:
    """Each row is a whole job, so a second one of the same name would be joined to it."""
    seen = set()
    for number, cells in rows:
        if (name := str(at(cells, place))) in seen or at(cells, place) is None:
            cause = (
                "the job's name is missing" if at(cells, place) is None else f"{shown(name)} is listed twice"
            )
            raise sheet.error(cause, number, place)
        seen.add(name)


def _job_in(header: Sequence[Any], places: list[int], sheet: Sheet) -> tuple[int, list[Any]]:
    """The place of the job's name, and the headings of these places.

    If none says so, the first is the job.
    """
    headings = [header[place] for place in places]
    claims = [i for i, role in sheet.hints.claims(headings).items() if role == "job"]
    fits = sorted((fit, i) for i, heading in enumerate(headings) if (fit := fit_to("job", heading)))
    index = (claims or [i for _, i in fits] or [0])[0]
    return places[index], headings if claims or fits else ["job", *headings[1:]]


def _repeated_headings(header: Sequence[Any]) -> dict[str, list[int]]:
    """The places of "Machine 1", "Machine 2" and the like, by the heading without its number."""
    stems: dict[str, list[int]] = {}
    for place, cell in enumerate(header[:4000]):
        if type(cell) is str and (
            stem := " ".join(_NUMBERING.sub(" ", cell.replace("_", " ")).split()).strip(" .#-")
        ):
            stems.setdefault(stem, []).append(place)
    return {stem: places for stem, places in stems.items() if len(places) > 1}


def _from_pairs(sheet: Sheet) -> list[Row] | None:
    """A row for each job, with a machine and a time for each step. If jobs recur, the pairs are options."""
    outline = outline_of(sheet)
    header, groups = outline.header, {}
    for stem, places in _repeated_headings(header).items():
        initial, _, unit = stem.partition(" ")
        is_initial = initial.casefold() in _INITIALS and unit[:1] in "(["
        groups[f"{_INITIALS[initial.casefold()]} {unit}".strip() if is_initial else stem] = places
    machines = next((places for stem, places in groups.items() if names_role(stem, "machine")), [])
    groups = {stem: places for stem, places in groups.items() if len(places) == len(machines)}
    others = [place for place in range(len(header)) if all(place not in own for own in groups.values())]
    if not (others and any(fit_to("time", stem) for stem in groups) and _name_machines(sheet, machines)):
        return None
    job, headings = _job_in(header, others, sheet)
    body, has_steps = (
        list(_body(sheet, outline.position, len(machines))),
        any(names_role(h, "step") for h in headings),
    )
    if not has_steps:
        _refuse_doubles(sheet, body, job)
    first = " and ".join(shown(header[places[0]]) for places in groups.values())
    fact(sheet.about(f"{first} are a row's first {'option' if has_steps else 'step'}, and so on"))
    rows: list[Row] = [(outline.number, [*headings, *groups])]
    for number, cells in body:
        steps = [[at(cells, place) for place in places] for places in zip(*groups.values(), strict=True)]
        filled = [step for step in steps if any(map(is_filled, step))] or steps[:1]
        rows += [(number, [*(at(cells, place) for place in others), *step]) for step in filled]
    return rows


def _name_machines(sheet: Sheet, places: list[int]) -> bool:
    """Below "M1" and "T1" may also stand the times on a mill and a turret. A machine's number is small."""
    outline = outline_of(sheet)
    if not places or len(words_of(outline.header[places[0]])[0]) > 1:
        return bool(places)
    cells = {cell for place in places for cell in outline.column(place) if is_filled(cell)}
    return all(not is_number(cell) or rough_value(cell) in range(len(cells) + 1) for cell in cells)


def _from_paired_cells(sheet: Sheet) -> list[Row] | None:
    """A row for each job, with cells such as "saw (5)"."""
    outline = outline_of(sheet)

    def is_paired(place: int) -> bool:
        cells = list(filter(is_filled, outline.column(place)))
        return bool(cells) and all(type(cell) is str and _MACHINE_WITH_TIME.fullmatch(cell) for cell in cells)

    if len(steps := list(filter(is_paired, outline.remarks + outline.columns[:300]))) < 2:
        return None
    steps = list(range(min(steps), max(steps) + 1))
    others = [place for place in range(len(outline.header)) if place not in steps]
    if not others:
        return None
    job, headings = _job_in(outline.header, others, sheet)
    _refuse_doubles(sheet, body := list(_body(sheet, outline.position, len(steps))), job)
    fact(sheet.about(f"from {shown(outline.header[steps[0]])} on, each cell is a step's machine and time"))
    rows: list[Row] = [(outline.number, [*headings, "machine", "time"])]
    for number, cells in body:
        for place in (place for place in steps if is_filled(at(cells, place))):
            if not (found := _MACHINE_WITH_TIME.fullmatch(str(cells[place]))):
                raise sheet.error(
                    f'must be a machine and a time, as in "saw (5)", not {shown(cells[place])}', number, place
                )
            rows.append((number, [*(at(cells, other) for other in others), *found.groups()]))
    return rows


def _melted(
    sheet: Sheet, position: int, headings: list[Any], others: list[int], machines: list[int]
) -> list[Row]:
    """A row for each filled cell below a machine's name."""
    number, header = sheet.top[position]
    units = [(measure_in_name(header[place]) or Measure()).unit for place in machines]
    rows: list[Row] = [(number, [*headings, "machine", "time"])]
    for place in machines:
        sheet.hints.use("machine", header[place])
    ask_about_unlikely_machines(sheet, [header[place] for place in machines], are_vouched_for=True)
    for number, cells in _body(sheet, position, len(machines)):
        shared, count = [at(cells, place) for place in others], len(rows)
        for place, unit in zip(machines, units, strict=True):
            if is_filled(time := at(cells, place)) and time not in ("x", "X"):
                if rough_value(time) == 0:
                    fact(sheet.about("a time of 0 means that the machine is not used"))
                else:
                    rows.append((number, [*shared, header[place], with_unit(time, unit)]))
        if len(rows) == count:
            raise sheet.error("this row has no time on any machine", number)
    return rows


def _machine_columns(sheet: Sheet, skipped: Sequence[int] = ()) -> tuple[list[int], list[int]]:
    """The places of a matrix's machines, and of its other columns."""
    outline = outline_of(sheet)
    names = {place: outline.header[place] for place in outline.columns if place not in skipped}
    machines = [
        place
        for place, name in names.items()
        if name is not None and not (is_summary(name) or trait_of(name, sheet))
    ]
    return machines, [place for place in range(len(outline.header)) if place not in machines]


def _from_options_across(sheet: Sheet) -> list[Row] | None:
    """A row for each step of a job, with its time below each machine that can do it."""
    header = find_header(sheet, _JOB_AND_STEP)
    if (
        fit_of(sheet, _JOB_AND_STEP) != HEADED
        or "time" in header.found
        or header.position != outline_of(sheet).position
    ):
        return None
    jobs = list(map(str, cells_below(sheet, header, "job")))
    machines, others = _machine_columns(sheet, header.found["job"] + header.found["step"])
    has_recurring_jobs = len(set(jobs)) < len(cells_below(sheet, header, "step"))
    if not has_recurring_jobs or len(machines) < 2 or not _are_machines(sheet, machines):
        return None
    fact(sheet.about("each row is a step, with its time on each machine that can do it"))
    return _melted(sheet, header.position, [header.cells[place] for place in others], others, machines)


def _are_machines(sheet: Sheet, places: list[int]) -> bool:
    """By their names, or by the gaps in each: a column of machines' numbers would have none."""
    outline = outline_of(sheet)
    are_named_so = (
        seems_machine(name) or str(name)[-1].isdecimal() for name in map(outline.header.__getitem__, places)
    )
    return all(are_named_so) or not any(all(map(is_filled, outline.column(place))) for place in places)


def _from_machines_across(sheet: Sheet) -> list[Row] | None:
    """A flow shop's matrix."""
    outline = outline_of(sheet)
    machines, others = _machine_columns(sheet)
    is_long = any(names_role(name, "machine", "step", "time") for name in outline.header)
    is_unique = len(set(map(str, outline.down))) == len(outline.down)
    if (
        is_long
        or len(machines) < 2
        or not (is_unique and outline.plausible)
        or outline.has_machines_down is not False
    ):
        return None
    _, headings = _job_in(outline.header, others, sheet)
    rows = _melted(sheet, outline.position, headings, others, machines)
    fact(sheet.about("each row is a job, which goes through the machines from left to right"))
    return rows


def _from_routes(sheet: Sheet) -> list[Row] | None:
    """A row for each job, with its route in one cell and its times in another."""
    if fit_of(sheet, _ROUTE_AND_TIMES) != HEADED:
        return None
    header = find_header(sheet, _ROUTE_AND_TIMES)
    lists = [header.found[role][0] for role in ("route", "times")]
    others = [place for place in range(len(header.cells)) if place not in lists]
    _refuse_doubles(sheet, body := list(_body(sheet, header.position, 1)), header.found["job"][0])
    split = [stops_in({str(at(cells, place)) for _, cells in body}) for place in lists]
    for role, place in zip(("route", "times"), lists, strict=True):
        sheet.hints.use(role, header.cells[place])
    unit = measure_of(header.cells[lists[1]]).unit
    rows: list[Row] = [
        (header.number, [*(header.cells[p] for p in others), "machine", f"time ({unit})" if unit else "time"])
    ]
    for number, cells in body:
        machines, times = (own[str(at(cells, place))] for own, place in zip(split, lists, strict=True))
        if len(machines) != len(times) or at(cells, lists[0]) is None:
            raise sheet.error(
                f"has {len(times)} times for {len(machines)} machines",
                number,
                lists[1],
                header.cells[lists[1]],
            )
        rows += [
            (number, [*(at(cells, p) for p in others), *step]) for step in zip(machines, times, strict=True)
        ]
        refuse_above(len(rows), MAX_OPTIONS, "operations")
    fact(
        sheet.about(
            f"{shown(header.cells[lists[0]])} lists the machines, "
            f"and {shown(header.cells[lists[1]])} their times"
        )
    )
    return rows
