"""A population of schedules under counted resources, decoded serially, and justified back and forth.

Nodes are numbered so that each follows its predecessors. A member is a start for each node. A child keeps
one parent's order within a stretch of time, and has the other's before and after it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_if
from jaxopt_kernels.loops.scalar import get, get_row, loop, put, put_row, span, xorshift

_NEVER = 2**30
_MOST_SHIFTED = 4


class Arcs(NamedTuple):
    """To each node, in the direction of time."""

    first: Array  # and one more
    other: Array
    lag: Array
    release: Array  # by node


class Tables(NamedTuple):
    used: Array
    time: Array
    needs: Array  # uint32, a row for each node. A word has a field of bits for each of several resources
    capacity: Array  # one such row, with the `guards` set
    guards: Array  # the top bit of each field, which a subtraction clears if too little is free
    forwards: Arcs
    backwards: Arcs
    urgency: Array  # for the first members: lower goes first
    ticks: Array  # its length is the horizon
    members: Array  # its length is the most that a population can have
    size: Array  # how many of them take part


class Walk(NamedTuple):
    starts: Array  # flat, a row for each member
    costs: Array
    best_starts: Array
    best: Array
    best_step: Array
    steps: Array
    random: Array


def _decoded(tables: Tables, arcs: Arcs, order: Array, free: Array) -> tuple[Array, Array, Array]:
    """Each node in this order starts as early as it can. Returns the ends, the last one, and `free`."""
    width, horizon = len(tables.capacity), len(tables.ticks)

    def place(position: Array, carry: tuple) -> tuple:
        ends, latest, free = carry
        node = get(order, position)
        time, need = get(tables.time, node), get_row(tables.needs, node * width, width)

        def wait_for(arc: Array, ready: Array) -> Array:
            return jnp.maximum(ready, get(ends, get(arcs.other, arc)) + get(arcs.lag, arc))

        def look(own: tuple[Array, Array]) -> tuple[Array, Array]:
            """From the end backwards, since the last clash rules out the most."""
            start, tick = own
            is_full = jnp.any(~(get_row(free, tick * width, width) - need) & tables.guards != 0)
            return jnp.where(is_full, tick + 1, start), jnp.where(is_full, tick + time, tick - 1)

        def take(tick: Array, free: Array) -> Array:
            return put_row(free, tick * width, get_row(free, tick * width, width) - need)

        ready = span(get(arcs.first, node), get(arcs.first, node + 1), wait_for, get(arcs.release, node))
        start = loop(lambda own: (own[1] >= own[0]) & (own[1] < horizon), look, (ready, ready + time - 1))[0]
        end = start + time
        return (
            put(ends, node, end),
            jnp.maximum(latest, end),
            span(start, jnp.minimum(end, horizon), take, free),
        )

    ends, latest, free = span(0, tables.used, place, (jnp.zeros_like(order), jnp.int32(0), free))
    return (
        ends,
        latest,
        span(
            0,
            jnp.minimum(latest, horizon),
            lambda tick, free: put_row(free, tick * width, tables.capacity),
            free,
        ),
    )


def _sorted(tables: Tables, keys: Array, is_backwards: Array) -> Array:
    """The nodes by their keys, through a count of each key. Ties keep the direction of the arcs."""
    keys = jnp.clip(keys, 0, len(tables.ticks) * 4 - 2)
    highest = jnp.max(keys)

    def count(node: Array, firsts: Array) -> Array:
        return put(firsts, get(keys, node) + 1, get(firsts, get(keys, node) + 1) + 1)

    def place(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        node = jnp.where(is_backwards, tables.used - 1 - number.astype(jnp.int32), number.astype(jnp.int32))
        position = get(carry[1], get(keys, node))
        return put(carry[0], position, node), put(carry[1], get(keys, node), position + 1)

    firsts = span(0, tables.used, count, jnp.zeros(len(tables.ticks) * 4, jnp.int16))
    firsts = span(1, highest + 1, lambda key, own: put(own, key, get(own, key) + get(own, key - 1)), firsts)
    return span(0, tables.used, place, (jnp.zeros_like(keys), firsts))[0]


def _justified(tables: Tables, keys: Array, free: Array) -> tuple[Array, Array, Array]:
    """The starts and the makespan."""
    horizon = len(tables.ticks)

    def in_order(node: Array, keys: Array) -> Array:
        arcs = tables.forwards
        first, stop = get(arcs.first, node), get(arcs.first, node + 1)
        return put(
            keys,
            node,
            span(
                first,
                stop,
                lambda arc, key: jnp.maximum(key, get(keys, get(arcs.other, arc))),
                get(keys, node),
            ),
        )

    def one_pass(number: Array, carry: tuple) -> tuple:
        keys, _, _, free = carry
        is_backwards = number == 1
        arcs = Arcs._make(
            jnp.where(is_backwards, *pair) for pair in zip(tables.backwards, tables.forwards, strict=True)
        )
        ends, latest, free = _decoded(tables, arcs, _sorted(tables, keys, is_backwards), free)
        return latest - ends, ends, latest, free

    start = span(0, tables.used, in_order, keys), keys, jnp.int32(0), free
    _, ends, latest, free = span(0, 3, one_pass, start)
    return ends - tables.time, jnp.where(latest < horizon, latest, _NEVER), free


def begin(tables: Tables, starts: Array, seed: Array) -> Walk:
    members, cost = len(tables.members), jnp.max(starts + tables.time)
    costs = jnp.full(members, _NEVER, jnp.int32).at[0].set(cost)
    return Walk(jnp.tile(starts, members), costs, starts, cost, jnp.uint32(0), jnp.uint32(0), seed | 1)


def _step(tables: Tables, walk: Walk, free: Array) -> tuple[Walk, Array]:
    size, random = len(walk.best_starts), walk.random

    def below(bound: Array) -> Array:
        nonlocal random
        random = xorshift(random)
        return ((random >> 4) % jnp.maximum(bound, 1).astype(jnp.uint32)).astype(jnp.int32)

    one, rival, other = below(tables.size), below(tables.size), below(tables.size)
    one = jnp.where(get(walk.costs, rival) < get(walk.costs, one), rival, one)
    father, mother = (get_row(walk.starts, own * size, size) for own in (one, other))
    length = walk.best // 8 + below(walk.best * 5 // 8)
    first = below(walk.best + length // 2) - length * 3 // 4
    horizon = walk.best + walk.best // 8
    keys = jnp.where(
        father < first, mother, jnp.where(father < first + length, father + horizon, mother + 2 * horizon)
    )
    for _ in range(_MOST_SHIFTED):
        node, reach = below(tables.used), walk.best // 4
        keys = put(keys, node, jnp.maximum(get(keys, node) + below(2 * reach) - reach, 0))
    noise = (jnp.arange(size, dtype=jnp.uint32) + 1) * (random | 1)
    noise = (
        (xorshift(noise * jnp.uint32(2654435761)) >> 8) % (walk.best // 2 + 1).astype(jnp.uint32)
    ).astype(jnp.int32)
    is_young = (walk.steps > 0) & (walk.steps < tables.size.astype(jnp.uint32))
    starts, cost, free = _justified(tables, jnp.where(is_young, tables.urgency + noise, keys), free)

    # A child replaces the parent that it is more like, which keeps the population varied.
    is_like_its_father = jnp.sum(jnp.abs(starts - father)) <= jnp.sum(jnp.abs(starts - mother))
    heir = jnp.where(is_young, walk.steps.astype(jnp.int32), jnp.where(is_like_its_father, one, other))
    is_kept = cost <= get(walk.costs, heir)
    row = jnp.where(is_kept, starts, get_row(walk.starts, heir * size, size))
    best = copied_if(
        cost < walk.best, (walk.best_starts, walk.best, walk.best_step), (starts, cost, walk.steps)
    )
    costs = put(walk.costs, heir, jnp.minimum(cost, get(walk.costs, heir)))
    return Walk(put_row(walk.starts, heir * size, row), costs, *best, walk.steps + 1, random), free


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    free = jnp.tile(tables.capacity, len(tables.ticks))
    return span(0, steps, lambda _, own: _step(tables, *own), (walk, free))[0]
