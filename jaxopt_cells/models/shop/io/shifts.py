"""The calendars, from sheets of shifts and of breaks, and from the hours beside a machine or a worker."""

import datetime
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.dates import is_date
from jaxopt_cells.files.tables.header import find_header
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.naming import CALENDARS
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.values import INSTANT
from jaxopt_cells.files.tables.vocabulary import BREAK_WORDS, PROVISOS, SHEET_WORDS
from jaxopt_cells.models.shop.io import columns, evidence, weeks
from jaxopt_cells.models.shop.io.resources import KINDS, Owner, Resources
from jaxopt_cells.models.shop.io.shift_rows import ShiftRows
from jaxopt_cells.models.shop.io.weeks import Shift
from jaxopt_cells.models.shop.rules.calendars import DAYS

_USUAL_CALENDAR = "shifts"
_BETWEEN_SHIFTS = re.compile(r"\s*[,;+/&]\s*")
_LONGEST_BREAK = 2 * 3600
_MOST_TOLD, _MOST_COMPARED = 20, 200
_ADD_SHIFTS = 'When are the shifts? Add a sheet "Shifts" with the columns Shift, Days, Start and End'


class _Row(NamedTuple):
    table: Records
    number: int
    """Its index in the table."""
    shift: Shift
    pieces: list[Shift]
    """The shift without its breaks."""
    calendar: str | None
    owners: list[Owner]


def shift_tables(book: Book) -> list[Records]:
    tables = []
    for name in book.each("shifts"):
        sheet = book.sheet(name)
        if sheet.hints.is_literal:
            tables.append(book.records(name, columns.WRITTEN_SHIFTS))
        elif evidence.is_dated(sheet) and "days" not in find_header(
            sheet, columns.SHIFTS
        ).found.keys() - _dated_roles(book, name):
            if sheet.hints.says(hints.AS_WRITTEN, sheet.name):
                tables.append(book.records(name, columns.without_roles(columns.SHIFTS, ["days"])))
                continue
            answers = [
                hints.as_written(sheet.name, "they are the only shifts"),
                column("open", sheet.name, "they are extra hours"),
            ]
            if "closed" in evidence.candidates(sheet):
                answers.append(column("closed", sheet.name, "nothing is worked at these times"))
            ask_which(sheet.about("these hours are for single dates"), *answers, ignore(sheet.name))
        else:
            tables.append(book.records(name, columns.SHIFTS))
    return tables


def _dated_roles(book: Book, name: str) -> set[str]:
    """A column "Day" may hold dates."""
    sheet = book.sheet(name)
    header = find_header(sheet, columns.SHIFTS)
    first = next((cells for _, cells in sheet.top[header.position + 1 :]), ())
    return {role for role, places in header.found.items() if is_date(at(first, places[0]))}


