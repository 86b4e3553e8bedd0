"""Tabu search on swaps, with the whole table of their gains. See `jaxopt_kernels.dense`.

A plan is (periods, locations): the occupant of each. A move lets two locations exchange their occupants
over a run of periods. A walk's `placing` and `cost` always agree with its `occupant`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.dense import Method, exact_product, lowest, with_best

_LONGEST_TENURE = (
    2  # times the locations; a tenure is this times the cube of a uniform number, so most are short
)
_MOST_SHAKEN = 0.3  # the share of a child's locations that get a random occupant


class DenseArrays(NamedTuple):
    """There are as many facilities as locations, both matrices have zero diagonals, and all have one type."""

    flows: Array  # (periods, facilities, facilities)
    distances: Array
    linear: Array  # (periods, facilities, locations): what a facility costs there by itself
    move_cost: Array


class Walk(NamedTuple):
    occupant: Array
    placing: Array  # (periods, facilities, locations): what a facility would cost there if no other moved
    tabu: Array  # (facilities, locations): the last step at which it may not go there
    cost: Array
    best: Array
    best_plan: Array


def begin(floor: DenseArrays, occupant: Array) -> Walk:
    place = jnp.argsort(occupant)
    handling = exact_product(floor.flows, floor.distances.T[place])
    inbound = exact_product(floor.flows.swapaxes(1, 2), floor.distances[place])
    money = handling.dtype
    cost = jnp.take_along_axis(handling + floor.linear, place[..., None], 2).sum(dtype=money)
    cost += (floor.move_cost[occupant[1:]] * (occupant[1:] != occupant[:-1])).sum(dtype=money)
    tabu = jnp.zeros(floor.distances.shape, jnp.int32)
    return Walk(occupant, handling + inbound + floor.linear, tabu, cost, cost, occupant)


def _both_ways(table: Array) -> Array:
    return table + table.swapaxes(-1, -2)


def handling_rises(floor: DenseArrays, walk: Walk) -> Array:
    """By period and two locations: what the period costs more after their swap, moves apart."""
    period, occupant = jnp.arange(len(walk.occupant))[:, None], walk.occupant
    own = walk.placing[period, occupant, jnp.arange(occupant.shape[1])]
    between = _both_ways(floor.flows)[period[..., None], occupant[:, :, None], occupant[:, None]]
    return _both_ways(walk.placing[period, occupant] - own[..., None]) + between * _both_ways(floor.distances)


def _seams(floor: DenseArrays, occupant: Array) -> Array:
    """For each period's start and the last one's end: what moves cost more after a swap on only one side."""
    before, after = occupant[:-1, :, None], occupant[1:]
    losses = (before == after[:, :, None]).astype(floor.move_cost.dtype) - (before == after[:, None])
    return jnp.pad(_both_ways(floor.move_cost[before] * losses), ((1, 1), (0, 0), (0, 0)))


def run_rises(floor: DenseArrays, walk: Walk) -> tuple[Array, Array]:
    """The rise of the cheapest run that ends in each period, and a term that is lowest where that begins."""
    rises = handling_rises(floor, walk)
    if len(rises) == 1:
        return rises, jnp.zeros_like(rises)
    totals, seams = lax.cumsum(rises), _seams(floor, walk.occupant)
    entries = seams[:-1] - (totals - rises)
    return totals + seams[1:] + lax.cummin(entries), entries


def step(floor: DenseArrays, walk: Walk, key: Array, number: Array) -> Walk:
    """Make the best swap that changes the cost. Sending both back is tabu, unless that is a new best."""
    (rises, entries), (periods, size) = run_rises(floor, walk), walk.occupant.shape
    period, location = jnp.arange(periods), jnp.arange(size)
    returns = walk.tabu[walk.occupant] >= number
    is_free = ~(returns & returns.swapaxes(1, 2)) | (rises < walk.best - walk.cost)
    (last, a, b), moves = lowest(rises, is_free & (rises != 0))
    (first,), _ = lowest(entries[:, a, b], period <= last)
    in_run = moves & (first <= period) & (period <= last)

    at_a, at_b = walk.occupant[:, a], walk.occupant[:, b]
    now_at_a, now_at_b = jnp.where(in_run, at_b, at_a), jnp.where(in_run, at_a, at_b)
    occupant = jnp.where(location == a, now_at_a[:, None], walk.occupant)
    occupant = jnp.where(location == b, now_at_b[:, None], occupant)
    placing = walk.placing
    for flows, distances in ((floor.flows, floor.distances), (floor.flows.swapaxes(1, 2), floor.distances.T)):
        shifted = flows[period, at_a] - flows[period, now_at_a]
        placing += shifted[:, :, None] * (distances[b] - distances[a])

    tenure = 1 + (noise.uniform(noise.fold_in(key, number), (2,)) ** 3 * _LONGEST_TENURE * size)
    leavers = jnp.where(in_run[:, None], jnp.stack([at_a, at_b], 1), size)
    tabu = walk.tabu.at[leavers, jnp.stack([a, b])].set(number + tenure.astype(jnp.int32), mode="drop")
    cost = walk.cost + jnp.where(moves, rises[last, a, b], 0)
    return with_best(walk._replace(occupant=occupant, placing=placing, tabu=tabu, cost=cost), cost, occupant)


def child(floor: DenseArrays, mother: Array, father: Array, key: Array) -> Array:
    """The mother's occupants around some location, the father's elsewhere if free, and the rest at random."""
    size, keys = mother.shape[1], noise.split(key, 4)
    apart = _both_ways(floor.distances)[noise.below(keys[0], (), size)]
    region = apart <= jnp.sort(apart)[size // 2]
    shaken = noise.uniform(keys[1], (size,)) < _MOST_SHAKEN * noise.uniform(keys[2], ())
    chance = noise.uniform(keys[3], (size,))  # one order for all periods, so that few moves arise

    def in_period(mother: Array, father: Array) -> Array:
        wanted = jnp.where(region, mother, father)
        is_kept = (region | ~region[jnp.argsort(mother)][father]) & ~shaken
        is_placed = jnp.zeros(size, bool).at[wanted].max(is_kept)
        waiting = jnp.argsort(chance + is_placed).astype(mother.dtype)
        return jnp.where(is_kept, wanted, waiting[jnp.cumsum(~is_kept) - 1])

    return jax.vmap(in_period)(mother, father)


METHOD = Method(begin, step, child)
