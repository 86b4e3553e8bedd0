"""The genetic algorithm of Hosseini-Nasab and co-authors. See `evolve`.

Each period of a member is a permutation, and every operator leaves it one.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.layout.cost import Plant, objectives
from jaxopt_kernels.loops.best import best_so_far
from jaxopt_kernels.operators.crossover import pmx_crossover, two_point_crossover
from jaxopt_kernels.operators.mutation import shift_mutation, swap_mutation
from jaxopt_kernels.operators.selection import rank_roulette


class Shape(NamedTuple):
    members: int
    periods: int
    sign: int  # -1 to maximise


class Problem(NamedTuple):
    plant: Plant
    criterion: Any
    pressure: Array
    crossover: Array
    mutation: Array


class State(NamedTuple):
    members: Array  # (members, periods, locations)
    costs: Array
    best: Array
    best_cost: Array
    evaluations: Array


def _costs(shape: Shape, problem: Problem, members: Array) -> Array:
    flat = members.reshape(-1, *members.shape[-2:])
    return shape.sign * objectives(problem.plant, problem.criterion, flat).reshape(members.shape[:-2])


def begin(shape: Shape, problem: Problem, key: Array) -> State:
    """Each member has one random arrangement in all periods."""
    orders = jnp.argsort(noise.uniform(key, (shape.members, 1, len(problem.plant.open)))).astype(jnp.int32)
    members = jnp.repeat(orders, shape.periods, 1)
    costs = _costs(shape, problem, members)
    return State(members, costs, members[costs.argmin()], costs.min(), jnp.int32(shape.members))


def step(shape: Shape, problem: Problem, state: State, key: Array, _: Array) -> State:
    """Cross and then mutate one period of each member. The best of each family survive."""
    keys, pairs = noise.split(key, 9), (shape.members + 1) // 2
    chosen = rank_roulette(keys[0], state.costs, 2 * pairs, problem.pressure).reshape(2, pairs)
    # Each parent draws a period of its own, which is how a good arrangement spreads to other periods.
    parents, period = state.members[chosen], noise.below(keys[1], (2, pairs), shape.periods)
    rows = jnp.take_along_axis(parents, period[..., None, None], 2)[:, :, 0]
    crossed = [
        jax.vmap(cross, (None, 0, 0))(cut_key, rows, rows[::-1])
        for cross, cut_key in ((pmx_crossover, keys[2]), (two_point_crossover, keys[3]))
    ]
    children = jnp.concatenate([_with_period(parents, period, new) for new in crossed])
    crossing = noise.uniform(keys[4], (pairs,)) < problem.crossover
    members, costs = _survivors(shape, problem, parents, state.costs[chosen], children, crossing)
    members, costs = members.reshape(-1, *members.shape[2:])[: shape.members], costs.ravel()[: shape.members]

    period = noise.below(keys[5], (shape.members,), shape.periods)
    rows = members[jnp.arange(shape.members), period]
    mutants = _with_period(
        members, period, jnp.stack([swap_mutation(keys[6], rows), shift_mutation(keys[7], rows)])
    )
    mutating = noise.uniform(keys[8], (shape.members,)) < problem.mutation
    (members,), (costs,) = _survivors(shape, problem, members[None], costs[None], mutants, mutating)

    best, best_cost = best_so_far(state.best, state.best_cost, members, costs)
    return State(members, costs, best, best_cost, evaluations=jnp.int32(4 * pairs + 2 * shape.members))


def _with_period(members: Array, period: Array, rows: Array) -> Array:
    replaced = jnp.arange(members.shape[-2])[:, None] == period[..., None, None]
    return jnp.where(replaced, rows[..., None, :], members)


def _survivors(
    shape: Shape, problem: Problem, parents: Array, costs: Array, children: Array, born: Array
) -> tuple[Array, Array]:
    """A family is a column. It keeps its best, as many as it has parents."""
    costs = jnp.concatenate([costs, jnp.where(born, _costs(shape, problem, children), jnp.inf)])
    kept, family = jnp.argsort(costs, axis=0, stable=True)[: len(parents)], jnp.arange(len(born))
    return jnp.concatenate([parents, children])[kept, family], costs[kept, family]
