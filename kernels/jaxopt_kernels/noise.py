"""Cheap random numbers from a JAX key.

JAX's own generator costs a CPU more than the operators that use it, in running and in compiling.
These hash a counter with the key instead: good enough to search with, and not for cryptography.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

Shape = tuple[int, ...]


def _mix(word: Array) -> Array:
    word = (word ^ (word >> 16)) * jnp.uint32(0x7FEB352D)
    word = (word ^ (word >> 15)) * jnp.uint32(0x846CA68B)
    return word ^ (word >> 16)


def _hashed(key: Array, counter: Array, salt: int) -> Array:
    words = jax.random.key_data(key) if jnp.issubdtype(key.dtype, jax.dtypes.prng_key) else key
    return _mix(_mix(counter + _mix(words[0] ^ jnp.uint32(salt))) ^ words[-1])


def _counter(shape: Shape) -> Array:
    return jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape)


def split(key: Array, count: int) -> Array:
    """`count` new keys, shaped (count, 2)."""
    return _hashed(key, _counter((count, 2)), 0x9E3779B9)


def fold_in(key: Array, number: ArrayLike) -> Array:
    """A new key for each `number`."""
    return _hashed(key, 2 * jnp.uint32(number) + _counter((2,)), 0x3C6EF372)


def uniform(key: Array, shape: Shape) -> Array:
    """Float32 in [0, 1)."""
    bits = _hashed(key, _counter(shape), 0x85EBCA6B)
    return (bits >> 8).astype(jnp.int32).astype(jnp.float32) * jnp.float32(2**-24)


def below(key: Array, shape: Shape, stop: ArrayLike) -> Array:
    """Int32 in [0, stop)."""
    return (_hashed(key, _counter(shape), 0x85EBCA6B) % jnp.uint32(stop)).astype(jnp.int32)


def two_places(key: Array, count: int, length: ArrayLike) -> tuple[Array, Array]:
    """`count` pairs of places below `length`, as columns. They differ if the length allows."""
    first_key, second_key = split(key, 2)
    first = below(first_key, (count, 1), length)
    return first, (first + 1 + below(second_key, (count, 1), jnp.maximum(length - 1, 1))) % length
