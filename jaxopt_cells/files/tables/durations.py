"""Lengths of time in cells, in one unit for the whole file."""

import datetime
import re
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.reading import doubt, fact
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
ASK_FOR_UNIT = "give --unit second, minute, hour or day"
_CLOCK = re.compile(
    r"(?:(\d{1,6}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,6})?))?(?: ?h(?:rs?)?)?"
)
_PART = re.compile(r"\s*([\d.,]{1,30})\s*([^\W\d_]+)\.?,?")


def unit_named(word: object) -> str:
    if not isinstance(word, str) or word.casefold() not in UNITS:
        raise InputError(f"unit: {unknown('unit', word, SECONDS)}")
    return UNITS[word.casefold()]


def _worded(text: str) -> list[tuple[str, str]]:
    """The numbers and units of a text such as "1 h 30 min", or none if it is something else."""
    parts, position, text = [], 0, re.sub(r"(?<=\dh)(\d\d)$", r"\1min", text)
    while position < len(text) < 80 and (found := _PART.match(text, position)):
        if found[2].casefold() not in UNITS or not is_number(found[1]):
            return []
        parts.append((found[1], UNITS[found[2].casefold()]))
        position = found.end()
    return parts if position == len(text) else []


def is_duration(cell: Any) -> bool:
    """Whether it states its unit by itself."""
    if isinstance(cell, str):
        return cell[:1].isdigit() and bool(_CLOCK.fullmatch(cell) or _worded(cell))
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
        self.unit, self._is_given, self._numbers = unit, unit is not None, numbers
        self._seen: set[str] = set()
        self._has_units_in_cells = False
        self._bare: dict[bool, str] = {}
        """The first place of a bare number, by whether its unit may be presumed."""

    def read(self, cell: Any, measure: Measure, may_presume: bool, sheet: Sheet, where: tuple) -> Number:
        """Raises a `ValueError` that gives the cause only."""
        if is_duration(cell):
            self._has_units_in_cells = True
            parts = self._parts(cell, measure, sheet, where)
            return plain(sum(self._converted(*part) for part in parts) / Fraction(measure.pieces))
        number = self._numbers.read(cell, sheet, where)
        if measure.unit is None and number and may_presume not in self._bare:
            self._bare[may_presume] = sheet.place(*where)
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

    def _parts(self, cell: Any, measure: Measure, sheet: Sheet, where: tuple) -> list[tuple[Any, str]]:
        if not isinstance(cell, str):
            seconds = seconds_in(cell)
        elif clock := _CLOCK.fullmatch(cell):
            days, hours, minutes, rest = (Fraction(part or 0) for part in clock.groups())
            seconds = 24 * 3600 * days + 3600 * hours + 60 * minutes + rest
            if clock[4] is None and measure.counts_seconds:
                return [(seconds / 60, "second")]
            if clock[4] is None and measure.unit in ("minute", "second"):
                raise ValueError(
                    f"{shown(cell)} may be hours and minutes, or minutes and seconds; "
                    "write (hh:mm) or (mm:ss) in the heading"
                )
        else:
            return [(exact(self._numbers.read(text, sheet, where)), unit) for text, unit in _worded(cell)]
        return [(seconds, "second")] if seconds % 60 else [(seconds / 60, "minute")]

    def settled(self) -> bool:
        """Whether the times read so far stand. If not, `unit` is now known, and they must be read again."""
        if self._is_given or not self._seen:
            return True
        smallest = min(self._seen, key=SECONDS.__getitem__)
        if self._bare and (False in self._bare or len(self._seen) > 1 or self._has_units_in_cells):
            place = self._bare.get(False) or self._bare[True]
            raise InputError(
                f"{place}: this number has no unit, but other times have one; {ASK_FOR_UNIT} for such numbers"
            )
        stands, self.unit = smallest == self.unit, smallest
        return stands

    def tell(self) -> None:
        others = [f"{unit}s" for unit in SECONDS if unit in self._seen and unit != self.unit]
        converted = f", converted from {' and '.join(others)}" * bool(others)
        fact(
            f"times are in {self.unit}s{converted}"
            if self.unit
            else "times are as in the table, which names no unit"
        )
        if self._bare and self._seen and not self._is_given:
            doubt(
                f"{self._bare[True]}: numbers without a unit are taken as {self.unit}s; --unit says otherwise"
            )

    @property
    def were_read(self) -> bool:
        return bool(self._seen or self._bare)
