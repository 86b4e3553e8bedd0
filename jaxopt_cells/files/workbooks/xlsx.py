"""The sheets of an .xlsx or .xlsm workbook. calamine gives the values, and one pass over the XML the marks.

No library tells of hidden rows and uncalculated formulas in all the dialects that calamine reads. That pass
comes first, since one far cell would make calamine fill all memory.
"""

import datetime
import io
import posixpath
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_datetime
from openpyxl.utils import column_index_from_string
from python_calamine import CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from jaxopt_cells.core.limits import MAX_CELLS, MAX_ROWS, MAX_SHEETS, refuse_above
from jaxopt_cells.files.tables.cells import UNCALCULATED, Unusable
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.workbooks.common import (
    LAST_DURATION,
    Marks,
    damage_reported,
    whole_if_it_is,
    with_leading_zeros,
)

_MOST_HIDDEN_TOGETHER = 1000  # more columns are the empty rest of a sheet
_TRUE = ("1", "true")
_LOCAL_TIMES = (32, 33, 34, 35, 55, 56, *range(75, 81))
_LOCAL_DATES = (*range(27, 32), 36, *range(50, 55), 57, 58, *range(71, 75), 81)
_FORMATS = dict.fromkeys(_LOCAL_TIMES, "h:mm") | dict.fromkeys(_LOCAL_DATES, "yyyy-mm-dd") | BUILTIN_FORMATS
"""By number. East Asian and Thai ones depend on the language, so only their kind is given."""


class _Style(NamedTuple):
    """A format that changes what a number means."""

    code: str
    kind: str | None
    """Such as "date" or "time", or None for leading zeros."""


def sheets_of(data: bytes, parts: dict[str, bytes]) -> list[Sheet]:
    with damage_reported():
        overview, styles = ElementTree.fromstring(parts["xl/workbook.xml"]), _styles(parts)
        paths = _paths(overview, parts)
        refuse_above(len(paths), MAX_SHEETS, "sheets")
        # Some libraries store 0 for every formula, and ask the spreadsheet program to calculate on opening.
        distrusts_zero = any(own.get("fullCalcOnLoad") in _TRUE for own in overview.iterfind("{*}calcPr"))
        book, sheets, cells = CalamineWorkbook.from_filelike(io.BytesIO(data)), [], 0
        for index, (about, path) in enumerate(zip(book.sheets_metadata, paths, strict=True)):
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            survey = _Survey(styles, distrusts_zero)
            survey.run(parts[path])
            refuse_above(cells := cells + survey.height * survey.width, MAX_CELLS, "cells")
            page, marks = book.get_sheet_by_index(index, load_merged_cells=True), survey.marks
            marks.is_hidden = about.visible != SheetVisibleEnum.Visible
            for (top, left), (bottom, right) in page.merged_cell_ranges:
                if left == right:
                    marks.merged[top + 1].append((left, bottom + 1))
            sheets.append(marks.sheet(about.name, survey.filled_rows, partial(_rows, page, survey)))
    return sheets


def _paths(overview: ElementTree.Element, parts: dict[str, bytes]) -> list[str]:
    links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    sheets = overview.iterfind("{*}sheets/{*}sheet")
    keys = (value for sheet in sheets for key, value in sheet.items() if key.endswith("}id"))
    return [posixpath.normpath(targets[key]).lstrip("/") for key in keys]


def _styles(parts: dict[str, bytes]) -> dict[str, _Style]:
    """By the number with which cells refer to them."""
    root = ElementTree.fromstring(parts.get("xl/styles.xml", b"<none/>"))
    own = root.iterfind("{*}numFmts/{*}numFmt")
    codes = _FORMATS | {int(form.attrib["numFmtId"]): form.get("formatCode", "") for form in own}
    styles = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(int(style.get("numFmtId", 0)), "")
        if (kind := is_datetime(code.lower())) or set(code) == {"0"}:
            styles[str(number)] = _Style(code, kind)
    return styles


