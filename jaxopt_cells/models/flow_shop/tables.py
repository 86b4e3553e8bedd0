"""The flow shop as tables."""

from typing import Any

from jaxopt_cells.core.errors import doubt, shown
from jaxopt_cells.core.limits import MAX_MACHINES, MAX_OPERATIONS
from jaxopt_cells.files.tables.book import POSSIBLE, Book, Sheets, Tables
from jaxopt_cells.files.tables.header import AMOUNT, NAME, Columns
from jaxopt_cells.files.tables.matrix import Outline
from jaxopt_cells.files.tables.names import Label
from jaxopt_cells.files.tables.records import Named, listed, refuse_long
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.flow_shop.problem import refuse_size

_MACHINES = Columns({"machine": NAME}, {"cell": NAME})
_SETUPS = Columns({"to": NAME, "time": AMOUNT}, {"from": NAME, "machine": NAME})


def tables() -> Tables:
    return Tables(("parts", "machines", "setups"), {"family_order": NAME}, _fit, _read, _write)


def _fit(sheet: Sheet) -> float:
    outline = Outline(sheet)
    return POSSIBLE if outline.plausible and not outline.ticked else 0


def _read(book: Book) -> dict[str, Any]:
    refuse_long(book.sheet("parts"), MAX_OPERATIONS)
    matrix, machines = (
        book.matrix("parts", ("family", "plan")),
        book.records("machines", _MACHINES, MAX_MACHINES).named("machine"),
    )
    matrix.refuse_doubles()
    parts: Named = {}
    if matrix.corner == "machine" and not machines and not any(matrix.labels):
        doubt('the corner says "machine", so the rows are read as machines and the columns as parts')
        refuse_size(len(matrix.across), len(matrix.down), 0)
        plans = zip(matrix.across, matrix.transposed(matrix.entries()), strict=True)
        return book.settings | {
            "machines": [{"name": name} for name in matrix.down],
            "parts": [{"name": name, "plans": [plan]} for name, plan in plans],
        }
    refuse_size(len(set(matrix.down)), len(matrix.across), 0)
    machines = machines or {name: {"name": name} for name in matrix.across}
    matrix.refer("machine", machines, down=False)
    for row, (name, labels, plan) in enumerate(
        zip(matrix.down, matrix.labels, matrix.entries(), strict=True)
    ):
        if not plan and "plan" not in labels:
            raise matrix.error(row, f"{shown(name)} has no time on any machine")
        part = parts.setdefault(name, {"name": name, "plans": []})
        part["plans"].append((labels.get("plan", 1), plan))
        if "family" in labels and part.setdefault("family", labels["family"]) != labels["family"]:
            raise matrix.error(row, f"{shown(name)} is already in the family {shown(part['family'])}")
    for part in parts.values():
        part["plans"] = [plan for _, plan in sorted(part["plans"], key=lambda pair: pair[0])]
    setups, families = (
        book.records("setups", _SETUPS),
        {part["family"]: 0 for part in parts.values() if "family" in part},
    )
    setups.refer("machine", machines)
    for end in ("from", "to"):
        setups.refer(end, families, "family")
    return book.settings | {
        "machines": list(machines.values()),
        "parts": list(parts.values()),
        "setups": [{"from": None} | row for row in setups.rows],
    }


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    machines = [machine["name"] for machine in shop["machines"]]
    plans = [
        [Label(part["name"]), part["family"], number, *map(plan.get, machines)]
        for part in shop["parts"]
        for number, plan in enumerate(part["plans"], 1)
    ]
    return {"family_order": shop["family_order"]}, {
        "parts": [["part", "family", "plan", *map(Label, machines)], *plans],
        "machines": listed(_MACHINES, shop["machines"]),
        "setups": listed(Columns(dict.fromkeys(["from", "to", "machine", "time"])), shop["setups"]),
    }
