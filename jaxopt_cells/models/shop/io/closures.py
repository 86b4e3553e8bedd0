"""Dated time in which resources or calendars are closed, such as downtime, or open, such as overtime."""

import datetime
from dataclasses import replace
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.bearing import describes
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.cells import ANSWERS, at
from jaxopt_cells.files.tables.dates import is_date, iso
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.header import Columns, cells_below, find_header
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.numbers import is_number
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import WHOLE
from jaxopt_cells.files.tables.vocabulary import (
    NEGATIONS,
    OPENING_WORDS,
    OVERTIME_WORDS,
    PROVISOS,
    SHEET_WORDS,
)
from jaxopt_cells.models.shop.clock import DAY, is_a_day
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.resources import Owner, Resources
from jaxopt_cells.models.shop.rules.calendars import seconds_into_day


def dated_tables(book: Book) -> list[tuple[str, Records]]:
    """Each with "closed" or "open"."""
    return [
        (key, book.records(name, _columns_of(book.sheet(name))))
        for key in ("closed", "open")
        for name in book.each(key)
    ]


def _columns_of(sheet: Sheet) -> Columns:
    """A date may stand alone, or beside the hours of that day. A "Unit" counts if it has numbers."""
    header = find_header(sheet, columns.CLOSED_DAYS)
    has_hours = "start" not in header.found or not any(map(is_date, cells_below(sheet, header, "start")))
    table = columns.CLOSED_DAYS if "date" in header.found and has_hours else columns.CLOSED
    with_units = replace(table, optional={**table.optional, "unit": WHOLE})
    header = find_header(sheet, with_units)
    has_units = "unit" in header.found and all(
        is_number(cell) for cell in cells_below(sheet, header, "unit") if cell
    )
    return with_units if has_units else table


def add_windows(resources: Resources, key: str, table: Records, unit: str | None) -> None:
    table.refer("calendar", resources.owners["calendar"])
    for index, (row, owners) in enumerate(zip(table.rows, resources.named_in(table), strict=True)):
        if owners is None or (meaning := key if key == "open" else _meaning(table, index)) is None:
            continue
        if row.get("calendar") in resources.combined:
            cause = "this shift is worked together with others; give its hours instead of naming it"
            ask(table.about(index, "calendar", cause), ignore(table.sheet.name))
        owners = [*owners, ("calendar", row["calendar"])] if "calendar" in row else owners
        if not owners:
            _tell_that_it_is_for_all(table, index, meaning)
            owners = [("machine", name) for name in resources.all_machines()]
            owners += [
                (kind, name)
                for kind in ("worker", "tool")
                for name in resources.used[kind]
                if meaning == "open"
            ]
        window = _window(table, index, unit)
        if meaning == "open" and not resources.is_literal:
            _ask_about_overtime(resources, table, index, owners, window)
        for kind, name in owners:
            owner = (
                resources.unit_of(kind, name, table, index) if "unit" in row else resources.owner(kind, name)
            )
            owner.setdefault(meaning, []).append(window)


def _ask_about_overtime(
    resources: Resources, table: Records, index: int, owners: list[Owner], window: Any
) -> None:
    role = "date" if "date" in table.rows[index] else "start"
    if not any(kind == "calendar" or resources.weekly(kind, name) for kind, name in owners):
        ask(
            table.about(index, role, "these extra hours are for what has no shifts, and so never closes"),
            ignore(table.sheet.name),
        )
    elif isinstance(window, str) and not table.sheet.hints.says(hints.AS_WRITTEN, table.sheet.name):
        ask_which(
            table.about(index, role, "these extra hours have a day, but no start and end"),
            hints.as_written(table.sheet.name, "all 24 hours are worked"),
            ignore(table.sheet.name),
        )


