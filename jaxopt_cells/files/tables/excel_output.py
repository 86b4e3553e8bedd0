"""Writing a workbook in which names stay text."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.limits import MAX_COLUMNS, MAX_ROWS, refuse_above
from jaxopt_cells.files.tables.names import stored

_MOST_LETTERS = 32_767


def dumps(sheets: Mapping[str, Sequence[Sequence[Any]]], *, exact: bool) -> bytes:
    """A cell holds 16 digits. With `exact`, a fraction that needs more is written as text."""
    for name, rows in sheets.items():
        with located(f"sheet {shown(name)}"):
            refuse_above(len(rows), MAX_ROWS, "rows")
            refuse_above(len(rows[0]), MAX_COLUMNS, "columns")
            for text in (cell for row in rows for cell in row if isinstance(cell, str) and len(cell) > 5000):
                if len(stored(text)) > _MOST_LETTERS:
                    raise InputError(f"the name {shown(text)} is too long for a cell")
    book = Workbook(write_only=True)
    book.properties.creator = "jaxopt-cells"
    for name, (header, *body) in sheets.items():
        page = book.create_sheet(name)
        page.freeze_panes = "A2"
        for index, column in enumerate(zip(header, *body[:200], strict=False), 1):
            letters = max(len(str(cell)) for cell in column)
            page.column_dimensions[get_column_letter(index)].width = min(max(letters + 3, 9), 60)
        headings = [_text(page, str(cell) if not isinstance(cell, str) else cell) for cell in header]
        for cell in headings:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="E2E8F0")
        page.append(headings)
        for row in body:
            page.append([_cell(page, value, exact) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _cell(page: Any, value: Any, exact: bool) -> Any:
    if isinstance(value, str):
        return _text(page, value)
    if type(value) is int and abs(value) >= 10**15:
        return str(value)
    return repr(value) if exact and type(value) is float and float(f"{value:.16g}") != value else value


def _text(page: Any, text: str) -> Any:
    cell = WriteOnlyCell(page, stored(text))
    if cell.data_type != "s":  # it looks like a formula or an error
        cell.data_type, cell.quotePrefix = "s", True
    return cell
