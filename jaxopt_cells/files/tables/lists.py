"""Several names in one cell: the machines that may do a step, or those of a route."""

import re
from collections.abc import Collection
from typing import NamedTuple

from jaxopt_cells.files.tables.headings import words_of
from jaxopt_cells.files.tables.names import repeated

_SURELY_BETWEEN = re.compile(r"\s*[;|]\s*|\s+or\s+", re.IGNORECASE)
_PERHAPS_BETWEEN = re.compile(r"\s*[,/\n]\s*")
_ANY_BETWEEN = re.compile(r"\s*[;|\n,/]\s*|\s+or\s+", re.IGNORECASE)
_BETWEEN_NAMES = re.compile(r"\s*[;,|\n]\s*")
_ENCLOSED = re.compile(r"\[([^\[\]]*)\]|\{([^{}]*)\}")
_SIGN = re.compile(r"[;|\n,/\[{]|\sor\s", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D*?)[ _-]?\d+[a-z]?", re.IGNORECASE)
ARROW = re.compile(r"\s*(?:-+>|=>|>+|\u2192|\u21d2|\u27f6|\u00bb)\s*")
_BETWEEN_STOPS = (ARROW, *(re.compile(rf"\s*{sign}\s*") for sign in (r"[;|\n]", ",", r"\s[-\u2013]\s", "/")))
_PLURALS = {"machines", "eligible", "allowed", "possible", "options", "centers", "centres", "resources"}


class Choices(NamedTuple):
    lists: dict[str, list[str]]
    """By cell, its several names."""
    unclear: list[str]
    """Cells with a comma, a slash or a line break of which some parts, but not all, are names elsewhere."""
    kept: list[str]
    """Such cells for which nothing speaks for a list."""


def _are_numbered_alike(names: list[str]) -> bool:
    stems = {found[1].casefold() if (found := _NUMBERED.fullmatch(name)) else None for name in names}
    return len(stems) == 1 and None not in stems


def _parts(cell: str, between: re.Pattern[str]) -> list[str]:
    return [name for part in between.split(cell) if (name := part.strip(" '\""))]


def names_in(cell: str) -> list[str]:
    """Those of a cell that surely lists some."""
    return [name for name in _BETWEEN_NAMES.split(cell) if name]


def choices_in(
    cells: Collection[str], heading: object, known: Collection[str], are_lists: bool = False
) -> Choices:
    """`cells` are the distinct ones of a column, and `known` the names that another sheet lists."""
    choices, doubtful = Choices({}, [], []), {}
    are_lists = are_lists or not _PLURALS.isdisjoint(words_of(str(heading)))
    for cell in (cell for cell in cells if cell not in known and _SIGN.search(cell)):
        if enclosed := _ENCLOSED.fullmatch(cell):
            inner = enclosed[1] or enclosed[2] or cell
            choices.lists[cell] = _parts(inner, _ANY_BETWEEN) if _ANY_BETWEEN.search(inner) else inner.split()
        elif are_lists or _SURELY_BETWEEN.search(cell):
            choices.lists[cell] = _parts(
                cell, _SURELY_BETWEEN if _SURELY_BETWEEN.search(cell) else _ANY_BETWEEN
            )
        elif len(parts := _parts(cell, _PERHAPS_BETWEEN)) > 1:
            doubtful[cell] = parts
    if are_lists:
        spaced = (cell for cell in cells if cell not in known and cell not in choices.lists and " " in cell)
        choices.lists.update({cell: cell.split() for cell in spaced if _are_numbered_alike(cell.split())})
    alone = {
        *known,
        *(cell for cell in cells if cell not in doubtful),
        *(n for own in choices.lists.values() for n in own),
    }
    shared = repeated(part for parts in doubtful.values() for part in parts)
    for cell, parts in doubtful.items():
        if alone.issuperset(parts) or _are_numbered_alike(parts):
            choices.lists[cell] = parts
        else:
            (choices.kept if (alone | shared).isdisjoint(parts) else choices.unclear).append(cell)
    return choices._replace(
        lists={cell: list(dict.fromkeys(own)) or [cell] for cell, own in choices.lists.items()}
    )


def stops_in(cells: Collection[str]) -> dict[str, list[str]]:
    """The names in each of a column's routes.

    The clearest sign that the column has is the one between them.
    """
    bare = {cell: cell.strip("[]()") if cell[0] + cell[-1] in ("[]", "()") else cell for cell in cells}
    signs = (*_BETWEEN_STOPS, re.compile(r"\s*[-\u2013]\s*"), re.compile(r"\s+"))
    between = next((sign for sign in signs if any(map(sign.search, bare.values()))), ARROW)
    return {cell: _parts(route, between) for cell, route in bare.items()}
