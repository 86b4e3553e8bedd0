"""The tools and the crews that a row of operations needs."""

import json
import re
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import ignore
from jaxopt_cells.core.reading import ask, ask_which
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.cells import ANSWERS
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.naming import RESOURCES
from jaxopt_cells.files.tables.outline import DASHES
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.shop.io.resources import Resources

ANYONE = "worker"
"""The name of a crew whose rows give only its size."""
_BETWEEN = re.compile(r"\s*[;,+&|]\s*|\s+(?:and|or)\s+", re.IGNORECASE)
_MAY_BE_A_CHOICE = re.compile(r"[;,|]|\sor\s", re.IGNORECASE)
_COUNTED = (
    re.compile(r"(?P<count>\d{1,6})\s*[x\u00d7*]\s+(?P<name>.+)"),
    re.compile(r"(?P<name>.+?)\s*(?:[:=]|\s[x\u00d7*])\s*(?P<count>\d{1,6})"),
    re.compile(r"(?P<name>.+?)\s*\((?P<count>\d{1,6})\)"),
)


class Needs:
    """`by_cell` has what each cell of the column "needs" says."""

    def __init__(self, table: Records, resources: Resources) -> None:
        self._table, self._known = table, resources.names
        rows = enumerate(table.rows) if "needs" in table.places else ()
        first_row = {row["needs"]: index for index, row in reversed(list(rows)) if "needs" in row}
        self.by_cell = {
            cell: self._read(cell, index)
            for cell, index in sorted(first_row.items(), key=lambda pair: pair[1])
        }
        self.crews = (
            [ANYONE]
            if "crew" in table.places and any(row.get("crew") and "worker" not in row for row in table.rows)
            else []
        )
        if self.crews and ANYONE not in self._known:
            cause = (
                f"{shown(table.heading('crew'))} says how many people are needed, but not of whom. "
                f"List {shown(ANYONE)} among the workers, with a count"
            )
            ask(table.sheet.about(cause), ignore(table.label("crew")))

    def _read(self, cell: str, index: int) -> dict[str, Any]:
        table, naming = self._table, self._table.values.naming
        if cell.startswith("{"):
            try:
                return dict(json.loads(cell))
            except (ValueError, RecursionError):
                raise table.error(index, "needs", 'must be such as "jig + fitter: 2"') from None
        if cell in self._known:
            return {cell: 1}
        if cell in DASHES or cell.casefold() in ("none", "n/a"):
            return {}
        label, is_said = table.label("needs"), table.says(hints.AS_WRITTEN, "needs")
        if (cell.isdecimal() or cell.casefold() in ANSWERS) and not is_said:
            ask_which(
                table.about(index, "needs", f"{shown(cell)} may not be the name of a tool"),
                hints.as_written(label, "it is"),
                ignore(label),
            )
        elif _MAY_BE_A_CHOICE.search(cell) and not (is_said or has_word(table.heading("needs"), "needs")):
            cause = f"{shown(cell)} may be a choice. If so, give each tool a row of its own in this step"
            ask_which(
                table.about(index, "needs", cause),
                hints.as_written(label, "all are needed together"),
                ignore(label),
            )
        needs: dict[str, int] = {}
        for part in filter(None, _BETWEEN.split(cell)):
            found = (
                None
                if part in self._known
                else next(filter(None, (form.fullmatch(part) for form in _COUNTED)), None)
            )
            name = naming.one(RESOURCES, found["name"] if found else part)
            needs[name] = needs.get(name, 0) + (int(found["count"]) if found else 1)
        return needs

    def names(self) -> list[str]:
        return [name for needs in self.by_cell.values() for name in needs]

    def applied(self, option: dict[str, Any], way: dict[str, Any]) -> dict[str, Any]:
        """A crew of several is counted, and has no unit of its own."""
        needs = dict(self.by_cell.get(way.get("needs", ""), {}))
        if "crew" in way and (way["crew"] != 1 or "worker" not in option):
            needs[option.pop("worker", ANYONE)] = way["crew"]
        return option | {"needs": needs} if any(needs.values()) else option
