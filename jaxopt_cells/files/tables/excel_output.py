"""Writing a workbook in which names stay text, and whose sheets print well."""

import datetime
import functools
import io
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import xlsxwriter

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.limits import MAX_COLUMNS, MAX_ROWS, refuse_above
from jaxopt_cells.files.tables.names import stored

_MOST_LETTERS = 32_767
_MOST_PAGE_BREAKS = 1023  # that Excel allows
_FIRST_DATE = datetime.datetime(1900, 3, 1)  # spreadsheet programs disagree about earlier ones
_HALF_A_YEAR = datetime.timedelta(182)
_ROWS_MEASURED = 400
_WIDTHS = 6, 60  # letters
_LETTERS_ON_AN_UPRIGHT_PAGE, _LETTERS_ON_A_PAGE = 95, 220
_HEADER_POINTS = 45  # two lines, and the buttons of the filters below them
_LETTERS_ON_A_LINE, _LINE_POINTS, _MOST_POINTS = 125, 15, 409  # of prose; not every program fits a row to it
_A4 = 9
_WIDEST_ON_THE_FLOOR = 40
_DATE, _SHORT_DATE, _FIGURE = "ddd yyyy-mm-dd hh:mm", "ddd dd mmm hh:mm", "#,##0.00"
_HEADER = {"bold": True, "bg_color": "#E2E8F0", "bottom": 1}
_RULED = {"bottom": 1, "bottom_color": "#D5DAE1"}
STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "alarming": {"font_color": "#B42318"},
    "quiet": {"font_color": "#667085", "italic": True},
}

Rows = Sequence[Sequence[Any]]


class Look(NamedTuple):
    """Of a sheet. Columns are given by heading, and rows by their place below the header, from 0."""

    filters: bool = False
    is_for_the_floor: bool = False
    """Whether it is for people to read on paper: narrow, with rounded numbers and short dates."""
    shares: Collection[str] = ()
    hidden: Collection[str] = ()
    wraps: bool = False
    """Whether the last column holds prose."""
    prose: Collection[str] = ()
    """Other columns that do."""
    styles: Mapping[int, str] = {}
    """Names in `STYLES`."""
    new_pages: Sequence[int] = ()


def dumps(sheets: Mapping[str, Rows], *, exact: bool, looks: Mapping[str, Look] = {}) -> bytes:
    """A cell holds 16 digits. With `exact`, a fraction that needs more is written as text."""
    for name, rows in sheets.items():
        with located(f"sheet {shown(name)}"):
            refuse_above(len(rows), MAX_ROWS, "rows")
            refuse_above(len(rows[0]), MAX_COLUMNS, "columns")
            for text in (cell for row in rows for cell in row if isinstance(cell, str) and len(cell) > 5000):
                if len(stored(text)) > _MOST_LETTERS:
                    raise InputError(f"the name {shown(text)} is too long for a cell")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"author": "jaxopt-cells"})
        for name, rows in sheets.items():
            _Page(book, name, looks.get(name, Look()), exact).fill(rows[0], rows[1:])
    return buffer.getvalue()


