"""Annealing on swaps, where each group of facilities is to be in one piece in every period.

A walk may pass through plans with strays, which are the pieces of a group beyond its first. Each has a
price, steered so that they die out as the walk cools. `strays` is always exact, and `best` is only ever
that of a plan without any.

A slot is an open location, or after those a pinned one, or last of all the wall.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.layout import anneal
from jaxopt_kernels.loops.scalar import get, get_row, loop, put, put_row, span, xorshift
from jaxopt_kernels.loops.thermostat import BLOCK, end_of_block

NO_GROUP = 0
SIDES = 4
_MOST_MENDED = 2  # strays that one swap is expected to remove from a period
_STEERING = 1.05  # the factor by which each block changes the price
_PRICES = 1e-25, 1e25


class GroupedArrays(NamedTuple):
    """The lengths of `group` and `beside` are powers of two."""

    plain: anneal.LayoutArrays
    group: Array  # by the occupant of an open slot, and then by the other slots
    beside: Array  # (slots * SIDES,) the neighbouring slots
    tolerance: Array  # the strays that are wanted, over the share of proposals that go uphill


class Flood(NamedTuple):
    """The room in which pieces are counted."""

    stamp: Array
    marks: Array  # by slot: the stamp of the last flood that reached it
    stack: Array


class Walk(NamedTuple):
    plain: anneal.Walk
    strays: Array
    price: Array
    flood: Flood

    @property
    def steps(self) -> Array:
        return self.plain.steps

    @property
    def best(self) -> Array:
        return self.plain.best

    @property
    def best_step(self) -> Array:
        return self.plain.best_step

    @property
    def best_occupant(self) -> Array:
        return self.plain.best_occupant


def begin(floor: GroupedArrays, occupants: Array, thermostat: Array, seed: Array) -> Walk:
    """`occupants` is (periods, open locations)."""
    plain, strays = anneal.begin(floor.plain, occupants, thermostat, seed), _strays(floor, occupants)
    money = plain.cost.dtype
    never = jnp.iinfo(money).max if jnp.issubdtype(money, jnp.integer) else jnp.inf
    marks, stack = (jnp.zeros(len(table), jnp.uint32) for table in (floor.group, floor.beside))
    plain = plain._replace(best=jnp.where(strays == 0, plain.cost, never))
    return Walk(plain, strays, plain.thermostat.temperature, Flood(jnp.uint32(0), marks, stack))


def _strays(floor: GroupedArrays, occupants: Array) -> Array:
    """Each piece takes the lowest of its slots as its label."""
    slots = jnp.tile(jnp.arange(len(floor.group), dtype=jnp.uint32), (len(occupants), 1))
    group = floor.group[slots.at[:, : occupants.shape[1]].set(occupants)]
    beside = floor.beside.reshape(-1, SIDES)
    joined = group[:, beside] == group[..., None]

    def spread(carry: tuple) -> tuple:
        labels = jnp.where(joined, carry[0][:, beside], carry[0][..., None]).min(2)
        labels = jnp.minimum(labels, carry[0])
        return labels, (labels != carry[0]).any()

    labels, _ = lax.while_loop(lambda carry: carry[1], spread, (slots, jnp.bool_(True)))
    pieces = ((labels == slots) & (group != NO_GROUP)).sum(dtype=jnp.int32)
    return pieces - len(occupants) * floor.group.max().astype(jnp.int32)


def advance(floor: GroupedArrays, walk: Walk, steps: Array) -> Walk:
    """Make `steps` proposals. The pairs of locations take turns."""
    stop = walk.steps + steps
    return loop(lambda w: w.steps < stop, lambda w: _until_tempted(floor, w, stop), walk)


def _until_tempted(floor: GroupedArrays, walk: Walk, stop: Array) -> Walk:
    """Pieces are counted only for a swap that might be accepted."""
    plain, zero = walk.plain, jnp.uint32(0)
    stop = end_of_block(plain.steps, stop)

    def is_within(swap: anneal.Swap, random: Array, strays: Array) -> Array:
        rise = swap.rise.astype(jnp.float32) + walk.price * strays.astype(jnp.float32)
        return rise < plain.thermostat.allowance(random)

    def propose(carry: tuple) -> tuple:
        steps, random, _, last = carry
        random = xorshift(random)
        swap = anneal.next_swap(floor.plain, plain, last.a, last.b, random)
        mended = jnp.minimum(walk.strays, _MOST_MENDED * (swap.until - swap.since).astype(jnp.int32))
        return steps + 1, random, is_within(swap, random, -mended), swap

    last = anneal.Swap(plain.first, plain.second, 0 * plain.cost, zero, zero)
    start = plain.steps, plain.random, jnp.bool_(False), last
    steps, random, tempts, swap = loop(lambda c: (c[0] < stop) & ~c[2], propose, start)

    def guess(period: Array, carry: tuple) -> tuple:
        here, there = _groups(floor, plain, period, swap)
        return carry[0] + _fewest_new_strays(floor, plain, period, swap), carry[1] | (here != there)

    fewest, matters = span(
        swap.since, jnp.where(tempts, swap.until, 0), guess, (jnp.int32(0), swap.rise != 0)
    )
    tempts &= matters & is_within(swap, random, fewest)

    def count(period: Array, carry: tuple) -> tuple:
        more, flood = _new_strays(floor, plain, period, swap, carry[1])
        return carry[0] + more, flood

    more, flood = span(swap.since, jnp.where(tempts, swap.until, 0), count, (jnp.int32(0), walk.flood))
    taken = tempts & is_within(swap, random, more)
    strays = walk.strays + jnp.where(taken, more, 0)
    is_too_cheap = strays > floor.tolerance * plain.thermostat.rate / BLOCK
    steered = jnp.clip(walk.price * jnp.where(is_too_cheap, _STEERING, 1 / _STEERING), *_PRICES)
    plain = anneal.after_swap(floor.plain, plain, swap, taken, steps, random, strays == 0)
    return Walk(plain, strays, jnp.where(steps % BLOCK == 0, steered, walk.price), flood)


def _group_at(floor: GroupedArrays, walk: anneal.Walk, period: Array, slot: Array) -> Array:
    size = floor.plain.flows.shape[1]
    return get(floor.group, jnp.where(slot < size, get(walk.occupant, (period + 1) * size + slot), slot))


def _groups(floor: GroupedArrays, walk: anneal.Walk, period: Array, swap: anneal.Swap) -> tuple[Array, Array]:
    return _group_at(floor, walk, period, swap.a), _group_at(floor, walk, period, swap.b)


def _stays(floor: GroupedArrays, walk: anneal.Walk, period: Array, swap: anneal.Swap, slot: Array) -> Array:
    """The group in a slot, or none if the swap takes its occupant away."""
    return jnp.where((slot == swap.a) | (slot == swap.b), NO_GROUP, _group_at(floor, walk, period, slot))


def _fewest_new_strays(floor: GroupedArrays, walk: anneal.Walk, period: Array, swap: anneal.Swap) -> Array:
    """A lower bound on `_new_strays`, from the neighbours alone."""
    here, there = _groups(floor, walk, period, swap)
    around_a, around_b = (
        [_stays(floor, walk, period, swap, get(floor.beside, slot * SIDES + side)) for side in range(SIDES)]
        for slot in (swap.a, swap.b)
    )

    def fewest(group: Array, left: list[Array], joined: list[Array]) -> Array:
        before, after = (sum((own == group).astype(jnp.int32) for own in around) for around in (left, joined))
        return jnp.where((group == NO_GROUP) | (here == there), 0, jnp.minimum(before, 1) - after)

    return fewest(here, around_a, around_b) + fewest(there, around_b, around_a)


def _new_strays(
    floor: GroupedArrays, walk: anneal.Walk, period: Array, swap: anneal.Swap, flood: Flood
) -> tuple:
    """Of the rest of its group, a facility joins all pieces that touch its slot. So the change is the
    number that touch the slot which it leaves, less the number that touch the one which it takes.
    """
    here, there = _groups(floor, walk, period, swap)

    def add(case: Array, carry: tuple) -> tuple:
        is_from_a, is_at_a = case < 2, case % 2 == 0
        group, slot = jnp.where(is_from_a, here, there), jnp.where(is_at_a, swap.a, swap.b)
        pieces, flood = _pieces_around(floor, walk, period, swap, group, slot, carry[1])
        return carry[0] + jnp.where(is_from_a == is_at_a, pieces, -pieces), flood

    return span(0, jnp.where(here == there, 0, 4), add, (jnp.int32(0), flood))


def _pieces_around(
    floor: GroupedArrays,
    walk: anneal.Walk,
    period: Array,
    swap: anneal.Swap,
    group: Array,
    slot: Array,
    flood: Flood,
) -> tuple:
    """The slot's own neighbours lie at the bottom of the stack. Each that is still dry begins a piece."""
    stamp, waiting = flood.stamp + 1, jnp.where(group == NO_GROUP, 0, SIDES).astype(jnp.uint32)

    def visit(carry: tuple) -> tuple:
        count, waiting, pieces, marks, stack = carry
        reached = get(stack, count - 1)
        mark = get(marks, reached)
        top, is_new = count - 1, (_stays(floor, walk, period, swap, reached) == group) & (mark != stamp)
        marks = put(marks, reached, jnp.where(is_new, stamp, mark))
        stack = put_row(stack, top, get_row(floor.beside, reached * SIDES, SIDES))
        pieces, waiting = pieces + (is_new & (top < waiting)), jnp.minimum(waiting, top)
        return jnp.where(is_new & (waiting > 0), top + SIDES, top), waiting, pieces, marks, stack

    stack = put_row(flood.stack, 0, get_row(floor.beside, slot * SIDES, SIDES))
    start = waiting, waiting, jnp.int32(0), flood.marks, stack
    pieces, marks, stack = loop(lambda carry: carry[0] > 0, visit, start)[2:]
    return pieces, Flood(stamp, marks, stack)
