"""The sheets of an .xls workbook.

xlrd also tells of its hidden rows and its errors, which calamine does not.
"""

import datetime
import io
from collections.abc import Iterator
from functools import partial
from typing import Any

import xlrd

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CELLS, MAX_OLD_WORKBOOK_BYTES, MAX_SHEETS, refuse_above
from jaxopt_cells.files.tables.cells import Unusable
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.workbooks.common import (
    LAST_DURATION,
    PASSWORD,
    Marks,
    damage_reported,
    with_leading_zeros,
)


def sheets_of(data: bytes) -> list[Sheet]:
    refuse_above(len(data), MAX_OLD_WORKBOOK_BYTES, "bytes of an .xls file")
    if "EncryptedPackage".encode("utf-16-le") in data:
        raise InputError(PASSWORD)
    with damage_reported():
        book, sheets, cells = _opened(data), [], 0
        refuse_above(book.nsheets, MAX_SHEETS, "sheets")
        for page in map(book.sheet_by_index, range(book.nsheets)):
            refuse_above(cells := cells + sum(map(page.row_len, range(page.nrows))), MAX_CELLS, "cells")
            sheets.append(_marks(page).sheet(page.name, page.nrows, partial(_rows, page)))
    return sheets


def _opened(data: bytes) -> Any:
    try:
        return xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise InputError(PASSWORD) from None
        raise


def _marks(page: Any) -> Marks:
    rows = (row for row, info in page.rowinfo_map.items() if info.hidden and row < page.nrows)
    columns = [column for column, info in page.colinfo_map.items() if info.hidden and column < page.ncols]
    marks = Marks(page.visibility != 0, sum(any(page.row_values(row)) for row in rows), len(columns))
    for top, below, left, beyond in page.merged_cells:
        if beyond == left + 1:
            marks.merged[top + 1].append((left, below))
    return marks


def _rows(page: Any) -> Iterator[list[Any]]:
    for row in range(page.nrows):
        with damage_reported():
            cells = [_value(cell, page.book) for cell in page.row(row)]
        yield cells


def _value(cell: Any, book: Any) -> Any:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Unusable(f"holds the error {xlrd.error_text_from_code.get(value, '')}")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        is_duration = value <= LAST_DURATION
        return (
            datetime.timedelta(days=value) if is_duration else xlrd.xldate_as_datetime(value, book.datemode)
        )
    if cell.ctype == xlrd.XL_CELL_NUMBER and value.is_integer() and abs(value) < 2**53:
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return with_leading_zeros(int(value), form and form.format_str)
    return value
