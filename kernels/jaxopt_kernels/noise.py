"""Cheap random numbers from a JAX key.

JAX's own generator costs a CPU more than the operators that use it, in running and in compiling.
These hash a counter with the key instead: good enough to search with, and not for cryptography.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Shape = tuple[int, ...] | Array
"""In place of a shape, uint32 counters say which of a key's numbers are wanted."""


def _mix(word: Array) -> Array:
    word = (word ^ (word >> 16)) * jnp.uint32(0x7FEB352D)
    word = (word ^ (word >> 15)) * jnp.uint32(0x846CA68B)
    return word ^ (word >> 16)


def _words(key: Array) -> tuple[Array, Array]:
    words = jax.random.key_data(key) if jnp.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    return words[0], words[-1]


def _bits(key: Array, shape: Shape) -> Array:
    first, second = _words(key)
    counter = (
        jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape) if isinstance(shape, tuple) else shape
    )
    return _mix(_mix(counter + _mix(first + jnp.uint32(0x85EBCA6B))) ^ second)


def _derived(key: Array, numbers: Array, salt: int) -> Array:
    # Kept linear: XLA fuses a key's whole ancestry into each use, and nested hashes stall its compiler.
    first, second = _words(key)
    scales = jnp.array([0x2C9277B5, 0x915F77F5], jnp.uint32), jnp.array([0x9E3779B9, 0x3C6EF373], jnp.uint32)
    return (
        first * scales[0]
        + second * jnp.array([1, 0xAC564B04], jnp.uint32)
        + (numbers + jnp.uint32(salt)) * scales[1]
    )


def by_row(rows: int, samples: Array) -> Array:
    """Counters shaped (rows, samples)."""
    return jnp.arange(rows, dtype=jnp.uint32)[:, None] + rows * samples


def split(key: Array, count: int) -> Array:
    """`count` new keys, shaped (count, 2)."""
    return _derived(key, jnp.arange(count, dtype=jnp.uint32)[:, None], 0xC2B2AE35)


def fold_in(key: Array, number: ArrayLike) -> Array:
    """A new key for each `number`."""
    return _derived(key, jnp.uint32(number), 1)


def uniform(key: Array, shape: Shape) -> Array:
    """Float32 in [0, 1)."""
    bits = _bits(key, shape)
    return (bits >> 8).astype(jnp.int32).astype(jnp.float32) * jnp.float32(2**-24)


def uniform_pair(key: Array, shape: Shape) -> tuple[Array, Array]:
    """Two arrays in (0, 1) for the price of one, with 16 bits each."""
    bits = _bits(key, shape)
    first, second = (half.astype(jnp.int32).astype(jnp.float32) + 0.5 for half in (bits >> 16, bits & 0xFFFF))
    return first * 2**-16, second * 2**-16


def normal(key: Array, shape: Shape) -> Array:
    """Float32, standard normal out to 5.4 deviations."""
    odd = (_bits(key, shape).astype(jnp.int32) >> 7) | 1
    return math.sqrt(2) * jax.lax.erf_inv(odd.astype(jnp.float32) * jnp.float32(2**-24))


def lognormal(key: Array, shape: Shape, sigma: Array) -> Array:
    """Float32 with a mean of 1, whose logarithm has the deviation `sigma`."""
    return jnp.exp(sigma * normal(key, shape) - sigma * sigma / 2)


def exponential(key: Array, shape: Shape) -> Array:
    """Float32 with a mean of 1."""
    return -jnp.log(1 - uniform(key, shape))


def below(key: Array, shape: Shape, stop: ArrayLike) -> Array:
    """Int32 in [0, stop)."""
    return (_bits(key, shape) % jnp.uint32(stop)).astype(jnp.int32)


def two_places(key: Array, count: int, length: ArrayLike) -> tuple[Array, Array]:
    """`count` pairs of places below `length`, as columns. They differ if the length allows."""
    first_key, second_key = split(key, 2)
    first = below(first_key, (count, 1), length)
    return first, (first + 1 + below(second_key, (count, 1), jnp.maximum(length - 1, 1))) % length
