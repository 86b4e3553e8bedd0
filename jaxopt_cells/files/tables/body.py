"""The rows below a header, and the units that they state for its columns."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.cells import Row, at
from jaxopt_cells.files.tables.durations import with_unit
from jaxopt_cells.files.tables.headings import UNITS, Measure, core_of, measure_of, words_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import NAME, Kind

_OTHER_UNITS = re.compile(r"-|\(\D*\)|\[\D*\]|pcs")
_SLACK = 1000
"""Rows of titles, comments and the like that a table may have beyond its limit."""


def refuse_long(sheet: Sheet, most: int) -> None:
    if sheet.size > most + _SLACK:
        raise sheet.error(f"about {sheet.size:,} rows are more than the limit of {most:,}")


def widened(sheet: Sheet, header: Sequence[Any], rows: Sequence[Row]) -> list[Any]:
    """The header, with an empty heading above each further cell. In a CSV file, such a row has slipped."""
    width = max((len(cells) for _, cells in rows), default=0)
    if width > len(header) and sheet.origin == "csv":
        number, cells = next(row for row in rows if len(row[1]) > len(header))
        hint = (
            "; a decimal comma, or a comma in a name, needs quotation marks" if sheet.separator == "," else ""
        )
        raise sheet.error(f"has {len(cells)} cells, but the header has {len(header)}{hint}", number)
    return [*header, *[None] * (width - len(header))]


def is_row_of_units(cells: Sequence[Any]) -> bool:
    def is_unit(cell: Any) -> bool:
        return type(cell) is str and bool(
            _OTHER_UNITS.fullmatch(cell) or (measure_of(f"({cell})").unit and not core_of(cell))
        )

    filled = [cell for cell in cells if cell is not None]
    return any(cell != "-" for cell in filled) and all(map(is_unit, filled))


class Body:
    """`kinds` are those of the columns that will be read, by place."""

    def __init__(self, sheet: Sheet, position: int, kinds: Mapping[int, Kind]) -> None:
        self._sheet, self._header = sheet, sheet.top[position][1]
        self.rows: list[Row] = sheet.rows[position + 1 :]
        self._units: Sequence[Any] = ()
        self.unit_columns: list[int] = []
        if all(kind is NAME for kind in kinds.values()):
            return
        if self.rows and not sheet.hints.is_literal and is_row_of_units(self.rows[0][1]):
            number, self._units = self.rows.pop(0)
            fact(sheet.about("read as a row of units", number))
        self.rows = [row for row in self.rows if row[1] != self._header]  # as a printed list repeats it
        bare = [p for p, kind in kinds.items() if kind.form == "duration" and self.measure(p).unit is None]
        if bare:
            claims = sheet.hints.claims(self._header)
            others = (
                place
                for place in range(min(len(self._header), 1000))
                if place not in kinds and place not in claims
            )
            self.unit_columns = [place for place in others if self._holds_units(place)]
            for place in self.unit_columns:
                self._add_units(place, bare)

    def measure(self, place: int) -> Measure:
        heading, unit = at(self._header, place), at(self._units, place)
        return measure_of(heading if unit is None else f"{heading} ({unit.strip('()[]')})")

    def unit_below(self, place: int) -> Measure | None:
        """What the row of units says of a column."""
        measure = measure_of(f"({at(self._units, place)})")
        return measure if measure.unit else None

    def _holds_units(self, place: int) -> bool:
        cells = [cell for _, row in self.rows[:50] if (cell := at(row, place)) is not None]
        is_named_so = {"unit", "units", "uom", "einheit"} & set(words_of(str(self._header[place])))
        are_units = all(type(cell) is str and cell.casefold() in UNITS for cell in cells)
        return bool(cells) and are_units and bool(is_named_so or any(len(cell) > 1 for cell in cells))

    def _add_units(self, source: int, times: list[int]) -> None:
        """The only column of units serves all times, unless it says "setup".

        Else each serves the time before it.
        """
        if len(self.unit_columns) > 1 or "setup" in words_of(str(self._header[source])):
            times = sorted(place for place in times if place < source)[-1:]
        for index, (number, cells) in enumerate(self.rows):
            if (unit := at(cells, source)) is not None:
                worded = [with_unit(cell, unit) if p in times else cell for p, cell in enumerate(cells)]
                self.rows[index] = number, worded
        for place in times:
            fact(
                self._sheet.about(
                    f"{shown(self._header[source])} gives the unit of {shown(self._header[place])}"
                )
            )
