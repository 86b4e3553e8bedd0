"""A sequence under random operation and setup times."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.flow_shop.check import visits
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.scheduling.precedences import Precedences


def replay(problem: FlowShop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    steps = Precedences()
    for visit in visits(problem, solution):
        if visit.setup:
            steps.add(
                visit.machine, visit.machine, float(visit.setup), ("setup", visit.part.family, visit.machine)
            )
        part = "part", visit.part.name
        steps.add(part, visit.machine, float(visit.end - visit.start), (*part, visit.machine))
    return "makespan", steps.makespan(request)
