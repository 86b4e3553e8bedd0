"""The genetic algorithm and the particle swarm of Mahmoudi and Saidi-Mehrabad. See `evolve`."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.agv_shop.decode import penalised
from jaxopt_kernels.agv_shop.keys import Layout, plans, scores
from jaxopt_kernels.agv_shop.shop import Features, FleetArrays
from jaxopt_kernels.loops.best import own_bests
from jaxopt_kernels.operators.crossover import blend_crossover, uniform_crossover
from jaxopt_kernels.operators.selection import fittest, tournament
from jaxopt_kernels.operators.swarm import swarm_step


class Shape(NamedTuple):
    features: Features
    members: int
    size: int  # keys in a member
    elites: int


class Problem(NamedTuple):
    shop: FleetArrays
    layout: Layout
    penalty: Array
    rates: Array  # of crossover and mutation; or the pull and the speed limit


class Found(NamedTuple):
    cost: Array
    order: Array
    genes: Array


class State(NamedTuple):
    keys: Array
    costs: Array
    swarm: tuple[Array, ...]  # velocities, and each particle's best keys and cost
    best: Found  # with its penalty
    feasible: Found  # the best without one
    evaluations: Array

    @property
    def best_cost(self) -> Array:
        return self.best.cost


def _scored(shape: Shape, problem: Problem, state: State, keys: Array) -> State:
    order, genes = plans(problem.shop, problem.layout, keys)
    scored = scores(shape.features, problem.shop, order, genes)
    costs = penalised(problem.shop, scored, problem.penalty)

    def kept(old: Found, costs: Array) -> Found:
        new = Found(*(rows[costs.argmin()] for rows in (costs, order, genes)))
        takes_over = (new.cost < old.cost) | (old.cost == jnp.inf)
        return Found(*(jnp.where(takes_over, *pair) for pair in zip(new, old, strict=True)))

    feasible = kept(state.feasible, jnp.where(scored.shortfall > 0, jnp.inf, costs))
    return State(keys, costs, state.swarm, kept(state.best, costs), feasible, jnp.int32(len(keys)))


def ga_begin(shape: Shape, problem: Problem, key: Array) -> State:
    """Random keys from 0 to 1, shaped (members, size). Every step keeps them in that range."""
    keys = noise.uniform(key, (shape.members, shape.size))
    plan = jnp.zeros(len(problem.layout.job), jnp.uint32)
    nothing = Found(jnp.float32(jnp.inf), plan, plan)
    return _scored(shape, problem, State(keys, keys[:, 0], (), nothing, nothing, jnp.int32(0)), keys)


def ga_step(shape: Shape, problem: Problem, state: State, key: Array, _: Array) -> State:
    """The elite stay. Pairs from tournaments cross in one of two ways, and a mutant is wholly new."""
    keys, count = noise.split(key, 6), shape.members - shape.elites
    pairs = (count + 1) // 2
    chosen = tournament(keys[0], state.costs, 2 * pairs).reshape(2, pairs)
    crosses, blends = (
        noise.uniform(keys[1], (2, pairs, 1)) < jnp.stack([problem.rates[0], 0.5])[:, None, None]
    )
    mutates = noise.uniform(keys[2], (2, pairs, 1)) < problem.rates[1]
    children = jnp.zeros((2 * pairs, shape.size), jnp.float32)
    for side in range(2):
        own, other = state.keys[chosen[side]], state.keys[chosen[1 - side]]
        crossed = jnp.where(
            blends, blend_crossover(keys[3], own, other), uniform_crossover(keys[3], own, other)
        )
        born = jnp.where(
            mutates[side], noise.uniform(keys[4 + side], own.shape), jnp.where(crosses, crossed, own)
        )
        children = lax.dynamic_update_slice_in_dim(children, born, side * pairs, 0)
    new, elite = _scored(shape, problem, state, children[:count]), fittest(state.costs, shape.elites)
    members = lax.dynamic_update_slice_in_dim(state.keys, state.keys[elite], 0, 0)
    members = lax.dynamic_update_slice_in_dim(members, new.keys, shape.elites, 0)
    return new._replace(keys=members, costs=jnp.concatenate([state.costs[elite], new.costs]))


def pso_begin(shape: Shape, problem: Problem, key: Array) -> State:
    """The keys of `ga_begin`, at rest."""
    state = ga_begin(shape, problem, key)
    return state._replace(swarm=(jnp.zeros_like(state.keys), state.keys, state.costs))


def pso_step(shape: Shape, problem: Problem, state: State, key: Array, levels: Array) -> State:
    """`levels` holds the inertia."""
    (velocity, own_best, own_cost), (pull, limit) = state.swarm, problem.rates
    bests = own_best, own_best[own_cost.argmin()]
    keys, velocity = swarm_step(
        key,
        state.keys,
        velocity,
        *bests,
        inertia=levels[0],
        own_pull=pull,
        swarm_pull=pull,
        speed_limit=limit,
    )
    new = _scored(shape, problem, state, jnp.clip(keys, 0, 1))
    return new._replace(swarm=(velocity, *own_bests(own_best, own_cost, new.keys, new.costs)))
