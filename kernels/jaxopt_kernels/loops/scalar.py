"""Scalar loops over flat arrays that are fast both alone on a core and in a wide batch.

A local search is written once with `get`, `put` and `loop`, then wrapped by `as_one_kernel`
(one walk on a CPU core) or `as_batch` (many walks in one `vmap`).
"""

import functools
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import chex
import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.typing import ArrayLike

Carry = TypeVar("Carry")
Out = TypeVar("Out")
Loose = Any
"""A loop's carry that is a plain tuple of arrays."""

LANES = 8
_UNROLLED = 256
_AXIS = "walks"
# While a batch is traced: whether this walk is still inside the innermost `loop`.
_active: ContextVar[Array | None] = ContextVar("active", default=None)


def _wrapped(array: Array, index: ArrayLike) -> Array:
    # XLA clamps every index with a compare and a move. It drops both behind a mask.
    size = array.shape[0]
    chex.assert_equal(size & (size - 1), 0)
    return lax.bitwise_and(lax.convert_element_type(index, jnp.uint32), jnp.uint32(size - 1))


def get(array: Array, index: ArrayLike) -> Array:
    """Read `array[index % len(array)]`. The length must be a power of two."""
    return lax.dynamic_index_in_dim(
        array, _wrapped(array, index), keepdims=False, allow_negative_indices=False
    )


def put(array: Array, index: ArrayLike, value: ArrayLike) -> Array:
    """Write `array[index % len(array)]`, in place once compiled."""
    value = lax.convert_element_type(value, array.dtype)
    active = _active.get()
    if active is not None:
        value = lax.select(active, value, get(array, index))
    return lax.dynamic_update_index_in_dim(
        array, value, _wrapped(array, index), 0, allow_negative_indices=False
    )


def get_block(array: Array, corner: Sequence[ArrayLike], shape: Sequence[int]) -> Array:
    """Read the block of this shape that begins at `corner`. Lengths may be any."""
    return lax.dynamic_slice(array, [jnp.uint32(i) for i in corner], shape, allow_negative_indices=False)


def put_block(array: Array, corner: Sequence[ArrayLike], values: Array) -> Array:
    """Write the block that begins at `corner`, in place once compiled."""
    active = _active.get()
    if active is not None:
        values = jnp.where(active, values, get_block(array, corner, values.shape))
    return lax.dynamic_update_slice(
        array, values, [jnp.uint32(i) for i in corner], allow_negative_indices=False
    )


def get_row(array: Array, first: ArrayLike, width: int) -> Array:
    """`get_block` for a flat array."""
    return get_block(array, [first], [width])


def put_row(array: Array, first: ArrayLike, values: Array) -> Array:
    """`put_block` for a flat array."""
    return put_block(array, [first], values)


def folded(
    piece: Callable[[Any, int], Array], length: int, combine: Callable[[Array, Array], Array] = jnp.add
) -> Array:
    """Combine `piece(offset, width)` over a row, lane by lane. `length` comes from `row_length`.

    Inside one kernel XLA does not vectorise a reduction, but it does vectorise this. The caller
    reduces the few lanes that are left.
    """

    def block(first: Any, size: int) -> Array:
        return functools.reduce(combine, (piece(first + offset, LANES) for offset in range(0, size, LANES)))

    rest = (length - 1) % _UNROLLED + 1
    total = block(length - rest, rest)
    if length == rest:
        return total
    return span(
        0,
        length // _UNROLLED - (rest == _UNROLLED),
        lambda i, t: combine(t, block(i * _UNROLLED, _UNROLLED)),
        total,
    )