def _rows(page: CalamineSheet, survey: "_Survey") -> Iterator[list[Any]]:
    with damage_reported():
        grid = page.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
    for cells in grid:
        yield [
            cell if cell is None or type(cell) is str else _value(cell, place in survey.columns_of_days)
            for place, cell in enumerate(cells)
        ]
    yield from ([] for _ in range(survey.height - len(grid)))


def _value(cell: Any, is_a_day: bool) -> Any:
    """calamine gives a date for midnight, also where the cell shows its time."""
    if type(cell) is datetime.date and not is_a_day:
        return datetime.datetime.combine(cell, datetime.time())
    return Unusable(f"holds the error {cell.value}") if type(cell) is CellError else whole_if_it_is(cell)


class _Survey:
    """`height` and `width` reach to the last cell that holds anything."""

    def __init__(self, styles: dict[str, _Style], distrusts_zero: bool) -> None:
        self.marks, self.columns_of_days = Marks(), set[int]()
        self.height = self.width = self.filled_rows = 0
        self._styles, self._distrusts_zero = styles, distrusts_zero
        self._row = self._column = 0
        self._is_row_hidden = self._has_formula = False
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._parser = expat.ParserCreate()

    def run(self, xml: bytes) -> None:
        refuse_above(xml.count(b"row>") // 2, MAX_ROWS, "rows")  # known at once, unlike the exact number
        self._parser.StartElementHandler = self._enter
        self._parser.Parse(xml, True)

    def _enter(self, tag: str, keys: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "c":
            self._cell, letters = keys, keys.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
        elif name in ("v", "is", "f"):
            self._enter_content(name)
        elif name == "row":
            self._row, self._column = int(keys.get("r", self._row + 1)), 0
            self._is_row_hidden = keys.get("hidden") in _TRUE
        elif name == "col" and keys.get("hidden") in _TRUE:
            count = int(keys["max"]) - int(keys["min"]) + 1
            self.marks.hidden_columns += count * (0 < count < _MOST_HIDDEN_TOGETHER)

    def _enter_content(self, name: str) -> None:
        """The text of a value is looked at only in a cell with a formula or a telling format."""
        row = int(self._cell["r"].lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")) if "r" in self._cell else self._row
        if row > self.height:
            refuse_above(max(row, self._row), MAX_ROWS, "rows")
            self.height, self.filled_rows = row, self.filled_rows + 1
            self.marks.hidden_rows += self._is_row_hidden
        if self._column > self.width:
            self.width = self._column
        self._has_formula |= name == "f"
        if self._has_formula or self._cell.get("s") in self._styles:
            self._text.clear()
            self._parser.CharacterDataHandler = None if name == "f" else self._text.append
            self._parser.EndElementHandler = self._leave

    def _leave(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c":
            return
        if (value := self._true_value("".join(self._text).strip())) is not None:
            self.marks.replaced[self._row].append((self._column - 1, value))
        self._has_formula = False
        self._parser.CharacterDataHandler = self._parser.EndElementHandler = None

    def _true_value(self, text: str) -> Any:
        """None where calamine's is right."""
        kind = self._cell.get("t", "n")
        if self._has_formula:
            if kind != "str" and (not text or (text == "0" and self._distrusts_zero)):
                return UNCALCULATED
            self.marks.formulas += 1
            self.marks.formulas_at_zero += text == "0"
        if kind != "n" or not text or (style := self._styles.get(self._cell.get("s", ""))) is None:
            return None
        number = float(text)
        if style.kind is None:
            return with_leading_zeros(whole_if_it_is(number), style.code)
        if style.kind == "date":
            self.columns_of_days.add(self._column - 1)
        is_a_length = 1 <= number <= LAST_DURATION or -LAST_DURATION <= number < 0
        return datetime.timedelta(days=number) if is_a_length else None
