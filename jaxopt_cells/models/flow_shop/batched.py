"""The makespan of a population of random keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.flow_shop.arrays import cells_of, stages_of, tables_of
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.flow_shop.solution import completed
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.flow_shop.shop import makespans
from jaxopt_kernels.operators.keys import choices


def batched_objective(problem: FlowShop) -> BatchedObjective:
    """Keys for the parts' turns, for the families' in each order of them, and for the choices of plan."""
    shop = FlowData.of(problem)
    place = {part.name: i for i, part in enumerate(problem.parts)}
    given = np.array([place[name] for name in shop.names])
    first, options = np.array(shop.first_plan[:-1]), np.diff(shop.first_plan)
    flexible = [i for i in np.argsort(given) if options[i] > 1]
    families = shop.cells * len(shop.families) * (len(shop.families) > 1)
    plan_key = np.zeros(shop.parts, int)
    plan_key[flexible] = shop.parts + families + np.arange(len(flexible))

    def decisions(keys: jax.Array) -> tuple[jax.Array, jax.Array]:
        plans = first + choices(keys[:, plan_key], options)
        family = jnp.broadcast_to(np.array(shop.family_of)[first], plans.shape)
        turns = keys[:, shop.parts : shop.parts + families] if families else keys[:, :1]
        order = jnp.argsort(turns.reshape(len(keys), shop.cells, len(shop.families))).reshape(turns.shape)
        return order + 1, lax.sort((family, keys[:, given], plans), num_keys=2)[2]

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        time = shop.ticks.time
        dtype = widest_type(int(time(shop.horizon)) if isinstance(time(1), int) else None)
        tables = jax.tree.map(jnp.asarray, (tables_of(shop, dtype, time), stages_of(shop)))
        return makespans(tables[0], cells_of(shop), *decisions(keys), tables[1])

    def decode(keys: Any) -> Solution:
        return completed(
            problem, shop.candidate_of(*(np.asarray(rows[0]) for rows in decisions(keys[None]))).decode()
        )

    return BatchedObjective(shop.parts + families + len(flexible), evaluate, decode)
