"""The machines and workers, their shifts, and the time in which they are closed."""

import datetime
import re
from collections.abc import Iterable, Iterator
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.dates import is_date, iso
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.header import cells_below, find_header
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.lists import choices_in
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.shop.fields import DAYS, is_a_day, seconds_into_day
from jaxopt_cells.models.shop.sheets import columns
from jaxopt_cells.models.shop.sheets.operations import ANSWERS

_KINDS = ("machine", "worker")
_KEYS = ("name", "count", "calendar", "family")
_EVERY = ("all", "*", "all machines", "plant", "factory", "shop")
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


class Resources:
    """`owners` has the machines, the workers and the calendars, by kind and name."""

    def __init__(self, book: Book) -> None:
        self._book, self._is_literal = book, book.sheet("operations").hints.is_literal
        self._listings = {kind: book.records(f"{kind}s", columns.RESOURCES[kind]) for kind in _KINDS}
        shifts = columns.WRITTEN_SHIFTS if self._is_literal else columns.SHIFTS
        self._shifts = [book.records(name, shifts) for name in book.each("shifts")]
        self._closed = [book.records(name, self._columns_of_closed(name)) for name in book.each("closed")]
        self.owners: dict[str, Named] = {kind: table.named(kind) for kind, table in self._listings.items()}
        self.owners["calendar"] = {}
        self._refuse_capacity(self._listings["machine"])
        self.groups: dict[str, list[str]] = {}
        for name, machine in self.owners["machine"].items():
            if "group" in machine and machine["group"] not in self.owners["machine"]:
                self.groups.setdefault(machine["group"], []).append(name)

    @property
    def names(self) -> set[str]:
        return {*self.owners["machine"], *self.owners["worker"], *self.groups}

    def _columns_of_closed(self, name: str) -> Any:
        """A date may stand alone, or beside the hours of that day."""
        sheet = self._book.sheet(name)
        header = find_header(sheet, columns.CLOSED_DAYS)
        has_hours = "start" not in header.found or not any(map(is_date, cells_below(sheet, header, "start")))
        return columns.CLOSED_DAYS if "date" in header.found and has_hours else columns.CLOSED

    def _refuse_capacity(self, table: Records) -> None:
        for heading, place in table.extras.items():
            numbers = map(rough_value, table.column(place))
            if folded(heading) == "capacity" and "count" not in table.places and any(n != 1 for n in numbers):
                remedies = (
                    f"give {option('count', heading)} if it counts identical machines; "
                    "hours belong in a sheet of shifts"
                )
                raise table.sheet.error(
                    f"{shown(heading)} may mean several things: {remedies}, "
                    f"and {option(IGNORE, heading)} drops it"
                )

    def complete(self, used: dict[str, dict[str, None]]) -> dict[str, list[dict[str, Any]]]:
        """The keys of the JSON form. `used` are the machines and the workers of the operations."""
        self._used = used
        for kind, table in self._listings.items():
            self._compare_names(table, kind, [(index, row[kind]) for index, row in enumerate(table.rows)])
            for index in (index for index, row in enumerate(table.rows) if row.keys() & {"start", "end"}):
                self._own_calendar(kind, table.rows[index][kind]).append(self._shift(table, index))
            self.owners[kind] = {name: _only(own, _KEYS) for name, own in self.owners[kind].items()}
        for table in self._shifts:
            self._read_shifts(table)
        if not self._is_literal:
            self._assign_calendars()
        for table in self._closed:
            self._read_closed(table)
        return {f"{kind}s": list(named.values()) for kind, named in self.owners.items()}

    def _compare_names(self, table: Records, kind: str, names: Iterable[tuple[int, str]]) -> None:
        """A name that no operation has may be another spelling of one that it has."""
        used, idle = self._used[kind], dict[str, None]()
        spellings = {
            folded(name): name
            for name in used
            if name not in self.owners[kind] or table not in self._listings.values()
        }
        for index, name in () if self._is_literal else names:
            if name not in used and folded(name) in spellings:
                raise table.error(
                    index,
                    kind if kind in table.places else "machine",
                    unknown(kind, name, [spellings[folded(name)]]),
                )
            if name not in used:
                idle[name] = None
        if idle:
            doubt(table.sheet.about(f"no operation has the {kind}{'s' * (len(idle) > 1)} {listing(idle)}"))

    def _owner(self, kind: str, name: str) -> dict[str, Any]:
        return self.owners[kind].setdefault(name, {"name": name})

    def _all_machines(self) -> list[str]:
        return list({**self.owners["machine"], **self._used["machine"]})

    def _named_in(self, table: Records) -> list[list[tuple[str, str]]]:
        """For each row, the kinds and names of the machines and workers that it is for."""
        named: list[list[tuple[str, str]]] = [[] for _ in table.rows]
        for role in (role for role in _KINDS if role in table.places):
            cells, known = {row[role] for row in table.rows if role in row}, {*self.names, *self._used[role]}
            lists = {} if self._is_literal else choices_in(cells, table.heading(role), known).lists
            for own, row in zip(named, table.rows, strict=True):
                if role in row and (row[role] in known or row[role].casefold() not in _EVERY):
                    own += self._meant_by(role, lists.get(row[role], [row[role]]))
        for kind in _KINDS:
            self._compare_names(
                table, kind, [(i, name) for i, own in enumerate(named) for k, name in own if k == kind]
            )
        return named

    def _meant_by(self, role: str, names: list[str]) -> Iterator[tuple[str, str]]:
        """A column of resources may name a worker too, and a group stands for its machines."""
        for name in names:
            is_a_worker = (
                name in self._used["worker"] and name not in self._used["machine"] and not self._is_literal
            )
            kind = "worker" if is_a_worker else role
            yield from (
                (kind, own) for own in (self.groups.get(name, [name]) if kind == "machine" else [name])
            )

    def _own_calendar(self, kind: str, name: str) -> list[dict[str, Any]]:
        self._owner(kind, name)["calendar"] = (calendar := f"{kind} {name}")
        return self._owner("calendar", calendar).setdefault("weekly", [])

    def _shift(self, table: Records, index: int) -> dict[str, Any]:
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

    def _read_shifts(self, table: Records) -> None:
        for index, (row, owners) in enumerate(zip(table.rows, self._named_in(table), strict=True)):
            for kind, name in owners:
                self._own_calendar(kind, name).append(self._shift(table, index))
            if not owners:
                calendar = self._owner("calendar", row.get("calendar", _USUAL_CALENDAR))
                if len(row) > 1:
                    calendar.setdefault("weekly", []).append(self._shift(table, index))

    def _assign_calendars(self) -> None:
        """A machine may name several shifts. If nobody names any, all machines work all of them."""
        calendars, resources = (
            self.owners["calendar"],
            [own for kind in _KINDS for own in self.owners[kind].values()],
        )
        own = {f"{kind} {name}" for kind in _KINDS for name in self.owners[kind]}
        shared = [name for name in calendars if name not in own]
        named = {resource["calendar"] for resource in resources if "calendar" in resource} - own
        lists = {name: re.split(r"\s*[,;+/&]\s*", name) for name in named - calendars.keys()}
        if shared and not named:
            lists[whole := " + ".join(shared)] = shared
            for name in self._all_machines():
                self._owner("machine", name).setdefault("calendar", whole)
            fact(f"every machine without hours of its own works the shifts of {listing(shared)}")
        for name, parts in sorted(lists.items()):
            if all(part in calendars for part in parts):
                calendars[name] = {
                    "name": name,
                    "weekly": [s for part in parts for s in calendars[part].get("weekly", ())],
                }
        always_open = [
            name for name in self._used["machine"] if "calendar" not in self.owners["machine"].get(name, ())
        ]
        if calendars and always_open:
            doubt(f"these machines have no shifts, so they never close: {listing(always_open)}")

    def _read_closed(self, table: Records) -> None:
        table.refer("calendar", self.owners["calendar"])
        for index, (row, owners) in enumerate(zip(table.rows, self._named_in(table), strict=True)):
            owners = [*owners, ("calendar", row["calendar"])] if "calendar" in row else owners
            if not owners:
                fact(table.sheet.about("a row that names no machine closes them all"))
            for kind, name in owners or (("machine", name) for name in self._all_machines()):
                self._owner(kind, name).setdefault("closed", []).append(self._window(table, index))

    def _window(self, table: Records, index: int) -> Any:
        row = table.rows[index]
        role = "date" if "date" in row else "start"
        first, is_a_date = row[role], isinstance(row[role], str)
        if role == "date" and is_a_date and row.keys() & {"start", "end"}:
            opens, closes = (
                seconds_into_day(row.get(key, usual)) for key, usual in (("start", "0:00"), ("end", "24:00"))
            )
            return [_later(first[:10], opens), _later(first[:10], closes + 24 * 3600 * (closes <= opens))]
        if role == "start" and "end" in row:
            return [first, row["end"]]
        if "time" in row and not is_a_date:
            return [first, plain(exact(first) + exact(row["time"]))]
        if "time" in row and (unit := self._book.values.durations.unit):
            return [first, _later(first, min(float(exact(row["time"]) * SECONDS[unit]), 1e10))]
        if not (is_a_date and is_a_day(first)) or "time" in row:
            raise table.error(
                index, role, "needs an end, or a duration with a unit, unless it is a whole day"
            )
        return first


def _later(moment: str, seconds: float) -> str:
    start = datetime.datetime.fromisoformat(moment)
    return iso(start + min(datetime.timedelta(seconds=seconds), datetime.datetime(9999, 12, 31) - start))


def _only(record: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    return {key: record[key] for key in keys if key in record}
