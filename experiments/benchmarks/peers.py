"""The peers, as their users would run them. Our checker scores their solutions too."""

from collections.abc import Callable
from typing import Any

from jaxopt_cells.job_shop.exact import build_model, plan_from_starts
from jaxopt_cells.job_shop.network import Network
from jaxopt_cells.schema import Solution
from jaxopt_cells.search.machine import cores


def cp_sat(problem: Any, time_limit: float, seed: int) -> Solution | None:
    """The usual interval model at default settings, with no start and no bound from us.

    Building the model is not counted against it.
    """
    from ortools.sat.python import cp_model

    network = Network.of(problem)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = cores()
    if solver.solve(build_model(network, 0, network.horizon)) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return network.solution(plan_from_starts(network, list(solver.response_proto.solution)))


PEERS: dict[str, Callable[[Any, float, int], Solution | None]] = {"cp-sat": cp_sat}
