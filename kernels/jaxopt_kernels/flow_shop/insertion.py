"""Taillard's acceleration for a plain permutation flow shop, for `LANES` parts at once.

Heads and tails are swept along anti-diagonals, on which no entry waits for another. For that a
sequence is kept skewed: row `t` holds, for each machine `j`, the time of slot `t - j`. A slot of
zeros delays nothing, so it stands for a part that is taken out.

Every table is flat, and each time stands `LANES` times, so that a row is one loop of vector instructions.
"""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get_row, put_block, put_row, span

LANES = 16


def skew(times: Array) -> Array:
    """From (slots, machines) to slots + machines rows."""
    count, machines = times.shape
    slots = jnp.arange(count + machines, dtype=jnp.int32)[:, None] - jnp.arange(machines, dtype=jnp.int32)
    rows = jnp.where((slots >= 0) & (slots < count), times[slots % count, jnp.arange(machines)], 0)
    return jnp.repeat(rows.ravel(), LANES)


def scratch_for(skewed: Array, machines: int) -> Array:
    """Flat room for the tails that `sweep` writes."""
    return jnp.zeros((len(skewed) // (machines * LANES) + 1) * (machines + 1) * LANES, skewed.dtype)


def sweep(
    skewed: Array, slots: Array, times: Array, tails: Array, visit: Callable[..., Any], seen: Any
) -> tuple[Any, Array]:
    """In each lane empty its slot, and score a part of these `times`, (machines, LANES), in every gap.

    `visit(gap, makespans, seen)` is called for each gap up to the number of slots; gap `k` lies just
    before slot `k`. It is first called with gaps below 0, which it must ignore. Returns `seen`, and
    `tails`, which is room from `scratch_for`.
    """
    machines, width, times = len(times), times.size, times.ravel()
    rows, stride = len(skewed) // width, width + LANES
    # Rows are compared in the times' own type, so that a lane's mask needs no conversion.
    empty_at = (slots + jnp.arange(machines, dtype=jnp.int32)[:, None]).astype(skewed.dtype).ravel()

    def times_at(row: Array) -> Array:
        return jnp.where(empty_at == row.astype(skewed.dtype), 0, get_row(skewed, row * width, width))

    def back(done: Array, tails: Array) -> Array:
        row = rows - 1 - done
        by_machine, by_part = (get_row(tails, (row + 1) * stride + shift, width) for shift in (0, LANES))
        return put_row(tails, row * stride, jnp.maximum(by_machine, by_part) + times_at(row))

    tails = span(0, rows, back, tails)

    def forth(row: Array, carry: tuple) -> tuple:
        # Each table has two halves that take turns, and zeros before each half's first machine.
        heads, ends, longest, seen = carry
        old, new = (row & 1) * stride, (~row & 1) * stride + LANES
        above = get_row(heads, old + LANES, width)
        ends = put_row(ends, new, jnp.maximum(get_row(ends, old, width), above) + times)
        through = get_row(ends, new, width) + get_row(tails, row * stride, width)
        longest = put_row(longest, new, jnp.maximum(get_row(longest, old, width), through))
        heads = put_row(heads, new, jnp.maximum(get_row(heads, old, width), above) + times_at(row))
        makespans = get_row(longest, new + width - LANES, LANES)
        return heads, ends, longest, visit(row.astype(jnp.int32) - (machines - 1), makespans, seen)

    zeros = jnp.zeros(2 * stride, skewed.dtype)
    return span(0, rows, forth, (zeros, zeros, zeros, seen))[3], tails


def insertion_makespans(skewed: Array, slots: Array, times: Array) -> Array:
    """The makespans of `sweep`, shaped (gaps, LANES)."""
    table = jnp.zeros((len(skewed) // times.size - len(times) + 1, LANES), skewed.dtype)

    def keep(gap: Array, makespans: Array, table: Array) -> Array:
        return put_block(table, [jnp.maximum(gap, 0), 0], makespans[None])

    return sweep(skewed, slots, times, scratch_for(skewed, len(times)), keep, table)[0]


def moved(skewed: Array, machine: Array, source: Array, target: Array, times: Array) -> Array:
    """Drop slot `source`, close up, and put a part of these `times` in slot `target`.

    `machine` is a row that holds each entry's machine, as int32.
    """
    width, way = len(machine), jnp.where(source <= target, 1, -1).astype(jnp.int32)
    low, high, times = jnp.minimum(source, target), jnp.maximum(source, target), jnp.repeat(times, LANES)
    first = jnp.where(way > 0, low, high + width // LANES - 1)

    def shift(i: Array, skewed: Array) -> Array:
        row = first + way * i.astype(jnp.int32)
        slot, (own, next_) = row - machine, (get_row(skewed, r * width, width) for r in (row, row + way))
        values = jnp.where(slot == target, times, jnp.where((low <= slot) & (slot <= high), next_, own))
        return put_row(skewed, row * width, values)

    return span(0, high - low + width // LANES, shift, skewed)


def emptied(skewed: Array, machines: int, slot: Array) -> Array:
    """The skewed table with zeros for the times of one slot."""
    zeros, slot = jnp.zeros(LANES, skewed.dtype), slot.astype(jnp.uint32)
    return span(
        0, machines, lambda j, table: put_row(table, ((slot + j) * machines + j) * LANES, zeros), skewed
    )
