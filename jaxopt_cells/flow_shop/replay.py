"""A sequence under random operation and setup times."""

from jaxopt_cells.flow_shop.check import visits
from jaxopt_cells.flow_shop.problem import FlowShop
from jaxopt_cells.monte_carlo.precedences import Precedences
from jaxopt_cells.monte_carlo.request import Estimate, Request
from jaxopt_cells.schema import Solution


def replay(problem: FlowShop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    steps = Precedences()
    for visit in visits(problem, solution):
        if visit.setup:
            steps.add(visit.machine, visit.machine, float(visit.setup))
        steps.add(("part", visit.part.name), visit.machine, float(visit.end - visit.start))
    return "makespan", steps.makespan(request)
