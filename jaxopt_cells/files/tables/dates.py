"""Dates and times of day in cells. dateutil parses them, and a column's cells together tell their order."""

import datetime
import functools
import re
from collections import defaultdict
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

from dateutil import parser

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.questions import Answer
from jaxopt_cells.core.reading import ask, fact
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.durations import seconds_in

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ANY_ORDER = ""
_FIELD = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_TIME = r"\d{1,2}(?::\d\d[\d:.]*)?(?: ?[ap]\.?m\.?)?"
_THREE_FIELDS = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[ ,.]+)?"
    rf"{_FIELD}[-/., ]+{_FIELD}[-/., ]+{_FIELD}(?:[t, ]+({_TIME}))?"
)
"""dateutil would fill in what is missing, and so make a date of nearly any text with a number."""
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d[\d:.]*)?", re.ASCII)
_HALF_A_SECOND = datetime.timedelta(milliseconds=500)
_SHORT_YEARS = range(20, 100)  # a lower number is a day or a month
_MIDNIGHT = datetime.datetime(2000, 1, 1)


def iso(moment: datetime.datetime) -> str:
    """To the nearest second.

    The last of the year 9999, which some programs write for "never", is not passed.
    """
    moment = (min(moment, datetime.datetime.max - _HALF_A_SECOND) + _HALF_A_SECOND).replace(microsecond=0)
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def month_named(word: str) -> int | None:
    return parser.DEFAULTPARSER.info.month(word)


@functools.lru_cache(2**17)
def _since_midnight(text: str) -> datetime.timedelta:
    """Raises a `ValueError`."""
    text = f"{text}:00" if text.isdecimal() else text
    if text in ("24:00", "24:00:00"):
        return datetime.timedelta(1)
    return parser.parse(text, default=_MIDNIGHT) - _MIDNIGHT


@functools.lru_cache(2**14)
def _days(first: str, second: str, third: str) -> dict[str, datetime.datetime]:
    """Under each order that fits. Four digits at the front, or a month's name, leave one order."""
    fields = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    if len(first) == 4 and first.isdecimal():
        fields = {_ANY_ORDER: fields["ymd"]}
    elif not (first + second).isdecimal():
        fields = {_ANY_ORDER: fields["dmy" if first.isdecimal() else "mdy"]}
    days = {}
    for order, (year, month, day) in fields.items():
        with suppress(ValueError, OverflowError):
            year = f"20{year}" if len(year) == 2 and int(year) in _SHORT_YEARS else year
            found = parser.parse(f"{year}-{month}-{day}", default=_MIDNIGHT)
            is_in_order = (found.year, found.day) == (int(year), int(day))  # dateutil swaps what does not fit
            if len(year) == 4 and is_in_order and found.month == (month_named(month) or int(month)):
                days[order] = found
    return days


def readings(text: str) -> dict[str, str]:
    """The date under each order that fits. ISO text stays as it is written."""
    if _ISO.fullmatch(text):
        with suppress(ValueError):
            datetime.datetime.fromisoformat(text)
            return {_ANY_ORDER: text}
    if len(text) > 60 or not (found := _THREE_FIELDS.fullmatch(text.casefold())):
        return {}
    *fields, time = found.groups()
    with suppress(ValueError, OverflowError):
        return {
            order: iso(day + _since_midnight(time)) if time else day.date().isoformat()
            for order, day in _days(*fields).items()
        }
    return {}


def is_date(cell: Any) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, datetime.date)


def clock_text(seconds: int) -> str:
    """Such as "07:30"."""
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text


def time_of_day(cell: Any) -> str:
    """Such as "07:30", from a time cell, a whole hour or text. Raises a `ValueError`."""
    if isinstance(cell, Unusable):
        raise ValueError(cell.cause)
    with suppress(ValueError, OverflowError):
        is_text = re.fullmatch(_TIME, text := str(cell).casefold())
        if isinstance(cell, datetime.time | datetime.timedelta):
            seconds = round(seconds_in(cell))
        else:
            seconds = round(seconds_in(_since_midnight(text))) if is_text else -1
        if 0 <= seconds <= 24 * 3600:
            is_plain = isinstance(cell, str) and re.fullmatch(r"[0-9]+(:[0-9]+)+", cell)
            return cell if is_plain else clock_text(seconds)
    raise ValueError(f'must be a time of day such as "07:30", not {shown(cell)}')


class Dates:
    """Reads the dates of one file, and gathers for each column the evidence that `settled` weighs."""

    def __init__(self, order: str | None) -> None:
        if order is not None and (not isinstance(order, str) or order not in ORDERS):
            raise InputError(f'dates: must be "dmy", "mdy" or "ymd", not {shown(order)}')
        self._given = order
        self._orders: dict[Hashable, str] = {}
        self._possible: dict[Hashable, tuple[set[str], str]] = {}
        """By column, the orders that fit all of its cells, and the cell that last narrowed them."""
        self._undecided: dict[Hashable, dict[frozenset[str], tuple[str, dict[str, str]]]] = defaultdict(dict)
        """By column and the orders that fit it, a cell that these read differently."""
        self._at_midnight: set[Hashable] = set()
        self._timed: set[Hashable] = set()

    def read(self, cell: Any, column: Hashable, place: str) -> str:
        """For a cell that `is_date`. Raises a `ValueError` that gives the cause only."""
        if not isinstance(cell, str):
            return self._of_date_cell(cell, column)
        dates, order = readings(cell), self._given or self._orders.get(column)
        if _ANY_ORDER in dates:
            return dates[_ANY_ORDER]
        if order:
            if order not in dates:
                raise ValueError(f"{shown(cell)} is no date with the {ORDERS[order]}")
            return dates[order]
        possible, earlier = self._possible.get(column, (set(ORDERS), ""))
        if possible.isdisjoint(dates):
            raise ValueError(
                f"{shown(cell)} has the {ORDERS[min(dates)]}, but {earlier} has the {ORDERS[min(possible)]}"
            )
        if not possible <= dates.keys() or not earlier:
            self._possible[column] = possible & dates.keys(), shown(cell)
        if len(set(dates.values())) > 1:
            self._undecided[column].setdefault(frozenset(dates), (f"{place}: {shown(cell)}", dates))
        return next(iter(dates.values()))

    def has_order(self, column: Hashable) -> bool:
        """Whether the column has dates as text, whose day and month a program could have swapped."""
        return column in self._possible

    def alone(self, given: object) -> str:
        """A date that is in no column, so that nothing but the given order helps to read it."""
        if not is_date(given):
            raise InputError(
                f'must be "now", "today" or a date such as 2027-01-04 or 2027-01-04T06:00, not {shown(given)}'
            )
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
        everywhere = set(ORDERS).intersection(*(possible for possible, _ in self._possible.values()))
        stands = not self._at_midnight & self._timed
        for column, cells in self._undecided.items():
            orders = everywhere or self._possible[column][0]
            for cell, dates in cells.values():
                if len({dates[order] for order in orders}) > 1:
                    answers = (Answer("dates", own, f"it is {dates[own]}") for own in ORDERS if own in orders)
                    ask(f"{cell} may be one of several days, and the other dates do not tell", *answers)
                    break
            else:
                self._orders[column], stands = min(orders), False
        self._undecided.clear()
        self._at_midnight = set()
        return stands

    def tell(self) -> None:
        known = (min(possible) for possible, _ in self._possible.values() if len(possible) == 1)
        orders = {self._given, *self._orders.values(), *known}
        for order in (order for order in ORDERS if order in orders):
            fact(f"dates have the {ORDERS[order]}")
