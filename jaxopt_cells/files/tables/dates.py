"""Dates and times of day in cells. What is read is ISO text."""

import datetime
import re
from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.durations import seconds_in

ORDERS = {"dmy": "day first", "mdy": "month first"}
_ANY_ORDER = ""
_MONTHS = "january february march april may june july august september october november december"
MONTH = {name[:letters]: i for i, name in enumerate(_MONTHS.split(), 1) for letters in (3, 4, 9)}
_CLOCK = r"(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?)?"
_TIME = _CLOCK + r"(?: ?(?P<half>[ap])\.?m\.?)?"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+"
_DATE = re.compile(rf"(?:{_WEEKDAY})?{_PART}[-/., ]+{_PART}[-/., ]+{_PART}(?:[t, ]+{_TIME})?")
_TIME_OF_DAY = re.compile(_TIME)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d[\d:.]*)?", re.ASCII)
_HALF_A_SECOND = datetime.timedelta(milliseconds=500)
_EARLIEST_SHORT_YEAR = 20  # a lower one is rather the day of a date that begins with its year


def _seconds_of(found: re.Match[str]) -> int:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if max(minute, second) > 59 or (found["half"] and not 1 <= hour <= 12):
        raise ValueError
    return 3600 * (hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour) + 60 * minute + second


def iso(moment: datetime.datetime) -> str:
    """To the nearest second.

    The last of the year 9999, which some programs write for "never", is not passed.
    """
    moment = (min(moment, datetime.datetime.max - _HALF_A_SECOND) + _HALF_A_SECOND).replace(microsecond=0)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def _orders_of(parts: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    """The year, month and day under each order that the form allows."""
    first, second, third = parts
    if first in MONTH:
        return {_ANY_ORDER: (third, first, second)}
    if len(first) == 4:
        return {_ANY_ORDER: parts}
    if second in MONTH:
        return {_ANY_ORDER: (third, second, first)}
    return {"dmy": (third, second, first), "mdy": (third, first, second)}


def readings(text: str) -> dict[str, str]:
    """The date under each order that fits. ISO text stays as it is written."""
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            datetime.datetime.fromisoformat(text)
            return {_ANY_ORDER: text}
    if len(text) > 60 or not (found := _DATE.fullmatch(text.casefold())):
        return {}
    dates = {}
    for order, (year, month, day) in _orders_of(found.groups()[:3]).items():
        with suppress(ValueError, OverflowError):
            if len(year) == 4 or (len(year) == 2 and int(year) >= _EARLIEST_SHORT_YEAR):
                date = datetime.datetime(
                    int(year) + 2000 * (len(year) == 2), MONTH.get(month) or int(month), int(day)
                )
                has_time = found["hour"] is not None
                moment = date + datetime.timedelta(seconds=_seconds_of(found) if has_time else 0)
                dates[order] = iso(moment) if has_time else date.date().isoformat()
    return dates


def is_date(cell: Any) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, datetime.date)


def time_of_day(cell: Any) -> str:
    """Such as "07:30", from a time cell, a whole hour or text. Raises a `ValueError`."""
    if isinstance(cell, Unusable):
        raise ValueError(cell.cause)
    with suppress(ValueError):
        if isinstance(cell, datetime.time | datetime.timedelta):
            seconds = round(seconds_in(cell))
        elif found := _TIME_OF_DAY.fullmatch(str(cell).casefold()):
            seconds = _seconds_of(found)
        else:
            raise ValueError
        if 0 <= seconds <= 24 * 3600:
            written = f"{seconds // 3600:02}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(
                seconds % 60
            )
            return cell if isinstance(cell, str) and re.fullmatch(r"[0-9]+(:[0-9]+)+", cell) else written
    raise ValueError(f'must be a time of day such as "07:30", not {shown(cell)}')


class Dates:
    """Reads the dates of one file, and gathers for each column the evidence that `settled` weighs."""

    def __init__(self, order: str | None) -> None:
        if order is not None and (not isinstance(order, str) or order not in ORDERS):
            raise InputError(f'dates: must be "dmy" or "mdy", not {shown(order)}')
        self._given = order
        self._orders: dict[Hashable, str] = {}
        self._evidence: dict[Hashable, dict[str, str]] = defaultdict(dict)
        """By column and order, a cell that fits no other."""
        self._undecided: dict[Hashable, str] = {}
        self._date_cells: dict[Hashable, str] = {}
        self._at_midnight: set[Hashable] = set()
        self._timed: set[Hashable] = set()

    def read(self, cell: Any, column: Hashable, place: str) -> str:
        """For a cell that `is_date`. Raises a `ValueError` that gives the cause only."""
        if not isinstance(cell, str):
            self._date_cells.setdefault(column, place)
            return self._of_date_cell(cell, column)
        dates, order = readings(cell), self._given or self._orders.get(column)
        if _ANY_ORDER in dates:
            return dates[_ANY_ORDER]
        if order:
            if order not in dates:
                raise ValueError(f"{shown(cell)} is no date with the {ORDERS[order]}")
            return dates[order]
        if len(dates) == 1:
            self._evidence[column].setdefault(next(iter(dates)), f"{place}: {shown(cell)}")
        elif dates["dmy"] != dates["mdy"]:
            question = f"{shown(cell)} is {dates['dmy']} with --dates dmy and {dates['mdy']} with --dates mdy"
            self._undecided.setdefault(
                column, f"{place}: {question}, and the other dates do not tell; give one"
            )
        return next(iter(dates.values()))

    def alone(self, given: object) -> str:
        """A date that is in no column, so that nothing but the given order helps to read it."""
        if not is_date(given):
            raise InputError(f"must be a date such as 2027-01-04 or 2027-01-04T06:00, not {shown(given)}")
        own = Dates(self._given)
        try:
            date = own.read(given, None, "the date")
        except ValueError as error:
            raise InputError(str(error)) from None
        own.settled()
        return date

    def _of_date_cell(self, cell: datetime.date, column: Hashable) -> str:
        """Midnight stands for the whole day, unless other cells of the column have times."""
        if not isinstance(cell, datetime.datetime):
            return cell.isoformat()
        if cell.tzinfo is not None:
            raise ValueError("must be the wall clock's time, without a zone")
        if cell.time() != datetime.time():
            self._timed.add(column)
        elif column not in self._timed:
            self._at_midnight.add(column)
            return cell.date().isoformat()
        return iso(cell)

    def settled(self) -> bool:
        """Whether the dates read so far stand. If not, more is known now, and they must be read again."""
        for evidence in (evidence for evidence in self._evidence.values() if len(evidence) > 1):
            raise InputError(
                f"{evidence['dmy']} has the day first, but {evidence['mdy']} has the month first"
            )
        everywhere = {order for evidence in self._evidence.values() for order in evidence}
        for column, question in self._undecided.items():
            if len(orders := set(self._evidence.get(column) or everywhere)) != 1:
                raise InputError(question)
            self._orders[column] = orders.pop()
        stands = not (self._undecided or self._at_midnight & self._timed)
        self._undecided, self._at_midnight = {}, set()
        return stands

    def tell(self) -> None:
        orders = {order for evidence in self._evidence.values() for order in evidence} | {self._given}
        for order in (order for order in ORDERS if order in orders):
            fact(f"dates have the {ORDERS[order]}")
        for column in self._date_cells.keys() & self._evidence.keys():
            doubt(
                f"{self._date_cells[column]}: this column has both date cells and dates as text, so the "
                "spreadsheet program may have swapped the day and the month in the cells"
            )
