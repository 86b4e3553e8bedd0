"""Annealing for a flow shop in which each cell has its own order of the families.

A member is the two rows that `shop.finishes` takes, padded to powers of two. Each move keeps every
cell's order a permutation of the families, and every family's slots a plan of each of its parts.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.flow_shop.shop import FlowArrays, Stages, finishes
from jaxopt_kernels.loops.best import copied_if, with_best
from jaxopt_kernels.loops.scalar import get, loop, put, put_row, span, when, xorshift
from jaxopt_kernels.loops.thermostat import Thermostat

LONGEST = 2**31 - 1
"""Makespans must be below this."""

SLOPE = 0.5  # the weight of the machines' mean finish, since most moves leave the makespan as it is
FAMILY_MOVES = 0.45  # their share of all moves
ONE_CELL, ALL_CELLS = 0.6, 0.1  # shares of the family moves; the others take a run of cells


class Tables(NamedTuple):
    shop: FlowArrays
    stages: Stages
    cells: Array
    machines: Array
    only_families: Array  # whether every family is one part with one plan, so that parts cannot move


class Member(NamedTuple):
    families: Array
    plans: Array


class Walk(NamedTuple):
    now: Member
    energy: Array
    thermostat: Thermostat
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_families: Array
    best_plans: Array


def begin(tables: Tables, rows: Array, thermostat: Array, seed: Array) -> Walk:
    """`rows` are a member's two, of one length, joined. The first step only scores them."""
    member, zero = Member(*rows.reshape(2, -1)), jnp.uint32(0)
    unknown = jnp.float32(jnp.inf)
    return Walk(member, unknown, Thermostat.of(thermostat), seed | 1, zero, jnp.int32(LONGEST), zero, *member)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    """Make `steps` proposals. Two calls give the same walk as one call for their total."""
    stop = walk.steps + steps
    return loop(lambda c: c[0].steps < stop, lambda c: _step(tables, *c), (walk, walk.now))[0]


def _below(share: Array, stop: Array) -> Array:
    return jnp.minimum((share * stop).astype(jnp.int32).astype(jnp.uint32), stop - 1)


def _shift(new: Array, old: Array, source: Array, target: Array) -> Array:
    """Write into `new`, a copy of `old`, the entry at `source` moved to `target`."""

    def close_up(place: Array, new: Array) -> Array:
        beside = jnp.where(source < target, place + 1, place - 1)
        return put(new, place, get(old, jnp.where(place == target, source, beside)))

    return span(jnp.minimum(source, target), jnp.maximum(source, target) + 1, close_up, new)


def move_family(tables: Tables, new: Array, old: Array, draws: Array) -> Array:
    """One family takes the place of another: in one cell, in a run of cells, or in all."""
    count = tables.stages.families
    cell, other_cell = _below(draws[0], tables.cells), _below(draws[1], tables.cells)
    source = _below(draws[2], count)
    target = (source + 1 + _below(draws[3], count - 1)) % count
    mover, rival = get(old, cell * count + source), get(old, cell * count + target)
    other_cell, everywhere = jnp.where(draws[4] < ONE_CELL, cell, other_cell), draws[4] >= 1 - ALL_CELLS
    first = jnp.where(everywhere, 0, jnp.minimum(cell, other_cell))
    stop = jnp.where(everywhere, tables.cells, jnp.maximum(cell, other_cell) + 1)

    def in_cell(cell: Array, new: Array) -> Array:
        def find(place: Array, found: tuple) -> tuple:
            return tuple(
                jnp.where(get(old, place) == f, place, p) for f, p in zip((mover, rival), found, strict=True)
            )

        return _shift(new, old, *span(cell * count, (cell + 1) * count, find, (source, target)))

    return span(first, stop, in_cell, new)


def move_part(tables: Tables, new: Array, old: Array, draws: Array) -> Array:
    """One part takes a random place in its family, another of its plans, or both."""
    shop, source = tables.shop, _below(draws[0], tables.stages.parts)
    plan = get(old, source)
    family, first_plan, options = get(shop.family, plan), get(shop.first_plan, plan), get(shop.plans, plan)
    first = get(shop.first_part, family)
    size = get(shop.first_part, family + 1) - first
    switches = (options > 1) & ((draws[1] < 0.5) | (size == 1))
    turn = jnp.where(switches, 1 + _below(draws[2], jnp.maximum(options - 1, 1)), 0)
    elsewhere = first + (source - first + 1 + _below(draws[3], jnp.maximum(size - 1, 1))) % size
    target = jnp.where(switches & (draws[4] < 0.5), source, elsewhere)
    return put(_shift(new, old, source, target), target, first_plan + (plan - first_plan + turn) % options)


def _step(tables: Tables, walk: Walk, trial: Member) -> tuple[Walk, Member]:
    random, steps, now = xorshift(walk.random), walk.steps + 1, walk.now
    draws, trial = noise.uniform(jnp.stack([random, steps]), (6,)), Member(*map(put_row, trial, (0, 0), now))
    moves, of_family = steps > 1, (draws[5] < FAMILY_MOVES) | tables.only_families
    trial = Member(
        span(
            0, moves & of_family, lambda _, new: move_family(tables, new, now.families, draws), trial.families
        ),
        when(moves & ~of_family, lambda new: move_part(tables, new, now.plans, draws), trial.plans),
    )
    ends = finishes(tables.shop, tables.stages, *trial)
    makespan = ends.max()
    energy = makespan.astype(jnp.float32) + SLOPE * ends.astype(jnp.float32).sum() / tables.machines
    accepted, improved = energy <= walk.energy + walk.thermostat.allowance(random), makespan < walk.best
    best = copied_if(improved, Member(walk.best_families, walk.best_plans), trial)
    walk = walk._replace(
        now=copied_if(accepted, now, trial),
        energy=jnp.where(accepted, energy, walk.energy),
        thermostat=walk.thermostat.after(steps, accepted & (energy > walk.energy)),
        random=random,
        steps=steps,
        best_families=best.families,
        best_plans=best.plans,
    )
    return with_best(walk, makespan, improved), trial
