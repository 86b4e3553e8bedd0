"""From a cell to its value, by the kind of its column."""

import datetime
import re
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import doubt
from jaxopt_cells.core.schema import amount, finite, whole
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.dates import Dates, is_date, readings, time_of_day
from jaxopt_cells.files.tables.durations import Durations, is_duration, unit_named
from jaxopt_cells.files.tables.headings import Measure, words_of
from jaxopt_cells.files.tables.names import name_of
from jaxopt_cells.files.tables.numbers import Numbers, is_number
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.vocabulary import PIECE_WORDS

_PIECES = re.compile(rf"\s*(?:{'|'.join(PIECE_WORDS.split())})\.?$", re.IGNORECASE)
_BETWEEN_TIMES = re.compile(r"\s*[;|/]\s*|, +")
_COMPACT_DATE = re.compile(r"(20\d\d)(\d\d)(\d\d)")
_DAY_NUMBERS = range(43_831, 51_136)  # as spreadsheets count the days from 2020 to 2039


def _times_in(cell: Any) -> list[str]:
    """Those of a cell that has several."""
    parts = _BETWEEN_TIMES.split(cell) if isinstance(cell, str) else []
    return parts if len(parts) > 1 and all(is_number(part) or is_duration(part) for part in parts) else []


class Kind(NamedTuple):
    form: Literal["name", "number", "pieces", "duration", "instant", "time of day"]
    rule: Callable[[Any], Any] = amount
    may_presume_unit: bool = True
    """Whether a bare number may be taken to have the only unit that the headings name."""
    may_list: bool = False
    """Whether a cell may hold a time for each of several machines, which gives a tuple."""
    may_be_a_date: bool = False
    """Whether a name may be a date, which gives its ISO text."""
    beside: tuple[str, ...] = ()
    """It qualifies the nearest column with one of these roles, whose unit it has unless it names one."""

    @property
    def is_timed(self) -> bool:
        return self.form in ("duration", "instant")

    def accepts(self, cell: Any) -> bool:
        """Whether such a cell shows that a column is of this kind."""
        if self.form in ("name", "time of day") or isinstance(cell, Unusable) or is_number(cell):
            return True
        if self.form == "pieces":
            return isinstance(cell, str) and is_number(_PIECES.sub("", cell))
        return self.is_timed and (
            bool(_times_in(cell)) or is_duration(cell) or (self.form == "instant" and is_date(cell))
        )


NAME = Kind("name")
AMOUNT, WHOLE, FINITE = Kind("number"), Kind("number", whole), Kind("number", finite)
PIECES, DURATION, INSTANT = Kind("pieces"), Kind("duration"), Kind("instant", finite)
TIME_OF_DAY = Kind("time of day")


class Column(NamedTuple):
    sheet: Sheet
    place: int
    heading: Any
    kind: Kind
    measure: Measure = Measure()


class ReadAgain(Exception):
    """The cells read so far have shown how the earlier ones were meant."""


class Values:
    """Reads the cells of one file."""

    def __init__(self, decimal: str | None = None, unit: object = None, dates: str | None = None) -> None:
        self.numbers, self.dates = Numbers(decimal), Dates(dates)
        self.durations = Durations(None if unit is None else unit_named(unit), self.numbers)
        self.instant_without_date: str | None = None
        """The place of a time such as 8:00 that was read as a time from the start."""

    def read(self, cell: Any, column: Column, row: int) -> Any:
        sheet, kind, where = column.sheet, column.kind, (row, column.place, column.heading)
        try:
            if kind.form == "name":
                is_dated = kind.may_be_a_date and isinstance(cell, datetime.date)
                return cell.isoformat()[:10] if is_dated else name_of(cell)
            if kind.form == "time of day":
                return time_of_day(cell)
            if kind.form == "instant" and (date := self._date(cell, column, where)):
                return date
            if kind.may_list and (parts := _times_in(cell)):
                return tuple(self._time(part, column, where) for part in parts)
            if kind.is_timed:
                return self._time(cell, column, where)
            is_counted = kind.form == "pieces" and isinstance(cell, str)
            return kind.rule(self.numbers.read(_PIECES.sub("", cell) if is_counted else cell, sheet, where))
        except ValueError as error:
            raise sheet.error(str(error), *where) from None

    def _time(self, cell: Any, column: Column, where: tuple) -> Any:
        kind = column.kind
        return kind.rule(
            self.durations.read(cell, column.measure, kind.may_presume_unit, column.sheet, where)
        )

    def _date(self, cell: Any, column: Column, where: tuple) -> str | None:
        """None for a number of units from the start."""
        sheet = column.sheet
        if is_date(cell):
            return self.dates.read(cell, (sheet.name, column.place), sheet.place(*where))
        if isinstance(cell, datetime.time) or (is_duration(cell) and ":" in str(cell)):
            self.instant_without_date = self.instant_without_date or sheet.place(*where)
        elif isinstance(cell, str) and not (is_number(cell) or is_duration(cell)):
            raise ValueError(
                f"must be a number, or a date such as 2027-01-04 or 4 Jan 2027 14:30, not {shown(cell)}"
            )
        elif is_number(cell) and column.measure.unit is None and not sheet.hints.is_literal:
            return self._date_in_a_number(cell, column, where)
        return None

    def _date_in_a_number(self, cell: Any, column: Column, where: tuple) -> str | None:
        if (compact := _COMPACT_DATE.fullmatch(str(cell))) and readings(date := "-".join(compact.groups())):
            return date
        if int(self.numbers.read(cell, column.sheet, where)) in _DAY_NUMBERS:
            remedy = "format the column as dates, or if it counts from the start, put the unit in its heading"
            if "date" in words_of(str(column.heading)):
                raise ValueError(f"{cell} looks like a date that has lost its format; {remedy}")
            doubt(
                column.sheet.about(
                    f"{shown(column.heading)} may hold dates that have lost their format; {remedy}"
                )
            )
        return None

    def settle(self) -> None:
        """Raises `ReadAgain` if cells were read wrongly, or `InputError` if they do not tell how they
        are meant.
        """
        if not all([self.numbers.settled(), self.durations.settled(), self.dates.settled()]):
            raise ReadAgain

    def tell(self) -> None:
        if self.durations.were_read:
            self.durations.tell()
        self.dates.tell()
