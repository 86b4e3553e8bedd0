"""The columns that make a time fuzzy, such as `low` and `high`."""

from collections.abc import Callable
from typing import Any

from jaxopt_cells.core.errors import rounded, shown
from jaxopt_cells.core.reading import fact
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.scheduling.routings import Way
from jaxopt_cells.models.shop.io.columns import SHAPES
from jaxopt_cells.models.uncertain.cells import PEAK, amount_of

_POINTS = ("low", PEAK, "plateau_end", "high")


class Spreads:
    """Each such column belongs to the run time that it stands beside."""

    def __init__(self, table: Records) -> None:
        self._table = table
        self._columns: dict[str, dict[str, str]] = {}
        for role in (
            role for role in SHAPES if role in table.places and any(role in row for row in table.rows)
        ):
            self._columns.setdefault(table.beside(role) or "time", {})[SHAPES[role]] = role
        for time, roles in () if table.sheet.hints.is_literal else self._columns.items():
            headings = " and ".join(shown(table.heading(role)) for role in roles.values())
            fact(table.sheet.about(f"{shown(table.heading(time))} is fuzzy, by {headings}"))

    def applied(self, keys_of: Callable[[Way], dict[str, Any]], way: Way, index: int) -> dict[str, Any]:
        """The keys `time` and `time_each` of an option. `keys_of` gives them for certain times."""
        keys = certain = keys_of(way)
        for time, roles in self._columns.items():
            if not (parts := {part: way[role] for part, role in roles.items() if role in way}):
                continue
            parts = self._checked(parts | {PEAK: way.get(time, 0)}, time, index)
            longer = keys_of(way | {time: plain(exact(parts[PEAK]) + 1)})
            for key in (key for key in longer if longer[key] != certain.get(key, 0)):
                if isinstance(keys.get(key), dict):
                    raise self._table.error(
                        index, time, "is fuzzy, and cannot be added to another fuzzy time"
                    )
                peak = exact(certain.get(key, 0))
                keys = keys | {key: amount_of(_mapped(parts, peak, exact(longer[key]) - peak))}
        return keys

    def _checked(self, parts: dict[str, Any], time: str, index: int) -> dict[str, Any]:
        table, roles = self._table, self._columns[time]
        if table.measure(time).is_rate and {"low", "high"} <= parts.keys():
            parts |= {"low": min(parts["low"], parts["high"]), "high": max(parts["low"], parts["high"])}
        role = next(role for part, role in roles.items() if part in parts)
        if amount_of(parts) is None:
            cause = "a fuzzy time needs a low and a high, or a normal_sigma, or a bell_width and a bell_slope"
            raise table.error(index, role, f"{cause}; {option(IGNORE, table.heading(role))} drops the column")
        if (points := [parts[part] for part in _POINTS if part in parts]) != sorted(points):
            found = ", ".join(map(rounded, points))
            raise table.error(
                index, role, f"low, {shown(table.heading(time))} and high must not fall, but are {found}"
            )
        return parts


def _mapped(parts: dict[str, Any], peak: Any, factor: Any) -> dict[str, Any]:
    """For a time that is multiplied by a factor, and added to others so that it has this peak."""
    origin = peak - factor * exact(parts[PEAK])
    return {
        part: cell if part == "slope" else plain(origin * (part in _POINTS) + factor * exact(cell))
        for part, cell in parts.items()
    }
