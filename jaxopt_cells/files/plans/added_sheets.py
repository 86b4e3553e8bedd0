"""The sheets that a person has added to a plan's workbook stay when a new plan is written over it."""

import io
import zipfile
from copy import copy
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from jaxopt_cells.files.output import unwritable
from jaxopt_cells.files.plans.dispatch_edits import BY_WORKER, DISPATCH
from jaxopt_cells.files.plans.source import SOLUTION, SUMMARY
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.text import PathLike

_WRITTEN = {SUMMARY, SOLUTION, DISPATCH, "history", "jobs", "loads", "changes"}
_WRITTEN |= {BY_WORKER, "loads by day", "loads by week"}
_BEYOND_OPENPYXL = ("xl/drawings/drawing", "xl/media/", "xl/pivot", "xl/threadedComments/", "xl/embeddings/")
_STYLES = ("font", "fill", "border", "alignment", "number_format")
_OF_A_SHEET = (
    "freeze_panes",
    "row_breaks",
    "print_title_rows",
    "sheet_properties",
    "HeaderFooter",
    "page_margins",
)


def with_added_sheets(data: bytes, path: PathLike) -> bytes:
    """`data` is the new workbook."""
    try:
        with open(path, "rb") as file:
            earlier = file.read()
        names = CalamineWorkbook.from_filelike(io.BytesIO(earlier)).sheet_names
        parts = zipfile.ZipFile(io.BytesIO(earlier)).namelist()
    except (OSError, CalamineError, zipfile.BadZipFile):
        return data
    added = [name for name in names if name.casefold() not in _WRITTEN]
    if not added or SOLUTION not in map(str.casefold, names):
        return data
    if any(part.startswith(_BEYOND_OPENPYXL) for part in parts):
        raise unwritable(
            path, f"it has the added sheets {listing(added)}, and charts or pictures that would be lost"
        )
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(earlier), rich_text=True)
    for name in (name for name in names if name not in added):
        del book[name]
    for place, sheet in enumerate(load_workbook(io.BytesIO(data))):
        _copy(sheet, book.create_sheet(sheet.title, place))
    for sheet in book:
        sheet.sheet_view.tabSelected = False
    book.active = 0
    book.save(merged := io.BytesIO())
    return merged.getvalue()


def _copy(source: Any, target: Any) -> None:
    styles: dict[int, Any] = {}
    for cell in (cell for row in source.iter_rows() for cell in row if cell.value is not None):
        own = target.cell(cell.row, cell.column, cell.value)
        own.data_type = cell.data_type  # text stays text, also if it begins with "="
        if cell.style_id not in styles:
            for name in _STYLES:
                setattr(own, name, copy(getattr(cell, name)))
            styles[cell.style_id] = own._style
        own._style = copy(styles[cell.style_id])
    for letter, column in source.column_dimensions.items():
        for name in ("min", "max", "width", "hidden"):
            setattr(target.column_dimensions[letter], name, getattr(column, name))
    for name in _OF_A_SHEET:
        setattr(target, name, getattr(source, name))
    for name in ("orientation", "fitToHeight", "fitToWidth", "paperSize"):
        setattr(target.page_setup, name, getattr(source.page_setup, name))
    target.auto_filter.ref = source.auto_filter.ref