def row_length(count: int) -> int:
    """`count`, rounded up to whole groups of lanes."""
    return -(-count // LANES) * LANES


def padded(array: Array) -> Array:
    """A flat array with zeros added, up to a power of two."""
    return jnp.pad(array, (0, (1 << (len(array) - 1).bit_length()) - len(array)))


def larger(a: Array, b: Array) -> Array:
    """The maximum of two signed numbers whose difference cannot overflow.

    In a busy loop LLVM may turn a plain maximum into a branch, which is mispredicted about
    half the time. This form compiles to shifts and masks.
    """
    return b + jnp.maximum(a - b, 0)


def later(a: Any, b: Any) -> Array:
    """The maximum of two floats in one instruction, which `maximum` with its care for NaN is not."""
    return jnp.where(a > b, a, b)


def if_less(a: Array, b: Array, then: ArrayLike, otherwise: Array) -> Array:
    """`then if a < b else otherwise`, kept free of branches in the same way as `larger`."""
    mask = ((a - b) >> (8 * a.dtype.itemsize - 1)).astype(otherwise.dtype)
    return otherwise + ((then - otherwise) & mask)


def after(value: Array, counter: Array) -> Array:
    """Return unsigned `value` unchanged, but only once `counter` (below 2^31) is known.

    XLA copies a whole array before writing to it, unless every read of the old contents is an
    ancestor of the write. This adds such a dependence where the algorithm has none.
    """
    return value | (counter >> 31)


def loop(
    going: Callable[[Carry], Array], body: Callable[[Carry], Carry], carry: Carry, most: int | None = None
) -> Carry:
    """A `while_loop` whose body changes arrays only through `put` and `put_block`.

    Under a plain `vmap`, each pass would select between old and new copies of every array.
    In `as_batch` a finished walk has its writes masked instead, so a pass stays O(1) a walk.
    Given the `most` passes that it can need, a batch makes that many, and a GPU never waits for the host.
    """
    outer = _active.get()
    if outer is None:
        return lax.while_loop(going, body, carry)

    def masked_body(old: Carry) -> Carry:
        active = outer & going(old)
        token = _active.set(active)
        try:
            new = body(old)
        finally:
            _active.reset(token)
        return jax.tree.map(lambda a, b: a if jnp.ndim(a) else jnp.where(active, a, b), new, old)

    def any_going(state: Carry) -> Array:
        return lax.pmax((outer & going(state)).astype(jnp.int32), _AXIS) > 0

    if most is not None:
        return lax.fori_loop(0, most, lambda _, old: masked_body(old), carry)
    return lax.while_loop(any_going, masked_body, carry)


def span(
    first: ArrayLike,
    stop: ArrayLike,
    body: Callable[[Array, Carry], Carry],
    carry: Carry,
    most: int | None = None,
) -> Carry:
    """Run `body(i, carry)` for unsigned `i` from `first` up to, but not including, `stop`."""
    if isinstance(first, int) and isinstance(stop, int) and _active.get() is not None:
        return fixed_span(first, stop, body, carry)
    stop, start = jnp.uint32(stop), (jnp.uint32(first), carry)
    return loop(lambda s: s[0] < stop, lambda s: (s[0] + 1, body(*s)), start, most)[1]


def fixed_span(first: int, stop: int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`span` for bounds that are known when compiling. A GPU runs it without waiting for the host."""
    return lax.fori_loop(first, stop, lambda i, carry: body(jnp.uint32(i), carry), carry)


def masked(new: Array, old: Array) -> Array:
    """For an array in a loop's carry that is replaced whole: `new`, unless this walk has left the loop."""
    active = _active.get()
    return new if active is None else jnp.where(active, new, old)


def xorshift(state: Array) -> Array:
    """The next value of a 32-bit xorshift generator, whose state must not be zero."""
    state ^= state << 13
    state ^= state >> 17
    return state ^ (state << 5)


def as_one_kernel(function: Callable[..., Out]) -> Callable[..., Out]:
    """Have the CPU back end compile `function` whole, instead of dispatching each operation.

    This is the only use of an XLA attribute that is not a documented promise. Results are the
    same without it, only slower, and the `kernel` benchmark shows whether it still works.
    `function` must not sort or scatter.
    """

    def fused(*args: Any) -> Out:
        # JAX 0.10 aborts the process if optimising leaves an operand of such a call unused.
        # So a witness reads each one, empty ones are not passed, and a barrier hides which are constants,
        # since XLA would move those inside.
        leaves, tree = jax.tree.flatten(args)

        def whole(given: list[Any]) -> tuple[Out, Array]:
            pairs = zip(given, leaves, strict=True)
            filled = [jnp.zeros_like(leaf) if value is None else value for value, leaf in pairs]
            witness = sum((value.ravel()[0] == 1).astype(jnp.int32) for value in jax.tree.leaves(given))
            return function(*jax.tree.unflatten(tree, filled)), jnp.int32(witness)

        operands = lax.optimization_barrier([leaf if jnp.size(leaf) else None for leaf in leaves])
        out = set_xla_metadata(jax.jit(whole)(operands), xla_cpu_small_call="true", inlineable="false")
        return lax.optimization_barrier(out)[0]

    return fused


def as_batch(function: Callable[..., Out], in_axes: tuple[int | None, ...]) -> Callable[..., Out]:
    """`vmap` a function that is written with `get`, `put` and `loop`."""

    def member(*args: Any) -> Out:
        token = _active.set(jnp.bool_(True))
        try:
            return function(*args)
        finally:
            _active.reset(token)

    return jax.vmap(member, in_axes=in_axes, axis_name=_AXIS)
