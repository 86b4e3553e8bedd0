"""The sheets of an .xlsx or .xlsm workbook. openpyxl gives the values, and the XML itself the marks."""

import datetime
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from jaxopt_cells.core.limits import MAX_SHEETS, refuse_above
from jaxopt_cells.files.tables.cells import UNCALCULATED, Unusable
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.workbooks.common import Marks, as_meant, damage_reported, packed, with_leading_zeros

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_END_OF_A_FORMULA = rb"(?:</f>|<f [^<>]{0,200}/>)"
_WITHOUT_VALUE = re.compile(_END_OF_A_FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_WITHOUT_VALUE_OR_ZERO = re.compile(_END_OF_A_FORMULA + rb"(?:<v ?/>|<v>0?</v>)?</c>")
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_HIDDEN = re.compile(rb' hidden="(?:1|true)"([^<>]{0,500})>')
_ADDRESS = re.compile(rb'r="([A-Z]{1,3}\d{1,7})"')
_SPAN = re.compile(rb'min="(\d{1,5})" max="(\d{1,5})"')
_FILLED_ROW = (b"</v></c></row>", b"</is></c></row>")
_MOST_HIDDEN_TOGETHER = 1000  # more columns are the empty rest of a sheet


def sheets_of(parts: dict[str, bytes]) -> list[Sheet]:
    overview = parts.get("xl/workbook.xml", b"")
    refuse_above(overview.count(b"<sheet "), MAX_SHEETS, "sheets")
    # The reader would go through the whole of a sheet that states no size, so each is given one.
    sized = {
        name: xml.replace(b"<sheetData", b'<dimension ref="A1"/><sheetData', 1) for name, xml in parts.items()
    }
    with damage_reported():
        book = openpyxl.load_workbook(packed(sized), read_only=True, data_only=True, keep_links=False)
        sheets = []
        for page in book.worksheets:
            xml, marks = parts[page._worksheet_path], Marks(is_hidden=page.sheet_state != "visible")
            page.reset_dimensions()  # some programs state wrong ones
            _find_marks(xml, marks, distrusts_zero=bool(_TO_BE_CALCULATED.search(overview)))
            sheets.append(marks.sheet(page.title, sum(map(xml.count, _FILLED_ROW)), partial(_rows, page)))
    return sheets


def _rows(page: Any) -> Iterator[list[Any]]:
    source = page.iter_rows()
    while True:
        with damage_reported():
            batch = [list(map(_value, row)) for row in islice(source, 64)]
        if not batch:
            return
        yield from batch


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return None
    if cell.data_type == "e":
        return Unusable(f"holds the error {value}")
    if isinstance(value, datetime.datetime):
        return as_meant(value)
    return with_leading_zeros(value, cell.number_format) if type(value) is int else value


def _tag_around(xml: bytes, opening: bytes, position: int) -> bytes:
    start = max(xml.rfind(opening, max(position - 10_000, 0), position), 0)
    return xml[start : start + 500].partition(b">")[0]


def _find_marks(xml: bytes, marks: Marks, distrusts_zero: bool) -> None:
    """Some libraries store 0 for every formula, and ask the spreadsheet program to calculate on opening."""
    for found in _MERGED.finditer(xml):
        left, top, right, bottom = range_boundaries(found[1].decode())
        if left == right:
            marks.merged[top].append((left - 1, bottom))
    formulas = _WITHOUT_VALUE_OR_ZERO if distrusts_zero else _WITHOUT_VALUE
    for found in formulas.finditer(xml) if b"<f" in xml else ():
        tag = _tag_around(xml, b"<c ", found.start())
        if b't="str"' not in tag and (address := _ADDRESS.search(tag)):
            column, row, _, _ = range_boundaries(address[1].decode())
            marks.replaced[row].append((column - 1, UNCALCULATED))
    marks.formulas, marks.formulas_at_zero = (
        xml.count(b"</f>"),
        xml.count(b"</f><v>0</v>") * (not distrusts_zero),
    )
    for found in _HIDDEN.finditer(xml):
        tag = _tag_around(xml, b"<", found.start())
        if tag.startswith(b"<row ") and xml.startswith(b"<c", found.end()):
            marks.hidden_rows += 1
        elif tag.startswith(b"<col ") and (span := _SPAN.search(tag)):
            count = int(span[2]) - int(span[1]) + 1
            marks.hidden_columns += count * (0 < count < _MOST_HIDDEN_TOGETHER)
