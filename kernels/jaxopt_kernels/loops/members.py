"""Scalar loops inside JAX programs: for each member of a population, and for each sample of a replay."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.compiler.mapped import each_member

__all__ = ["by_platform", "each_member", "each_sample"]


def by_platform(on_cpu: Callable[..., Any], elsewhere: Callable[..., Any], *args: Any) -> Any:
    """Two forms of one function. Only that for the device in use is compiled."""
    return lax.platform_dependent(*args, cpu=on_cpu, default=elsewhere)


def each_sample(
    replay: Callable[..., Any], tables: Any, key: Array, count: int, block: int, first: Any = 0
) -> Any:
    """`replay(tables, key, samples)` for `count` samples numbered from `first`, a `block` at a time.

    Its results have the samples on their last axis, and do not depend on the size of a block.
    """
    samples = (first + jnp.arange(count, dtype=jnp.uint32)).reshape(-1, block)
    found = each_member(lambda shared, own: replay(*shared, own), (tables, key), samples)
    return jax.tree.map(lambda own: jnp.moveaxis(own, 0, -2).reshape(*own.shape[1:-1], count), found)
