"""Running a population algorithm for a chunk of generations.

An algorithm is two functions. `begin(shape, problem, key)` gives a state, and
`step(shape, problem, state, key, levels)` gives the next one. `shape` is hashable and fixes the
sizes of arrays; `levels` are the values of the schedules. A state has the fields `best_cost`,
`best` and `evaluations`, the last for its own generation alone.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise


class Run(NamedTuple):
    state: Any
    key: Array
    generation: Array
    last_gain: Array  # the generation in which the best cost last fell


@partial(jax.jit, static_argnums=(0, 1))
def start(begin: Callable[..., Any], shape: Any, problem: Any, key: Array) -> Run:
    first_key, key = noise.split(key, 2)
    return Run(begin(shape, problem, first_key), key, jnp.int32(0), jnp.int32(0))


@partial(jax.jit, static_argnums=(0, 1), donate_argnums=3)
def advance(
    step: Callable[..., Any], shape: Any, problem: Any, run: Run, stop: Array, patience: Array, levels: Array
) -> tuple[Run, Array]:
    """Go on to generation `stop`, or until `patience` generations bring no gain. Counts evaluations."""

    def going(carry: tuple[Run, Array]) -> Array:
        return (carry[0].generation < stop) & (carry[0].generation - carry[0].last_gain < patience)

    def generation(carry: tuple[Run, Array]) -> tuple[Run, Array]:
        run, number = carry[0], carry[0].generation + 1
        state = step(shape, problem, run.state, noise.fold_in(run.key, number), levels)
        last_gain = jnp.where(state.best_cost < run.state.best_cost, number, run.last_gain)
        return Run(state, run.key, number, last_gain), carry[1] + state.evaluations

    return lax.while_loop(going, generation, (run, jnp.int32(0)))
