"""Primitives that are written in simpler ones. A GPU has no library of mathematics to call."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.compiler.ir import Untranslatable

_LN2_HIGH = 0.693359375  # it has so few bits that its whole multiples are exact
_LN2_LOW = -2.121944400546905827679e-4
# The coefficients of M. Giles, "Approximating the erfinv function", for the middle and for the tails.
_MIDDLE = (
    1.50140941,
    0.246640727,
    -4.17768164e-3,
    -1.25372503e-3,
    2.1858087e-4,
    -4.39150654e-6,
    -3.5233877e-6,
    3.43273939e-7,
    2.81022636e-8,
)
_TAILS = (
    2.83297682,
    1.00167406,
    9.43887047e-3,
    -7.6224613e-3,
    5.73950773e-3,
    -3.67342844e-3,
    1.34934322e-3,
    1.00950558e-4,
    -2.00214257e-4,
)


def _polynomial(coefficients: Sequence[Any], x: Array) -> Array:
    """The constant term comes first."""
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _whole_type(x: Array) -> Any:
    return jnp.dtype(f"int{8 * x.dtype.itemsize}")


def _exp(x: Array, **_: Any) -> Array:
    info = jnp.finfo(x.dtype)
    rounder = jnp.array(
        1.5 * 2**info.nmant, x.dtype
    )  # adding it leaves the nearest integer in the lowest bits
    x = jnp.clip(x, -info.maxexp, info.maxexp)
    rounded = x * (1 / math.log(2)) + rounder
    doublings, power = rounded - rounder, rounded.view(_whole_type(x)) - rounder.view(_whole_type(x))
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    result = _polynomial([1 / math.factorial(n) for n in range(8 if info.bits == 32 else 14)], rest)
    for half in (power >> 1, power - (power >> 1)):  # each is within the range of exponents
        result *= ((half + (info.maxexp - 1)) << info.nmant).view(x.dtype)
    return result


def _log(x: Array, **_: Any) -> Array:
    """Like XLA on a CPU, it takes a subnormal number for 0."""
    info, whole = jnp.finfo(x.dtype), _whole_type(x)
    power = (x.view(whole) - jnp.array(math.sqrt(0.5), x.dtype).view(whole)) >> info.nmant
    near_one = (x.view(whole) - (power << info.nmant)).view(x.dtype)
    ratio, doublings = (near_one - 1) / (near_one + 1), power.astype(jnp.int32).astype(x.dtype)
    series = _polynomial([2 / (2 * n + 1) for n in range(5 if info.bits == 32 else 11)], ratio * ratio)
    result = doublings * _LN2_HIGH + (doublings * _LN2_LOW + ratio * series)
    result = jnp.where(x > 0, jnp.where(x < jnp.inf, result, x), jnp.nan)
    return jnp.where(jnp.abs(x) < info.tiny, -jnp.inf, result)


def _pow(x: Array, y: Array) -> Array:
    size = _exp(y.astype(jnp.float64) * _log(jnp.abs(x).astype(jnp.float64))).astype(x.dtype)
    size = jnp.where(jnp.abs(x) == 1, jnp.where(jnp.isnan(y), y, 1), size)
    is_whole = jnp.floor(y) == y
    is_odd = is_whole & (jnp.floor(y / 2) != y / 2)
    signed = jnp.where(is_odd & (x.view(_whole_type(x)) < 0), -size, size)
    result = jnp.where((x < 0) & (x > -jnp.inf) & ~is_whole, jnp.nan, signed)
    return jnp.where((y == 0) | (x == 1), 1, result)


def _integer_pow(x: Array, *, y: int) -> Array:
    if y < 0:
        return 1 / _integer_pow(x, y=-y)
    if y < 2:
        return x if y else jnp.ones_like(x)
    root = _integer_pow(x, y=y // 2)
    return root * root * x if y % 2 else root * root


def _erf_inv(x: Array) -> Array:
    if x.dtype != jnp.float32:
        raise Untranslatable("the back end for scalar loops has `erf_inv` only for float32")
    w = -_log((1 - x) * (1 + x))
    coefficients = [jnp.where(w < 5, *map(jnp.float32, pair)) for pair in zip(_MIDDLE, _TAILS, strict=True)]
    result = x * _polynomial(coefficients, jnp.where(w < 5, w - 2.5, jnp.sqrt(w) - 3))
    return jnp.where(jnp.abs(x) == 1, x * jnp.inf, result)


def _tile(x: Array, *, reps: Sequence[int]) -> Array:
    shape = [length for pair in zip(reps, x.shape, strict=True) for length in pair]
    tiled = lax.broadcast_in_dim(x, shape, range(1, len(shape), 2))
    return tiled.reshape([count * length for count, length in zip(reps, x.shape, strict=True)])


def _unstack(x: Array, *, axis: int) -> list[Array]:
    return [lax.index_in_dim(x, index, axis, keepdims=False) for index in range(x.shape[axis])]


def _sort(*columns: Array, num_keys: int, **_: Any) -> list[Array]:
    """A stable merge sort, from the bottom up.

    The order goes back and forth between the halves of one array.
    """
    if columns[0].ndim != 1 or any(key.dtype.kind == "f" for key in columns[:num_keys]):
        raise Untranslatable("the back end for scalar loops sorts only flat arrays, by whole keys")
    length, index = len(columns[0]), jnp.uint32
    rounds = (length - 1).bit_length()

    def at(array: Array, place: Array) -> Array:
        return lax.dynamic_index_in_dim(array, place, keepdims=False, allow_negative_indices=False)

    def merge(state: tuple[Array, ...]) -> tuple[Array, ...]:
        step, taken, order = state
        done, place = lax.div(step, index(length)), lax.rem(step, index(length))
        width, old, new = index(1) << done, (done & 1) * length, (~done & 1) * length
        first = place & ~(2 * width - 1)
        taken = lax.select(place == first, index(0), taken)  # from the left run
        left, right = first + taken, place + width - taken
        a, b, is_lower = at(order, old + left), at(order, old + right), jnp.bool_(False)
        for key in reversed(columns[:num_keys]):
            is_lower = (at(key, b) < at(key, a)) | ((at(key, b) == at(key, a)) & is_lower)
        is_right = (right < lax.min(first + 2 * width, index(length))) & (is_lower | (taken == width))
        chosen = lax.select(is_right, b, a)
        order = lax.dynamic_update_index_in_dim(order, chosen, new + place, 0, allow_negative_indices=False)
        return step + 1, taken + ~is_right, order

    start: tuple[Array, ...] = index(0), index(0), lax.iota(index, 2 * length)
    order = lax.while_loop(lambda state: state[0] < rounds * length, merge, start)[2]
    return [column[order[rounds % 2 * length :][:length]] for column in columns]


EXPANSIONS: dict[str, Callable[..., Any]] = {
    "exp": _exp,
    "log": _log,
    "pow": _pow,
    "integer_pow": _integer_pow,
    "square": lambda x: x * x,
    "erf_inv": _erf_inv,
    "tile": _tile,
    "unstack": _unstack,
    "sort": _sort,
    "copy": lambda x: x,
}
