"""Sorting and `lax.top_k` for a population, several times as fast on a CPU."""

from collections.abc import Callable
from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.loops.members import by_platform, each_member
from jaxopt_kernels.loops.scalar import get, get_row, loop, padded, put, span

_RANKED = range(48, 2000)
"""For fewer a heap is as quick, and ranking by counting grows with the square."""
_BLOCK = 128
_LOWEST = -(2**31)


def highest(keys: Array, count: int) -> Array:
    """The places of each row's `count` highest float32 keys, highest first; ties go to the earliest."""
    if count not in _RANKED:
        return lax.top_k(keys, count)[1]
    return by_platform(
        partial(each_member, partial(_highest, count), ()), lambda rows: lax.top_k(rows, count)[1], keys
    )


def descending(keys: Array) -> Array:
    """The places of each column's keys, highest first; ties go to the earliest."""
    return by_platform(
        _by_network, lambda keys: jnp.argsort(-jnp.fmax(keys, -jnp.inf), axis=0).astype(jnp.int32), keys
    )


def _by_network(keys: Array) -> Array:
    """A bitonic one, each of whose steps works on whole rows."""
    bits = max((len(keys) - 1).bit_length(), 1)
    rows = jnp.arange(1 << bits, dtype=jnp.int32)

    def exchange(own: tuple[Array, Array], step: Array) -> tuple[tuple[Array, Array], None]:
        other = [table.at[rows ^ step[1]].get(mode="promise_in_bounds") for table in own]
        ahead = (own[0] > other[0]) | ((own[0] == other[0]) & (own[1] < other[1]))
        stays = ahead == ((rows & step[0] == 0) == (rows & step[1] == 0))[:, None]
        return (jnp.where(stays, own[0], other[0]), jnp.where(stays, own[1], other[1])), None

    steps = jnp.array([(2 << a, 1 << b) for a in range(bits) for b in range(a, -1, -1)], jnp.int32)
    filled = jnp.pad(jnp.fmax(keys, -jnp.inf), ((0, len(rows) - len(keys)), (0, 0)), constant_values=-jnp.inf)
    return lax.scan(exchange, (filled, jnp.broadcast_to(rows[:, None], filled.shape)), steps)[0][1][
        : len(keys)
    ]


def _tally(values: Array, stop: Array | int, counts: Callable[[Array, Array], Array]) -> Array:
    """How many of the first `stop` values count, given their places. What follows them must not."""

    def add(block: Array, total: Array) -> Array:
        places = block * _BLOCK + jnp.arange(_BLOCK, dtype=jnp.uint32)
        return total + counts(get_row(values, block * _BLOCK, _BLOCK), places).sum(dtype=jnp.int32)

    return span(0, (stop + _BLOCK - 1) // _BLOCK, add, jnp.int32(0))


def _highest(count: int, _: tuple[()], keys: Array) -> Array:
    """Bisect for a bar that few more than `count` keys pass, collect those, and rank them by counting."""
    length, room, bits = len(keys), count + count // 4, lax.bitcast_convert_type(keys, jnp.int32)
    keys = bits ^ ((bits >> 31) & 0x7FFFFFFF)  # as integers, these compare as the floats do
    keys = jnp.pad(keys, (0, max(1 << (length - 1).bit_length(), _BLOCK) - length), constant_values=_LOWEST)

    def bisect(carry: tuple) -> tuple:
        low, high, passing = carry
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        above = _tally(keys, length, lambda block, _: block >= middle)
        outcomes = (middle, high, above), (low, middle, passing)
        return tuple(jnp.where(above >= count, *pair) for pair in zip(*outcomes, strict=True))

    start = tuple(map(jnp.int32, (_LOWEST + 1, 2**31 - 1, length)))
    bar, passing = loop(lambda c: (c[2] > room) & (c[0] + 1 < c[1]), bisect, start)[::2]
    crowded = passing > room  # by keys equal to the bar, of which only the first few are needed

    def collect(word: Array, carry: tuple) -> tuple:
        def take(carry: tuple) -> tuple:
            marks, places, found = carry
            skipped = lax.clz(marks)
            return marks ^ (jnp.uint32(2**31) >> skipped), put(places, found, 32 * word + skipped), found + 1

        weights = jnp.uint32(2**31) >> jnp.arange(32, dtype=jnp.uint32)
        marks = jnp.where(get_row(keys, 32 * word, 32) >= bar + crowded, weights, 0).sum(dtype=jnp.uint32)
        return loop(lambda c: c[0] > 0, take, (marks, *carry))[1:]

    def collect_tie(carry: tuple) -> tuple:
        i, places, found = carry
        return i + 1, put(places, found, i), found + (get(keys, i) == bar)

    spare = padded(jnp.zeros(max(room + 1, _BLOCK), jnp.int32))
    collected = span(0, -(-length // 32), collect, (spare, jnp.uint32(0)))
    places, found = loop(
        lambda c: (c[2] < count) & (c[0] < length), collect_tie, (jnp.uint32(0), *collected)
    )[1:]
    values = span(0, found, lambda i, values: put(values, i, get(keys, get(places, i))), spare + _LOWEST)

    def rank(i: Array, order: Array) -> Array:
        ahead = _tally(values, found, lambda block, others: block + (others < i) > get(values, i))
        return put(order, ahead, get(places, i))

    return span(0, found, rank, spare)[:count]
