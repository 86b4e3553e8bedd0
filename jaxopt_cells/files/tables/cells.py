"""What a cell may hold beside text, numbers, dates and times."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Row = tuple[int, Sequence[Any]]
"""A row's number and its cells, of which the last is filled. An empty cell is None."""

PADDING = " \t\n\r\xa0\u2007\u202f\u200b\u200e\u200f\u202a\u202b\u202c\ufeff"
"""White space and direction marks, which nobody means at the ends of a cell."""


ANSWERS = dict.fromkeys(["yes", "y", "true", "1", "x"], True) | dict.fromkeys(
    ["no", "n", "false", "0"], False
)
NOTHING = frozenset(["-", "\u2013", "\u2014", "--", "n/a", "N/A"])
"""What people type for an empty cell."""


class Unusable(NamedTuple):
    """A cell that is an error only if its value is needed."""

    cause: str


NO_DATE_HERE = "is a date or a time of day; format it as a number, or as text for a name"
RECALCULATE = (
    "open the workbook in a spreadsheet program and save it; "
    "in LibreOffice, first press Ctrl+Shift+F9 to calculate"
)
UNCALCULATED = Unusable(f"is a formula without a value; {RECALCULATE}")


def at(cells: Sequence[Any], place: int) -> Any:
    return cells[place] if place < len(cells) else None
