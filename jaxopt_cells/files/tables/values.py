"""From a cell to its value, by the kind of its column."""

import datetime
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask_which
from jaxopt_cells.core.schema import Number, amount, finite, whole
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.dates import Dates, clock_text, is_date, readings, time_of_day
from jaxopt_cells.files.tables.durations import Durations, is_duration, unit_named
from jaxopt_cells.files.tables.headings import Measure, has_word, words_of
from jaxopt_cells.files.tables.hints import AS_WRITTEN, Hints, as_written
from jaxopt_cells.files.tables.leftovers import Leftovers
from jaxopt_cells.files.tables.names import name_of
from jaxopt_cells.files.tables.naming import Naming
from jaxopt_cells.files.tables.numbers import Numbers, is_number
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.vocabulary import PIECE_WORDS

_PIECES = re.compile(rf"\s*(?:{'|'.join(PIECE_WORDS.split())})\.?$", re.IGNORECASE)
_BETWEEN_TIMES = re.compile(r"\s*[;|/]\s*|, +")
_COMPACT_DATE = re.compile(r"(20\d\d)(\d\d)(\d\d)")
_DAY_NUMBERS = range(43_831, 51_136)  # as spreadsheets count the days from 2020 to 2039
_USUAL_YEARS, _NEVER = range(1950, 2400), 2900
"""Other years are those of another calendar, or stand for no date. Still later ones stand for never."""


def _times_in(cell: Any) -> list[str]:
    """Those of a cell that has several."""
    parts = _BETWEEN_TIMES.split(cell) if isinstance(cell, str) else []
    return parts if len(parts) > 1 and all(is_number(part) or is_duration(part) for part in parts) else []


class Kind(NamedTuple):
    form: Literal["name", "number", "pieces", "share", "duration", "instant", "time of day"]
    rule: Callable[[Any], Any] = amount
    may_list: bool = False
    """Whether a cell may hold a time for each of several machines, which gives a tuple."""
    may_be_a_date: bool = False
    """Whether a name may be a date, which gives its ISO text."""
    marks: tuple[str, ...] = ()
    """Texts, in lower case, that a cell may hold in place of a value, and that are kept."""
    beside: tuple[str, ...] = ()
    """It qualifies the nearest column with one of these roles, whose unit it has unless it names one."""

    @property
    def is_timed(self) -> bool:
        return self.form in ("duration", "instant")

    def accepts(self, cell: Any) -> bool:
        """Whether such a cell shows that a column is of this kind."""
        if self.form in ("name", "time of day") or isinstance(cell, Unusable) or is_number(cell):
            return True
        if isinstance(cell, str) and cell.casefold() in self.marks:
            return True
        if self.form == "pieces":
            return isinstance(cell, str) and is_number(_PIECES.sub("", cell))
        return self.is_timed and (
            bool(_times_in(cell)) or is_duration(cell) or (self.form == "instant" and is_date(cell))
        )


NAME = Kind("name")
AMOUNT, WHOLE, FINITE = Kind("number"), Kind("number", whole), Kind("number", finite)
PIECES, DURATION, INSTANT = Kind("pieces"), Kind("duration"), Kind("instant", finite)
TIME_OF_DAY, SHARE = Kind("time of day"), Kind("share")
_GREATEST_FACTOR, _LEAST_PERCENTAGE = 3, 10


class Column(NamedTuple):
    sheet: Sheet
    place: int
    heading: Any
    kind: Kind
    measure: Measure = Measure()
    space: str | None = None
    """That of its names, if they refer to things."""


class ReadAgain(Exception):
    """The cells read so far have shown how the earlier ones were meant."""


