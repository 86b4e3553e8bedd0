"""A schedule from its table."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.files.plans.table import Names, PlanTable
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.scheduling.plan_rows import OperationRows, times_in
from jaxopt_cells.models.scheduling.routes import routes_of


def from_table(problem: AgvShop, table: PlanTable) -> Solution:
    steps, operations, legs = OperationRows(routes_of(problem, lambda operation: operation.options)), [], []
    vehicles, stations = (Names(one.name for one in own) for own in (problem.vehicles, problem.stations))
    for row in table.rows:
        if "vehicle" not in row.cells:
            operations.append(steps.read(row) | times_in(row))
            continue
        leg = {"vehicle": row.name("vehicle", vehicles), "job": row.name("job", steps.jobs)}
        leg |= {key: row.name(key, stations, table.must_be_whole) for key in ("from", "to")}
        leg |= {"step": row.count("step"), "path": row.count("path") if "path" in row.cells else 1}
        legs.append(leg := leg | times_in(row))
        row.stands_for((leg["vehicle"], leg["from"], leg["start"]))
    return {"operations": operations, "legs": legs}
