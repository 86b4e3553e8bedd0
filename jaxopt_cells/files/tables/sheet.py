"""A grid of cells, from wherever it came."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, Literal

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.questions import IGNORE
from jaxopt_cells.core.reading import journal
from jaxopt_cells.files.tables.cells import PADDING, Row
from jaxopt_cells.files.tables.hints import Hints
from jaxopt_cells.files.tables.names import spelling

_TOP_ROWS = 60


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
        self.is_hidden = False
        self.doubts: list[str] = []
        """What the user should know if this sheet is read."""
        self.has_only_zero_formulas = False
        self.hints = Hints()
        self.memo: dict[Hashable, Any] = {}
        """What has been found out about it, under the present hints."""
        self.made_from: Sequence[Sheet] = ()

    def reshaped(self, rows: Sequence[Row], *others: "Sheet") -> "Sheet":
        """Another form of this sheet and perhaps others.

        Its rows keep their numbers, but not their columns.
        """
        new = Sheet(self.name, self.origin, len(rows), lambda: rows, self.separator)
        new.is_hidden, new.hints, new.made_from = (
            self.is_hidden,
            self.hints,
            (*(self.made_from or [self]), *others),
        )
        return new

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

    def release(self) -> None:
        """Free the rows now. The sheet itself is part of cycles, and is collected much later."""
        self.__dict__.pop("rows", None)
        self.memo.clear()

    def place(self, row: int | None = None, column: int | None = None, heading: object = None) -> str:
        """Such as `line 3, column "time"`, or `sheet "jobs", cell C3 ("time")`."""
        parts = [f"{'frame' if self.origin == 'frame' else 'sheet'} {shown(self.name)}"] if self.name else []
        if self.origin == "workbook" and row is not None and column is not None and not self.made_from:
            from openpyxl.utils import get_column_letter

            parts.append(
                f"cell {get_column_letter(column + 1)}{row}" + (f" ({shown(heading)})" if heading else "")
            )
        elif row is not None:
            parts.append(f"line {row}" if self.origin == "csv" else f"row {row}" if row else "header")
            parts += [f"column {shown(heading) if heading else column + 1}"] if column is not None else []
        return ", ".join(parts)

    def about(self, text: str, *where: Any) -> str:
        return f"{place}: {text}" if (place := self.place(*where)) else text

    def label(self, heading: object, place: int = 0) -> str:
        """The name of a column for `--column`.

        It has the sheet's name if other sheets have the heading too.
        """
        name = f"column {place + 1}" if heading is None else str(heading)
        is_unique = heading is not None and spelling(name) not in self.hints.shared_headings
        return name if is_unique or not self.hints.sheet_names else f"{self.name}:{name}"

    def leave_out(self, heading: object, place: int = 0) -> None:
        """For a column or a matrix's row that the user ignores."""
        self.hints.use(IGNORE, f"column {place + 1}" if heading is None else heading)
        journal().ignored[shown(self.label(heading, place))] = None

    def error(self, cause: str, *where: Any) -> InputError:
        return InputError(self.about(cause, *where))
