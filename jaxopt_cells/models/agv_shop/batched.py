"""The objective of a population of the published random keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InvalidSolution
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.agv_shop.arrays import features_of, layout_of, plan_of, tables_of
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.agv_shop.decode import penalised
from jaxopt_kernels.agv_shop.keys import plans, scores

PENALTY = 10


def batched_objective(problem: AgvShop) -> BatchedObjective:
    """A member that breaks a rule is penalised, and `decode` repairs it."""
    shop = FleetData(problem)
    layout, size = layout_of(shop)

    def decisions(keys: jax.Array) -> tuple[Any, jax.Array, jax.Array]:
        real = widest_type(None)
        tables = jax.tree.map(jnp.asarray, (tables_of(shop, real), layout))
        return tables[0], *plans(tables[0], tables[1], keys.astype(real))

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        tables, order, genes = decisions(keys)
        return penalised(tables, scores(features_of(shop), tables, order, genes), PENALTY)

    decide = jax.jit(lambda keys: decisions(keys[None])[1:])

    def decode(keys: Any) -> Solution:
        order, genes = (np.asarray(rows)[0] for rows in decide(keys))
        if (table := Timetable.of(shop, plan_of(shop, order, genes))) is None:
            raise InvalidSolution("in the order of these keys, a job cannot be delivered within the rules")
        return table.solution()

    return BatchedObjective(size, evaluate, decode)
