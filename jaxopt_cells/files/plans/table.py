"""The rows of a plan's table, whose cells a model takes as names, numbers and dates."""

import datetime
import functools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.faults import Fault, Faults
from jaxopt_cells.core.schema import Number, Solution, finite, whole
from jaxopt_cells.files.csv_text import unguarded
from jaxopt_cells.files.tables import dates
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.names import listing, name_of, spelling
from jaxopt_cells.files.tables.numbers import Numbers
from jaxopt_cells.files.tables.sheet import Sheet

AS_WRITTEN = "as_written"
"""The column with what a row held when it was written. It tells which of two copies has been edited."""
PIN = "pin"
"""The column in which a person marks the rows that are to stay."""
_MOST_PLACES = 6
_CELL_PRECISION = 2e-14  # spreadsheet programs keep 15 digits


@functools.lru_cache(2**16)
def _as_meant(number: float) -> Number:
    """A third that has lost its last digits in a cell is a third again."""
    simple = float(Fraction(number).limit_denominator(3600))
    return finite(simple) if math.isclose(simple, number, rel_tol=_CELL_PRECISION) else number


class Names:
    """The names of one kind in a problem. A spreadsheet may have trimmed one, or turned 007 into 7."""

    def __init__(self, known: Iterable[str | None]) -> None:
        self._known = {name for name in known if name is not None}
        self._alike: dict[str, list[str]] = defaultdict(list)
        for name in self._known:
            self._alike[self._loosely(name)].append(name)

    @staticmethod
    def _loosely(name: str) -> str:
        text = spelling(name)
        return text.lstrip("0") if text.isdecimal() else text

    def meant_by(self, name: str) -> str:
        if name in self._known:
            return name
        alike = self._alike.get(self._loosely(name), [])
        return alike[0] if len(alike) == 1 else name


@dataclass
class PlanRow:
    """Each getter gives None for an empty cell, unless that is `needed`."""

    table: "PlanTable"
    number: int
    cells: dict[str, Any]
    """The filled ones, by heading."""
    edited_in: tuple["PlanRow", dict[str, str]] | None = None
    """The row of another sheet that some cells come from, and their headings there."""

    def error(self, cause: str, heading: str | None = None) -> InputError:
        if self.edited_in and heading in self.edited_in[1]:
            return self.edited_in[0].error(cause, self.edited_in[1][heading])
        column = self.table.columns.get(heading or "")
        return self.table.sheet.error(cause, self.number, column, heading)

    def _read(self, heading: str, needed: bool, convert: Callable[[Any], Any]) -> Any:
        if heading in self.table.repeated:
            raise self.table.sheet.error(f"the column {shown(heading)} comes twice")
        if (cell := self.cells.get(heading)) is None:
            if needed:
                self.table.needs(heading)
                raise self.error("is empty", heading)
            return None
        try:
            if isinstance(cell, Unusable):
                raise ValueError(cell.cause)
            return convert(cell)
        except ValueError as error:
            raise self.error(str(error), heading) from None

    def name(self, heading: str, known: Names, needed: bool = False) -> Any:
        as_text = unguarded if self.table.sheet.origin == "csv" else name_of
        return self._read(heading, needed, lambda cell: known.meant_by(as_text(cell)))

    def value(self, heading: str, needed: bool = False) -> Any:
        def number(cell: Any) -> Number:
            where = self.number, self.table.columns.get(heading), heading
            value = self.table.numbers.read(cell, self.table.sheet, where)
            return _as_meant(value) if isinstance(value, float) else value

        return self._read(heading, needed, number)

    def count(self, heading: str, needed: bool = False) -> Any:
        number = self.value(heading, needed)
        return self._read(heading, needed, lambda _: whole(number))

    def flag(self, heading: str) -> bool:
        return spelling(self.cells.get(heading)) in ("true", "yes", "1", "x")

    def moments(self, heading: str) -> list[datetime.datetime]:
        """None for an empty cell, and two for text whose day and month could be swapped."""
        return self._read(heading, False, moments_in) or []

    def stands_for(self, key: Hashable) -> None:
        """A fault that concerns this key will name the row."""
        self.table.rows_by_key[key].append(self.edited_in[0] if self.edited_in else self)


