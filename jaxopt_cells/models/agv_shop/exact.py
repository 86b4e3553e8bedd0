"""`exact`: which CP-SAT model a shop gets, and which shops have none."""

from __future__ import annotations

import math

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.models.agv_shop.bounds import lower_bounds, makespan_bounds
from jaxopt_cells.models.agv_shop.cp_cost import CostFormulation
from jaxopt_cells.models.agv_shop.cp_makespan import Formulation, horizon
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.opening import report_first_timetable
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.search.cp_sat import CpSat, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task

_MOST_CLAUSES = 1_000_000


def unmodelled(problem: AgvShop) -> list[str]:
    features = [f"maintenance (of vehicle {shown(v.name)})" for v in problem.vehicles if v.maintenance][:1]
    risky = any(v.failure for v in problem.vehicles) or any(path.reliability < 1 for path in problem.paths)
    return features + (["min_reliability"] if problem.min_reliability and problem.vehicles and risky else [])


def open_exact(task: Task, found: Findings) -> Opening:
    if features := unmodelled(task.problem):
        raise InputError(f'exact: cannot model {" or ".join(features)}; use "auto"')
    settings, shop = exact_settings(task), FleetData(task.problem)
    places = sum(len({shop.station[machine] for machine, _ in options}) for options in shop.options)
    if places**2 * len(shop.vehicles) > _MOST_CLAUSES:
        raise InputError(f'exact: the legs would need more than {_MOST_CLAUSES:,} clauses; use "auto"')
    if not shop.by_makespan:
        report_first_timetable(shop, found, task.start)
        found.prove_bound(max(lower_bounds(shop).values()))
        return Opening(settings, lambda: CpSat(task, found, CostFormulation(shop)))
    first, lowest = report_first_timetable(shop, found, task.start), max(makespan_bounds(shop).values())
    found.prove_bound(shop.ticks.time(lowest))
    highest = max(first.ready) if first else horizon(shop)
    return Opening(settings, lambda: CpSat(task, found, Formulation(shop, lowest, highest, unit_for(shop))))


def unit_for(shop: FleetData) -> int:
    """CP-SAT reports bounds as float64, and needs the sum of all domains to fit in int64."""
    return math.ceil((horizon(shop) + 1) / min(2**52, 2**57 // (shop.operations + 2)))
