"""What the readers of all formats of workbook share."""

import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_ROWS, MAX_SHEETS, refuse_above
from jaxopt_cells.files.tables.cells import Row
from jaxopt_cells.files.tables.sheet import Sheet

PASSWORD = "the workbook has a password; save it without one"
LAST_DURATION = 366
"""Days. A cell with a format of time holds a length of time up to this, and a date above it."""
_LARGEST_SIDE_PART = 20_000_000
_MAIN_PART = re.compile("worksheets/|sharedStrings|calcChain|pivotCache|^content")
_UNREAD_PART = re.compile("/media/|^Pictures/|vbaProject|^Basic/|^Scripts/|^Thumbnails/|^Object")


@contextmanager
def damage_reported() -> Iterator[None]:
    """The ways in which a broken workbook can fail have no common base.

    A panic in Rust is not even an `Exception`.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        raise InputError(f"not a workbook, or a damaged one ({type(error).__name__})") from None


def unpacked(data: bytes) -> dict[str, bytes]:
    """The parts of an archive, but for its pictures and macros."""
    with damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(data))
        parts = [part for part in archive.infolist() if not _UNREAD_PART.search(part.filename)]
        refuse_above(len(parts), 50 * MAX_SHEETS, "parts of the workbook")
        refuse_above(sum(part.file_size for part in archive.infolist()), MAX_FILE_BYTES, "unpacked bytes")
        contents = {part.filename: archive.open(part).read(part.file_size) for part in parts}
    if "xl/workbook.bin" in contents:
        raise InputError("this is a binary .xlsb workbook; save it as .xlsx")
    for name, xml in contents.items():
        if b"<!DOCTYPE" in xml or (name.endswith((".xml", ".rels")) and b"\0" in xml[:4]):
            raise InputError("the workbook holds XML of a kind that no spreadsheet program writes")
        if name.endswith(".xml") and not _MAIN_PART.search(name):
            refuse_above(len(xml), _LARGEST_SIDE_PART, "bytes of styles and the like")
    refuse_above(sum(xml.count(b"<") for xml in contents.values()), 2 * MAX_CELLS, "XML tags")
    return contents


def packed(contents: Mapping[str, bytes]) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    buffer.seek(0)
    return buffer


def with_leading_zeros(value: Any, number_format: str | None) -> Any:
    """A name such as 007 is a number that is shown so."""
    is_padded = type(value) is int and value >= 0 and re.fullmatch("00+", number_format or "")
    return str(value).zfill(len(number_format or "")) if is_padded else value


def whole_if_it_is(cell: Any) -> Any:
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 2**53 else cell


@dataclass
class Marks:
    """What a sheet has beside its values. Rows count from 1, and columns from 0."""

    is_hidden: bool = False
    hidden_rows: int = 0
    hidden_columns: int = 0
    formulas: int = 0
    formulas_at_zero: int = 0
    merged: dict[int, list[tuple[int, int]]] = field(default_factory=lambda: defaultdict(list))
    """By first row, the column and the last row of cells that are merged downwards."""
    replaced: dict[int, list[tuple[int, Any]]] = field(default_factory=lambda: defaultdict(list))
    """By row, the columns and true values of cells that the library gives wrongly, such as empty for
    an error.
    """

    def sheet(self, name: str, size: int, source: Callable[[], Iterable[list[Any]]]) -> Sheet:
        """`source` gives every row from the first."""
        sheet = Sheet(name, "workbook", size, lambda: self._marked(source()))
        sheet.is_hidden = self.is_hidden
        for count, thing in ((self.hidden_rows, "row"), (self.hidden_columns, "column")):
            counted = f"1 hidden {thing} was" if count == 1 else f"{count:,} hidden {thing}s were"
            sheet.doubts += [f"{counted} read like the others; delete what should not count"] if count else []
        sheet.has_only_zero_formulas = 0 < self.formulas == self.formulas_at_zero
        return sheet

    def _marked(self, source: Iterable[list[Any]]) -> Iterator[Row]:
        carried: dict[int, tuple[int, Any]] = {}
        total = 0
        for number, cells in enumerate(source, 1):
            total += len(cells) + len(carried)
            refuse_above(number, MAX_ROWS, "rows")
            refuse_above(total, MAX_CELLS, "cells")
            carried = {column: held for column, held in carried.items() if held[0] >= number}
            for column, value in [
                *self.replaced.get(number, ()),
                *((c, held[1]) for c, held in carried.items()),
            ]:
                cells += [None] * (column + 1 - len(cells))
                cells[column] = value
            carried |= {c: (last, cells[c]) for c, last in self.merged.get(number, ()) if c < len(cells)}
            yield number, cells
