"""A layout plan from its table."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.files.plans.table import Names, PlanTable
from jaxopt_cells.models.layout.problem import Layout


def from_table(problem: Layout, table: PlanTable) -> Solution:
    periods: list[dict[str, int]] = [{} for _ in range(problem.periods)]
    facilities = Names(facility.name for facility in problem.facilities)
    for row in table.rows:
        name, location = row.name("facility", facilities, needed=True), row.count("location", needed=True)
        period = row.count("period", needed=problem.periods > 1)
        row.stands_for(key := (1 if period is None else period, name))
        if not 1 <= key[0] <= problem.periods:
            table.faults.add(f"there is no period {period}: the periods are 1 to {problem.periods}", key)
        elif name in periods[key[0] - 1]:
            table.faults.add(f"period {key[0]}: {shown(name)} is listed twice", key)
        else:
            periods[key[0] - 1][name] = location
    return {"periods": periods}
