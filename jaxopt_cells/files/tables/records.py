"""A table with a header and one record a row."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from jaxopt_cells.core.errors import InputError, doubt, shown, unknown
from jaxopt_cells.core.limits import MAX_ROWS
from jaxopt_cells.files.tables.header import FINITE_OR_TEXT, NAME, Columns, Kind, find_header, places_in
from jaxopt_cells.files.tables.names import TOTALS, folded, name_of
from jaxopt_cells.files.tables.numbers import Numbers, is_number
from jaxopt_cells.files.tables.sheet import Row, Sheet

Named = dict[str, dict[str, Any]]
"""Records of the JSON form, by name."""

_UNITS = re.compile(r"-|\(\D*\)|\[\D*\]|sec|seconds|min|minutes|hours|days|pcs")
_SLACK = 1000
"""Rows of titles, comments and the like that a table may have beyond its limit."""


def value_of(cell: Any, kind: Kind, numbers: Numbers, sheet: Sheet, *where: Any) -> Any:
    try:
        is_text = kind is FINITE_OR_TEXT and isinstance(cell, str) and not is_number(cell)
        return name_of(cell) if kind is None or is_text else kind(numbers.read(cell, sheet, where))
    except ValueError as error:
        raise sheet.error(str(error), *where) from None


def refuse_long(sheet: Sheet, most: int) -> None:
    if sheet.size > most + _SLACK:
        raise sheet.error(f"about {sheet.size:,} rows are more than the limit of {most:,}")


def below_header(sheet: Sheet, position: int) -> list[Row]:
    """The rows after the header, and after a row of units if there is one."""
    rows = sheet.rows[position + 1 :]
    first = [cell for cell in rows[0][1] if cell is not None] if rows else []
    if any(cell != "-" for cell in first) and all(
        type(cell) is str and _UNITS.fullmatch(cell) for cell in first
    ):
        doubt(sheet.about("left out a row of units", rows[0][0]))
        return rows[1:]
    return rows


def beyond_header(sheet: Sheet, number: int, cells: Any, width: int) -> None:
    """In a CSV file such a cell means that the row has slipped."""
    if sheet.origin == "csv":
        hint = "; a decimal comma, or a comma in a name, needs quotation marks" * (sheet.separator == ",")
        raise sheet.error(f"has {len(cells)} cells, but the header has {width}{hint}", number)
    doubt(sheet.about("left out a cell that has no heading", number, len(cells) - 1))


class Records:
    """Each of `rows` has the values of its filled cells. A sheet that is absent gives none."""

    def __init__(self, sheet: Sheet | None, columns: Columns, numbers: Numbers, most: int = MAX_ROWS) -> None:
        self.rows: list[dict[str, Any]] = []
        self.places: dict[str, int] = {}
        self._lines: list[int] = []
        if sheet is not None and sheet.top:
            self._sheet, self._header = sheet, find_header(sheet, columns)
            self.places = places_in(sheet, self._header, columns)
            refuse_long(sheet, most)
            self._read(columns, numbers)

    def _read(self, columns: Columns, numbers: Numbers) -> None:
        sheet, header, kinds = self._sheet, self._header, columns.kinds
        width, required = len(header.cells), columns.required.keys()
        readers: list[tuple[str, int, dict]] = [(name, index, {}) for name, index in self.places.items()]
        numeric = any(kinds[name] is not NAME for name in required)
        unnamed = [index for index, cell in enumerate(header.cells) if cell is None]
        for number, cells in (
            below_header(sheet, header.position) if numeric else sheet.rows[header.position + 1 :]
        ):
            if (numeric and cells == header.cells) or (len(required) > 1 and _is_comment(cells)):
                continue
            if len(cells) > width:
                beyond_header(sheet, number, cells, width)
            row = {}
            for name, index, known in readers:
                if index < len(cells) and (cell := cells[index]) is not None:
                    if type(cell) is not str or (value := known.get(cell)) is None:
                        value = value_of(
                            cell, kinds[name], numbers, sheet, number, index, header.cells[index]
                        )
                        known[cell if type(cell) is str else None] = value
                    row[name] = value
            for index in unnamed:
                if index < len(cells) and cells[index] is not None:
                    doubt(sheet.about("left out a column that has no heading", header.number, index))
            self._lines.append(number)
            if required <= row.keys():
                self.rows.append(row)
            elif folded(next(cell for cell in cells if cell is not None)) in TOTALS:
                doubt(sheet.about("left out a row of totals", self._lines.pop()))
            else:
                raise self.error(-1, next(name for name in required if name not in row), "is empty")
        for name, _, known in readers:
            if kinds[name] is NAME:
                self._doubt_twins(name, known.values())

    def _doubt_twins(self, column: str, names: Iterable[str]) -> None:
        seen: dict[str, str] = {}
        for name in names:
            if (twin := seen.setdefault(" ".join(name.casefold().split()), name)) != name:
                doubt(
                    self._sheet.about(
                        f"{shown(twin)} and {shown(name)} count as two names in {shown(column)}"
                    )
                )

    def error(self, row: int, column: str, cause: str) -> InputError:
        index = self.places[column]
        return self._sheet.error(cause, self._lines[row], index, self._header.cells[index])

    def named(self, key: str) -> Named:
        """For a table that lists each thing once."""
        things: Named = {}
        for index, row in enumerate(self.rows):
            if row[key] in things:
                raise self.error(index, key, f"{shown(row[key])} is listed twice")
            things[row[key]] = {"name" if column == key else column: value for column, value in row.items()}
        return things

    def refer(self, key: str, known: Collection[str], kind: str | None = None) -> None:
        """Refuse a name that is not `known`."""
        for index, row in enumerate(self.rows):
            if key in row and row[key] not in known:
                raise self.error(index, key, unknown(kind or key, row[key], known))

    def lift(self, key: str, things: Named, columns: Iterable[str] = ()) -> Named:
        """Add the things that `key` names, and give them the `columns`, which one row for each may state."""
        columns = [column for column in columns if column in self.places]
        for index, row in enumerate(self.rows):
            if key in row and row[key] not in things:
                things[row[key]] = {"name": row[key]}
            for column in (column for column in columns if column in row):
                if key not in row:
                    raise self.error(index, column, f"belongs to a {key}, but this row names none")
                if (earlier := things[row[key]].setdefault(column, row[column])) != row[column]:
                    cause = f"is {shown(row[column])}, but elsewhere {shown(row[key])} has {shown(earlier)}"
                    raise self.error(index, column, cause)
        return things

    def steps(self, key: str, order: str, several: bool = False) -> dict[str, list[list[dict[str, Any]]]]:
        """The rows of each thing by rising `order`, or else as listed. `several` may share a step."""
        things: dict[str, dict[Any, list]] = {}
        numbered = any(order in row for row in self.rows)
        for index, row in enumerate(self.rows):
            if numbered and order not in row:
                raise self.error(index, order, "is empty")
            step = things.setdefault(row[key], {}).setdefault(row.get(order, index), [])
            if step and not several:
                raise self.error(index, order, f"{shown(row[key])} has the {order} {row[order]} twice")
            step.append(row)
        return {name: [steps[step] for step in sorted(steps)] for name, steps in things.items()}


def _is_comment(cells: Any) -> bool:
    return len(cells) == 1 and type(cells[0]) is str and cells[0].startswith("#")


def listed(columns: Columns, records: Iterable[Mapping[str, Any]]) -> list[list[Any]]:
    """The rows to write for records of the JSON form. The first column takes a record's "name"."""
    first, *others = columns.kinds
    rows = [[record.get(first, record.get("name")), *map(record.get, others)] for record in records]
    return [[first, *others], *rows]


def numbered(
    key: str, things: Iterable[Mapping[str, Any]], items: str
) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each of the things' `items`, after the cells that say whose it is and which step."""
    for thing in things:
        for step, item in enumerate(thing[items], 1):
            yield {key: thing["name"], "step": step}, item
