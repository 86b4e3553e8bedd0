"""The time in which machines, workers or calendars are closed: downtime, absences and holidays."""

import datetime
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
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.vocabulary import NEGATIONS, OPENING_WORDS, SHEET_WORDS
from jaxopt_cells.models.shop.clock import DAY, is_a_day
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.resources import Resources
from jaxopt_cells.models.shop.rules.calendars import seconds_into_day


def closure_tables(book: Book) -> list[Records]:
    return [book.records(name, _columns_of(book.sheet(name))) for name in book.each("closed")]


def _columns_of(sheet: Sheet) -> Columns:
    """A date may stand alone, or beside the hours of that day."""
    header = find_header(sheet, columns.CLOSED_DAYS)
    has_hours = "start" not in header.found or not any(map(is_date, cells_below(sheet, header, "start")))
    return columns.CLOSED_DAYS if "date" in header.found and has_hours else columns.CLOSED


def add_closures(resources: Resources, table: Records, unit: str | None) -> None:
    table.refer("calendar", resources.owners["calendar"])
    for index, (row, owners) in enumerate(zip(table.rows, resources.named_in(table), strict=True)):
        if owners is None or _opens(table, index):
            continue
        if row.get("calendar") in resources.combined:
            cause = "this shift is worked together with others; close its hours instead of naming it"
            ask(table.about(index, "calendar", cause), ignore(table.sheet.name))
        owners = [*owners, ("calendar", row["calendar"])] if "calendar" in row else owners
        if not owners:
            _tell_that_all_close(table, index)
        window = _window(table, index, unit)
        for kind, name in owners or (("machine", name) for name in resources.all_machines()):
            resources.owner(kind, name).setdefault("closed", []).append(window)


def _opens(table: Records, index: int) -> bool:
    """Whether the row speaks of opening time, which must never close it."""
    for heading, place in (table.extras | table.ignored).items():
        text = at(table.cells(index), place)
        is_negated = has_word(text, f"{NEGATIONS} {SHEET_WORDS['closed']}")
        says_yes = has_word(heading, OPENING_WORDS) and ANSWERS.get(str(text).casefold())
        if says_yes or (has_word(text, OPENING_WORDS) and not is_negated):
            table.sheet.hints.ask_unless_ignored(
                hints.EXTRA_HOURS,
                str(
                    table.error_at(
                        index, place, f"{shown(text)} speaks of extra hours, which no plan can open yet"
                    )
                ),
                "leave such rows out",
                "the extra hours",
            )
            return True
    return False


def _tell_that_all_close(table: Records, index: int) -> None:
    """A column that is ignored may have said which."""
    sheet = table.sheet
    hidden = [
        own for own, place in table.ignored.items() if at(table.cells(index), place) and not describes(own)
    ]
    if hidden and not sheet.hints.says(hints.AS_WRITTEN, sheet.name):
        cause = f"without {shown(hidden[0])}, nothing says which machine this is for"
        ask_which(sheet.about(cause), hints.as_written(sheet.name, "it closes them all"), ignore(sheet.name))
    fact(sheet.about("a row that names no machine closes them all"))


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
