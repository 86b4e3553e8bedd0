"""Finding a table's header below its titles, and each column in the header."""

import difflib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import Answer, column
from jaxopt_cells.core.reading import ask
from jaxopt_cells.files.tables.bearing import kind_of, speaks_of_a_rule
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.headings import BY_KEYWORD, EXACT, Fit, fit_to, names_role
from jaxopt_cells.files.tables.hints import option
from jaxopt_cells.files.tables.names import folded, listing, spelling
from jaxopt_cells.files.tables.numbers import is_number, rough_value
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import NAME, Kind
from jaxopt_cells.files.tables.vocabulary import ROLES_IN_WORDS

_WIDEST = 1000
_NEVER_DOUBTED = ("quantity", "due")
"""A column that is headed so is not left out for having cells of the wrong kind. They are refused."""
_MOST_CANDIDATES = 6
_GIVEN, _AS_NAME = Fit(-1), Fit(50)


@dataclass(frozen=True, eq=False)
class Columns:
    """The roles of a table. The first of `required` is also known as "name"."""

    required: Mapping[str, Kind]
    optional: Mapping[str, Kind] = field(default_factory=dict)
    has_groups: bool = False
    """Whether the first column may be filled only on the first of each thing's rows."""
    known_as: Mapping[str, str] = field(default_factory=dict)
    """For a role that has other headings here than elsewhere: its entry in the vocabulary."""
    is_read_apart: Callable[[Any], bool] = lambda heading: False
    """Tells the columns without a role that the model reads itself, such as one for each period."""
    needed: Collection[str] = ()
    """Optional roles of which the table nearly always has a column."""
    describing: Collection[str] = ()
    """Words that head a mere description in this table."""
    voiding: Collection[str] = ()
    """A row with one of these words in the first required column states nothing."""

    @property
    def kinds(self) -> dict[str, Kind]:
        return {**self.required, **self.optional}

    def fit(self, role: str, heading: str) -> Fit | None:
        return fit_to(role if folded(heading) == folded(role) else self.known_as.get(role, role), heading)


class Header(NamedTuple):
    position: int
    """Among the sheet's rows."""
    number: int
    cells: Sequence[Any]
    found: dict[str, list[int]]
    """The places of each column. There should be one."""
    fits: dict[str, Fit]

    def lacks(self, columns: Columns) -> list[str]:
        return [name for name in columns.required if name not in self.found]

    def headings(self) -> str:
        return listing([cell for cell in self.cells if cell is not None])


def find_header(sheet: Sheet, columns: Columns) -> Header:
    """The first of the rows that name the most columns."""
    if columns not in sheet.memo:
        headers = [_header_at(sheet, position, columns) for position in range(len(sheet.top))]

        def rank(header: Header) -> tuple[float, bool]:
            """A required column counts twice, and one that a keyword found counts half."""
            counts = (
                (1 + (role in columns.required)) / (1 + (fit == BY_KEYWORD))
                for role, fit in header.fits.items()
            )
            is_title = len(header.cells) < 2
            return -sum(counts), is_title

        sheet.memo[columns] = min(headers, key=rank, default=Header(0, 1, [], {}, {}))
    return sheet.memo[columns]


def cells_below(sheet: Sheet, header: Header, role: str) -> list[Any]:
    """The filled cells of a column, for a look at it before it is read."""
    place, rows = header.found[role][0], sheet.rows[header.position + 1 :]
    return [cells[place] for _, cells in rows if place < len(cells) and cells[place] is not None]


def _texts(sheet: Sheet) -> list[dict[int, str]]:
    """For each of the first rows, the cells that may be headings, by place."""
    if _texts not in sheet.memo:
        rows = (enumerate(cells[:_WIDEST]) for _, cells in sheet.top)
        sheet.memo[_texts] = [
            {i: cell for i, cell in row if type(cell) is str and not is_number(cell)} for row in rows
        ]
    return sheet.memo[_texts]


