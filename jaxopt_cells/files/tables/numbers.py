"""Numbers in cells, with either decimal mark."""

import datetime
import re
from decimal import Decimal
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.questions import Answer
from jaxopt_cells.core.reading import ask
from jaxopt_cells.core.schema import Number, finite
from jaxopt_cells.files.tables.cells import NO_DATE_HERE, Unusable
from jaxopt_cells.files.tables.sheet import Sheet

MARKS = (".", ",")
_SIGNS = str.maketrans(
    {"\u2212": "-", "\u066a": "%", "\uff0e": ".", "\uff0c": ","}
    | dict.fromkeys("\xa0\u202f\u2009'\u2019\u066c", " ")
)
_PERSIAN_MARK = "\u066b"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|(?!0)\d{{1,3}}(?:[ {other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})? ?%?"
    )
    for mark, other in (MARKS, MARKS[::-1])
}


def _readings(text: str) -> dict[str, Decimal]:
    """The value under each decimal mark that fits."""
    if len(text) > 120:
        return {}
    text, readings = text.translate(_SIGNS), {}
    for mark, other in (MARKS, MARKS[::-1]):
        if _FORMS[mark].fullmatch(form := text.replace(_PERSIAN_MARK, mark)):
            digits = form.replace(other, "").replace(" ", "").replace(mark, ".")
            readings[mark] = Decimal(digits[:-1]) / 100 if digits.endswith("%") else Decimal(digits)
    return readings


def is_number(cell: Any) -> bool:
    return cell.isdecimal() or bool(_readings(cell)) if isinstance(cell, str) else type(cell) in (int, float)


def rough_value(cell: Any) -> float | None:
    """For a look at a table before its decimal mark is settled."""
    if not isinstance(cell, str):
        return cell if type(cell) in (int, float) else None
    if cell.isdecimal() and len(cell) < 30:
        return int(cell)
    return next(map(float, _readings(cell).values()), None)


def check_mark(mark: object) -> None:
    if mark is not None and mark not in MARKS:
        raise InputError(f'decimal: must be "." or ",", not {shown(mark)}')


class Numbers:
    """Reads the numbers of one file. Without a `mark`, it gathers the evidence that `settled` weighs."""

    def __init__(self, mark: str | None, remedy: str | None = None) -> None:
        """The `remedy` for a doubtful number is for a file to which `--decimal` does not apply."""
        check_mark(mark)
        self.mark, self._remedy = mark, remedy
        self._seen: set[str] = set()
        self._undecided: tuple[str, dict[str, Decimal]] | None = None
        """A cell that the two marks read differently, with its place."""
        self._pointed = True

    def read(self, cell: Any, sheet: Sheet, where: tuple) -> Number:
        """Raises a `ValueError` that gives the cause only."""
        if isinstance(cell, Unusable):
            raise ValueError(cell.cause)
        if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
            raise ValueError(NO_DATE_HERE)
        if not isinstance(cell, str):
            return finite(cell)
        if cell.isdecimal() and len(cell) < 30:
            return int(cell)
        readings = _readings(cell)
        if not readings or (self.mark and self.mark not in readings):
            mark = f" with the decimal mark {shown(self.mark)}" if readings else ""
            raise ValueError(f"must be a number{mark}, not {shown(cell)}")
        if len(readings) == 1:
            self._seen |= readings.keys()
        elif readings["."] != readings[","] and self.mark is None:
            self._pointed &= "." in cell and sheet.separator != ";"
            self._undecided = self._undecided or (sheet.about(shown(cell), *where), readings)
        value = readings[self.mark] if self.mark else next(iter(readings.values()))
        return finite(int(value) if value == value.to_integral_value() and "e" not in cell.lower() else value)

    def settled(self) -> bool:
        """Whether the numbers read so far stand. If not, `mark` is now known, and they must be read again."""
        if self.mark or not self._undecided or self._seen == {"."} or (self._pointed and not self._seen):
            return True
        if self._seen != {","}:
            cell, readings = self._undecided
            if self._remedy:
                raise InputError(f"{cell} may be {readings['.']} or {readings[',']}; {self._remedy}")
            answers = (Answer("decimal", mark, f"it is {value}") for mark, value in readings.items())
            ask(f"{cell} may have either decimal mark, and the other numbers do not tell", *answers)
            return True
        self.mark = ","
        return False