def moments_in(cell: Any) -> list[datetime.datetime]:
    """Raises a `ValueError` that gives the cause only."""
    if isinstance(cell, datetime.datetime) and cell.tzinfo is None:
        texts = {dates.iso(cell)}
    elif type(cell) is datetime.date:
        texts = {cell.isoformat()}
    else:
        texts = set(dates.readings(cell).values()) if isinstance(cell, str) else set()
    if not texts:
        given = shown(
            str(cell) if isinstance(cell, datetime.time | datetime.timedelta | datetime.date) else cell
        )
        raise ValueError(f"must be a date and time such as 2027-01-04 06:00, not {given}")
    return sorted(map(datetime.datetime.fromisoformat, texts))


@dataclass
class PlanTable:
    sheet: Sheet
    columns: dict[str, int]
    """Each heading's place."""
    rows: list[PlanRow] = field(default_factory=list)
    repeated: set[str] = field(default_factory=set)
    """Headings that come twice, which is an error only if such a column is read."""
    numbers: Numbers = field(default_factory=lambda: Numbers(None, "write it without a thousands separator"))
    must_be_whole: bool = True
    """Otherwise a row may leave its times and resources open."""
    faults: Faults = field(default_factory=Faults)
    """Those that show in the table, but not in the solution that it stands for."""
    rows_by_key: dict[Hashable, list[PlanRow]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def of(cls, sheet: Sheet) -> "PlanTable":
        """Titles may stand above the header, which is the first row about as wide as any."""
        filled = [sum(cell is not None for cell in cells) for _, cells in sheet.top]
        if not filled:
            return cls(sheet, {})
        titles = next(index for index, count in enumerate(filled) if 2 * count > max(filled))
        (_, header), *body = sheet.rows[titles:]
        table = cls(sheet, {})
        for place, cell in ((place, cell) for place, cell in enumerate(header) if cell is not None):
            heading = spelling(cell).replace(" ", "_")
            if table.columns.setdefault(heading, place) != place:
                table.repeated.add(heading)
        for number, cells in body:
            named = {
                key: cells[i] for key, i in table.columns.items() if i < len(cells) and cells[i] is not None
            }
            table.rows += [PlanRow(table, number, named)] if named else []
        return table

    def needs(self, *headings: str) -> None:
        """Refuse a table that has none of these."""
        if not self.columns.keys() & set(headings):
            raise self.sheet.error(
                f"this is no plan for this problem: it has no column {shown(headings[0])}, "
                f"only {listing(self.columns)}"
            )

    def read(self, solution_in: Callable[["PlanTable"], Solution], must_be_whole: bool) -> Solution:
        """Twice, if only later cells show that the decimal mark is a comma."""
        self.must_be_whole = must_be_whole
        while True:
            self.faults, self.rows_by_key = Faults(), defaultdict(list)
            solution = solution_in(self)
            if self.numbers.settled():
                return solution

    def placed(self, faults: Iterable[Fault]) -> Faults:
        """Each with its rows in front, in the order of the table."""
        found = []
        for fault in faults:
            rows = [row for key in dict.fromkeys(fault.subjects) for row in self.rows_by_key.get(key, ())]
            text = f"{_places(rows)}: {fault.text}" if rows else fault.text
            found.append((rows[0].number if rows else math.inf, Fault(text, fault.subjects)))
        return Faults(fault for _, fault in sorted(found, key=lambda pair: pair[0]))


def _places(rows: list[PlanRow]) -> str:
    """Such as `sheet "solution", row 5 and row 9`."""
    words, sheet = [], None
    for row in rows[:_MOST_PLACES]:
        place = row.table.sheet.place(row.number)
        words.append(place.rpartition(", ")[2] if row.table.sheet is sheet else place)
        sheet = row.table.sheet
    return " and ".join(words + (["others"] if len(rows) > _MOST_PLACES else []))
