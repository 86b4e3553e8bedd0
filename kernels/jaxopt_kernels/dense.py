"""Dense searches: many walks at once, each step a fixed number of operations on whole tables.

No loop here has a length that depends on the data, so a GPU runs a whole stride without waiting for the host.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.operators.breeding import either

STRIDE = 128
"""Steps in one call."""


class Method(NamedTuple):
    """Three functions of one walk. A walk has the fields `best`, its lowest cost, and `best_plan`."""

    begin: Callable[..., Any]
    """From the tables and a plan."""
    step: Callable[..., Any]
    """From the tables, the walk, its key and the step's number. Both hold for a round, and count from it."""
    child: Callable[..., Array]
    """From the tables, two plans and a key."""


@partial(jax.jit, static_argnums=0)
def begin(method: Method, tables: Any, plans: Array) -> Any:
    """A walk for each plan."""
    return jax.vmap(method.begin, (None, 0))(tables, plans)


@partial(jax.jit, static_argnums=0, donate_argnums=2)
def stride(method: Method, tables: Any, walks: Any, key: Array, done: Array) -> tuple[Any, Array, Array]:
    """The walks after the `STRIDE` steps that follow the `done` ones, and their best cost and plan."""
    keys = noise.split(key, len(walks.best))

    def step(walks: Any, number: Array) -> tuple[Any, None]:
        return jax.vmap(method.step, (None, 0, 0, None))(tables, walks, keys, number), None

    walks = lax.scan(step, walks, done + jnp.arange(1, STRIDE + 1, dtype=jnp.int32))[0]
    return walks, walks.best.min(), walks.best_plan[walks.best.argmin()]


def with_best(walk: Any, cost: Array, plan: Array) -> Any:
    """The walk with this cost and plan as its best, if the cost is lower."""
    best, best_plan = either(cost < walk.best, (cost, plan), (walk.best, walk.best_plan))
    return walk._replace(best=best, best_plan=best_plan)


def lowest(scores: Array, allowed: Array) -> tuple[tuple[Array, ...], Array]:
    """The index of the first lowest score that is allowed, and whether any is. It is one reduction."""
    never = jnp.array(jnp.inf if scores.dtype.kind == "f" else jnp.iinfo(scores.dtype).max, scores.dtype)

    def lower(a: tuple[Array, Array], b: tuple[Array, Array]) -> tuple[Array, Array]:
        return either((a[0] < b[0]) | ((a[0] == b[0]) & (a[1] < b[1])), a, b)

    entries = jnp.where(allowed, scores, never).ravel(), jnp.arange(scores.size, dtype=jnp.int32)
    score, place = lax.reduce(entries, (never, jnp.int32(scores.size - 1)), lower, (0,))
    return jnp.unravel_index(place, scores.shape), score < never


def fused_rows(table: Array, axis: int = 0) -> Callable[[Array | int], Array]:
    """A reader of rows whose places XLA cannot know. It would launch each slice at a known place alone."""
    zero = lax.optimization_barrier(jnp.int32(0))
    return lambda index: lax.dynamic_index_in_dim(
        table, zero + index, axis, False, allow_negative_indices=False
    )


def exact_product(a: Array, b: Array) -> Array:
    """`a @ b`, which a GPU would otherwise round to ten bits."""
    return jnp.matmul(a, b, precision=lax.Precision.HIGHEST)
