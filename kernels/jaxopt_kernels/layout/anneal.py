"""Annealing on swaps: two locations exchange their occupants over a run of periods.

Each walk keeps the flows arranged by location, so the gain of a swap in one period is one product
of two row differences. Its `arranged` and `cost` always agree with its `occupant`.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import with_best
from jaxopt_kernels.loops.scalar import (
    at,
    get,
    get_block,
    get_row,
    loop,
    put,
    put_block,
    put_row,
    span,
    written,
    xorshift,
)
from jaxopt_kernels.loops.thermostat import Thermostat, end_of_block


class LayoutArrays(NamedTuple):
    """There are as many facilities as locations, and `flows` and `distances` have zero diagonals.

    Symmetric data has one side, in which a pair's flow is the sum of both ways. Otherwise the
    second side holds the transposes. Rows are padded with zeros to one width for each side.
    """

    flows: Array  # (periods, facilities, sides, facilities)
    distances: Array  # (locations, sides * width)
    linear: Array | None  # (periods * facilities, locations): what a facility costs there by itself
    move_cost: Array  # by facility, padded to a power of two; its type is that of all costs


class Walk(NamedTuple):
    arranged: Array  # (periods * locations, sides * width): the flows between the occupants
    occupant: Array  # by period + 1 and location, flat; the first and last periods hold nobody
    cost: Array
    first: Array  # the pair of locations that was proposed last
    second: Array
    thermostat: Thermostat
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_occupant: Array


class Swap(NamedTuple):
    """The occupants of `a` and `b` change places in the periods from `since`, and before `until`."""

    a: Array
    b: Array
    rise: Array
    since: Array
    until: Array


def _sizes(floor: LayoutArrays) -> tuple[int, int, int, int]:
    periods, size, sides, _ = floor.flows.shape
    return periods, size, sides, floor.distances.shape[1] // sides


def begin(floor: LayoutArrays, occupants: Array, thermostat: Array, seed: Array) -> Walk:
    """`occupants` is (periods, locations)."""
    (periods, size, sides, width), money = _sizes(floor), floor.move_cost.dtype
    period, place = jnp.arange(periods)[:, None], jnp.arange(size)
    arranged = jnp.take_along_axis(floor.flows[period, occupants], occupants[:, None, None], 3)
    arranged = jnp.pad(arranged, [(0, 0)] * 3 + [(0, width - size)]).reshape(periods, size, -1)
    once = place[:, None] < jnp.arange(sides * width) % width
    cost = (arranged.astype(money) * (floor.distances * once).astype(money)).sum(dtype=money)
    cost += (floor.move_cost[occupants[1:]] * (occupants[1:] != occupants[:-1])).sum(dtype=money)
    if floor.linear is not None:
        cost += floor.linear[period * size + occupants, place].sum(dtype=money)
    length = 1 << ((periods + 2) * size).bit_length()
    occupant = jnp.pad(occupants.ravel(), (size, length - size - occupants.size), constant_values=size)
    zero = jnp.uint32(0)
    return Walk(
        *(arranged.reshape(periods * size, -1), occupant, cost, zero, zero, Thermostat.of(thermostat)),
        *(seed | 1, zero, cost, zero, occupant),
    )


def advance(floor: LayoutArrays, walk: Walk, steps: Array) -> Walk:
    """Make `steps` proposals. The pairs of locations take turns."""
    stop = walk.steps + steps
    return loop(lambda w: w.steps < stop, lambda w: _until_accepted(floor, w, stop), walk)


def _until_accepted(floor: LayoutArrays, walk: Walk, stop: Array) -> Walk:
    stop, zero = end_of_block(walk.steps, stop), jnp.uint32(0)

    def propose(carry: tuple) -> tuple:
        steps, random, _, last = carry
        random = xorshift(random)
        swap = next_swap(floor, walk, last.a, last.b, random)
        taken = (swap.rise.astype(jnp.float32) < walk.thermostat.allowance(random)) & (swap.rise != 0)
        return steps + 1, random, taken, swap

    start = (
        walk.steps,
        walk.random,
        jnp.bool_(False),
        Swap(walk.first, walk.second, 0 * walk.cost, zero, zero),
    )
    steps, random, taken, swap = loop(lambda c: (c[0] < stop) & ~c[2], propose, start)
    return after_swap(floor, walk, swap, taken, steps, random)


def next_swap(floor: LayoutArrays, walk: Walk, a: Array, b: Array, random: Array) -> Swap:
    """That of the pair of locations which follows this one."""
    size = _sizes(floor)[1]
    wraps = b + 1 == size
    a = jnp.where(wraps, jnp.where(a + 2 == size, 0, a + 1), a)
    b = jnp.where(wraps, a, b) + 1
    return Swap(a, b, *_best_run(floor, walk, a, b, random))


def after_swap(
    floor: LayoutArrays,
    walk: Walk,
    swap: Swap,
    taken: Array,
    steps: Array,
    random: Array,
    is_valid: Any = True,
) -> Walk:
    """The walk at `steps`, with the swap made if it is `taken`. Only a valid plan can become the best."""
    periods, size, _, _ = _sizes(floor)
    arranged, occupant = span(
        swap.since,
        jnp.where(taken, swap.until, 0),
        lambda t, c: _swap(floor, t, swap.a, swap.b, *c),
        (walk.arranged, walk.occupant),
    )
    cost = walk.cost + jnp.where(taken, swap.rise, 0)
    improved = (cost < walk.best) & is_valid

    def keep(row: Array, kept: Array) -> Array:
        return put_row(kept, row * size, get_row(occupant, row * size, size))

    kept = span(1, jnp.where(improved, periods + 1, 0), keep, walk.best_occupant)
    walk = walk._replace(
        arranged=arranged,
        occupant=occupant,
        cost=cost,
        first=swap.a,
        second=swap.b,
        thermostat=walk.thermostat.after(steps, taken & (swap.rise > 0)),
        random=random,
        steps=steps,
        best_occupant=kept,
    )
    return with_best(walk, cost, improved)


def _entry(table: Array, row: Array, column: Array) -> Array:
    return get_block(table, [row, column], [1, 1])[0, 0]


def handling_rise(floor: LayoutArrays, walk: Walk, period: Array, a: Array, b: Array) -> Array:
    """What one period costs more after the swap, moves apart."""
    (_, size, sides, width), money = _sizes(floor), floor.move_cost.dtype
    base = period * size

    flows = at(walk.arranged, base + a) - at(walk.arranged, base + b)
    distances = at(floor.distances, b) - at(floor.distances, a)
    rise = (flows.astype(money) * distances.astype(money)).sum(dtype=money)
    flow = sum(_entry(walk.arranged, base + a, b + side * width).astype(money) for side in range(sides))
    distance = sum(_entry(floor.distances, a, b + side * width).astype(money) for side in range(sides))
    rise += flow * distance * (2 // sides)
    if floor.linear is not None:
        for here, there in ((a, b), (b, a)):
            row = base + get(walk.occupant, base + size + here)
            rise += _entry(floor.linear, row, there) - _entry(floor.linear, row, here)
    return rise


def _best_run(
    floor: LayoutArrays, walk: Walk, a: Array, b: Array, random: Array
) -> tuple[Array, Array, Array]:
    """A swap's rise and run: mostly one random period, else all, or the cheapest run by Kadane's rule.

    The wide ones are so rare that each kind takes a like share of the time.
    Within a run whoever stayed put still does, so moves change only at its two ends.
    """
    periods, size, _, _ = _sizes(floor)
    zero, money = jnp.uint32(0), floor.move_cost.dtype
    if periods == 1:
        return handling_rise(floor, walk, zero, a, b), zero, zero + 1
    luck, lone = random >> 24, (random * jnp.uint32(0x9E3779B9) >> 16) * periods >> 16
    whole, wide = luck < max(200 // periods, 1), luck < max(500 // periods, 2)
    first, stop = jnp.where(wide, 0, lone), jnp.where(wide, periods, lone + 1)

    def seam(period: Array) -> Array:
        """What moves cost more if the swap is made on only one side of this period's start."""
        f, g, at_a, at_b = (get(walk.occupant, (period + t) * size + x) for t in (0, 1) for x in (a, b))
        losses = ((f == at_a).astype(money) - (f == at_b)), ((g == at_b).astype(money) - (g == at_a))
        return losses[0] * get(floor.move_cost, f) + losses[1] * get(floor.move_cost, g)

    def extend(period: Array, carry: tuple) -> tuple:
        total, since, entry, best, best_since, best_until = carry
        afresh = (entry < total) & ~whole
        total = jnp.where(afresh, entry, total) + handling_rise(floor, walk, period, a, b)
        since, leaving = jnp.where(afresh, period, since), seam(period + 1)
        better = (total + leaving < best) | whole | (period == first)
        found = (total + leaving, since, period + 1), (best, best_since, best_until)
        return total, since, leaving, *(jnp.where(better, new, old) for new, old in zip(*found, strict=True))

    entry = seam(first)
    return span(first, stop, extend, (entry, first, entry, entry, zero, zero))[3:]


def _swap(floor: LayoutArrays, period: Array, a: Array, b: Array, arranged: Array, occupant: Array) -> tuple:
    _, size, sides, width = _sizes(floor)
    base, lane = period * size, jnp.arange(sides * width, dtype=jnp.uint32) % width
    old = at(arranged, base + b), at(arranged, base + a)
    people = get(occupant, base + size + b), get(occupant, base + size + a)
    for here, there, moved, person in zip((a, b), (b, a), old, people, strict=True):
        row = jnp.where(lane == here, 0, moved)
        for side in range(sides):
            row = written(row, there + side * width, at(moved, here + side * width))
        arranged = written(arranged, base + here, row)
        for side in range(sides):
            column = row[side * width : side * width + size, None]
            arranged = put_block(arranged, [base, here + (sides - 1 - side) * width], column)
        occupant = put(occupant, base + size + here, person)
    return arranged, occupant
