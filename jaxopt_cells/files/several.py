"""A folder of tables, or several files, as the sheets of one workbook."""

import os
from collections.abc import Sequence
from pathlib import Path

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.limits import MAX_FILE_BYTES, MAX_SHEETS, refuse_above
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files import workbooks
from jaxopt_cells.files.plans.source import SOLUTION, SUMMARY
from jaxopt_cells.files.tables import delimited
from jaxopt_cells.files.tables.names import listing, repeated, spelling
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.text import PathLike, decoded, read_bytes


def files_in(paths: Sequence[PathLike]) -> list[Path]:
    """A folder stands for its CSV files and workbooks, but for hidden ones and Excel's lock files."""
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.is_dir():
            files.append(path)
            continue
        try:
            entries = sorted(own for own in path.iterdir() if not own.name.startswith((".", "~$")))
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None
        files += (own for own in entries if own.suffix.lower() in (*delimited.ENDINGS, *workbooks.ENDINGS))
    return files


def is_a_plan(sheets: Sequence[Sheet]) -> bool:
    return {SUMMARY, SOLUTION} <= {sheet.name for sheet in sheets}


def sources_in(paths: Sequence[PathLike]) -> list[Path]:
    """The files that no output may replace. A plan in a folder is none."""
    files = files_in(paths)
    found = (file for file in files if file not in map(Path, paths) and file.suffix.lower() == ".xlsx")
    plans = {file for file in found if is_a_plan(workbooks.sheets_of(read_bytes(file)) or ())}
    return [file for file in files if file not in plans]


def sheets_in(paths: Sequence[PathLike], encoding: str | None) -> list[Sheet]:
    """A CSV file is a sheet with its name. A workbook that holds a result is passed over."""
    if not (files := files_in(paths)):
        raise InputError("the folder has no CSV file and no workbook")
    refuse_above(len(files), MAX_SHEETS, "files")
    refuse_above(sum(os.path.getsize(file) for file in files if file.is_file()), MAX_FILE_BYTES, "bytes")
    sheets: list[Sheet] = []
    for file in files:
        with located(file.name):
            if (own := workbooks.sheets_of(data := read_bytes(file))) is None:
                sheets.append(delimited.sheet_of(decoded(data, encoding) if data.strip() else "", file.stem))
            elif is_a_plan(own):
                fact(f"{shown(file.name)} is a plan, and no part of the problem")
            else:
                sheets += own
    if twins := repeated(spelling(sheet.name) for sheet in sheets):
        raise InputError(f"several files or sheets are named {listing(sorted(twins))}; keep one of each")
    return sheets
