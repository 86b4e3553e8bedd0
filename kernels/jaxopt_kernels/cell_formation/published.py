"""The MPSO and the GA of Fattahi, Kheirkhah and Esmailnezhad. See `evolve`.

Members are (members, machines + parts): the cell of each. Costs are negated scores. A feasible member
is only ever replaced by a feasible one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.cell_formation.score import Rules, Workshop, loads, scores
from jaxopt_kernels.loops.best import best_so_far, own_bests
from jaxopt_kernels.operators.crossover import one_point_crossover, uniform_crossover
from jaxopt_kernels.operators.mutation import reset_mutation
from jaxopt_kernels.operators.selection import fittest, tournament


class Shape(NamedTuple):
    rules: Rules
    members: int


class Problem(NamedTuple):
    shop: Workshop
    demand: Array  # (machines, parts): the part's rate where it visits, else 0
    fallback: Array  # a design for a member that could not be built feasible
    crossover: Array
    mutation: Array


class State(NamedTuple):
    members: Array
    costs: Array
    own_best: Array  # the GA has no use for these two
    own_costs: Array
    best: Array
    best_cost: Array
    evaluations: Array


def begin(shape: Shape, problem: Problem, key: Array) -> State:
    """Random designs, with the fallback in place of any that is infeasible."""
    members = _random_designs(shape, problem, key)
    members = jnp.where(scores(shape.rules, problem.shop, members)[:, None] < 0, problem.fallback, members)
    costs = -scores(shape.rules, problem.shop, members)
    return State(
        members, costs, members, costs, members[costs.argmin()], costs.min(), jnp.int32(shape.members)
    )


def _random_designs(shape: Shape, problem: Problem, key: Array) -> Array:
    """One gene after another takes a random cell among those that still have room for it."""
    (cells, limit, efficacy), (machines, parts) = shape.rules, problem.demand.shape
    keys, lanes, members = noise.split(key, 5), jnp.arange(cells)[:, None], shape.members
    fewest = -(-machines // limit)
    used = (
        fewest + noise.below(keys[0], (members,), cells - fewest + 1)
        if efficacy
        else jnp.full(members, cells)
    )

    def any_of(key: Array, allowed: Array) -> Array:
        return (
            (noise.uniform(key, allowed.shape) + 2 * allowed + 4 * (lanes < used)).argmax(0).astype(jnp.int32)
        )

    def opens(key: Array, index: Array, count: int) -> Array:
        """For efficacy, a run of machines and a run of parts take one cell each, so none lacks either."""
        turn = (index + noise.below(key, (members,), count)) % count
        return jnp.where(efficacy & (turn < used), turn, -1)

    def place_machine(sizes: Array, index: Array) -> tuple[Array, Array]:
        opened = opens(keys[1], index, machines)
        cell = jnp.where(opened < 0, any_of(noise.fold_in(keys[2], index), sizes < limit), opened)
        return sizes + ((lanes == cell) & (opened < 0)), cell

    reserved = jnp.full((cells, members), efficacy, jnp.int32)
    machine_cells = lax.scan(place_machine, reserved, jnp.arange(machines))[1]

    def place_part(load: Array, index: Array) -> tuple[Array, Array]:
        demand, opened = problem.demand[:, index, None], opens(keys[3], index, parts)
        full = jnp.zeros((cells, members), bool)
        if not efficacy:
            over = load + demand > problem.shop.capacity[:, None]
            full = (over & (machine_cells == lanes[:, None])).any(1)
        cell = jnp.where(opened < 0, any_of(noise.fold_in(keys[4], index), ~full), opened)
        return load + demand * (machine_cells == cell), cell

    part_cells = lax.scan(place_part, jnp.zeros_like(machine_cells), jnp.arange(parts))[1]
    return jnp.concatenate([machine_cells, part_cells]).T


def adopt(rules: Rules, problem: Problem, members: Array, targets: Array) -> Array:
    """Copy each target's genes one at a time, and undo any copy that would make the member infeasible."""
    count, capacity = len(problem.demand), problem.shop.capacity
    parts = members.T[count:]

    def tally(cells: Array, cell: Array) -> Array:
        return (cells == cell).sum(0, dtype=jnp.int32)

    def copy_machine(index: Array, machines: Array) -> Array:
        old, new = machines[index], targets.T[index]
        fits = tally(machines, new) < rules.limit
        if rules.efficacy:
            fits &= (tally(machines, old) > 1) & (tally(parts, new) > 0)
        else:
            fits &= (problem.demand[index][:, None] * (parts == new)).sum(0) <= capacity[index]
        return machines.at[index].set(jnp.where(fits, new, old))

    machines = lax.fori_loop(0, count, copy_machine, members.T[:count])

    def copy_part(carry: Array, gene: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        """The carry is each machine's load, or for efficacy the number of parts in its cell."""
        old, new, demand = gene
        joined, left = machines == new, machines == old
        changed = carry + (1 if rules.efficacy else demand[:, None]) * (joined.astype(jnp.int32) - left)
        fits = (
            joined.any(0) & (changed > 0).all(0) if rules.efficacy else (changed <= capacity[:, None]).all(0)
        )
        return jnp.where(fits, changed, carry), jnp.where(fits, new, old)

    if rules.efficacy:
        carry = lax.map(lambda cell: tally(parts, cell), machines)
    else:
        carry = loads(problem.shop, jnp.concatenate([machines, parts]).T)
    parts = lax.scan(copy_part, carry, (parts, targets.T[count:], problem.demand.T))[1]
    return jnp.concatenate([machines, parts]).T


def mpso_step(shape: Shape, problem: Problem, state: State, key: Array, _: Array) -> State:
    """Each particle adopts genes from its own best, and then from the swarm's."""

    def toward(members: Array, pull: tuple[Array, Array]) -> tuple[Array, None]:
        return adopt(shape.rules, problem, members, uniform_crossover(pull[0], members, pull[1])), None

    guides = jnp.stack([state.own_best, jnp.broadcast_to(state.best, state.members.shape)])
    members = lax.scan(toward, state.members, (noise.split(key, 2), guides))[0]
    costs = -scores(shape.rules, problem.shop, members)
    own_best, own_costs = own_bests(state.own_best, state.own_costs, members, costs)
    return _next_generation(state._replace(own_best=own_best, own_costs=own_costs), members, costs)


def ga_step(shape: Shape, problem: Problem, state: State, key: Array, _: Array) -> State:
    """Parents and their feasible, changed children compete for the places."""
    keys, pairs = noise.split(key, 5), (shape.members + 1) // 2
    parents = state.members[tournament(keys[0], state.costs, 2 * pairs).reshape(2, pairs)]
    crossed = jax.vmap(one_point_crossover, (None, 0, 0))(keys[1], parents, parents[::-1])
    children = jnp.where(noise.uniform(keys[2], (pairs, 1)) < problem.crossover, crossed, parents)
    children = children.reshape(2 * pairs, -1)
    others = (
        children + 1 + noise.below(keys[3], (2 * pairs, 1), max(shape.rules.cells - 1, 1))
    ) % shape.rules.cells
    children = reset_mutation(keys[4], children, others, problem.mutation)
    costs = -scores(shape.rules, problem.shop, children)
    born = (costs <= 0) & (children != parents.reshape(children.shape)).any(1)
    costs = jnp.concatenate([state.costs, jnp.where(born, costs, jnp.inf)])
    kept = fittest(costs, shape.members)
    state = state._replace(evaluations=jnp.int32(2 * pairs))
    return _next_generation(state, jnp.concatenate([state.members, children])[kept], costs[kept])


def _next_generation(state: State, members: Array, costs: Array) -> State:
    best, best_cost = best_so_far(state.best, state.best_cost, members, costs)
    return state._replace(members=members, costs=costs, best=best, best_cost=best_cost)
