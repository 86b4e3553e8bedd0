"""The flow shop as tables."""

from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_MACHINES, MAX_OPERATIONS
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.body import refuse_long
from jaxopt_cells.files.tables.book import POSSIBLE, Book, Sheets, Tables, roles_in
from jaxopt_cells.files.tables.carrying import carry_for_job
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.headings import has_word, measure_in_name, names_role
from jaxopt_cells.files.tables.names import Label, folded
from jaxopt_cells.files.tables.numbers import is_number
from jaxopt_cells.files.tables.outline import outline_of, seems_machine
from jaxopt_cells.files.tables.part_matrix import (
    PartMatrix,
    ask_about_unlikely_machines,
    is_rather_a_list,
    machines_in,
)
from jaxopt_cells.files.tables.records import Named, listed
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.files.tables.values import DURATION, NAME
from jaxopt_cells.models.flow_shop.problem import refuse_size

_MACHINES = Columns({"machine": NAME}, {"cell": NAME})
_SETUPS = Columns({"to": NAME, "time": DURATION}, {"from": NAME, "machine": NAME})
_FOR_A_SHOP = ("due", "deadline", "release", "weight", "priority")
_ROLES = {"part", "job", "quantity", "family", "plan"}


def tables() -> Tables:
    sheets, roles = ("parts", "machines", "setups"), _ROLES | roles_in(_MACHINES, _SETUPS)
    return Tables(sheets, {"family_order": NAME}, _fit, _read, _write, roles, recognise=lambda _: "")


def _fit(sheet: Sheet) -> float:
    """A matrix of numbers, in which something speaks of parts, machines or times."""
    outline = outline_of(sheet)
    if not outline.plausible or outline.ticked or outline.is_chart or is_rather_a_list(sheet):
        return 0
    machines, others = machines_in(outline, sheet, bool(outline.has_machines_down))
    are_named_so = any(
        seems_machine(name) or measure_in_name(name) or sheet.hints.claims([name]) for name in machines
    )
    corner = outline.header[outline.side]
    says_so = (
        not outline.corner
        or outline.has_machines_down is not None
        or names_role(corner, "time", "times")
        or folded(sheet.name) == "parts"
    )
    stand_out = len(machines) >= max(others, 2) or (len(machines) == 1 and not others)
    are_numbered = bool(machines) and all(map(is_number, machines))
    return POSSIBLE if are_named_so or are_numbered or (says_so and stand_out) else 0


def _parts(table: PartMatrix, are_down: bool) -> Named:
    """`are_down` is said of the machines. A part may have a row for each of its plans."""
    matrix, parts, multiplies = table.matrix, Named(), table.multiplies()
    labels_of = [{}] * len(table.parts) if are_down else matrix.labels
    for row, (name, labels, plan) in enumerate(
        zip(table.parts, labels_of, table.cells(DURATION, "times"), strict=True)
    ):
        if not plan and "plan" not in labels and not are_down:
            raise matrix.error(row, f"{shown(name)} has no time on any machine")
        if multiplies:
            plan = {
                machine: plain(exact(time) * exact(table.quantities[name])) for machine, time in plan.items()
            }
        part = parts.setdefault(name, {"name": name, "plans": []})
        part["plans"].append((labels.get("plan", 1), plan))
        if "family" in labels and part.setdefault("family", labels["family"]) != labels["family"]:
            raise matrix.error(row, f"{shown(name)} is already in the family {shown(part['family'])}")
    for part in parts.values():
        part["plans"] = [plan for _, plan in sorted(part["plans"], key=lambda pair: pair[0])]
    for name, cells in table.extras.items():
        carry_for_job(name, cells)
    return parts


def _read(book: Book) -> dict[str, Any]:
    refuse_long(sheet := book.sheet("parts"), MAX_OPERATIONS)
    machines, outline = book.records("machines", _MACHINES, MAX_MACHINES).named("machine"), outline_of(sheet)
    are_down = bool(outline.has_machines_down) and not (machines or outline.labels)
    table = PartMatrix(book, "parts", are_down, ("family", "plan"), machines, _FOR_A_SHOP)
    corner = outline.header[outline.side]
    is_vouched_for = book.is_chosen or are_down or has_word(corner, "machine machines time times")
    ask_about_unlikely_machines(
        sheet,
        [name for name in table.machines if name not in machines],
        is_vouched_for or has_word(sheet.name, "time times"),
    )
    if not table.machines:
        raise sheet.error("no column is left for a machine", outline.number)
    refuse_size(len(set(table.parts)), len(table.machines), 0)
    if machines:
        table.matrix.refer("machine", machines, down=False)
    machines, parts = machines or {name: {"name": name} for name in table.machines}, _parts(table, are_down)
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
        "setups": listed(("from", "to", "machine", "time"), shop["setups"]),
    }
