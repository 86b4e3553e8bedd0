"""The objective of a population of keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.cell_formation.arrays import rules_of, workshop_of
from jaxopt_cells.models.cell_formation.bounds import obstacle
from jaxopt_cells.models.cell_formation.construct import repaired
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.cell_formation.score import scores
from jaxopt_kernels.operators.keys import choices


def batched_objective(problem: CellFormation) -> BatchedObjective:
    """A key in [0, 1) picks the cell of each machine, and then of each part."""
    shop = Workshop(problem)
    if reason := obstacle(shop):
        raise InputError(f"there is no objective, since {reason}")

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        tables = jax.tree.map(jnp.asarray, workshop_of(shop, widest_type(None)))
        return scores(rules_of(shop), tables, choices(keys, shop.cells))

    def decode(keys: Any) -> Solution:
        return shop.solution(repaired(shop, np.array(choices(keys, shop.cells))))

    return BatchedObjective(shop.machines + shop.parts, evaluate, decode)
