"""A design from its table."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.files.plans.table import Names, PlanTable
from jaxopt_cells.models.cell_formation.problem import CellFormation


def from_table(problem: CellFormation, table: PlanTable) -> Solution:
    known = {
        "machine": Names(machine.name for machine in problem.machines),
        "part": Names(part.name for part in problem.parts),
    }
    design: Solution = {"machines": {}, "parts": {}}
    for row in table.rows:
        for kind in [kind for kind in known if kind in row.cells] or ["machine"]:
            name, cells = row.name(kind, known[kind], needed=True), design[f"{kind}s"]
            row.stands_for((kind, name))
            if name in cells:
                table.faults.add(f"{kind} {shown(name)} is listed twice", (kind, name))
            cells.setdefault(name, row.count("cell", needed=True))
    return design
