"""The criterion for a population of random keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.encoding import Encoding, Kernel
from jaxopt_cells.models.layout.arrays import criterion_of, plant_of
from jaxopt_cells.models.layout.gathering import refuse_groups
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_kernels.layout.cost import objectives, placement


def _members(periods: int, keys: jax.Array) -> jax.Array:
    return jnp.argsort(keys.reshape(len(keys), periods, -1)).astype(jnp.int32)


def _values(periods: int, tables: Any, keys: jax.Array) -> jax.Array:
    return objectives(tables[0], tables[1], _members(periods, keys))


def _terms(is_a_cost: bool, objective: Any, moving: Any) -> dict[str, Any]:
    return {"moving": moving} | ({"handling": objective - moving} if is_a_cost else {})


def _plans(periods: int, is_a_cost: bool, tables: Any, keys: jax.Array) -> dict[str, jax.Array]:
    locations, moving = jax.vmap(placement, (None, 0))(tables[0], _members(periods, keys))
    objective = _values(periods, tables, keys).astype(float)
    terms = _terms(is_a_cost, objective, moving.astype(float))
    return {"locations": locations, **terms, "objective": objective, "violation": jnp.zeros(len(keys))}


def encoding(problem: Layout) -> Encoding:
    """In each period, movable facilities and gaps take the open locations in order of their keys."""
    refuse_groups(problem, "the batched objective")
    plant = Plant(problem)
    shape, is_a_cost = (plant.periods, len(plant.open)), plant.budget is None
    moves = plant.periods * plant.move_cost.sum()
    highest = (
        int(plant.from_to().sum() * plant.distances.max() + moves) if plant.whole and is_a_cost else None
    )

    def tables() -> Any:
        money = widest_type(highest)
        return plant_of(plant, money), criterion_of(plant, money)

    def decode(keys: Any) -> Solution:
        return plant.candidate(np.argsort(np.reshape(keys, shape), kind="stable")).decode()

    def arrays(solution: Solution) -> dict[str, Any]:
        places = plant.places(plan := plant.plan(solution))
        before = np.vstack([np.where(plant.today < 0, places[0], plant.today), places[:-1]])
        moving = (plant.move_cost * (places != before)).sum()
        return {"locations": places, **_terms(is_a_cost, plant.objective(plan), moving)}

    return Encoding(
        size=shape[0] * shape[1],
        tables=tables,
        values=Kernel(_values, (plant.periods,)),
        plans=Kernel(_plans, (plant.periods, is_a_cost)),
        decode=decode,
        encode=lambda solution: (np.argsort(plant.plan(solution)).ravel() + 0.5) / shape[1],
        arrays=arrays,
        periods=plant.periods,
    )
