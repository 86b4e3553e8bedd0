"""Iterated greedy for a plain permutation flow shop, after Ruiz and Stützle.

A step is one sweep. While parts are out, it puts the longest of them back in its best gap, so a
walk that starts with all parts out builds the NEH sequence. Otherwise it tries `LANES` parts and
moves the best, sideways if need be. When no part gains, the sequence is accepted or given up, and
a few parts are taken out.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.flow_shop.insertion import LANES, emptied, moved, scratch_for, skew, sweep
from jaxopt_kernels.loops.best import copied_if, with_best
from jaxopt_kernels.loops.scalar import at, loop, span, when, written, xorshift
from jaxopt_kernels.loops.thermostat import allowance

LONGEST = 2**23
"""Makespans must be below this, which leaves bits for breaking ties."""
_NOISE_BITS = 7
_NEVER = 2**31 - 1
_MOST_OUT = 4


class Line(NamedTuple):
    times: Array  # (parts, machines), by rising total time; uint16 where every makespan fits
    machine: Array  # as `moved` takes it
    temperature: Array


class Sequence(NamedTuple):
    parts: Array  # by slot; the complement of a part that is out
    skewed: Array
    makespan: Array


class Walk(NamedTuple):
    now: Sequence
    accepted: Sequence
    stale: Array  # parts tried since the last gain
    cursor: Array
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_parts: Array


def begin(line: Line, parts: Array, makespan: Array, seed: Array) -> Walk:
    """`parts` is (parts,). The `makespan` of a sequence with parts out must be huge."""
    now = Sequence(parts, skew(jnp.where(parts[:, None] < 0, 0, line.times[parts])), makespan)
    zero = jnp.uint32(0)
    return Walk(now, now, zero, zero, seed | 1, zero, makespan, zero, parts)


def advance(line: Line, walk: Walk, steps: Array) -> Walk:
    """Make `steps` sweeps. A walk's `skewed` times always follow its `parts`, and its best has none out."""
    stop = walk.steps + steps
    start = walk, scratch_for(walk.now.skewed, line.times.shape[1])
    return loop(lambda c: c[0].steps < stop, lambda c: _step(line, *c), start)[0]


def _step(line: Line, walk: Walk, tails: Array) -> tuple[Walk, Array]:
    now, count, random = walk.now, len(walk.now.parts), xorshift(walk.random)
    missing, lanes = (now.parts < 0).sum(dtype=jnp.int32), jnp.arange(LANES, dtype=jnp.uint32)
    spread = (walk.cursor + lanes * -(-count // LANES)) % count
    slots = jnp.where(missing > 0, now.parts.argmin().astype(jnp.int32), spread.astype(jnp.int32))
    parts = now.parts[slots]
    parts = jnp.maximum(parts, ~parts)

    def visit(gap: Array, makespans: Array, seen: tuple) -> tuple:
        tie = ((gap.astype(jnp.uint32) + 1) * random >> (32 - _NOISE_BITS)).astype(jnp.int32)
        stays = ((gap == slots) | (gap == slots + 1)) & (missing == 0)
        rank = jnp.where((gap < 0) | stays, _NEVER, (makespans.astype(jnp.int32) << _NOISE_BITS) + tie)
        return jnp.minimum(rank, seen[0]), jnp.where(rank < seen[0], gap, seen[1])

    unseen = jnp.full(LANES, _NEVER, jnp.int32), slots
    (ranks, gaps), tails = sweep(now.skewed, slots, line.times[parts].T, tails, visit, unseen)
    lane = ranks.argmin()
    makespan, source, gap, part = (at(a, lane) for a in (ranks >> _NOISE_BITS, slots, gaps, parts))
    gained = (missing > 0) | (makespan < now.makespan)

    def move(now: Sequence) -> Sequence:
        target, slot = gap - (gap > source), jnp.arange(count, dtype=jnp.int32)
        parts = now.parts[slot + ((source <= slot) & (slot < target)) - ((target < slot) & (slot <= source))]
        parts = jnp.where(slot == target, part, parts)
        return Sequence(parts, moved(now.skewed, line.machine, source, target, line.times[part]), makespan)

    now = when(gained | (makespan == now.makespan), move, now)
    improved = (missing <= 1) & (now.makespan < walk.best)
    walk = walk._replace(
        now=now,
        stale=jnp.where(gained, 0, walk.stale + LANES),
        cursor=walk.cursor + 1,
        random=xorshift(random),
        steps=walk.steps + 1,
        best_parts=copied_if(improved, walk.best_parts, now.parts),
    )
    walk = with_best(walk, now.makespan, improved)
    return when(walk.stale >= count, lambda walk: _ruin(line, walk), walk), tails


def _ruin(line: Line, walk: Walk) -> Walk:
    """Accept the local optimum or go back, and take out two to four parts."""
    rise = walk.now.makespan - walk.accepted.makespan
    taken = rise.astype(jnp.float32) <= allowance(line.temperature, walk.random)
    accepted = copied_if(taken, walk.accepted, walk.now)
    now = copied_if(~taken, walk.now, accepted)
    slots = noise.below(jnp.stack([walk.random, walk.steps]), (_MOST_OUT,), len(now.parts))

    def take_out(i: Array, now: Sequence) -> Sequence:
        slot = at(slots, i)
        parts = written(now.parts, slot, jnp.minimum(at(now.parts, slot), ~at(now.parts, slot)))
        return now._replace(parts=parts, skewed=emptied(now.skewed, line.times.shape[1], slot))

    now = span(0, 2 + (walk.random >> 16) % (_MOST_OUT - 1), take_out, now)
    return walk._replace(now=now, accepted=accepted, stale=jnp.uint32(0))
