"""From real keys to decisions."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def choices(keys: Array, options: ArrayLike) -> Array:
    """The options share [0, 1) equally. A key outside takes the nearest."""
    return jnp.clip(keys * options, 0, options - 1).astype(jnp.int32)