class Calendars:
    """Puts the shifts into the `resources`. `hours` are the tables that have any."""

    def __init__(
        self, resources: Resources, shifts: list[Records], breaks: list[Records], of_waits: set[str]
    ) -> None:
        """No machine works the calendars `of_waits`, or of units, unless it names them."""
        self._of_waits = of_waits
        self._resources, self._calendars = resources, resources.owners["calendar"]
        self._named = {
            (kind, name): own["calendar"]
            for kind in KINDS
            for name, own in resources.owners[kind].items()
            if "calendar" in own
        }
        self._chosen = {
            part for cell in (*self._named.values(), *of_waits) for part in (cell, *self._parts(cell))
        }
        rows = [row for table in shifts for row in self._rows(table, resources.named_in(table))]
        pauses = [row for table in breaks for row in self._rows(table, resources.named_in(table))]
        if not resources.is_literal:
            are_breaks = [self._is_a_break(row, rows) for row in rows]
            pauses += [row for row, is_one in zip(rows, are_breaks, strict=True) if is_one]
            rows = [row for row, is_one in zip(rows, are_breaks, strict=True) if not is_one]
        own = [row for kind in KINDS for row in self._listed(kind)]
        self.hours = list(dict.fromkeys(row.table for row in own + rows))
        for row in own + rows:
            self._add(row)
        if not resources.is_literal:
            self._assign(pauses)
            self._tell()

    def _parts(self, cell: str) -> list[str]:
        return [self._resources.naming.known(CALENDARS, part) or part for part in _BETWEEN_SHIFTS.split(cell)]

    def _listed(self, kind: str) -> Iterator[_Row]:
        table = self._resources.listings[kind]
        for heading, place in table.extras.items():
            if has_word(heading, "hours hrs shifts") and not has_word(heading, "cost rate price"):
                table.settle(place)
                ask(
                    table.sheet.about(
                        f"{shown(heading)} says how much is worked, but not when. {_ADD_SHIFTS}"
                    ),
                    ignore(table.sheet.label(heading)),
                )
        for index, row in enumerate(table.rows):
            for role in () if row.keys() & {"start", "end"} else row.keys() & {"days", *DAYS, "break"}:
                ask(
                    table.about(index, role, f"has no start and end beside it. {_ADD_SHIFTS}"),
                    ignore(table.label(role)),
                )
        yield from self._rows(table, [[(kind, row[kind])] for row in table.rows], is_a_listing=True)

    def _rows(
        self, table: Records, owners: list[list[Owner] | None], is_a_listing: bool = False
    ) -> Iterator[_Row]:
        """Owners of None are unknown, and the user has had them ignored."""
        reader = ShiftRows(table)
        names = [None if is_a_listing else row.get("calendar") for row in table.rows]
        groups = [
            (name if name in self._chosen else None, *(own or ()))
            for name, own in zip(names, owners, strict=True)
        ]
        sizes, dated = Counter(groups), {} if is_a_listing else _dated_rows(table)
        if not is_a_listing:
            reader.settle_lengths()
        for index, (row, name, own) in enumerate(zip(table.rows, names, owners, strict=True)):
            if self._resources.is_literal and row.keys() == {"calendar"}:
                self._resources.owner("calendar", row["calendar"])
            elif (
                own is not None
                and dated.get(index, ()) is not None
                and (row.keys() & {"start", "end"} or not is_a_listing)
            ):
                shift = reader.shift(index) | ({"valid": dated[index]} if index in dated else {})
                if self._resources.is_literal and name:
                    self._resources.owner("calendar", name)
                if not reader.is_closed(index, shift, is_alone=sizes[groups[index]] == 1):
                    yield _Row(table, index, shift, reader.with_breaks(index, shift), name, own)

    def _is_a_break(self, row: _Row, rows: list[_Row]) -> bool:
        """By its words. Hours that would add nothing as a shift, or that speak of closing, are a question."""
        table, cells = row.table, row.table.cells(row.number)
        if row.calendar in self._chosen and has_word(row.calendar, f"{BREAK_WORDS} {SHEET_WORDS['closed']}"):
            return False
        places = [
            *table.extras.values(),
            *table.ignored.values(),
            *(place for role, place in table.places.items() if role == "calendar"),
        ]
        texts = {place: text for place in places if isinstance(text := at(cells, place), str)}
        opens, closes = weeks.hours_of(row.shift)
        is_short = closes - opens <= _LONGEST_BREAK
        for place in (place for place, text in texts.items() if has_word(text, BREAK_WORDS) and is_short):
            table.settle(place)
            return True
        label = next(iter(texts.values()), None) or f"{row.shift['from']}-{row.shift['to']}"
        if table.sheet.hints.says("break", label) or table.sheet.hints.says(hints.AS_WRITTEN, label):
            return table.sheet.hints.says("break", label)
        closing = any(has_word(text, f"{SHEET_WORDS['closed']} cleaning off") for text in texts.values())
        others = [
            own.shift
            for own in rows[:_MOST_COMPARED]
            if own.shift != row.shift
            and "valid" not in own.shift
            and (not own.owners or own.owners == row.owners)
            and (row.calendar not in self._chosen or own.calendar == row.calendar)
        ]
        is_idle = (
            bool(others)
            and (is_short or not self._chosen)
            and not row.owners[1:]
            and weeks.covers(others, [row.shift])
        )
        if row.calendar not in self._chosen and has_word(row.calendar, PROVISOS):
            ask_which(
                table.about(row.number, "calendar", f"{shown(row.calendar)} may not be worked"),
                hints.as_written(label, "it is a shift"),
                column(hints.OMIT, f"{table.label('calendar')}={row.calendar}", "leave it out"),
            )
        elif closing or is_idle:
            cause = "speaks of closed time" if closing else "lies within another shift"
            ask_which(
                table.about(row.number, "start", f"{shown(label)} {cause}"),
                hints.as_written(label, "it is a shift"),
                column("break", label, "nothing is worked then"),
            )
        return False

    def _add(self, row: _Row) -> None:
        for kind, name in row.owners:
            self._own_shifts(kind, name).extend(row.pieces)
        if not row.owners:
            calendar = self._resources.owner("calendar", row.calendar or _USUAL_CALENDAR)
            calendar.setdefault("weekly", []).extend(row.pieces)

    def _own_shifts(self, kind: str, name: str) -> list[Shift]:
        self._resources.owner(kind, name)["calendar"] = (calendar := f"{kind} {name}")
        return self._resources.owner("calendar", calendar).setdefault("weekly", [])

    def _cut(self, calendar: str, pause: _Row) -> None:
        own = self._calendars[calendar]
        if not (rest := weeks.without(own["weekly"], pause.shift)):
            raise pause.table.error(pause.number, "start", f"leaves no time of the shifts {shown(calendar)}")
        own["weekly"] = rest

    def _assign(self, pauses: list[_Row]) -> None:
        """A machine may name several shifts. If nobody names any, all machines work all of them."""
        resources, calendars = self._resources, self._calendars
        own = {f"{kind} {name}" for kind in KINDS for name in resources.owners[kind]}
        if not calendars and any(not pause.owners for pause in pauses):
            calendars[_USUAL_CALENDAR] = {"name": _USUAL_CALENDAR, "weekly": [weeks.ALWAYS]}
        self._cut_common(pause for pause in pauses if not pause.owners)
        shared = [name for name in calendars if name not in own and name not in self._of_waits]
        if shared and not self._named:
            self._combine(whole := " + ".join(shared), shared)
            for name in resources.all_machines():
                resources.owner("machine", name).setdefault("calendar", whole)
            fact(f"every machine without hours of its own works the shifts of {listing(shared)}")
        for (kind, name), cell in sorted(self._named.items(), key=lambda pair: pair[1]):
            self._follow(kind, name, cell)
        for pause in pauses:
            for kind, name in pause.owners:
                week = resources.weekly(kind, name) or [weeks.ALWAYS]
                self._own_shifts(kind, name)[:] = week
                self._cut(f"{kind} {name}", pause)
        always_open = [name for name in resources.used["machine"] if not resources.weekly("machine", name)]
        follow_their_workers = resources.is_attended and len(always_open) == len(resources.used["machine"])
        if self.hours and always_open and not follow_their_workers:
            self.hours[0].sheet.hints.ask_unless_ignored(
                hints.SHIFTS,
                f"the file has shifts, but none for: {listing(always_open)}",
                "they never close",
                f"the missing shifts of {listing(always_open)}",
            )

    def _cut_common(self, pauses: Iterator[_Row]) -> None:
        """A break that names no shift is in all, but for those round the clock beside others."""
        closing = [
            name for name, own in self._calendars.items() if weeks.open_seconds(own["weekly"]) < weeks.WEEK
        ]
        for pause in pauses:
            for name in (
                [pause.calendar] if pause.calendar in self._calendars else closing or list(self._calendars)
            ):
                self._cut(str(name), pause)

    def _combine(self, name: str, parts: list[str]) -> None:
        weekly = [shift for part in parts for shift in self._calendars[part]["weekly"]]
        self._calendars[name] = {"name": name, "weekly": weekly}
        self._resources.combined.update(parts if len(parts) > 1 else ())

    def _follow(self, kind: str, name: str, cell: str) -> None:
        """Hours of its own add to the shifts that a resource names."""
        resources, parts = self._resources, self._parts(cell)
        if cell not in self._calendars and all(part in self._calendars for part in parts):
            self._combine(cell, parts)
        if cell not in self._calendars:
            table = resources.listings[kind]
            index = next(index for index, row in enumerate(table.rows) if row[kind] == name)
            ask(
                table.about(index, "calendar", f"no shift is named {shown(cell)}. {_ADD_SHIFTS}"),
                ignore(table.label("calendar")),
            )
            resources.owner(kind, name).pop("calendar")
        elif resources.owner(kind, name)["calendar"] != cell:
            self._own_shifts(kind, name).extend(self._calendars[cell]["weekly"])

    def _tell(self) -> None:
        names = dict.fromkeys(
            own["calendar"]
            for kind in KINDS
            for own in self._resources.owners[kind].values()
            if "calendar" in own
        )
        for name in list(names)[:_MOST_TOLD]:
            fact(f"calendar {shown(name)}: {weeks.in_words(self._calendars[name]['weekly'])}")
        if len(names) > _MOST_TOLD:
            fact(f"and {len(names) - _MOST_TOLD:,} more calendars, which `convert` writes out")


