"""A schedule under random times: each machine and station keeps its order."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.scheduling.precedences import Precedences


def precedences(problem: JobShop, solution: Solution) -> Precedences:
    network, steps = Network.of(problem), Precedences()
    plan, time = network.plan(solution), network.ticks.time
    chain = [job[0] for job in network.jobs for _ in job] + list(network.assemblies)
    resource = network.machine + [network.machines + station for station in plan.stations]
    steps.release(None, time(network.latest_release))
    for task in dict.fromkeys(chain):
        steps.release(task, time(network.release[task]))
    for task in plan.order:
        steps.add(chain[task], ("machine", resource[task]), time(network.duration[task]), task)
        if network.successor[task] >= network.operations:
            steps.add(chain[task], network.successor[task], 0, None)
    return steps


def replay(problem: JobShop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    return "makespan", precedences(problem, solution).makespan(request)
