"""A design as one page, which takes its stages in order."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.designer import summary
from jaxopt_cells.designer.problems import cell_name, products_of
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.designer.workbook import Table, machine_table, move_table, period_table
from jaxopt_cells.models.cell_formation import plot as matrix_picture
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.layout import plot as floor_picture
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.views.page import Section, write_page
from jaxopt_cells.views.schedule_page import chart_parts


@uncollected()
def write_report(proposal: Proposal, path: Path) -> None:
    lines, reading = summary.stage_lines(proposal), proposal.work.plant._reading
    agenda = proposal.agenda
    moves = move_table(proposal) if proposal.floor else []
    sections = [Section("Moves", table=_frame(moves))] if len(moves) > 1 else []
    sections += [*_worth(proposal), *_cells(proposal, lines["cells"])]
    sections += _floors(proposal, lines["floor"]) if proposal.floor else []
    sections += [Section("The schedule", lines["schedule"], has_chart=True)] if agenda else []
    sections += [Section("The risk", lines["risk"], proposal.risk.plot())] if proposal.risk else []
    sections += (
        [Section("How the file was read", "\n".join(reading.facts), is_folded=True)] if reading.facts else []
    )
    write_page(
        path,
        "Plant design" + "".join(f" for {Path(own).name}" for own in reading.files[:1]),
        {},
        sections,
        [*reading.warnings(), *map(str, summary.notes_on(proposal))],
        "design.html",
        verdict=summary.headline(proposal),
        is_alarming=proposal.pays is False,
        **(chart_parts(agenda) if agenda else {"chart": None}),
    )


def _frame(table: Table) -> pd.DataFrame:
    """Amounts are rounded, and loads are percentages."""
    header, *rows = table

    def text(heading: str, cell: object) -> object:
        if not isinstance(cell, float):
            return cell
        return round(100 * cell) if "load" in heading else round(cell) if abs(cell) >= 1000 else cell

    headings = [f"{heading}, %" if "load" in heading else heading for heading in header]
    return pd.DataFrame([list(map(text, header, row)) for row in rows], columns=headings, dtype=object)


def _worth(proposal: Proposal) -> list[Section]:
    if proposal.today is None:
        return []
    rows = [
        [*row, None if row.change is None else round(100 * row.change, 1)]
        for row in summary.comparison(proposal)
    ]
    text = (
        "Distances and costs are over all periods. The lead time runs from the start of the first period "
        "until its last lot is done. Today's plant is taken at its best: its parts use the nearest copies "
        "that have room, and for the lead time the copies share their work."
    )
    return [
        Section(
            "Today and as proposed",
            text,
            table=_frame([["measure", "today", "proposed", "change, %"], *rows]),
        ),
        Section("Period by period", table=_frame(period_table(proposal)), is_folded=True),
    ]


def _cells(proposal: Proposal, line: str) -> list[Section]:
    plant, result = proposal.work.plant, proposal.cells_result
    machines = [{"name": machine.name} for machine in plant.machines]
    parts = [
        {"name": part.name, "machines": list(dict.fromkeys(step.machine for step in part.route))}
        for part in plant.parts
    ]
    as_one_cell = {
        side: {own["name"]: 1 for own in listed}
        for side, listed in (("machines", machines), ("parts", parts))
    }
    before = CellFormation(objective="efficacy", machines=machines, parts=parts)
    after = matrix_picture.plot(result._problem, result.solution, "Copies and parts, cell by cell")  # type: ignore[arg-type]
    advice = "A mark is a part's visit to a machine. Point at a picture for details."
    return [
        Section(
            "The matrix before",
            advice,
            matrix_picture.plot(before, as_one_cell, "Types and parts, as listed"),
        ),
        Section("The matrix after", line, after),
        Section("Machines and their loads", table=_frame(machine_table(proposal)), is_folded=True),
    ]


def _floors(proposal: Proposal, line: str) -> list[Section]:
    assert proposal.floor is not None
    result, sections = proposal.floor.result, []
    if proposal.today:
        text = "Each machine has the colour of its future cell. The lines are the first period's flows."
        sections.append(Section("The floor before", text, _floor_today(proposal)))
    layout = result._problem.model_copy()  # type: ignore[union-attr]
    layout._reading = proposal.work.plant._reading
    after = floor_picture.plot(layout, result.solution, "As proposed")  # type: ignore[arg-type]
    sections.append(Section("The floor after" if sections else "The floor", line, after))
    return sections


def _floor_today(proposal: Proposal) -> Figure:
    assert proposal.today is not None
    work = proposal.work
    standing = [
        (copy, cell) for copy, cell in zip(work.copies, proposal.cells.cell_of, strict=True) if copy.today
    ]
    problem = Layout(
        grid=work.grid,
        facilities=[{"name": copy.name, "group": cell_name(cell)} for copy, cell in standing],
        products=[own | {"demand": own["demand"][:1]} for own in products_of(work, proposal.today.nearest)],
    )
    return floor_picture.plot(
        problem, {"periods": [{copy.name: copy.today for copy, _ in standing}]}, "Today"
    )
