"""A colouring from its table."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.files.plans.table import Names, PlanTable
from jaxopt_cells.models.colouring.problem import Colouring


def from_table(problem: Colouring, table: PlanTable) -> Solution:
    colours: dict[str, int] = {}
    vertices = Names(problem.vertices)
    for row in table.rows:
        row.stands_for(vertex := row.name("vertex", vertices, needed=True))
        if vertex in colours:
            table.faults.add(f"vertex {shown(vertex)} is listed twice", vertex)
        colours.setdefault(vertex, row.count("colour", needed=True))
    return {"colours": colours}
