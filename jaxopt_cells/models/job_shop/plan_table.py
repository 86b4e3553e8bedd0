"""A schedule from its table."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.files.plans.table import Names, PlanTable
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.scheduling.plan_rows import OperationRows, times_in
from jaxopt_cells.models.scheduling.routes import routes_of


def from_table(problem: JobShop, table: PlanTable) -> Solution:
    steps = OperationRows(routes_of(problem, lambda operation: [operation]))
    products, operations, assemblies = Names(product.name for product in problem.products), [], []
    for row in table.rows:
        if "product" in row.cells and "job" not in row.cells:
            row.stands_for(product := row.name("product", products))
            station = row.count("station", table.must_be_whole)
            assemblies.append({"product": product, "station": station} | times_in(row))
        else:
            operations.append(steps.read(row) | times_in(row))
    return {"operations": operations, "assemblies": assemblies}
