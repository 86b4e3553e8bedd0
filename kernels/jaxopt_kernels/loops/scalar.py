"""The parts of a scalar loop over flat arrays. It is plain JAX, which `compiler/` makes one function of."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

Carry = TypeVar("Carry")

_LANES = 8

loop = lax.while_loop


def _wrapped(array: Array, index: ArrayLike) -> Array:
    """A mask keeps an index in bounds more cheaply than the clamp that it replaces."""
    size = array.shape[0]
    assert size & (size - 1) == 0, f"{size} is no power of two"
    return lax.bitwise_and(lax.convert_element_type(index, jnp.uint32), jnp.uint32(size - 1))


@jax.jit
def get(array: Array, index: ArrayLike) -> Array:
    """Read `array[index % len(array)]`. The length must be a power of two."""
    return at(array, _wrapped(array, index))


@jax.jit
def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Write `array[index % len(array)]`."""
    return written(array, _wrapped(array, index), value)


def at(array: Array, index: ArrayLike) -> Array:
    """`array[index]` along the first axis, which may have any length."""
    return lax.dynamic_index_in_dim(array, jnp.uint32(index), keepdims=False, allow_negative_indices=False)


def written(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """The array with `value` at `index`."""
    value = lax.convert_element_type(value, array.dtype)
    return lax.dynamic_update_index_in_dim(array, value, jnp.uint32(index), 0, allow_negative_indices=False)


def get_block(array: Array, corner: Sequence[ArrayLike], shape: Sequence[int]) -> Array:
    """Read the block of this shape that begins at `corner`. Lengths may be any."""
    return lax.dynamic_slice(array, [jnp.uint32(i) for i in corner], shape, allow_negative_indices=False)


def put_block(array: Array, corner: Sequence[ArrayLike], values: Array) -> Array:
    """Write the block that begins at `corner`."""
    return lax.dynamic_update_slice(
        array, values, [jnp.uint32(i) for i in corner], allow_negative_indices=False
    )


def get_row(array: Array, first: ArrayLike, width: int) -> Array:
    """`get_block` for a flat array."""
    return get_block(array, [first], [width])


def put_row(array: Array, first: ArrayLike, values: Array) -> Array:
    """`put_block` for a flat array."""
    return put_block(array, [first], values)


def row_length(count: int) -> int:
    """`count`, rounded up to fill whole vector registers."""
    return -(-count // _LANES) * _LANES


def padded(array: Array) -> Array:
    """A flat array with zeros added, up to a power of two."""
    return jnp.pad(array, (0, (1 << (len(array) - 1).bit_length()) - len(array)))


def later(a: Any, b: Any) -> Array:
    """The maximum of two floats in one instruction, which `maximum` with its care for NaN is not."""
    return jnp.where(a > b, a, b)


def span(first: ArrayLike, stop: ArrayLike, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """Run `body(i, carry)` for unsigned `i` from `first` up to, but not including, `stop`."""
    stop = jnp.uint32(stop)
    return loop(lambda s: s[0] < stop, lambda s: (s[0] + 1, body(*s)), (jnp.uint32(first), carry))[1]


def when(wanted: ArrayLike, body: Callable[[Carry], Carry], carry: Carry) -> Carry:
    """`body(carry)` if it is `wanted`. Unlike `where`, this is a branch, which does no work otherwise."""
    return span(0, wanted, lambda _, carry: body(carry), carry)


def xorshift(state: Array) -> Array:
    """The next value of a 32-bit xorshift generator, whose state must not be zero."""
    state ^= state << 13
    state ^= state >> 17
    return state ^ (state << 5)
