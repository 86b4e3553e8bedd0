"""The peers, as their users would run them. Our checker scores their solutions too."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.machine import cores
from jaxopt_cells.models.agv_shop import cp_makespan as agv_shop
from jaxopt_cells.models.agv_shop.numbered import FleetData as AgvShop
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.models.cell_formation import exact as cells
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.colouring import exact as colouring
from jaxopt_cells.models.colouring.numbered import candidate, graph_of
from jaxopt_cells.models.flow_shop import exact as flow_shop
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.job_shop.exact import build_model
from jaxopt_cells.models.job_shop.numbered import Network


def _values(model: Any, time_limit: float, seed: int) -> list[int] | None:
    """CP-SAT at default settings, with no start and no bound from us. Building is not counted."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = cores()
    solved = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return list(solver.response_proto.solution) if solved else None


def cp_sat_shop(problem: Any, time_limit: float, seed: int) -> Solution | None:
    network = Network.of(problem)
    starts = _values(build_model(network, 0, network.horizon), time_limit, seed)
    return network.solution(network.plan_from_starts(starts)) if starts else None


def cp_sat_colouring(problem: Any, time_limit: float, seed: int) -> Solution | None:
    graph = graph_of(problem)
    model = colouring.build_model(graph, 1, max(greedy(graph, range(graph.size))) + 1)
    colours = _values(model, time_limit, seed)
    return candidate(problem, colours[: graph.size]).decode() if colours else None


def cp_sat_cells(problem: Any, time_limit: float, seed: int) -> Solution | None:
    """For efficacy, one solve for a ratio above a half."""
    shop = Workshop(problem)
    values = _values(cells.build_model(shop, (1, 2)), time_limit, seed)
    return shop.solution(cells.design_in(shop, values)) if values else None


def cp_sat_flow_shop(problem: Any, time_limit: float, seed: int) -> Solution | None:
    shop = FlowData.of(problem)
    values = _values(flow_shop.build_model(shop, 0, shop.horizon), time_limit, seed)
    return shop.solution(*flow_shop.decisions_in(shop, values)) if values else None


def cp_sat_agv_shop(problem: Any, time_limit: float, seed: int) -> Solution | None:
    shop = AgvShop(problem)
    formulation = agv_shop.Formulation(shop, 0, agv_shop.horizon(shop))
    values = _values(formulation.model, time_limit, seed)
    found = candidate_of(shop, formulation.plan(values)) if values else None
    return found.decode() if found else None


def scipy_layout(problem: Any, time_limit: float, seed: int) -> Solution:
    """`quadratic_assignment` from random starts, until the time is used."""
    from scipy.optimize import quadratic_assignment

    flows, distances = np.array(problem.flows[0]), np.array(problem.distances)
    options, stop = {"P0": "randomized", "rng": np.random.default_rng(seed)}, time.perf_counter() + time_limit
    best = quadratic_assignment(flows, distances, options=options)
    while time.perf_counter() < stop:
        best = min(best, quadratic_assignment(flows, distances, options=options), key=lambda found: found.fun)
    return {
        "periods": [
            {f.name: int(place) + 1 for f, place in zip(problem.facilities, best.col_ind, strict=True)}
        ]
    }


def pyjobshop_shop(problem: Any, seconds: float, seed: int) -> Solution | None:
    from experiments.benchmarks.pyjobshop_peer import solve

    return solve(problem, seconds, seed)


def numba_flow_shop(problem: Any, seconds: float, seed: int) -> Solution | None:
    from experiments.benchmarks.flow_shop import iterated_greedy

    return iterated_greedy(problem, seconds, seed)


PEERS: dict[tuple[str, str], Callable[[Any, float, int], Solution | None]] = {
    ("pyjobshop", "shop"): pyjobshop_shop,
    ("cp-sat", "job-shop"): cp_sat_shop,
    ("cp-sat", "colouring"): cp_sat_colouring,
    ("scipy", "layout"): scipy_layout,
    ("cp-sat", "cell-formation"): cp_sat_cells,
    ("cp-sat", "flow-shop"): cp_sat_flow_shop,
    ("cp-sat", "agv-shop"): cp_sat_agv_shop,
    ("numba-ig", "flow-shop"): numba_flow_shop,
}
