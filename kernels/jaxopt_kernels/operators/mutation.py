"""Small random changes. A population is (members, genes), and each changes with probability `rate`."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxopt_kernels import noise


def swap_mutation(key: Array, population: Array, rate: ArrayLike = 1.0) -> Array:
    """Two genes change places."""
    place, a, b, chosen = _draw(key, population, rate)
    at_a, at_b = (jnp.take_along_axis(population, index, 1) for index in (a, b))
    return jnp.where(chosen & (place == a), at_b, jnp.where(chosen & (place == b), at_a, population))


def shift_mutation(key: Array, population: Array, rate: ArrayLike = 1.0) -> Array:
    """One gene moves to another place, and those between close up."""
    place, a, b, chosen = _draw(key, population, rate)
    source = jnp.where(place == b, a, place + ((a <= place) & (place < b)) - ((b < place) & (place <= a)))
    return jnp.take_along_axis(population, jnp.where(chosen, source, place), 1)


def reset_mutation(key: Array, population: Array, fresh: Array, rate: ArrayLike = 1.0) -> Array:
    """One gene takes its value from `fresh`, which broadcasts to the population."""
    place, a, _, chosen = _draw(key, population, rate)
    return jnp.where(chosen & (place == a), fresh, population)


def _draw(key: Array, population: Array, rate: ArrayLike) -> tuple[Array, Array, Array, Array]:
    members, genes = population.shape
    places_key, rate_key = noise.split(key, 2)
    chosen = noise.uniform(rate_key, (members, 1)) < rate
    return jnp.arange(genes), *noise.two_places(places_key, members, genes), chosen
