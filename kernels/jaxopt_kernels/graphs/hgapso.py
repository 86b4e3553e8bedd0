"""HGAPSO, after Daneshamooz and Behnamian: half swarm, half genetic algorithm. See `evolve`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.loops.best import own_bests
from jaxopt_kernels.operators.annealing import annealing_accepts
from jaxopt_kernels.operators.crossover import drawn_order_crossover, order_crossover
from jaxopt_kernels.operators.keys import choices
from jaxopt_kernels.operators.mutation import reset_mutation, swap_mutation
from jaxopt_kernels.operators.ranking import highest
from jaxopt_kernels.operators.selection import fittest, roulette
from jaxopt_kernels.operators.swarm import swarm_step

_SPEED_LIMIT = 0.25


class Shape(NamedTuple):
    fitness: Callable[..., Array]  # (tables, colours, palette=...) to a cost for each member
    members: int
    palette: int
    slots: bool  # a key for each of palette * vertices slots, or else one for each vertex
    crossed: int | None  # places in a crossover, or None to draw their number as published
    keeps_valid: bool = False  # whether to keep the best member that breaks no rule


class Problem(NamedTuple):
    tables: Any
    parts: Array  # (vertices,) crossover keeps vertices of different parts apart
    mutation: Array
    pull: Array


class Members(NamedTuple):
    keys: Array
    velocity: Array
    own_best: Array
    own_cost: Array
    genes: Array  # (members, vertices): each vertex's slot, or else its key
    cost: Array


class State(NamedTuple):
    members: Members
    spread: Array  # of the first costs; temperatures are shares of it
    best_keys: Array
    best_cost: Array
    best: Array  # colours
    leader: Array  # the colours of this generation's best
    valid: Array  # the best colours that break no rule; all are `palette` while there are none
    evaluations: Array


def slot_order(keys: Array, count: int) -> Array:
    """For each row, the `count` slots of highest key, highest first."""
    return highest(keys, count)


def slot_colours(slots: Array) -> Array:
    """Each colour has as many slots as there are vertices, and the i-th slot colours the i-th vertex."""
    return slots // slots.shape[-1]


def _colours(shape: Shape, genes: Array) -> Array:
    return slot_colours(genes) if shape.slots else choices(genes, shape.palette)


def _costs(shape: Shape, problem: Problem, genes: Array) -> Array:
    return shape.fitness(problem.tables, _colours(shape, genes), palette=shape.palette).astype(jnp.float32)


def begin(shape: Shape, problem: Problem, key: Array) -> State:
    """Random keys, shaped (members, palette * vertices) with slots and otherwise (members, vertices)."""
    vertices = len(problem.parts)
    keys = noise.uniform(key, (shape.members, vertices * (shape.palette if shape.slots else 1)))
    genes = slot_order(keys, vertices) if shape.slots else keys
    cost = _costs(shape, problem, genes)
    members, first = Members(keys, jnp.zeros_like(keys), keys, cost, genes, cost), cost.argmin()
    best = _colours(shape, genes[first])
    valid = _best_valid(shape, members, jnp.full_like(best, shape.palette))
    return State(members, cost.std(), keys[first], cost[first], best, best, valid, jnp.int32(shape.members))


def _best_valid(shape: Shape, members: Members, known: Array) -> Array:
    if not shape.keeps_valid:
        return known
    colours = _colours(shape, members.genes)
    highest = jnp.where(members.cost == colours.max(1) + 1, colours.max(1), shape.palette)
    return jnp.where(highest.min() < known.max(), colours[highest.argmin()], known)


def step(shape: Shape, problem: Problem, state: State, key: Array, levels: Array) -> State:
    """The better half flies and breeds the other half. `levels` are the inertia and the temperature.

    A member's `genes` and `cost` always follow from its `keys`.
    """
    flight_key, breeding_key = noise.split(key, 2)
    better = _rows(state.members, fittest(state.members.cost, (shape.members + 1) // 2))
    elites = _fly(shape, problem, better, state.best_keys, flight_key, levels[0])
    children = _breed(shape, problem, elites, breeding_key, levels[1] * state.spread)
    members = jax.tree.map(_joined, state.members, elites, children)
    first = _rows(members, members.cost.argmin())
    gained, leader = first.cost < state.best_cost, _colours(shape, first.genes)
    return state._replace(
        members=members,
        best_keys=jnp.where(gained, first.keys, state.best_keys),
        best_cost=jnp.minimum(first.cost, state.best_cost),
        best=jnp.where(gained, leader, state.best),
        leader=leader,
        valid=_best_valid(shape, members, state.valid),
    )


def _fly(shape: Shape, problem: Problem, old: Members, best: Array, key: Array, inertia: Array) -> Members:
    pulls: dict[str, Any] = {
        "own_pull": problem.pull,
        "swarm_pull": problem.pull,
        "speed_limit": _SPEED_LIMIT,
    }
    keys, velocity = swarm_step(key, old.keys, old.velocity, old.own_best, best, inertia=inertia, **pulls)
    keys = keys if shape.slots else jnp.clip(keys, 0, 1)
    genes = slot_order(keys, len(problem.parts)) if shape.slots else keys
    return _arrive(old._replace(velocity=velocity), keys, genes, _costs(shape, problem, genes))


def _breed(shape: Shape, problem: Problem, elites: Members, key: Array, temperature: Array) -> Members:
    keys, count = noise.split(key, 6), shape.members // 2
    parents = roulette(keys[0], elites.cost, 2 * count)
    mothers, fathers = _rows(elites, parents[:count]), elites.genes[parents[count:]]
    if shape.crossed is None:
        genes = drawn_order_crossover(keys[1], mothers.genes, fathers, problem.parts > 0)
    else:
        genes = order_crossover(keys[1], mothers.genes, fathers, shape.crossed, problem.parts)
    genes = swap_mutation(keys[2], genes, problem.mutation)
    # A swap in the order of the slots may also bring in one that no vertex has.
    if shape.slots:
        spare = noise.below(keys[4], (count, 1), mothers.keys.shape[1])
        fresh = jnp.where((genes == spare).any(1, keepdims=True), genes, spare)
    else:
        fresh = noise.uniform(keys[4], (count, 1))
    genes = reset_mutation(keys[5], genes, fresh, problem.mutation)
    cost = _costs(shape, problem, genes)
    accepted = annealing_accepts(keys[3], mothers.cost, cost, temperature)
    genes, cost = jnp.where(accepted[:, None], genes, mothers.genes), jnp.where(accepted, cost, mothers.cost)
    if not shape.slots:
        return _arrive(mothers, genes, genes, cost)
    # The mother's highest keys go to the child's slots in order, and a slot that it drops gets the spare's.
    rows = jnp.arange(count)[:, None]
    dealt = mothers.keys.at[rows, mothers.genes].set(mothers.keys[rows, spare])
    dealt = dealt.at[rows, genes].set(mothers.keys[rows, mothers.genes])
    return _arrive(mothers, dealt, genes, cost)


def _arrive(old: Members, keys: Array, genes: Array, cost: Array) -> Members:
    return Members(keys, old.velocity, *own_bests(old.own_best, old.own_cost, keys, cost), genes, cost)


def _joined(whole: Array, first: Array, second: Array) -> Array:
    # On a CPU, XLA does not vectorise the work that it fuses into a `concatenate`.
    whole = lax.dynamic_update_slice_in_dim(whole, first, 0, 0)
    return lax.dynamic_update_slice_in_dim(whole, second, len(first), 0)


def _rows(members: Members, index: Array) -> Members:
    return jax.tree.map(lambda rows: rows[index], members)
