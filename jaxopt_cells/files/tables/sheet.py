"""A grid of cells, from wherever it came."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Literal, NamedTuple

from jaxopt_cells.core.errors import InputError, shown

Row = tuple[int, Sequence[Any]]
"""A row's number and its cells, of which the last is filled. An empty cell is None."""

PADDING = " \t\n\r\xa0\u2007\u202f\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"
"""White space and direction marks, which nobody means at the ends of a cell."""

_TOP_ROWS = 60


class Unusable(NamedTuple):
    """A cell that is an error only if its value is needed."""

    cause: str


class Sheet:
    """`size` is about the number of rows, known before they are read. Empty rows are dropped."""

    def __init__(
        self,
        name: str,
        origin: Literal["csv", "workbook", "frame"],
        size: int,
        source: Callable[[], Iterable[Row]],
        separator: str = "",
    ) -> None:
        self.name, self.origin, self.size, self.separator = name, origin, size, separator
        self._source = source

    def _filled(self) -> Iterator[Row]:
        for number, given in self._source():
            cells = [cell.strip(PADDING) or None if type(cell) is str else cell for cell in given]
            while cells and cells[-1] is None:
                cells.pop()
            if cells:
                yield number, cells

    @cached_property
    def top(self) -> list[Row]:
        """The rows among which the header is."""
        return list(islice(self._filled(), _TOP_ROWS))

    @cached_property
    def rows(self) -> list[Row]:
        return list(self._filled())

    def place(self, row: int | None = None, column: int | None = None, heading: object = None) -> str:
        """Such as `line 3, column "time"`, or `sheet "jobs", cell C3 ("time")`."""
        parts = [f"{'frame' if self.origin == 'frame' else 'sheet'} {shown(self.name)}"] * bool(self.name)
        if self.origin == "workbook" and row is not None and column is not None:
            from openpyxl.utils import get_column_letter

            parts.append(
                f"cell {get_column_letter(column + 1)}{row}" + f" ({shown(heading)})" * bool(heading)
            )
        elif row is not None:
            parts.append(f"line {row}" if self.origin == "csv" else f"row {row}" if row else "header")
            parts += [f"column {shown(heading) if heading else column + 1}"] if column is not None else []
        return ", ".join(parts)

    def about(self, text: str, *where: Any) -> str:
        return f"{place}: {text}" if (place := self.place(*where)) else text

    def error(self, cause: str, *where: Any) -> InputError:
        return InputError(self.about(cause, *where))
