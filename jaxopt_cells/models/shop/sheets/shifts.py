"""The calendars, from sheets of shifts and from the hours that stand beside a machine or a worker."""

import re
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.hints import option
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.shop.fields import DAYS
from jaxopt_cells.models.shop.sheets import columns
from jaxopt_cells.models.shop.sheets.operations import ANSWERS
from jaxopt_cells.models.shop.sheets.resources import KINDS, Resources

_USUAL_CALENDAR = "shifts"
_DAY_NAMES = "monday tuesday wednesday thursday friday saturday sunday"
_DAY = {name[:letters]: i for i, name in enumerate(_DAY_NAMES.split()) for letters in (2, 3, 4, 5, 9)}
_WEEKS = {"weekdays": "mon-fri", "workdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_WEEKS |= dict.fromkeys(["daily", "all", "every day", "everyday", "all days"], "mon-sun")


def days_in(text: str) -> list[str]:
    """From such as "Mon-Fri", "mon wed" or "daily". Raises a `ValueError`."""
    text = _WEEKS.get(text.casefold(), text.casefold())
    days: list[str] = []
    for part in re.split(r"[\s,;/+&]+", re.sub(r"\s*(?:[-\u2013]|\bto\b)\s*", "-", text.replace(".", ""))):
        first, _, last = part.partition("-")
        if first not in _DAY or (last or first) not in _DAY:
            raise ValueError(f'must be days such as "Mon-Fri" or "Mon, Wed", not {shown(text)}')
        days += [DAYS[(_DAY[first] + i) % 7] for i in range((_DAY[last or first] - _DAY[first]) % 7 + 1)]
    return days


def shift_tables(book: Book) -> list[Records]:
    table = columns.WRITTEN_SHIFTS if book.sheet("operations").hints.is_literal else columns.SHIFTS
    return [book.records(name, table) for name in book.each("shifts")]


def add_shifts(resources: Resources, tables: list[Records]) -> None:
    for kind, table in resources.listings.items():
        for index in (index for index, row in enumerate(table.rows) if row.keys() & {"start", "end"}):
            _own_shifts(resources, kind, table.rows[index][kind]).append(_shift(table, index))
    for table in tables:
        for index, (row, owners) in enumerate(zip(table.rows, resources.named_in(table), strict=True)):
            for kind, name in owners:
                _own_shifts(resources, kind, name).append(_shift(table, index))
            if not owners:
                calendar = resources.owner("calendar", row.get("calendar", _USUAL_CALENDAR))
                if len(row) > 1:
                    calendar.setdefault("weekly", []).append(_shift(table, index))
    if not resources.is_literal:
        _assign_calendars(resources)


def _own_shifts(resources: Resources, kind: str, name: str) -> list[dict[str, Any]]:
    resources.owner(kind, name)["calendar"] = (calendar := f"{kind} {name}")
    return resources.owner("calendar", calendar).setdefault("weekly", [])


def _shift(table: Records, index: int) -> dict[str, Any]:
    row = table.rows[index]
    for role in (role for role in ("start", "end") if role not in row):
        raise table.error(
            index, role if role in table.places else next(iter(row)), f"a shift needs its {role}"
        )
    if "days" in row:
        try:
            days = days_in(row["days"])
        except ValueError as error:
            raise table.error(index, "days", str(error)) from None
    elif table.places.keys() & {"days", *DAYS}:
        days = [day for day in DAYS if ANSWERS.get(row.get(day, "no").casefold(), True)]
    else:
        doubt(
            table.sheet.about(
                f"no column names the days, so the shifts are for all seven; {option('days')} names one"
            )
        )
        days = list(DAYS)
    if not days:
        raise table.error(index, "start", "this shift has no days")
    return {"days": days, "from": row["start"], "to": row["end"]}


def _assign_calendars(resources: Resources) -> None:
    """A machine may name several shifts. If nobody names any, all machines work all of them."""
    owners, calendars = resources.owners, resources.owners["calendar"]
    own = {f"{kind} {name}" for kind in KINDS for name in owners[kind]}
    shared = [name for name in calendars if name not in own]
    named = {one["calendar"] for kind in KINDS for one in owners[kind].values() if "calendar" in one} - own
    lists = {name: re.split(r"\s*[,;+/&]\s*", name) for name in named - calendars.keys()}
    if shared and not named:
        lists[whole := " + ".join(shared)] = shared
        for name in resources.all_machines():
            resources.owner("machine", name).setdefault("calendar", whole)
        fact(f"every machine without hours of its own works the shifts of {listing(shared)}")
    for name, parts in sorted(lists.items()):
        if all(part in calendars for part in parts):
            weekly = [shift for part in parts for shift in calendars[part].get("weekly", ())]
            calendars[name] = {"name": name, "weekly": weekly}
    always_open = [
        name for name in resources.used["machine"] if "calendar" not in owners["machine"].get(name, ())
    ]
    if calendars and always_open:
        doubt(f"these machines have no shifts, so they never close: {listing(always_open)}")
