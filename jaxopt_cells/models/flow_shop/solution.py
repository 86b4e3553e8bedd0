"""The timetable that follows from a sequence."""

from textwrap import shorten
from typing import Any

from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.flow_shop.check import visits
from jaxopt_cells.models.flow_shop.problem import FlowShop, cells_in

_MOST_LINES, _WIDEST_LINE = 12, 100


def completed(problem: FlowShop, solution: Solution) -> Solution:
    """A setup is done as soon as its machine is free."""
    operations, setups = [], []
    for visit in visits(problem, solution):
        part, machine = visit.part, visit.machine
        times = {"start": plain(visit.start), "end": plain(visit.end)}
        operations.append(
            {"part": part.name, "family": part.family, "plan": visit.plan, "machine": machine} | times
        )
        if visit.setup:
            times = {"start": plain(visit.free), "end": plain(visit.free + visit.setup)}
            setups.append({"machine": machine, "from": visit.previous, "to": part.family} | times)
    return solution | {"operations": operations, "setups": setups}


def notes(problem: FlowShop, _: Solution) -> list[Note]:
    if problem.family_order == "by_cell" or len(cells_in(problem)) == 1 or len(problem.families) == 1:
        return []
    text = (
        'all cells serve the families in one order; with "family_order": "by_cell" in the problem, '
        "each may have its own"
    )
    return [Note(text)]


def table(solution: Solution) -> list[str]:
    """Each cell's order of the families, where it has its own."""
    orders = solution.get("family_orders", [])
    lines = [
        f"{'other machines' if order['cell'] is None else 'cell ' + str(order['cell'])}: "
        + shorten(", ".join(map(str, order["families"])) or "idle", _WIDEST_LINE, placeholder=" ...")
        for order in orders[:_MOST_LINES]
    ]
    return lines + ([f"and {len(orders) - len(lines):,} more cells"] if len(orders) > len(lines) else [])


def rows(solution: Solution) -> list[dict[str, Any]]:
    """One table row for each operation, then one for each setup."""
    if not solution["setups"]:
        return list(solution["operations"])
    blank = dict.fromkeys(["kind", "part", "family", "plan", "machine", "start", "end"])
    return [blank | row | {"kind": "operation"} for row in solution["operations"]] + [
        blank
        | {"kind": "setup", "family": row["to"]}
        | {key: row[key] for key in ("machine", "start", "end")}
        for row in solution["setups"]
    ]
