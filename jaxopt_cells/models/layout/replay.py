"""A plan's cost under its fuzzy demands, by fuzzy simulation."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.fuzzy.numbers import Bell, Shapes
from jaxopt_cells.fuzzy.simulation import simulate_rising
from jaxopt_cells.models.layout.check import cost_terms
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.uncertain.amounts import expected_value


def _handling(demands: jax.Array, weights: jax.Array) -> jax.Array:
    return (weights * jnp.maximum(demands, 0)).sum()


def replay(problem: Layout, solution: Solution, request: Request) -> tuple[str, Estimate]:
    """The error of the mean is known here, not estimated: it is the distance from the closed form."""
    crisp, demands, weights = cost_terms(problem, solution)
    deadline, estimate = request.deadline, partial(Estimate, varies_times=False, measure="credibility")
    if not demands:
        certain = None if deadline is None else float(crisp <= deadline)
        return "cost", estimate(crisp, 0, np.full(len(request.shares), float(crisp)), certain)
    with jax.enable_x64(True):
        member = np.array([weights], float)
        cost = simulate_rising(_handling, Shapes.of(demands), member)
        curve = crisp + np.asarray(cost.critical(request.shares))[0]
        credibility = None if deadline is None else cost.credibility(float(deadline - crisp)).item()
        mean = error = None
        if not any(isinstance(demand, Bell) and demand.slope <= 0.5 for demand in demands):
            mean = crisp + cost.expected().item()
            error = abs(mean - crisp - float(member[0] @ [expected_value(demand) for demand in demands]))
    return "cost", estimate(mean, error, curve, credibility)
