"""Starts and machines that are fixed in the list of orders, or on a sheet of their own."""

from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.step_lookup import StepLookup, machines_of


def add_pins(lookup: StepLookup, table: Records) -> None:
    """Without a step, a start is that of the first, and a machine is for every step that can use it."""
    for index, row in enumerate(table.rows):
        fixed = {key: row[f"fixed_{key}"] for key in columns.FIXED if f"fixed_{key}" in row}
        if not (fixed and lookup.has_the_job(table, index)):
            continue
        operations, machine = lookup.jobs[row["job"]]["operations"], fixed.get("machine")
        if "step" in row:
            place = lookup.place(table, index, machine)
            if place is None:
                continue
            first = operations[place]
            able = [first] if machine is None or machine in machines_of(first) else []
        else:
            first = operations[0]
            able = [own for own in operations if machine in machines_of(own)] if machine else [first]
            fact(
                table.sheet.about(
                    "an order's fixed start is its first step's, and its machine is for all "
                    "steps that can use it"
                )
            )
        if not able:
            whose = f"step {row['step']}" if "step" in row else "any step"
            raise table.error(
                index, "fixed_machine", f"{shown(machine)} cannot do {whose} of {shown(row['job'])}"
            )
        for key, value in fixed.items():
            for operation in [first] if key == "start" else able:
                _fix(operation, key, value, table, index)


def _fix(operation: dict[str, Any], key: str, value: Any, table: Records, index: int) -> None:
    if (other := operation.setdefault("fixed", {}).setdefault(key, value)) != value:
        raise table.error(
            index, f"fixed_{key}", f"is {shown(value)}, but elsewhere it is fixed as {shown(other)}"
        )
