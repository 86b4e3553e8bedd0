"""Annealing that times many insertions at once, for any cellular flow shop. See `jaxopt_kernels.dense`.

A plan is the two rows of `shop.makespans`, joined. Each move keeps every cell's order a permutation of the
families, and every family's slots a plan of each of its parts.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.dense import Method, with_best
from jaxopt_kernels.flow_shop.by_cell import ALL_CELLS, FAMILY_MOVES, ONE_CELL, SLOPE
from jaxopt_kernels.flow_shop.grid import Cells, finishes
from jaxopt_kernels.flow_shop.shop import FlowArrays

TRIALS = 16
"""Plans that a walk times in each step. The first is the one that it has."""
_MOVED_CHILDREN = 0.7


class Tables(NamedTuple):
    shop: FlowArrays
    cells: Cells
    family: Array  # by slot
    only_families: Array  # whether every family is one part with one plan, so that parts cannot move
    temperatures: Array  # the range from which each walk draws its first
    length: Array  # the steps in which that falls to 0


class Walk(NamedTuple):
    plan: Array
    best: Array
    best_plan: Array


def _rows(tables: Tables, plan: Array) -> tuple[Array, Array]:
    """The families by cell, and the plans by slot."""
    parts = len(tables.family)
    return plan[:-parts].reshape(tables.cells.count, -1), plan[-parts:]


def _finishes(tables: Tables, plan: Array) -> Array:
    return finishes(tables.shop, tables.cells, *_rows(tables, plan.astype(jnp.uint32)))


def begin(tables: Tables, plan: Array) -> Walk:
    return Walk(plan, _finishes(tables, plan).max(), plan)


def _shifted(row: Array, source: Array, target: Array) -> Array:
    place = jnp.arange(len(row))
    closed_up = place + ((source <= place) & (place < target)) - ((target < place) & (place <= source))
    return row[jnp.where(place == target, source, closed_up)]


def _below(share: Array, stop: Array | int) -> Array:
    return jnp.minimum((share * stop).astype(jnp.int32), stop - 1)


def move_family(orders: Array, draws: Array) -> Array:
    """One family takes the place of another: in one cell, in a run of cells, or in all."""
    (cells, count), number = orders.shape, jnp.arange(len(orders))
    cell, source = _below(draws[0], cells), _below(draws[2], count)
    mover, rival = orders[cell, source], orders[cell, (source + 1 + _below(draws[3], count - 1)) % count]
    other = jnp.where(draws[4] < ONE_CELL, cell, _below(draws[1], cells))
    takes_part = ((number - cell) * (number - other) <= 0) | (draws[4] >= 1 - ALL_CELLS)
    source, target = jnp.argmax(jnp.stack([mover, rival])[:, None, None] == orders, 2)
    return jax.vmap(_shifted)(orders, source, jnp.where(takes_part, target, source))


def move_part(tables: Tables, plans: Array, draws: Array) -> Array:
    """One part takes a random place in its family, another of its plans, or both."""
    shop, source = tables.shop, _below(draws[0], len(plans))
    plan, family = plans[source], tables.family[source]
    first, stop, first_plan, options = jnp.int32(
        [shop.first_part[family], shop.first_part[family + 1], shop.first_plan[plan], shop.plans[plan]]
    )
    switches = (options > 1) & ((draws[1] < 0.5) | (stop - first == 1))
    turn = jnp.where(switches, 1 + _below(draws[2], options - 1), 0)
    elsewhere = first + (source - first + 1 + _below(draws[3], stop - first - 1)) % (stop - first)
    target = jnp.where(switches & (draws[4] < 0.5), source, elsewhere)
    new_plan = first_plan + (plan - first_plan + turn) % options
    return jnp.where(jnp.arange(len(plans)) == target, new_plan, _shifted(plans, source, target))


def trials(tables: Tables, plan: Array, key: Array) -> Array:
    """The plan itself and random neighbours, shaped (TRIALS, genes)."""
    orders, plans = _rows(tables, plan)

    def trial(moves: Array, draws: Array) -> Array:
        of_family = ((draws[5] < FAMILY_MOVES) & (orders.shape[1] > 1)) | tables.only_families
        new_orders = jnp.where(moves & of_family, move_family(orders, draws), orders)
        new_plans = jnp.where(moves & ~of_family, move_part(tables, plans, draws), plans)
        return jnp.concatenate([new_orders.ravel(), new_plans])

    return jax.vmap(trial)(jnp.arange(TRIALS) > 0, noise.uniform(key, (TRIALS, 6)))


def step(tables: Tables, walk: Walk, key: Array, number: Array) -> Walk:
    """Go to one of the trials, the more likely the lower its energy is."""
    move_key, choice_key = noise.split(noise.fold_in(key, number), 2)
    plans = trials(tables, walk.plan, move_key)
    ends = jax.vmap(_finishes, (None, 0))(tables, plans)
    makespans, (low, high) = ends.max(1), tables.temperatures
    temperature = low * (high / low) ** noise.uniform(key, ()) * jnp.maximum(1 - number / tables.length, 0)
    energy = makespans + SLOPE * ends.astype(jnp.float32).mean(1)
    energy -= temperature * noise.exponential(choice_key, (TRIALS,))
    return with_best(walk._replace(plan=plans[energy.argmin()]), makespans.min(), plans[makespans.argmin()])


def child(tables: Tables, mother: Array, father: Array, key: Array) -> Array:
    """The father's orders from some cell on, and his parts in about half of the families.

    Most children also have a family moved, which pays only once its parts have been annealed anew.
    """
    (cells, count), keys = _rows(tables, mother)[0].shape, noise.split(key, 3)
    his_orders = jnp.arange(cells * count) >= noise.below(keys[0], (), cells + 1) * count
    his_parts = (noise.uniform(keys[1], (count + 1,)) < 0.5)[tables.family]
    orders, plans = _rows(tables, jnp.where(jnp.concatenate([his_orders, his_parts]), father, mother))
    draws = noise.uniform(keys[2], (6,))
    orders = jnp.where(draws[5] < _MOVED_CHILDREN, move_family(orders, draws), orders)
    return jnp.concatenate([orders.ravel(), plans])


METHOD = Method(begin, step, child)
