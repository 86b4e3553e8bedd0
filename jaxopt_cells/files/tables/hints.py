"""What the user says about a table, which wins over every guess."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.files.tables.names import folded, spelling

IGNORE = "ignore"
ColumnHints = Mapping[str, Any]
"""By role, a heading or a list of them."""


@dataclass
class Hints:
    columns: dict[str, list[str]] = field(default_factory=dict)
    is_literal: bool = False
    """Whether the workbook names its model, as a written one does. Its names are then never interpreted."""
    _used: set[tuple[str, str]] = field(default_factory=set)

    @classmethod
    def of(cls, columns: ColumnHints | None) -> "Hints":
        if not isinstance(columns, Mapping | None):
            raise InputError(
                f'columns: expected headings by role, such as {{"job": "Order"}}, not {shown(columns)}'
            )
        listed = {
            "_".join(str(role).casefold().split()): list(
                map(str, given if isinstance(given, list | tuple) else [given])
            )
            for role, given in (columns or {}).items()
        }
        return cls(listed)

    @property
    def roles(self) -> set[str]:
        return self.columns.keys() - {IGNORE}

    def claims(self, headings: Sequence[Any]) -> dict[int, str]:
        """By place, the role that the user gives a heading. Its unit in brackets may be left out."""
        claims: dict[int, str] = {}
        for role, names in self.columns.items():
            for name in names:
                places = [i for i, cell in enumerate(headings) if spelling(cell) == spelling(name)]
                loosely = (i for i, cell in enumerate(headings) if folded(cell) == (folded(name) or None))
                for place in places or (loosely if name[-1:] not in ")]" else ()):
                    if claims.setdefault(place, role) != role:
                        raise InputError(
                            f"--column: {shown(name)} is given as both {claims[place]} and {role}"
                        )
        return claims

    def use(self, role: str, heading: object) -> None:
        own = (name for name in self.columns.get(role, ()) if folded(name) == folded(str(heading)))
        self._used |= {(role, name) for name in own}

    def refuse_unknown_roles(self, known: Collection[str], whose: str = "") -> None:
        for role in sorted(self.roles - set(known)):
            raise InputError(f"--column: {unknown('role', role, sorted([*known, IGNORE]))}{whose}")

    def refuse_unused(self, headings: Sequence[Any]) -> None:
        for role, names in self.columns.items():
            for name in (name for name in names if (role, name) not in self._used):
                if Hints({role: [name]}).claims(headings):
                    raise InputError(
                        f"--column {role}={name}: the table with this heading has no use for a {role}"
                    )
                known = dict.fromkeys(str(cell) for cell in headings if cell is not None)
                raise InputError(f"--column {role}={name}: {unknown('heading', name, known)}")


def option(role: str, heading: object = "HEADING") -> str:
    """The option that gives a column a role, as it can be typed."""
    pair = f"{role}={heading}"
    return f"--column {pair}" if str(heading).replace("_", "").isalnum() else f'--column "{pair}"'
