"""Lengths of time in cells, in one unit for the whole file. pandas parses those that are text."""

import datetime
import functools
import re
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.questions import Answer
from jaxopt_cells.core.reading import ask, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.headings import UNITS, Measure
from jaxopt_cells.files.tables.numbers import Numbers, is_number
from jaxopt_cells.files.tables.sheet import Sheet

SECONDS = {
    "millisecond": Fraction(1, 1000),
    "second": Fraction(1),
    "minute": Fraction(60),
    "hour": Fraction(3600),
    "day": Fraction(24 * 3600),
    "week": Fraction(7 * 24 * 3600),
}
_CLOCK = re.compile(r"((?:\d+ days?,? )?\d+:[0-5]\d)(:[0-5]\d(?:\.\d+)?)?(?: ?h(?:rs?)?)?")
_AMOUNT = re.compile(r"([\d.,]+)\s*([^\W\d_]+)\.?,?\s*")
_BARE_MINUTES = re.compile(r"(?<=\dh)(\d\d)$")


def ask_for_unit(text: str, *others: Answer) -> None:
    units = ("minute", "hour", "second", "day")
    ask(text, *(Answer("unit", unit, f"numbers without a unit are {unit}s") for unit in units), *others)


def unit_named(word: object) -> str:
    if not isinstance(word, str) or word.casefold() not in UNITS:
        raise InputError(f"unit: {unknown('unit', word, SECONDS)}")
    return UNITS[word.casefold()]


def _amounts(text: str) -> list[tuple[str, str]]:
    """The numbers and units of a text such as "1 h 30 min", or none if it is something else."""
    found = (
        []
        if len(text) > 80 or _AMOUNT.sub("", text := _BARE_MINUTES.sub(r"\1min", text))
        else _AMOUNT.findall(text)
    )
    are_known = all(word.casefold() in UNITS and is_number(number) for number, word in found)
    return [(number, UNITS[word.casefold()]) for number, word in found if are_known]


@functools.lru_cache(2**16)
def _seconds_of(text: str) -> Fraction:
    import pandas as pd  # it is slow to import, and most tables have no such cell

    try:
        return Fraction(pd.Timedelta(text.replace("week", "W")).round("us").value, 10**9)
    except (ValueError, OverflowError):
        raise ValueError(f"{shown(text)} is too long; write it as a number") from None


def unit_in(cell: Any) -> str | None:
    """The smallest that a text such as "2 days" names."""
    units = (unit for _, unit in _amounts(cell)) if isinstance(cell, str) else ()
    return min(units, key=SECONDS.__getitem__, default=None)


def is_duration(cell: Any) -> bool:
    """Whether it states its unit by itself."""
    if isinstance(cell, str):
        return cell[:1].isdigit() and bool(_CLOCK.fullmatch(cell) or _amounts(cell))
    return isinstance(cell, datetime.time | datetime.timedelta)


def with_unit(cell: Any, unit: str | None) -> Any:
    """A bare number as a cell that states its unit. Any other cell stays as it is."""
    return f"{cell} {unit}" if unit and is_number(cell) else cell


def seconds_in(cell: datetime.time | datetime.timedelta) -> Fraction:
    """To the millisecond, since a spreadsheet keeps a time as a rounded share of a day."""
    if isinstance(cell, datetime.time):
        cell = datetime.datetime.combine(datetime.date.min, cell.replace(tzinfo=None)) - datetime.datetime.min
    return Fraction(round(cell / datetime.timedelta(milliseconds=1)), 1000)


class Durations:
    """Without a given unit, it takes the first that it meets and gathers the evidence that `settled`
    weighs.
    """

    def __init__(self, unit: str | None, numbers: Numbers) -> None:
        self.unit, self.given, self._numbers = unit, unit, numbers
        self._seen: set[str] = set()
        self._bare: str | None = None
        """The first place of a number without a unit."""

    def read(self, cell: Any, measure: Measure, sheet: Sheet, where: tuple) -> Number:
        """Raises a `ValueError` that gives the cause only."""
        if is_duration(cell):
            length, unit = self._stated(cell, measure, sheet, where)
            return plain(self._converted(length, unit) / measure.pieces)
        number = self._numbers.read(cell, sheet, where)
        if measure.unit is None and number and self._bare is None:
            self._bare = sheet.place(*where)
        if measure.is_rate and number <= 0:
            raise ValueError(f"must be a rate above 0, not {shown(number)}")
        if measure.unit in (None, self.unit) and measure.pieces == 1 and not measure.is_rate:
            self._seen.update([measure.unit] if measure.unit else [])
            return number
        length = 1 / Fraction(exact(number)) if measure.is_rate else Fraction(exact(number), measure.pieces)
        return plain(self._converted(length, measure.unit) if measure.unit else length)

    def _converted(self, length: Fraction | int, unit: str) -> Fraction:
        self._seen.add(unit)
        self.unit = self.unit or unit
        return length * SECONDS[unit] / SECONDS[self.unit]

    def _stated(self, cell: Any, measure: Measure, sheet: Sheet, where: tuple) -> tuple[Fraction, str]:
        """A length in the smallest unit that the cell names."""
        if not isinstance(cell, str):
            seconds = seconds_in(cell)
        elif clock := _CLOCK.fullmatch(cell):
            seconds = _seconds_of(clock[1] + (clock[2] or ":00"))
            if clock[2] is None and measure.counts_seconds:
                return seconds / 60, "second"
            if clock[2] is None and measure.unit in ("minute", "second"):
                raise ValueError(
                    f"{shown(cell)} may be hours and minutes, or minutes and seconds; "
                    "write (hh:mm) or (mm:ss) in the heading"
                )
        else:
            amounts = [(self._numbers.read(text, sheet, where), unit) for text, unit in _amounts(cell)]
            unit = min((unit for _, unit in amounts), key=SECONDS.__getitem__)
            if len(amounts) == 1:
                return Fraction(exact(amounts[0][0])), unit
            return _seconds_of(" ".join(f"{number} {own}" for number, own in amounts)) / SECONDS[unit], unit
        return (seconds, "second") if seconds % 60 else (seconds / 60, "minute")

    def settled(self) -> bool:
        """Whether the times read so far stand. If not, `unit` is now known, and they must be read again."""
        if self.given or not self._seen:
            return True
        smallest = min(self._seen, key=SECONDS.__getitem__)
        if self._bare:
            ask_for_unit(f"{self._bare}: this number has no unit, but other times are in {smallest}s")
        stands, self.unit = smallest == self.unit, smallest
        return stands

    def tell(self) -> None:
        others = [f"{unit}s" for unit in SECONDS if unit in self._seen and unit != self.unit]
        converted = f", converted from {' and '.join(others)}" if others else ""
        fact(
            f"times are in {self.unit}s{converted}"
            if self.unit
            else "times are as in the table, which names no unit"
        )

    @property
    def needs_a_unit(self) -> bool:
        """Whether a bare number would now be asked about."""
        return bool(self._seen) and not self.given

    @property
    def were_read(self) -> bool:
        return bool(self._seen or self._bare)