def _meaning(table: Records, index: int) -> str | None:
    """A row that speaks of opening time must never close it. None if it is left out."""
    is_an_exception, doubt = has_word(table.sheet.name, "exception exceptions"), None
    for heading, place in (table.extras | table.ignored).items():
        text = at(table.cells(index), place)
        is_negated = has_word(text, f"{NEGATIONS} {SHEET_WORDS['closed']}")
        says_yes = has_word(heading, OPENING_WORDS) and ANSWERS.get(str(text).casefold())
        if is_negated and is_an_exception and not has_word(text, OVERTIME_WORDS):
            table.settle(place)
            return "closed"
        if says_yes or (has_word(text, OPENING_WORDS) and not is_negated):
            is_plain = (
                len(str(text).split()) <= 2
                and has_word(text, f"{OVERTIME_WORDS} shift")
                and not has_word(text, f"{PROVISOS} ban")
            )
            if (is_plain or says_yes) and place not in table.ignored.values():
                table.settle(place)
                fact(table.sheet.about(f"rows with {shown(text)} under {shown(heading)} are extra hours"))
                return "open"
            doubt = str(
                table.error_at(index, place, f"{shown(text)} may speak of extra hours; write Overtime if so")
            )
    if is_an_exception and not doubt and not table.sheet.hints.says("closed", table.sheet.name):
        doubt = table.about(
            index, next(iter(table.rows[index])), "nothing says whether this is overtime or downtime"
        )
    if doubt:
        table.sheet.hints.ask_unless_ignored(
            hints.EXTRA_HOURS, doubt, "leave such rows out", "the extra hours"
        )
    return None if doubt else "closed"


def _tell_that_it_is_for_all(table: Records, index: int, meaning: str) -> None:
    """A column that is ignored may have said which."""
    sheet = table.sheet
    hidden = [
        own for own, place in table.ignored.items() if at(table.cells(index), place) and not describes(own)
    ]
    if hidden and not sheet.hints.says(hints.AS_WRITTEN, sheet.name):
        cause = f"without {shown(hidden[0])}, nothing says which machine this is for"
        ask_which(sheet.about(cause), hints.as_written(sheet.name, "it is for them all"), ignore(sheet.name))
    fact(sheet.about(f"a row that names no machine {'closes' if meaning == 'closed' else 'opens'} them all"))


def _window(table: Records, index: int, unit: str | None) -> Any:
    row = table.rows[index]
    role = "date" if "date" in row else "start"
    first, is_a_date = row[role], isinstance(row[role], str)
    if role == "date" and is_a_date and "time" in row and "end" not in row:
        if "start" not in row and is_a_day(first):
            raise table.error(index, "time", "needs the time of day at which it begins")
        first = _later(first[:10], seconds_into_day(row["start"])) if "start" in row else first
    elif role == "date" and is_a_date and row.keys() & {"start", "end"}:
        opens, closes = (
            seconds_into_day(row.get(key, usual)) for key, usual in (("start", "0:00"), ("end", "24:00"))
        )
        return [_later(first[:10], opens), _later(first[:10], closes + DAY * (closes <= opens))]
    if role == "start" and "end" in row:
        return [first, _end(table, index)]
    if "time" in row and not is_a_date:
        return [first, plain(exact(first) + exact(row["time"]))]
    if "time" in row and unit:
        return [first, _later(first, min(float(exact(row["time"]) * SECONDS[unit]), 1e10))]
    if not (is_a_date and is_a_day(first)) or "time" in row:
        raise table.error(index, role, "needs an end, or a duration with a unit, unless it is a whole day")
    return first


def _end(table: Records, index: int) -> Any:
    """After a start with a time of day, a cell that shows midnight is that moment, and not its whole day."""
    start, end = (table.rows[index][role] for role in ("start", "end"))
    shows_time = isinstance(table.cell(index, "end"), datetime.datetime) and is_a_day(end)
    return (
        f"{end}T00:00"
        if shows_time and isinstance(start, str) and not is_a_day(start) and start[:10] < end
        else end
    )


def _later(moment: str, seconds: float) -> str:
    start = datetime.datetime.fromisoformat(moment)
    return iso(start + min(datetime.timedelta(seconds=seconds), datetime.datetime(9999, 12, 31) - start))
