"""Scoring the children of a beam, for a plain permutation flow shop.

A node has parts fixed at both ends of the sequence. Its side 0 is the front, with machines in flow
order, and its side 1 is the back, with time and machines reversed. Nodes come in tiles of `TILE`,
one to a vector lane. Times are whole float32 numbers below 2^24, so bounds are exact.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get_block, later, put_block, span

TILE = 128


class Level(NamedTuple):
    times: Array  # (parts, machines); the first `parts` rows are those that some node has yet to place
    parts: Array
    load: Array  # by machine, of all parts
    tiles: Array  # how many are in use
    ends: Array  # (tiles, 2, machines, TILE): when each machine is free
    work: Array  # the same shape: how much of that time it is busy
    placed: Array  # (tiles, parts, TILE)
    ceiling: Array  # a child's bound must be below this
    side: Array  # where all nodes grow, or -1 for the side on which each has fewer children
    idle_weight: Array


class Scores(NamedTuple):
    guides: Array  # shaped as `placed`
    sides: Array  # (tiles, TILE): whether a node grows at the back


def guides(level: Level, scores: Scores) -> Scores:
    """Fill in each child's guide, and the side on which each node grows.

    The guide is the one-machine bound times (1 + `idle_weight` * the mean idle share of the fixed
    ends). It is infinite for a child that is pruned. Unused tiles and parts are left as they were.
    """
    parts, machines = level.times.shape
    zero = jnp.zeros(TILE, jnp.float32)

    def times_of(part: Array) -> Array:
        return get_block(level.times, [part, 0], (1, machines))[0]

    def row(table: Array, part: Array) -> Array:
        return get_block(table, [part, 0], (1, TILE))[0]

    def tile(t: Array, carry: tuple) -> tuple:
        out, sides, *bounds = carry
        ends, work = (get_block(a, [t, 0, 0, 0], (1, 2, machines, TILE))[0] for a in (level.ends, level.work))
        load = jnp.stack([level.load, level.load[::-1]])[:, :, None]
        rest = load - work + (ends - work)[::-1, ::-1]

        def bound(part: Array, carry: tuple) -> tuple:
            surplus, lead, *bounds = carry
            times, placed = times_of(part), get_block(level.placed, [t, part, 0], (1, 1, TILE))[0, 0]
            for side, sign in enumerate((1, -1)):
                ready = highest = zero
                for i in range(machines):
                    start = later(ready, ends[side, i])
                    highest, ready = later(highest, start + rest[side, i]), start + times[::sign][i]
                bounds[side] = put_block(bounds[side], [part, 0], jnp.where(placed, jnp.inf, highest)[None])
                room = later(level.ceiling - row(bounds[side], part), zero)
                surplus, lead = surplus + sign * (room > 0), lead + sign * room
            return surplus, lead, *bounds

        surplus, lead, *bounds = span(0, level.parts, bound, (zero, zero, *bounds))
        back = jnp.where(level.side >= 0, level.side > 0, jnp.where(surplus == 0, lead, surplus) > 0)
        free, busy = (jnp.where(back, table[1], table[0]) for table in (ends, work))
        far_ends, far_work = (jnp.where(back, table[0], table[1]) for table in (ends, work))
        far_share = sum(far_work[i] / later(far_ends[i], zero + 1) for i in range(machines))

        def guide(part: Array, out: Array) -> Array:
            times, ready, share = times_of(part), zero, far_share
            for i in range(machines):
                time = jnp.where(back, times[machines - 1 - i], times[i])
                ready = later(ready, free[i]) + time
                share += (busy[i] + time) / later(ready, zero + 1)
            lowest = jnp.where(back, row(bounds[1], part), row(bounds[0], part))
            value = lowest * (1 + level.idle_weight * (2 - share / machines))
            return put_block(out, [t, part, 0], jnp.where(lowest < level.ceiling, value, jnp.inf)[None, None])

        return span(0, level.parts, guide, out), put_block(sides, [t, 0], back[None]), *bounds

    scratch = jnp.zeros((parts, TILE), jnp.float32)
    return Scores(*span(0, level.tiles, tile, (*scores, scratch, scratch))[:2])