def _dated_rows(table: Records) -> dict[int, list[str | None] | None]:
    """The first and the last day of each shift that has dates.

    Beside weekly shifts, one with a date of unknown meaning must not recur, so it has None.
    """
    found: dict[int, list[str | None] | None] = {}
    for heading, place in (table.extras | table.ignored).items():
        dated = [index for index, cell in enumerate(table.column(place)) if is_date(cell)]
        if dated and heading in table.extras and folded(heading) in ("date", "day", "on", "datum"):
            table.settle(place)
            for index in dated:
                day = table.value(index, place, INSTANT)[:10]
                found[index] = [day, day]
                _give_its_weekday(table, index, DAYS[datetime.date.fromisoformat(day).weekday()])
            fact(table.sheet.about("a shift with a date is worked on that day only"))
        elif 0 < len(dated) < len(table.rows):
            found |= dict.fromkeys(dated)
            fact(table.sheet.about("left out the shifts that have a date"))
    for index, row in enumerate(table.rows):
        if row.keys() & {"valid_from", "valid_to"} and index not in found:
            found[index] = [
                str(row[role])[:10] if role in row else None for role in ("valid_from", "valid_to")
            ]
    return found


def _give_its_weekday(table: Records, index: int, day: str) -> None:
    row = table.rows[index]
    if "days" in row and day not in ShiftRows(table).days(index):
        raise table.error(
            index, "days", f"is {shown(row['days'])}, but the row's date is a {day.capitalize()}"
        )
    row["days"] = day
