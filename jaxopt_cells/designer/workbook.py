"""A design as one workbook, for people to read."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.designer import summary
from jaxopt_cells.designer.problems import homes_of
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.designer.today import earlier_places
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.files.output import write_atomically
from jaxopt_cells.files.plans.dispatch_edits import DISPATCH
from jaxopt_cells.files.tables.excel_output import Look, dumps
from jaxopt_cells.views.floor_sheets import FloorSheet, floor_sheets

Table = list[list[Any]]
"""The header, and then the rows."""


@uncollected()
def write_workbook(proposal: Proposal, path: Path) -> None:
    machines = machine_table(proposal)
    loads = [heading for heading in machines[0] if "load" in heading]
    sheets = {"summary": _summary(proposal)}
    if proposal.floor:
        sheets["comparison"] = _listing(_comparison(proposal), shares=["change"])
        sheets["periods"] = _listing(period_table(proposal))
    sheets |= {"machines": _listing(machines, shares=loads), "routes": _listing(_routes(proposal))}
    if proposal.floor:
        sheets |= {"floor": _floors(proposal), "moves": _listing(move_table(proposal))}
    if proposal.agenda:
        own = floor_sheets(proposal.agenda)
        sheets |= {"schedule": own[DISPATCH], "lots": own["jobs"]}
    if proposal.risk:
        sheets["risk"] = _listing(risk_table(proposal), shares=["chance"])
    rows, looks = ({name: sheet[part] for name, sheet in sheets.items()} for part in (0, 1))
    write_atomically(path, dumps(rows, exact=False, looks=looks))  # type: ignore[arg-type]


def _listing(table: Table, **look: Any) -> FloorSheet:
    return FloorSheet(table, Look(filters=True, is_for_the_floor=True, **look))


def _summary(proposal: Proposal) -> FloorSheet:
    reading, notes = proposal.work.plant._reading, summary.notes_on(proposal)
    rows = [["verdict", summary.headline(proposal)], *map(list, summary.stage_lines(proposal).items())]
    rows += [["warning", text] for text in reading.doubts]
    rows += [["warning" if note.kind == "warning" else "assumed", note.text] for note in notes]
    rows += [["read", line] for line in reading.facts]
    styles = {index: "alarming" for index, row in enumerate(rows) if row[0] == "warning"}
    styles |= {0: "alarming"} if proposal.pays is False else {}
    return FloorSheet([["design", "in short"], *rows], Look(wraps=True, styles=styles))


def _comparison(proposal: Proposal) -> Table:
    return [
        ["measure", "today", "proposed", "change"],
        *([*row, row.change] for row in summary.comparison(proposal)),
    ]


def _columns(columns: dict[str, Any]) -> Table:
    cells = (own.tolist() if isinstance(own, np.ndarray) else own for own in columns.values())
    return [list(columns), *map(list, zip(*cells, strict=True))]


def _period_names(proposal: Proposal) -> list[Any]:
    plant = proposal.work.plant
    return [int(name) if name.isdecimal() else name for name in plant._reading.periods] or [
        *range(1, plant.periods + 1)
    ]


def period_table(proposal: Proposal) -> Table:
    costs, today = proposal.costs, proposal.today and proposal.today.costs
    assert costs is not None
    columns: dict[str, Any] = {"period": _period_names(proposal)}
    columns |= {"distance today": today.distance} if today else {}
    columns |= {"distance": costs.distance}
    columns |= {"handling cost today": today.handling} if today else {}
    columns |= {"handling cost": costs.handling, "machine moves": costs.moves, "moving cost": costs.moving}
    columns |= {"saved so far": np.cumsum(today.handling - costs.handling - costs.moving)} if today else {}
    return _columns(columns)


def machine_table(proposal: Proposal) -> Table:
    """Cell by cell."""
    work, cells = proposal.work, proposal.cells
    loads, high = work.loads_of(cells.routing), work.high_loads_of(cells.routing)
    columns: dict[str, Any] = {"cell": cells.cell_of + 1, "machine": work.names}
    if (work.counts > 1).any():
        columns["type"] = [copy.machine.name for copy in work.copies]
    if any(copy.today for copy in work.copies):
        columns["place today"] = [copy.today for copy in work.copies]
    for period, places in enumerate(proposal.floor.placed.places if proposal.floor else ()):
        columns[f"place in {work.plant._reading.period(period)}"] = places + 1
    columns |= {f"load in {work.plant._reading.period(period)}": own for period, own in enumerate(loads.T)}
    if (high != loads).any():
        columns[f"highest load at credibility {TUNING.high_confidence}"] = high.max(1)
    header, *rows = _columns(columns)
    return [header, *sorted(rows, key=lambda row: row[0])]


def _routes(proposal: Proposal) -> Table:
    work, cells = proposal.work, proposal.cells
    visited = cells.cell_of[cells.routing]
    steps = np.arange(len(visited)) - work.first_step[work.part_of_step] + 1
    crosses = (steps > 1) & (visited != np.roll(visited, 1))
    columns = {
        "part": [work.plant.parts[part].name for part in work.part_of_step],
        "part's cell": homes_of(work, cells)[work.part_of_step] + 1,
        "step": steps,
        "machine": [work.names[copy] for copy in cells.routing],
        "cell": visited + 1,
        "crosses": ["yes" if own else None for own in crosses],
    }
    return _columns(columns)


def _floors(proposal: Proposal) -> FloorSheet:
    """Each floor as a block of the grid's shape."""
    assert proposal.floor is not None
    work, grid = proposal.work, proposal.work.grid
    floors = {"today": work.today} if proposal.today else {}
    floors |= {
        work.plant._reading.period(period): places
        for period, places in enumerate(proposal.floor.placed.places)
    }
    rows: Table = [["floor", *(f"column {column + 1}" for column in range(grid.columns))]]
    labels = [
        f"{name} (cell {cell + 1})" for name, cell in zip(work.names, proposal.cells.cell_of, strict=True)
    ]
    for title, places in floors.items():
        held = dict(zip(places.tolist(), work.names if title == "today" else labels, strict=True))
        for row in range(grid.rows):
            occupants = (held.get(row * grid.columns + column) for column in range(grid.columns))
            rows.append([None if row else title, *occupants])
        rows.append([])
    return FloorSheet(rows[:-1], Look(is_for_the_floor=True))


def move_table(proposal: Proposal) -> Table:
    assert proposal.floor is not None
    work, places = proposal.work, proposal.floor.placed.places
    before = earlier_places(work, places)
    rows = [
        [
            _period_names(proposal)[period],
            work.names[copy],
            int(before[period, copy]) + 1,
            int(places[period, copy]) + 1,
            work.copies[copy].machine.move_cost,
        ]
        for period, copy in np.argwhere(places != before).tolist()
    ]
    return [["before period", "machine", "from", "to", "cost"], *rows]


def risk_table(proposal: Proposal) -> Table:
    risk = proposal.risk
    assert risk is not None
    rows: Table = [[float(share), time, None] for share, time in risk.quantiles.items()]
    rows.append([risk.probability, proposal.work.period_length, "the period's end"])
    return [["chance", "all lots are done by", "remark"], *sorted(rows, key=lambda row: row[1] or 0)]
