"""Gradient ascent on a batch of softmax assignments. See `evolve`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.cell_formation.published import Shape
from jaxopt_kernels.cell_formation.score import Rules


class Problem(NamedTuple):
    shares: Array  # (machines, parts): of the machine's effective rate, or for efficacy 1 for a visit
    learning_rate: Array


class State(NamedTuple):
    logits: Array  # (members, machines + parts, cells)
    optimizer: optax.OptState
    costs: Array
    best_cost: Array
    evaluations: Array


def relaxed_score(rules: Rules, problem: Problem, soft: Array, penalty: Array) -> Array:
    """Equal to the objective wherever `soft`, shaped (machines + parts, cells), is a feasible design."""
    machines, parts = soft[: len(problem.shares)], soft[len(problem.shares) :]
    load = (machines * (problem.shares @ parts)).sum(1)
    excess = (jax.nn.relu(machines.sum(0) - rules.limit) ** 2).sum() / len(machines)
    if rules.efficacy:
        pairs = problem.shares.sum() + machines.sum(0) @ parts.sum(0) - load.sum()
        return load.sum() / pairs - penalty * excess
    return load.mean() - penalty * (excess + jax.nn.relu(load - 1).mean())


def begin(shape: Shape, problem: Problem, key: Array) -> State:
    """Random logits, shaped (members, machines + parts, cells). A softmax of each row is its shares."""
    logits = 2 * noise.uniform(key, (shape.members, sum(problem.shares.shape), shape.rules.cells))
    nothing = jnp.full(shape.members, jnp.inf, jnp.float32)
    return State(
        logits, optax.adam(problem.learning_rate).init(logits), nothing, nothing[0], jnp.int32(shape.members)
    )


def step(shape: Shape, problem: Problem, state: State, key: Array, levels: Array) -> State:
    """`levels` holds the penalty."""

    def cost(logits: Array) -> Array:
        return -relaxed_score(shape.rules, problem, jax.nn.softmax(logits), levels[0])

    costs, slopes = jax.vmap(jax.value_and_grad(cost))(state.logits)
    updates, optimizer = optax.adam(problem.learning_rate).update(slopes, state.optimizer)
    return State(
        state.logits + updates, optimizer, costs, jnp.minimum(state.best_cost, costs.min()), state.evaluations
    )
