"""Tables that hold the operations only together, joined by the columns that they share."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPTIONS, refuse_above
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.cells import Row, at
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.headings import names_role, sheet_role
from jaxopt_cells.files.tables.names import folded, listing
from jaxopt_cells.files.tables.naming import key_of
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import DURATION, NAME

_TIMES = ("time", "time_each", "total")
_OPERATIONS = Columns(
    {"job": NAME, "machine": NAME}, {"step": NAME} | dict.fromkeys(_TIMES, DURATION), needed=["time"]
)
_NEEDED = frozenset(["job", "machine", "time"])
_MOST_SHEETS = 12


class _Table(NamedTuple):
    sheet: Sheet
    position: int
    header: Sequence[Any]
    roles: frozenset[str]
    """Those of `_NEEDED` that it has."""

    def keys(self, places: Sequence[int], rows: Sequence[Row]) -> list[tuple[str, ...]]:
        return [tuple(key_of(str(at(cells, place))) for place in places) for _, cells in rows]

    @property
    def body(self) -> list[Row]:
        return self.sheet.rows[self.position + 1 :]


def _table(sheet: Sheet) -> _Table:
    found, outline = find_header(sheet, _OPERATIONS).found, outline_of(sheet)
    return _Table(
        sheet, outline.position, outline.header, _NEEDED & {"time" if r in _TIMES else r for r in found}
    )


def joined(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Unless one sheet has jobs, machines and times, those that have them together become one."""
    tables = [_table(sheet) for sheet in sheets[:_MOST_SHEETS] if len(sheet.top) > 1]
    if len(tables) < 2 or any(table.roles == _NEEDED for table in tables):
        return list(sheets)
    chains = (chain for length in (2, 3) for chain in permutations(tables, length) if _completes(chain))
    if (chain := min(chains, key=_cost, default=None)) is None:
        return list(sheets)
    whole = chain[0]
    for table in chain[1:]:
        whole = _join(whole, table)
    others = [table.sheet for table in chain[1:]]
    return [whole.sheet if sheet is chain[0].sheet else sheet for sheet in sheets if sheet not in others]


def _cost(chain: Sequence[_Table]) -> tuple[bool, int]:
    """A list of orders stays a table of its own, if the others can do without it."""
    return sheet_role(chain[0].sheet.name) == "jobs", len(chain)


def _completes(chain: Sequence[_Table]) -> bool:
    """Whether it begins with the jobs, and each further table adds machines or times by a shared column."""
    header, roles = list(chain[0].header), chain[0].roles
    for table in chain[1:]:
        if "job" not in roles or table.roles <= roles or not _shared(header, table.header):
            return False
        header, roles = [*header, *table.header], roles | table.roles
    return roles == _NEEDED


def _shared(left: Sequence[Any], right: Sequence[Any]) -> dict[int, int]:
    """By its place on the right, the place on the left of each heading that may be a key."""
    places = {folded(heading): place for place, heading in enumerate(left) if folded(heading)}
    return {
        place: places[folded(heading)]
        for place, heading in enumerate(right)
        if folded(heading) in places and not names_role(heading, "remark", "quantity", "setup", *_TIMES)
    }


def _join(left: _Table, right: _Table) -> _Table:
    """A row for each pair of rows with one key. Each row on the left needs a partner."""
    shared = _shared(left.header, right.header)
    names = listing([right.header[place] for place in shared])
    partners: dict[tuple[str, ...], list[Sequence[Any]]] = {}
    for key, (_, cells) in zip(right.keys(list(shared), right.body), right.body, strict=True):
        partners.setdefault(key, []).append(cells)
    added = [p for p in range(max(len(cells) for _, cells in right.sheet.rows)) if p not in shared]
    width = max(len(cells) for _, cells in left.sheet.rows)

    def row(own: Sequence[Any], partner: Sequence[Any]) -> list[Any]:
        return [*(at(own, place) for place in range(width)), *(at(partner, place) for place in added)]

    titles, (number, _) = left.sheet.rows[: left.position], left.sheet.rows[left.position]
    rows: list[Row] = [*titles, (number, row(left.header, right.header))]
    for key, (number, cells) in zip(left.keys(list(shared.values()), left.body), left.body, strict=True):
        if key not in partners:
            missing = ", ".join(shown(at(cells, place)) for place in shared.values())
            raise left.sheet.error(
                f"the {right.sheet.place()} has no row with {missing} under {names}", number
            )
        refuse_above(len(rows) + len(partners[key]), MAX_OPTIONS, "options")
        rows += [(number, row(cells, partner)) for partner in partners[key]]
    fact(f"the {left.sheet.place()} is joined with the {right.sheet.place()} by {names}")
    sheet = left.sheet.reshaped(rows, right.sheet)
    return _Table(sheet, left.position, rows[left.position][1], left.roles | right.roles)