def _header_at(sheet: Sheet, position: int, columns: Columns) -> Header:
    number, cells = sheet.top[position]
    claims = sheet.hints.claims(cells[:_WIDEST])
    free = {place: cell for place, cell in _texts(sheet)[position].items() if place not in claims}
    header = Header(position, number, cells, {}, {})

    def below(place: int) -> list[Any]:
        return [cell for _, row in sheet.top[position + 1 :] if (cell := at(row, place)) is not None]

    for order, (role, kind) in enumerate(columns.kinds.items()):
        meant = (role, "options") if role == "machine" and "options" in columns.kinds else (role,)
        fits = {place: _GIVEN for place, claimed in claims.items() if claimed in meant and role != "options"}
        for place, cell in () if fits else free.items():
            fit = columns.fit(role, cell) or (_AS_NAME if order == 0 and folded(cell) == "name" else None)
            if fit == BY_KEYWORD and not _may_go_by_keyword(role, cell, columns):
                continue
            if (
                fit
                and (fit == EXACT or not _is_anothers(cell, role, columns))
                and _suits(role, kind, fit, below(place))
            ):
                fits[place] = fit
        if role == "step" and (counted := {p: f for p, f in fits.items() if any(map(is_number, below(p)))}):
            fits = counted  # an "Operation" beside an "Op no" is its description
        if role == "job" and "part" in columns.kinds and "machine" not in columns.kinds:
            orders = {p: f for p, f in fits.items() if not _names_a_part_or_its_lot_size(cells[p], f)}
            fits = orders or fits  # in a list of orders, a "Lot" wins over a "Part"
        if fits:
            header.fits[role] = best = min(fits.values())
            header.found[role] = [place for place, fit in fits.items() if fit == best]
            free = {place: cell for place, cell in free.items() if place not in header.found[role]}
    if header.fits.get("time") == BY_KEYWORD and header.found.keys() & {"time_each", "total"}:
        del header.fits["time"], header.found["time"]
    return header


def _may_go_by_keyword(role: str, heading: str, columns: Columns) -> bool:
    """Only a column that the table must have, since then nothing else can be meant."""
    is_needed = role in columns.required or role in columns.needed
    return is_needed and not (speaks_of_a_rule(heading) or names_role(heading, *columns.kinds))


def _names_a_part_or_its_lot_size(heading: str, as_job: Fit) -> bool:
    as_part = fit_to("part", heading)
    return (
        folded(heading) == "name"
        or bool(fit_to("quantity", heading))
        or (as_part is not None and as_part.tier < as_job.tier)
    )


def _is_anothers(heading: str, role: str, columns: Columns) -> bool:
    """Whether it is the very name of a role that comes first or is as optional as this one."""
    rivals = columns.required if role in columns.required else columns.kinds
    return any(folded(heading) == folded(rival) for rival in rivals)


def _suits(role: str, kind: Kind, fit: Fit, cells: list[Any]) -> bool:
    if fit == BY_KEYWORD and kind is NAME:
        return not any(map(is_number, cells))
    if role == "quantity" and fit.tier > 2 and any((rough_value(cell) or 0) % 1 for cell in cells):
        return False  # an "Amount" of money, or a "Volume" in litres
    is_sure = fit == EXACT or (role in _NEVER_DOUBTED and fit.tier <= 2)
    return is_sure or not cells or any(map(kind.accepts, cells))


def places_in(sheet: Sheet, header: Header) -> dict[str, int]:
    """Where each column is. If two fit a role equally well, it asks."""
    for role, (first, *others) in header.found.items():
        for other in others[:1]:
            headings = header.cells[first], header.cells[other]
            cause = f"both {shown(headings[0])} and {shown(headings[1])} may be the column {shown(role)}"
            if header.fits[role] == _GIVEN or spelling(headings[0]) == spelling(headings[1]):
                remedy = "give one only" if spelling(headings[0]) != spelling(headings[1]) else "rename one"
                raise sheet.error(f"{cause}; {remedy}", header.number)
            answers = (column(role, sheet.label(header.cells[place])) for place in header.found[role])
            ask(sheet.about(cause, header.number), *answers)
    places = {role: first for role, (first, *_) in header.found.items()}
    for place, role in sheet.hints.claims(header.cells[:_WIDEST]).items():
        if place in places.values():
            sheet.hints.use(role, header.cells[place] or f"column {place + 1}")
    return places


def ask_for(role: str, kind: Kind, sheet: Sheet, header: Header, *others: Answer) -> None:
    """About a column that is missing. Each heading without a role whose cells would do is an answer."""
    taken = {*sheet.hints.claims(header.cells), *(place for own in header.found.values() for place in own)}
    rows = [cells for _, cells in sheet.top[header.position + 1 :]]
    free = [
        heading
        for place, heading in enumerate(header.cells[:_WIDEST])
        if heading is not None and place not in taken and kind_of(heading) == "text"
        if any(kind.accepts(cell) for cells in rows if (cell := at(cells, place)) is not None)
    ]
    free.sort(key=lambda heading: -difflib.SequenceMatcher(None, folded(heading), folded(role)).ratio())
    answers = (
        column(role, sheet.label(own), ROLES_IN_WORDS.get(role, "")) for own in free[:_MOST_CANDIDATES]
    )
    ask(sheet.about(lack_of([role], header), header.number), *answers, *others)


def lack_of(missing: Sequence[str], header: Header) -> str:
    names = " and ".join(map(shown, missing))
    cause = f"the column {names} is missing" if len(missing) == 1 else f"the columns {names} are missing"
    options = " ".join(map(option, missing))
    return f"{cause}; the headings are {header.headings()}. Add what is missing, or name it with {options}"
