"""The criterion for a population of random keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.layout.arrays import criterion_of, plant_of
from jaxopt_cells.models.layout.gathering import refuse_groups
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.layout.cost import objectives


def batched_objective(problem: Layout) -> BatchedObjective:
    """In each period, movable facilities and gaps take the open locations in order of their keys."""
    refuse_groups(problem, "the batched objective")
    plant = Plant(problem)
    shape = plant.periods, len(plant.open)
    whole = plant.whole and plant.budget is None
    moves = plant.periods * plant.move_cost.sum()
    highest = int(plant.from_to().sum() * plant.distances.max() + moves) if whole else None

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        money = widest_type(highest)
        tables = jax.tree.map(jnp.asarray, (plant_of(plant, money), criterion_of(plant, money)))
        return objectives(
            tables[0], tables[1], jnp.argsort(keys.reshape(len(keys), *shape)).astype(jnp.int32)
        )

    def decode(keys: Any) -> Solution:
        return plant.candidate(np.argsort(np.reshape(keys, shape), kind="stable")).decode()

    return BatchedObjective(shape[0] * shape[1], evaluate, decode)
