"""Finding a table's header below its titles, and each column in the header."""

import difflib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import doubt, shown
from jaxopt_cells.core.schema import amount, finite, whole
from jaxopt_cells.files.tables.names import folded, unit_of
from jaxopt_cells.files.tables.numbers import is_number
from jaxopt_cells.files.tables.sheet import Sheet

Kind = Callable[[Any], Any] | None
"""The rule for a column's numbers, or None for names."""

NAME: Kind = None
AMOUNT: Kind = amount
WHOLE: Kind = whole
FINITE: Kind = finite
FINITE_OR_TEXT: Kind = functools.partial(finite)
"""A cell that is no number is passed on as text, such as a date."""

_ALIASES = {
    "job": "order workorder part item",
    "part": "item",
    "machine": "workcentre workcenter workstation resource",
    "time": "duration processingtime processtime proctime runtime minutes hours seconds",
    "step": "operation op sequence seq",
    "release": "releasetime releasedate",
    "from": "source",
    "to": "target",
    "kind": "type",
    "key": "setting",
    "flow": "trips quantity",
}
_SUFFIXES = ("", "name", "id", "no", "nr", "number", "code")


class Columns(NamedTuple):
    """The first column of `required` is also known as "name"."""

    required: Mapping[str, Kind]
    optional: Mapping[str, Kind] = {}

    @property
    def kinds(self) -> dict[str, Kind]:
        return {**self.required, **self.optional}


class Header(NamedTuple):
    position: int
    """Among the sheet's rows."""
    number: int
    cells: Sequence[Any]
    found: dict[str, list[int]]
    """The places of each column. There should be one."""

    def lacks(self, columns: Columns) -> list[str]:
        return [name for name in columns.required if name not in self.found]


def find_header(sheet: Sheet, columns: Columns) -> Header:
    """The first of the rows that name the most columns."""
    best = Header(0, *sheet.top[0], {}) if sheet.top else Header(0, 1, [], {})
    for position, (number, cells) in enumerate(sheet.top):
        below = sheet.top[position + 1][1] if position + 1 < len(sheet.top) else []
        header = Header(position, number, cells, _matches(cells[:1000], below, columns))
        if (len(header.lacks(columns)), -len(header.found)) < (len(best.lacks(columns)), -len(best.found)):
            best = header
    return best


def _matches(cells: Sequence[Any], below: Sequence[Any], columns: Columns) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for index, cell in enumerate(cells):
        if not is_number(cell):
            places.setdefault(folded(cell), []).append(index)
    found = {name: places.pop(folded(name)) for name in columns.kinds if folded(name) in places}
    for position, (name, kind) in enumerate(columns.kinds.items()):
        groups = [[folded(name)], _ALIASES.get(name, "").split(), ["name"] * (position == 0)]
        for stems in groups:
            words = [stem + end for stem in stems for end in _SUFFIXES if stem + end in places]
            # An "Operation" may be a step's number, or just its description.
            words = [word for word in words if kind is NAME or _above_number(places[word][0], below)]
            if words and name not in found:
                found[name] = [index for word in words for index in places.pop(word)]
    return found


def _above_number(index: int, below: Sequence[Any]) -> bool:
    return index >= len(below) or below[index] is None or is_number(below[index])


def places_in(sheet: Sheet, header: Header, columns: Columns) -> dict[str, int]:
    """Where each column is, once the header has been checked."""
    for name, indices in header.found.items():
        if len(indices) > 1:
            both = " and ".join(shown(header.cells[index]) for index in indices[:2])
            raise sheet.error(f"both {both} may be the column {shown(name)}; rename one", header.number)
    places = {name: index for name, [index] in header.found.items()}
    absent = {folded(name): name for name in columns.kinds if name not in places}
    extra = [
        cell for index, cell in enumerate(header.cells) if cell is not None and index not in places.values()
    ]
    for cell in extra[:200]:
        for word in difflib.get_close_matches(folded(cell), absent, n=1, cutoff=0.85):
            cause = f"unknown column {shown(cell)}; did you mean {shown(absent[word])}? If not, rename it"
            raise sheet.error(cause, header.number)
    if missing := header.lacks(columns):
        needed = ", ".join(columns.required)
        raise sheet.error(
            f"the column {shown(missing[0])} is missing; the header needs {needed}", header.number
        )
    if extra:
        doubt(sheet.about(f"left out the column{'s' * (len(extra) > 1)} {', '.join(map(shown, extra[:12]))}"))
    timed = [header.cells[index] for name, index in places.items() if name.endswith(("time", "release"))]
    if len({unit_of(cell)[:1] for cell in timed} - {""}) > 1:
        doubt(sheet.about(f"{' and '.join(map(shown, timed))} differ in unit, but no time is converted"))
    return places
