"""Upper bounds on a design's objective, and proofs that no design exists."""

import math

import numpy as np

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.models.cell_formation.construct import first_design
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.record import Bounds

_MOST_BIT_STEPS = 10**9


def all_bounds(problem: CellFormation) -> Bounds:
    shop = Workshop(problem)
    if reason := obstacle(shop):
        raise InputError(f"there are no bounds, since {reason}")
    reached = shop.objective(first_design(shop, None))
    upper = {"perfect" if shop.efficacy else "machines": upper_bound(shop)}
    return {"lower": {} if reached is None else {"constructed": reached}, "upper": {**upper}}


def upper_bound(shop: Workshop) -> float:
    """For utilisation, each machine by itself takes the heaviest stable set of its parts."""
    if shop.efficacy:
        return float(len(shop.part_of) > 0)
    by_machine = shop.rate[shop.part_of[np.argsort(shop.machine_of, kind="stable")]]
    visitors = np.split(by_machine, np.bincount(shop.machine_of, minlength=shop.machines).cumsum()[:-1])
    loads = []
    for rates, capacity in zip(visitors, shop.capacity.tolist(), strict=True):
        load = min(int(rates.sum()), capacity)
        if load < rates.sum() and capacity * len(shop.part_of) <= _MOST_BIT_STEPS:
            sums, mask = 1, (2 << capacity) - 1
            for rate in rates[rates <= capacity].tolist():
                sums = (sums | sums << rate) & mask
            load = sums.bit_length() - 1
        loads.append(load * shop.unit)
    return math.fsum(loads / shop.service) / shop.machines


def obstacle(shop: Workshop) -> str | None:
    """Why no design exists, where a simple count shows it."""
    problem = shop.problem
    if shop.efficacy:
        if shop.fewest_cells > shop.parts:
            needed = f"the machines need {shop.fewest_cells} cells"
            return f"{needed}, each with a part, but there are only {shop.parts} parts"
        return None
    if shop.cells == 1:
        for machine in np.flatnonzero(shop.loads(np.zeros(shop.machines + shop.parts, int)) > shop.capacity):
            name = shown(problem.machines[machine].name)
            return f"in a single cell, the load of machine {name} reaches its effective rate"
    smallest = shop.machines - (shop.cells - 1) * shop.limit
    swamping = np.bincount(
        shop.part_of[shop.rate[shop.part_of] > shop.capacity[shop.machine_of]], minlength=1
    )
    if shop.machines - swamping.max() < smallest:
        return (
            f"part {shown(problem.parts[swamping.argmax()].name)} by itself makes {swamping.max()} machines "
            f"unstable, and every cell must hold one of them"
        )
    return None
