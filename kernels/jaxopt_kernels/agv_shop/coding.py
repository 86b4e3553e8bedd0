"""Between the walks of the annealing and the plans of `crossing`. A task is a turn, and its choice a gene."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.scheduling.crossing import Coding, inverse


class Turns(NamedTuple):
    job: Array  # by turn, job after job
    operation: Array
    last_turn: Array  # by operation
    blank: Array  # as long as a walk's order


def _plan_of(turns: Turns, walk: Any) -> Array:
    ranks = jnp.argsort(walk.best_order[: len(turns.job)], stable=True)
    return jnp.stack([ranks.astype(jnp.int32), walk.best_genes[turns.operation].astype(jnp.int32)])


def _start_of(turns: Turns, plan: Array) -> tuple[Array]:
    rows = turns.job[inverse(plan[0])], plan[1][turns.last_turn].astype(jnp.uint32)
    return (jnp.concatenate([turns.blank.at[: len(row)].set(row) for row in rows]),)


CODING = Coding(_plan_of, _start_of)
