"""What the user says about a table with `--column`, which wins over all evidence."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.questions import IGNORE, Answer, column, ignore
from jaxopt_cells.core.reading import ask_which, journal
from jaxopt_cells.files.tables.names import folded, spelling

Columns = dict[str, list[str]]
"""By role, the headings or other names that it is given to."""

AS_WRITTEN, RENAME, OMIT = "as_written", "rename", "omit"
READINGS = (
    *(AS_WRITTEN, RENAME, OMIT, "alternatives", "in_turn", "parallel", "repeated"),
    *("twelve_hour", "closed_all_day", "weekdays", "working_days", "pieces"),
    *("finished", "running", "not_begun"),
)
"""These give no role. They say how cells are meant."""
TIMES, SHIFTS, CHANGEOVERS = "missing times", "missing shifts", "missing changeovers"
ORDERS, HANDOVERS, EXTRA_HOURS, UNKNOWN_NAMES = "missing orders", "handovers", "extra hours", "unknown names"
TOPICS = (TIMES, SHIFTS, CHANGEOVERS, ORDERS, HANDOVERS, EXTRA_HOURS, UNKNOWN_NAMES)
"""What `ignore=` may name beside columns and sheets."""
_A_ROW = re.compile(r"(.*:)?row \d+")
_VARIANTS = {"rate": "time_each"}
"""Roles that are another one with its numbers taken differently."""


def columns_of(given: object) -> Columns:
    if not isinstance(given, Mapping | None):
        raise InputError(
            f'columns: expected headings by role, such as {{"job": "Order"}}, not {shown(given)}'
        )
    columns: Columns = {}
    for role, names in (given or {}).items():
        own = columns.setdefault("_".join(str(role).casefold().split()), [])
        own += map(str, names if isinstance(names, list | tuple) else [names])
    return columns


def columns_in(pairs: Iterable[str]) -> Columns | None:
    """From words of the form ROLE=HEADING."""
    columns: Columns = {}
    for pair in pairs:
        role, _, heading = (part.strip() for part in pair.partition("="))
        if not (role and heading):
            raise InputError(f"expected ROLE=HEADING, not {shown(pair)}")
        columns.setdefault(role, []).append(heading)
    return columns or None


def as_written(name: object, meaning: str) -> Answer:
    return column(AS_WRITTEN, name, meaning)


@dataclass
class Hints:
    columns: Columns = field(default_factory=dict)
    is_literal: bool = False
    """Whether the workbook names its model, as a written one does. Its names are then never interpreted."""
    shared_headings: Collection[str] = ()
    """The spellings that several sheets have, as a heading or as their name."""
    sheet_names: Collection[str] = ()
    sheet: str = ""
    _used: set[tuple[str, str]] = field(default_factory=set)

    def for_sheet(self, name: str) -> "Hints":
        return replace(self, sheet=name)

    @property
    def roles(self) -> set[str]:
        return {_VARIANTS.get(role, role) for role in self.columns.keys() - {IGNORE, *READINGS}}

    def given(self, role: str) -> Iterator[tuple[str, str]]:
        """Each name with this role, and the same without this sheet's name before it."""
        for name in self.columns.get(role, ()):
            sheet, colon, rest = name.partition(":")
            is_mine = colon and self.sheet and spelling(sheet) == spelling(self.sheet)
            yield name, rest if is_mine else name

    def claims(self, headings: Sequence[Any]) -> dict[int, str]:
        """By place, the role that the user gives a heading. Its unit in brackets may be left out."""
        claims: dict[int, str] = {}
        roles = [role for role in self.columns if role not in READINGS]
        spelt: dict[str, list[int]] = {}
        for place, cell in enumerate(headings if roles else ()):
            spelt.setdefault(f"column {place + 1}" if cell is None else spelling(cell), []).append(place)
        for role in roles:
            for whole, name in self.given(role):
                if spelling(whole) in self.sheet_names and (role == IGNORE or spelling(whole) not in spelt):
                    continue
                places = spelt.get(spelling(name), [])
                if not places and name[-1:] not in ")]" and spelling(name) not in self.shared_headings:
                    places = [i for i, cell in enumerate(headings) if folded(cell) == (folded(name) or None)]
                for place in places:
                    meant = _VARIANTS.get(role, role)
                    if claims.setdefault(place, meant) != meant:
                        raise InputError(
                            f"--column: {shown(name)} is given as both {claims[place]} and {role}"
                        )
        return claims

    def says(self, role: str, name: object) -> bool:
        """Whether the user gives this very name the role, which then counts as used."""
        found = {(role, whole) for whole, own in self.given(role) if spelling(own) == spelling(name)}
        self._used |= found
        return bool(found)

    def ignores(self, name: object, description: str | None = None) -> bool:
        """If so, the first line of every output will name it."""
        if is_ignored := self.says(IGNORE, name):
            journal().ignored[description or shown(name)] = None
        return is_ignored

    def ask_unless_ignored(self, topic: str, text: str, meaning: str, description: str) -> None:
        """For what the file leaves unsaid, or says in vain.

        The first line of every output has the `description`.
        """
        if not self.ignores(topic, description):
            ask_which(text, ignore(topic, meaning))

    def use(self, role: str, heading: object) -> None:
        for own in (role, *(variant for variant, meant in _VARIANTS.items() if meant == role)):
            self._used |= {
                (own, whole) for whole, name in self.given(own) if folded(name) == folded(str(heading))
            }

    def refuse_unknown_roles(self, known: Collection[str], whose: str = "") -> None:
        for role in sorted(self.roles - set(known)):
            raise InputError(f"--column: {unknown('role', role, sorted([*known, IGNORE, *READINGS]))}{whose}")

    def unused(self) -> Iterator[tuple[str, str]]:
        """The roles and names that nothing has taken up."""
        for role in (role for role in self.columns if role not in READINGS):
            names = (name for name in self.columns[role] if name not in TOPICS and not _A_ROW.fullmatch(name))
            yield from ((role, name) for name in names if (role, name) not in self._used)


def option(role: str, heading: object = "HEADING") -> str:
    """The option that gives a column a role, as it can be typed."""
    return str(column(role, heading))
