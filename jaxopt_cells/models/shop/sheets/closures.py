"""The time in which machines, workers or calendars are closed: downtime, absences and holidays."""

import datetime
from typing import Any

from jaxopt_cells.core.reading import fact
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.dates import is_date, iso
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.header import Columns, cells_below, find_header
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.shop.clock import DAY
from jaxopt_cells.models.shop.fields import is_a_day, seconds_into_day
from jaxopt_cells.models.shop.sheets import columns
from jaxopt_cells.models.shop.sheets.resources import Resources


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
        owners = [*owners, ("calendar", row["calendar"])] if "calendar" in row else owners
        if not owners:
            fact(table.sheet.about("a row that names no machine closes them all"))
        for kind, name in owners or (("machine", name) for name in resources.all_machines()):
            resources.owner(kind, name).setdefault("closed", []).append(_window(table, index, unit))


def _window(table: Records, index: int, unit: str | None) -> Any:
    row = table.rows[index]
    role = "date" if "date" in row else "start"
    first, is_a_date = row[role], isinstance(row[role], str)
    if role == "date" and is_a_date and row.keys() & {"start", "end"}:
        opens, closes = (
            seconds_into_day(row.get(key, usual)) for key, usual in (("start", "0:00"), ("end", "24:00"))
        )
        return [_later(first[:10], opens), _later(first[:10], closes + DAY * (closes <= opens))]
    if role == "start" and "end" in row:
        return [first, row["end"]]
    if "time" in row and not is_a_date:
        return [first, plain(exact(first) + exact(row["time"]))]
    if "time" in row and unit:
        return [first, _later(first, min(float(exact(row["time"]) * SECONDS[unit]), 1e10))]
    if not (is_a_date and is_a_day(first)) or "time" in row:
        raise table.error(index, role, "needs an end, or a duration with a unit, unless it is a whole day")
    return first


def _later(moment: str, seconds: float) -> str:
    start = datetime.datetime.fromisoformat(moment)
    return iso(start + min(datetime.timedelta(seconds=seconds), datetime.datetime(9999, 12, 31) - start))
