"""The sheets of an Excel workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS, MAX_SHEETS, refuse_above
from jaxopt_cells.files.tables.sheet import Row, Sheet, Unusable

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_UNCOMPUTED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_ADDRESS = re.compile(rb'r="([A-Z]{1,3}\d{1,7})"')
_FILLED_ROW = (b"</v></c></row>", b"</is></c></row>")
_LARGEST_SIDE_PART = 20_000_000


@contextmanager
def _damage_reported() -> Iterator[None]:
    """The ways in which a broken archive or its XML can fail have no common base."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"not an Excel workbook, or a damaged one ({type(error).__name__})") from None


def sheets_of(data: bytes) -> list[Sheet]:
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        refuse_above(len(parts), 50 * MAX_SHEETS, "parts of the workbook")
        refuse_above(sum(part.file_size for part in archive.infolist()), MAX_FILE_BYTES, "unpacked bytes")
        if "content.xml" in archive.namelist():
            raise InputError("this is an OpenDocument file; save it as .xlsx or CSV")
        contents = {part.filename: archive.open(part).read(part.file_size) for part in parts}
        for name, xml in contents.items():
            if b"<!DOCTYPE" in xml or (name.endswith((".xml", ".rels")) and b"\0" in xml[:4]):
                raise InputError("the workbook holds XML of a kind that no spreadsheet program writes")
            if name.endswith(".xml") and not re.search(
                "worksheets/|sharedStrings|calcChain|pivotCache", name
            ):
                refuse_above(len(xml), _LARGEST_SIDE_PART, "bytes of styles and the like")
        refuse_above(sum(xml.count(b"<") for xml in contents.values()), 2 * MAX_CELLS, "XML tags")
        refuse_above(contents.get("xl/workbook.xml", b"").count(b"<sheet "), MAX_SHEETS, "sheets")
        book = openpyxl.load_workbook(_repacked(contents), read_only=True, data_only=True, keep_links=False)
        sheets = []
        for page in book.worksheets:
            xml = contents[page._worksheet_path]
            page.reset_dimensions()  # some programs state wrong ones
            sheets.append(
                Sheet(page.title, "workbook", sum(map(xml.count, _FILLED_ROW)), partial(_rows, page, xml))
            )
    return sheets


def _repacked(contents: dict[str, bytes]) -> io.BytesIO:
    """The reader would go through the whole of a sheet that states no size, so each is given one."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, xml in contents.items():
            archive.writestr(name, xml.replace(b"<sheetData", b'<dimension ref="A1"/><sheetData', 1))
    return buffer


def _rows(page: Any, xml: bytes) -> Iterator[Row]:
    with _damage_reported():
        holes, merged, source = _uncomputed(xml), _merged(xml), page.iter_rows()
    carried: dict[int, tuple[int, Any]] = {}
    number, total = 0, 0
    while batch := _some(source):
        for cells in batch:
            number, total = number + 1, total + len(cells) + len(carried)
            refuse_above(number, MAX_ROWS, "rows")
            refuse_above(total, MAX_CELLS, "cells")
            carried = {column: held for column, held in carried.items() if held[0] >= number}
            for column, value in [*holes.get(number, ()), *((c, held[1]) for c, held in carried.items())]:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
            carried |= {c: (last, cells[c]) for c, last in merged.get(number, ()) if c < len(cells)}
            yield number, cells


def _some(source: Iterator[Any]) -> list[list[Any]]:
    with _damage_reported():
        return [list(map(_value, row)) for _, row in zip(range(64), source, strict=False)]


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None:
        return None
    if cell.data_type == "e":
        return Unusable(f"holds the error {value}")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return Unusable("is a date or a time of day; format it as a number, or as text for a name")
    if type(value) is int and value >= 0 and re.fullmatch("00+", form := cell.number_format or ""):
        return str(value).zfill(len(form))
    return value


def _merged(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row, the column and the last row of cells that are merged downwards."""
    spans: dict[int, list[tuple[int, int]]] = {}
    for found in _MERGED.finditer(xml):
        left, top, right, bottom = range_boundaries(found[1].decode())
        if left == right:
            spans.setdefault(top, []).append((left - 1, bottom))
    return spans


def _uncomputed(xml: bytes) -> dict[int, list[tuple[int, Unusable]]]:
    """By row, the formulas that were saved without a value, and would pass for empty cells."""
    cell = Unusable("is a formula without a value; open the workbook in a spreadsheet program and save it")
    holes: dict[int, list[tuple[int, Unusable]]] = {}
    for found in _UNCOMPUTED.finditer(xml):
        start = max(xml.rfind(b"<c ", max(found.start() - 10_000, 0), found.start()), 0)
        tag = xml[start : start + 200].partition(b">")[0]
        if b't="str"' not in tag and (address := _ADDRESS.search(tag)):
            column, row, _, _ = range_boundaries(address[1].decode())
            holes.setdefault(row, []).append((column - 1, cell))
    return holes
