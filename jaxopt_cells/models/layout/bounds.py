"""Bounds on a layout's criterion. They let each period have its own best arrangement, and moves are free."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.layout.numbered import Crisp, Plant, highest_confidence
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.models.record import Bounds

_MOST_WORK = 3 * 10**7
_HALVINGS = 12


def all_bounds(problem: Layout) -> Bounds:
    plant = Plant(problem)
    plan = plant.first_plan(None)
    sides = relaxations(plant), {} if plant.strays(plan) else {"constructed": plant.objective(plan)}
    return dict(zip(("lower", "upper"), sides[:: plant.sign], strict=True))


def best_bound(plant: Plant) -> Number:
    if len(plant.open) < 2 or not len(plant.movable):
        return plant.objective(plant.first_plan(None))
    return plant.sign * max(plant.sign * value for value in relaxations(plant).values())


def relaxations(plant: Plant) -> dict[str, Number]:
    """Lower bounds on the cost, or under a budget upper bounds on the credibility."""
    size, repeats = len(plant.open), 1 if plant.budget is None else _HALVINGS
    rules: dict[str, Callable[[Crisp], Any]] = {"pairs": _pairs}
    # SciPy assigns in float64, which is exact only up to 2^53.
    if plant.periods * size**3 * repeats <= _MOST_WORK and (not plant.whole or plant.most < 2**50):
        rules["gilmore-lawler"] = _gilmore_lawler
    if (budget := plant.budget) is None:
        crisp = plant.crisp()
        return {name: np.asarray(crisp.constant + rule(crisp)).item() for name, rule in rules.items()}

    def credibility(rule: Callable[[Crisp], Any]) -> Number:
        def may_hold(confidence: float) -> bool:
            crisp = plant.crisp(confidence)
            return crisp.constant + rule(crisp) <= budget + (0 if plant.whole else 1e-12 * budget)

        if not may_hold(2.0**-53):
            return 0
        highest = highest_confidence(may_hold, _HALVINGS if plant.periods * size**2 < 10**5 else 2)[1]
        return 1 if highest == 1 else highest

    return {name: credibility(rule) for name, rule in rules.items()}


def _off_diagonal(matrices: NDArray) -> NDArray:
    size = matrices.shape[-1]
    return matrices[..., ~np.eye(size, dtype=bool)].reshape(*matrices.shape[:-1], max(size - 1, 0))


def _pairs(crisp: Crisp) -> Any:
    """The largest flows go the shortest distances, and each facility has its own cheapest place."""
    flows = np.sort(_off_diagonal(crisp.flows).reshape(len(crisp.flows), -1))
    distances = np.sort(_off_diagonal(crisp.distances), axis=None)[::-1]
    return (flows * distances).sum() + (crisp.linear.min(2).sum() if crisp.linear.size else 0)


def _gilmore_lawler(crisp: Crisp) -> Any:
    """The same for each facility on each location by itself, and then the cheapest assignment."""
    from scipy.optimize import linear_sum_assignment

    flows, distances, share = crisp.flows, crisp.distances, 1
    if (distances == distances.T).all():  # a pair's two ways are then as long, and weigh more together
        flows, share = flows + flows.swapaxes(1, 2), 2
    costs = (
        np.sort(_off_diagonal(flows)) @ np.sort(_off_diagonal(distances))[:, ::-1].T + share * crisp.linear
    )
    total = sum(table[linear_sum_assignment(table)].sum() for table in costs)
    return total / share if costs.dtype.kind == "f" else -(-total // share)
