"""Giving each sheet the user's hints, and refusing those that name nothing in the file."""

from collections import Counter
from collections.abc import Sequence

from jaxopt_cells.api.read_options import ReadOptions
from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.questions import IGNORE
from jaxopt_cells.files.tables.hints import Hints
from jaxopt_cells.files.tables.names import folded, spelling
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.sheet import Sheet


def _headings(sheet: Sheet) -> set[str]:
    return {spelling(cell) for cell in outline_of(sheet).header if cell is not None} if sheet.top else set()


def prepared(sheets: Sequence[Sheet], hints: Hints) -> list[Sheet]:
    """Without those that the user ignores. A name that is both a sheet's and a heading is the sheet's."""
    for sheet in sheets:
        sheet.hints = Hints()
        sheet.memo.clear()
    if len(sheets) > 1:
        counts = Counter(name for sheet in sheets for name in (*_headings(sheet), spelling(sheet.name)))
        hints.shared_headings = {name for name, count in counts.items() if count > 1}
        hints.sheet_names = {spelling(sheet.name) for sheet in sheets}
    for sheet in sheets:
        sheet.hints = hints.for_sheet(sheet.name)
        sheet.memo.clear()
    return [
        sheet
        for sheet in sheets
        if not (len(sheets) > 1 and sheet.hints.ignores(sheet.name, f"the {sheet.place()}"))
    ]


def refuse_unused(
    sheets: Sequence[Sheet], hints: Hints, options: ReadOptions, read: Sequence[Sheet] = ()
) -> None:
    """A name that stands nowhere in the file is refused, and so is a role that the sheets `read`
    did not take.
    """
    headings = list(
        dict.fromkeys(str(cell) for own in sheets if own.top for cell in outline_of(own).header if cell)
    )
    for use in () if read else options.expected:
        own = [sheet for sheet in sheets if sheet.name == use.sheet] or sheets
        if not _is_in(use.heading, own):
            place = f" of the sheet {shown(use.sheet)}" if use.sheet else ""
            raise _gone(options, f"the column {shown(use.heading)}{place}")
    for role, name in (pair for pair in hints.unused() if pair not in options.optional):
        if not _is_in(name, sheets):
            if options.reading and (role, name) in options.from_file:
                raise _gone(options, shown(name))
            raise InputError(f"--column {role}={name}: {unknown('heading', name, headings)}")
        if role != IGNORE and _is_in(name, read):
            raise InputError(f"--column {role}={name}: the table with this heading has no use for a {role}")


def _gone(options: ReadOptions, what: str) -> InputError:
    return InputError(
        f"{options.reading} names {what}, which this file does not have; mend the export, or delete that line"
    )


def _is_in(name: str, sheets: Sequence[Sheet]) -> bool:
    """As a sheet, a heading, the name of a matrix's row or of a setting, or a column's number."""
    for sheet in sheets:
        own = name.partition(":")[2] if spelling(name).startswith(f"{spelling(sheet.name)}:") else name
        cells = {sheet.name, *(cell for _, row in sheet.top for cell in row)}
        wanted = folded(own) or own
        if own.startswith("column ") or any((folded(str(cell)) or str(cell)) == wanted for cell in cells):
            return True
    return any(
        spelling(cell) == spelling(name) for sheet in sheets for _, row in sheet.rows for cell in row[:3]
    )
