"""The columns and lines that no role has taken. They are judged once all names of the problem are known."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxopt_cells.core.questions import Answer
from jaxopt_cells.files.tables.cells import Row
from jaxopt_cells.files.tables.sheet import Sheet


class Leftover(NamedTuple):
    """A column."""

    sheet: Sheet
    place: int
    heading: Any
    rows: Sequence[Row]
    keys: Sequence[Any] = ()
    """For each row, the name of the thing that it is about."""
    roles: Collection[str] = ()
    """Those that it could be given."""
    fits: Callable[[str, Any], object] = lambda role, heading: None
    """Whether a heading hints at one of them."""
    may_name_the_job: bool = False
    """Whether the table's jobs are parts, so that a column of codes could be their orders."""
    answers: Sequence[Answer] = ()
    """Others than a role."""


@dataclass
class Leftovers:
    columns: dict[tuple[Sheet, int], Leftover] = field(default_factory=dict)
    lines: dict[tuple[Sheet, int], Sequence[Any]] = field(default_factory=dict)
    """By sheet and row, the cells of titles and comments."""

    def add(self, leftover: Leftover) -> None:
        self.columns[leftover.sheet, leftover.place] = leftover

    def settle(self, sheet: Sheet, place: int) -> None:
        """The column has been used after all, or has a question of its own."""
        self.columns.pop((sheet, place), None)
