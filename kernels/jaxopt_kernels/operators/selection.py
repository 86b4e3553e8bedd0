"""Choosing members by cost. `costs` is (members,), lower is better, and indices come back.

A NaN ranks last, behind infinity.
"""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxopt_kernels import noise


def fittest(costs: Array, count: int) -> Array:
    """The `count` members of lowest cost, best first. Of equal costs the earlier member wins."""
    return jnp.argsort(costs, stable=True)[:count]


def tournament(key: Array, costs: Array, count: int, size: int = 2) -> Array:
    """`count` winners, each the best of `size` members drawn with replacement."""
    drawn = noise.below(key, (count, size), len(costs))
    rivals = jnp.asarray(costs)[drawn]
    is_best = rivals == jnp.nanmin(rivals, 1, keepdims=True)  # `argmin` would take a NaN
    return jnp.take_along_axis(drawn, is_best.argmax(1, keepdims=True), 1)[:, 0]


def roulette(key: Array, costs: Array, count: int) -> Array:
    """`count` draws, with probabilities that rise in a line from the worst cost to the best.

    They are in proportion to (worst - cost) + (worst - best) / members, so the worst keeps a chance.
    A cost that is not finite has none, unless all are so. A NaN has none unless all are NaN.
    """
    usable = jnp.isfinite(costs)
    worst = jnp.where(usable, costs, jnp.nanmin(costs)).max()
    lead = jnp.where(usable, worst - costs, 0).astype(jnp.float32)
    weights = jnp.where(lead.max() > 0, lead / lead.max(), 0) + 1 / len(costs)
    eligible = jnp.where(usable.any(), usable, ~jnp.isnan(costs) | jnp.isnan(costs).all())
    return _spin(key, jnp.where(eligible, weights, 0), count)


def rank_roulette(key: Array, costs: Array, count: int, pressure: ArrayLike = 0.1) -> Array:
    """`count` draws, in which the k-th best has the weight pressure * (1 - pressure)^(k - 1)."""
    weights = (1 - jnp.float32(pressure)) ** jnp.arange(len(costs), dtype=jnp.float32)
    return fittest(costs, len(costs))[_spin(key, weights, count)]


def _spin(key: Array, weights: Array, count: int) -> Array:
    edges = jnp.cumsum(weights)
    marks = (1 - noise.uniform(key, (count,))) * edges[-1]
    return jnp.searchsorted(edges, marks, method="compare_all" if len(weights) <= 512 else "scan")