class Values:
    """Reads the cells of one file."""

    def __init__(
        self, hints: Hints, decimal: str | None = None, unit: object = None, dates: str | None = None
    ) -> None:
        self.naming, self.leftovers = Naming(hints), Leftovers()
        self._swappable: dict[tuple[str, int], tuple[Column, int]] = {}
        """For each column, a date cell whose day could be a month."""
        self.numbers, self.dates = Numbers(decimal), Dates(dates)
        self.durations = Durations(None if unit is None else unit_named(unit), self.numbers)
        self.instant_without_date: str | None = None
        """The place of a time such as 8:00 that was read as a time from the start."""

    def read(self, cell: Any, column: Column, row: int) -> Any:
        sheet, kind, where = column.sheet, column.kind, (row, column.place, column.heading)
        if kind.marks and isinstance(cell, str) and cell.casefold() in kind.marks:
            return cell
        try:
            if kind.form == "name":
                return self._name(cell, column, where)
            if kind.form == "time of day":
                return self._time_of_day(cell, column, where)
            if kind.form == "instant" and (date := self._date(cell, column, where)):
                if int(date[:4]) not in _USUAL_YEARS and int(date[:4]) < _NEVER:
                    self._ask(
                        column, row, f"the year {date[:4]} may be that of another calendar", "it is meant"
                    )
                return date
            if kind.may_list and (parts := _times_in(cell)):
                return tuple(self._time(part, column, where) for part in parts)
            if kind.is_timed:
                return self._time(cell, column, where)
            if kind.form == "share":
                return self._share(cell, column, where)
            is_counted = kind.form == "pieces" and isinstance(cell, str)
            return kind.rule(self.numbers.read(_PIECES.sub("", cell) if is_counted else cell, sheet, where))
        except ValueError as error:
            raise sheet.error(str(error), *where) from None

    def _name(self, cell: Any, column: Column, where: tuple) -> str:
        if column.kind.may_be_a_date and isinstance(cell, datetime.date):
            return cell.isoformat()[:10]
        name = name_of(cell)
        if column.space and column.sheet.hints.is_literal:
            self.naming.note(column.space, name)
        return self.naming.one(column.space, name, column.sheet, where) if column.space else name

    def _time_of_day(self, cell: Any, column: Column, where: tuple) -> str:
        if is_number(cell) and has_word(column.heading, "minute minutes min"):
            if not 0 <= (minutes := self.numbers.read(cell, column.sheet, where)) <= 24 * 60:
                raise ValueError(f"must be a minute of the day, from 0 to 1440, not {shown(minutes)}")
            return clock_text(round(60 * minutes))
        return time_of_day(cell)

    def _share(self, cell: Any, column: Column, where: tuple) -> Number:
        """Spreadsheets store 85% as 0.85, so the size of a number tells more than its heading does."""
        number = amount(self.numbers.read(cell, column.sheet, where))
        if column.sheet.hints.is_literal or "%" in str(cell) or number <= _GREATEST_FACTOR:
            return number
        if number < _LEAST_PERCENTAGE:
            raise ValueError(f"{number} may be a factor or a percentage; write it with %")
        return plain(Fraction(exact(number), 100))

    def _time(self, cell: Any, column: Column, where: tuple) -> Any:
        return column.kind.rule(self.durations.read(cell, column.measure, column.sheet, where))

    def _ask(self, column: Column, row: int, cause: str, meaning: str) -> None:
        """About cells that can be taken as they are, but may well be meant otherwise."""
        sheet = column.sheet
        if not (sheet.hints.is_literal or sheet.hints.says(AS_WRITTEN, column.heading)):
            label = sheet.label(column.heading)
            ask_which(
                sheet.about(cause, row, column.place, column.heading),
                as_written(label, meaning),
                ignore(label),
            )

    def _date(self, cell: Any, column: Column, where: tuple) -> str | None:
        """None for a number of units from the start."""
        sheet = column.sheet
        if is_date(cell):
            if isinstance(cell, datetime.date) and cell.month != cell.day <= 12:
                self._swappable.setdefault((sheet.name, column.place), (column, where[0]))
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
            self._ask(
                column, where[0], f"{cell} may be a date that has lost its format; {remedy}", "it is a number"
            )
        return None

    def settle(self) -> None:
        """Raises `ReadAgain` if cells were read wrongly, and asks if they do not tell how they are meant."""
        if not all([self.numbers.settled(), self.durations.settled(), self.dates.settled()]):
            raise ReadAgain

    def tell(self) -> None:
        if self.durations.were_read:
            self.durations.tell()
        self.dates.tell()
        self.naming.tell()
        for column, row in (found for key, found in self._swappable.items() if self.dates.has_order(key)):
            cause = (
                "this column has date cells beside dates as text, so a program may have swapped day and month"
            )
            self._ask(column, row, cause, "the date cells are right")
