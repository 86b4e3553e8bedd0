"""The sheets of an OpenDocument workbook. calamine gives the values, and one pass over the XML the marks.

That pass comes first, since a few bytes can repeat a cell beyond all memory.
"""

import datetime
import re
from collections.abc import Iterator
from functools import partial
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineWorkbook

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_FILE_BYTES,
    MAX_ROWS,
    MAX_SHEETS,
    refuse_above,
)
from jaxopt_cells.files.tables.cells import UNCALCULATED, Unusable
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.workbooks.common import PASSWORD, Marks, damage_reported, packed, whole_if_it_is

_LENGTH = re.compile(r"PT(\d{1,9})H(\d\d?)M([\d.]{1,20})S")
_ERROR = Unusable("holds an error")


def sheets_of(parts: dict[str, bytes]) -> list[Sheet]:
    if b"encryption-data" in parts.get("META-INF/manifest.xml", b""):
        raise InputError(PASSWORD)
    with damage_reported():
        survey, parser = _Survey(), expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = survey.enter, survey.count_text
        parser.Parse(parts["content.xml"], True)
        book, sheets = CalamineWorkbook.from_filelike(packed(parts)), []
        for index, (about, marks) in enumerate(zip(book.sheets_metadata, survey.sheets, strict=True)):
            marks.is_hidden = "Hidden" in str(about.visible)
            page = book.get_sheet_by_index(index, load_merged_cells=False)
            grid = page.to_python(skip_empty_area=False)
            sheets.append(
                marks.sheet(about.name, page.height, partial(_rows, grid, max(marks.replaced, default=0)))
            )
    return sheets


def _rows(grid: list[list[Any]], fewest: int) -> Iterator[list[Any]]:
    for cells in grid:
        yield list(map(whole_if_it_is, cells))
    yield from ([] for _ in range(fewest - len(grid)))


class _Survey:
    def __init__(self) -> None:
        self.sheets: list[Marks] = []
        self._cells = self._letters = 0
        """Of all sheets, with every repetition."""
        self._begin_sheet()

    def _begin_sheet(self) -> None:
        self._rows, self._column, self._area, self._width = range(1, 1), 0, 0, 0
        self._is_row_hidden, self._copies, self._hidden_columns, self._declared = False, 1, set[int](), 0

    def enter(self, tag: str, keys: dict[str, str]) -> None:
        is_hidden = keys.get("table:visibility", "visible") != "visible"
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._enter_cell(keys)
        elif tag == "table:table-row":
            first = self._rows.stop
            self._rows = range(first, first + _count(keys, "table:number-rows-repeated"))
            self._column, self._is_row_hidden = 0, is_hidden
        elif tag == "table:table-column":
            first, self._declared = (
                self._declared,
                self._declared + _count(keys, "table:number-columns-repeated"),
            )
            self._hidden_columns.update(range(first, min(self._declared, MAX_COLUMNS)) if is_hidden else ())
        elif tag == "text:s":
            self._add_letters(_count(keys, "text:c"))
        elif tag == "table:table":
            self.sheets.append(Marks())
            refuse_above(len(self.sheets), MAX_SHEETS, "sheets")
            self._begin_sheet()

    def count_text(self, text: str) -> None:
        self._add_letters(len(text))

    def _add_letters(self, count: int) -> None:
        self._letters += count * self._copies
        refuse_above(self._letters, MAX_FILE_BYTES, "letters")

    def _enter_cell(self, keys: dict[str, str]) -> None:
        columns = range(self._column, self._column + _count(keys, "table:number-columns-repeated"))
        self._column, self._copies, marks = columns.stop, 1, self.sheets[-1]
        has_value = any(key.startswith("office:") for key in keys)
        if not (has_value or "table:formula" in keys):
            return
        self._cover(columns)
        self._add_letters(len(keys.get("office:string-value", "")) + len(keys.get("table:formula", "")))
        marks.formulas += "table:formula" in keys
        marks.formulas_at_zero += "table:formula" in keys and keys.get("office:value") == "0"
        marks.hidden_rows += len(self._rows) * self._is_row_hidden
        marks.hidden_columns += len(hidden := self._hidden_columns.intersection(columns))
        self._is_row_hidden = False
        self._hidden_columns -= hidden
        if (rows := _count(keys, "table:number-rows-spanned")) > 1 and _count(
            keys, "table:number-columns-spanned"
        ) == 1:
            marks.merged[self._rows.start].append((columns.start, self._rows.start + rows - 1))
        if (own := _own_value(keys, has_value)) is not None:
            for row in self._rows:
                marks.replaced[row] += [(column, own) for column in columns]

    def _cover(self, columns: range) -> None:
        """calamine fills the whole rectangle up to the last cell."""
        refuse_above(self._rows.stop - 1, MAX_ROWS, "rows")
        refuse_above(columns.stop, MAX_COLUMNS, "columns")
        self._width, self._copies = max(self._width, columns.stop), len(columns) * len(self._rows)
        area = self._width * (self._rows.stop - 1)
        self._cells, self._area = self._cells + area - self._area, area
        refuse_above(self._cells, MAX_CELLS, "cells")


def _count(keys: dict[str, str], key: str) -> int:
    return max(int(keys.get(key, 1)), 1)


def _own_value(keys: dict[str, str], has_value: bool) -> Any:
    """For the cells that calamine would give as empty, or as text."""
    if keys.get("calcext:value-type") == "error":
        return _ERROR
    if length := _LENGTH.fullmatch(keys.get("office:time-value", "")):
        return datetime.timedelta(hours=int(length[1]), minutes=int(length[2]), seconds=float(length[3]))
    return None if has_value else UNCALCULATED