class _Page:
    def __init__(self, book: Any, name: str, look: Look, exact: bool) -> None:
        self._book, self._sheet, self._look, self._exact = book, book.add_worksheet(name), look, exact
        self._format = functools.cache(self._new_format)
        self._stored = functools.lru_cache(2**16, typed=True)(stored)

    def _new_format(self, style: str, form: str) -> Any:
        """`form` is a number format, "text", "prose", or "formula" for text that looks like one."""
        options: dict[str, Any] = STYLES[style] | (_RULED if self._look.filters else {})
        if form == "prose":
            return self._book.add_format(options | {"text_wrap": True, "indent": self._indent})
        if self._look.wraps:
            options |= {"text_wrap": True, "valign": "top", "align": "left"}
        if form in ("text", "formula"):
            return self._book.add_format(
                options | {"quote_prefix": form == "formula", "indent": self._indent}
            )
        return self._book.add_format(options | {"num_format": form})

    @property
    def _indent(self) -> int:
        """Text would otherwise touch the number to its left."""
        return int(self._look.filters)

    def fill(self, header: Sequence[Any], body: Rows) -> None:
        sheet, look = self._sheet, self._look
        sample = body[:: len(body) // _ROWS_MEASURED + 1]
        columns = [
            [row[i] for row in sample if i < len(row) and row[i] is not None] for i in range(len(header))
        ]
        forms = [self._number_format(heading, cells) for heading, cells in zip(header, columns, strict=True)]
        letters = 0
        for place, (heading, cells) in enumerate(zip(header, columns, strict=True)):
            width = self._width(str(heading), cells, forms[place], is_last=place == len(header) - 1)
            sheet.set_column(place, place, width, None, {"hidden": heading in look.hidden})
            letters += width * (heading not in look.hidden)
            has_numbers = look.filters and not any(isinstance(cell, str) for cell in cells)
            side: dict[str, Any] = (
                {"align": "right"} if has_numbers else {"align": "left", "indent": self._indent}
            )
            side |= {"text_wrap": True, "valign": "top"} if look.filters else {}
            text = heading if isinstance(heading, str) else str(heading)
            sheet.write_string(0, place, stored(text), self._book.add_format(_HEADER | side))
        for number, row in enumerate(body, 1):
            style = look.styles.get(number - 1, "plain")
            if look.wraps and row and (lines := len(str(row[-1])) // _LETTERS_ON_A_LINE):
                sheet.set_row(number, min(_LINE_POINTS * (lines + 1), _MOST_POINTS))
            for place, cell in enumerate(row):
                self._write(number, place, cell, style, forms[place] if place < len(forms) else "General")
        sheet.freeze_panes(1, 0)
        if look.filters and header:
            sheet.set_row(0, _HEADER_POINTS)
            sheet.autofilter(0, 0, len(body), len(header) - 1)
        self._set_up_printing(letters)

    def _number_format(self, heading: Any, cells: list[Any]) -> str:
        if dates := [cell for cell in cells if isinstance(cell, datetime.datetime)]:
            is_short = self._look.is_for_the_floor and max(dates) - min(dates) < _HALF_A_YEAR
            return (_SHORT_DATE if is_short else _DATE) + (
                ":ss" if any(date.second for date in dates) else ""
            )
        if heading in self._look.prose:
            return "prose"
        if heading in self._look.shares:
            return "0%"
        sizes = [abs(cell) for cell in cells if type(cell) in (int, float)]
        if not self._look.is_for_the_floor or 0 < max(sizes, default=0) < 1:
            return "General"
        return _FIGURE if any(size % 1 for size in sizes) else "#,##0"

    def _width(self, heading: str, cells: list[Any], form: str, is_last: bool) -> int:
        def letters(cell: Any) -> int:
            if isinstance(cell, datetime.datetime):
                return len(form) + 1
            return len(
                f"{cell:,.2f}" if type(cell) in (int, float) and self._look.is_for_the_floor else str(cell)
            )

        if form == "prose":
            return _WIDTHS[1]
        if self._look.wraps and is_last:
            return 2 * _WIDTHS[1]
        widest = _WIDEST_ON_THE_FLOOR if self._look.is_for_the_floor else _WIDTHS[1]
        words = heading.split() if self._look.filters else [heading]  # such a header has two lines
        return min(max(_WIDTHS[0], *(letters(cell) + 2 + self._indent for cell in (*words, *cells))), widest)

    def _write(self, row: int, column: int, cell: Any, style: str, form: str) -> None:
        sheet, kind = self._sheet, type(cell)
        if cell is None or cell == "":
            if self._look.filters:
                sheet.write_blank(row, column, None, self._format(style, form))
        elif kind is bool:
            sheet.write_boolean(row, column, cell, self._format(style, "General"))
        elif kind is datetime.datetime and cell >= _FIRST_DATE:
            sheet.write_datetime(row, column, cell, self._format(style, form if "hh" in form else _DATE))
        elif isinstance(cell, int | float) and self._fits(cell):
            sheet.write_number(row, column, cell, self._format(style, form))
        else:
            text = self._stored(cell) if isinstance(cell, str) else str(cell)
            form = "formula" if text[0] in "=#+-@" else form if form == "prose" else "text"
            sheet.write_string(row, column, text, self._format(style, form))

    def _fits(self, number: float) -> bool:
        if isinstance(number, int):
            return abs(number) < 10**15
        return number - number == 0 and (not self._exact or float(f"{number:.16g}") == number)

    def _set_up_printing(self, letters: int) -> None:
        sheet = self._sheet
        sheet.set_paper(_A4)
        if letters > _LETTERS_ON_AN_UPRIGHT_PAGE:
            sheet.set_landscape()
        sheet.fit_to_pages(-(-letters // _LETTERS_ON_A_PAGE) or 1, 0)
        sheet.repeat_rows(0)
        sheet.set_margins(0.4, 0.4, 0.5, 0.6)
        sheet.set_footer("&L&F, &A&Rpage &P of &N")
        if len(self._look.new_pages) <= _MOST_PAGE_BREAKS:
            sheet.set_h_pagebreaks([row + 1 for row in self._look.new_pages])
