"""The acceptance rule of simulated annealing."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxopt_kernels import noise


def annealing_accepts(key: Array, old_costs: Array, new_costs: Array, temperature: ArrayLike) -> Array:
    """True where the new cost is no worse, and otherwise with the probability exp(-rise / temperature).

    A NaN is the worst cost: anything replaces it, and it replaces nothing but another NaN.
    """
    allowed = -jnp.log1p(-noise.uniform(key, jnp.shape(new_costs))) * temperature
    return (new_costs <= old_costs) | (new_costs - old_costs < allowed) | jnp.isnan(old_costs)
