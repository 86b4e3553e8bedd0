"""Gradient descent on a batch of Sinkhorn relaxations of a crisp layout. See `evolve`."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxopt_kernels import noise

_PASSES = 5


class Problem(NamedTuple):
    """There are as many facilities as locations, and both matrices have zero diagonals."""

    flows: Array  # (periods, facilities, facilities)
    distances: Array
    linear: Array  # (periods, facilities, locations)
    move_cost: Array
    learning_rate: Array


class State(NamedTuple):
    logits: Array  # (members, periods, facilities, locations)
    optimizer: optax.OptState
    best_cost: Array
    evaluations: Array


def sinkhorn(logits: Array) -> Array:
    """The logarithm of a matrix whose rows add up to 1, and whose columns nearly do."""
    shares = jnp.exp(jnp.maximum(logits - logits.max(-1, keepdims=True), -20))
    for _ in range(_PASSES):
        shares /= shares.sum(-2, keepdims=True)
        shares /= shares.sum(-1, keepdims=True)
    return jnp.log(shares)


def relaxed_cost(problem: Problem, shares: Array) -> Array:
    """Equal to the true cost wherever `shares`, shaped (..., periods, facilities, locations), is 0 or 1."""
    handling = (problem.flows @ shares) * (shares @ problem.distances) + problem.linear * shares
    staying = (shares[..., 1:, :, :] * shares[..., :-1, :, :]).sum(-1)
    return handling.sum((-3, -2, -1)) + (problem.move_cost * (1 - staying)).sum((-2, -1))


def begin(members: int, problem: Problem, key: Array) -> State:
    """Random logits, shaped (members, periods, facilities, locations) and doubly stochastic as shares."""
    periods, size, _ = problem.flows.shape
    logits = sinkhorn(jnp.repeat(noise.uniform(key, (members, 1, size, size)), periods, 1))
    return State(logits, _optimizer(problem).init(logits), jnp.float32(jnp.inf), jnp.int32(members))


def _optimizer(problem: Problem) -> optax.GradientTransformation:
    return optax.sgd(problem.learning_rate, momentum=0.5)


def step(members: int, problem: Problem, state: State, key: Array, levels: Array) -> State:
    """One step of mirror descent. `levels` holds the temperature, which pulls toward even shares."""
    shares = jnp.exp(state.logits)
    costs, pullback = jax.vjp(lambda shares: relaxed_cost(problem, shares), shares)
    (slopes,) = pullback(jnp.ones_like(costs))
    # Adding to a whole row or column changes no assignment, so only the rest sets the scale.
    slopes -= slopes.mean(-1, keepdims=True)
    slopes -= slopes.mean(-2, keepdims=True)
    slopes /= slopes.std((1, 2, 3), keepdims=True) + 1e-20
    updates, optimizer = _optimizer(problem).update(slopes + levels[0] * state.logits, state.optimizer)
    logits = sinkhorn(state.logits + updates)
    return state._replace(
        logits=logits, optimizer=optimizer, best_cost=jnp.minimum(state.best_cost, costs.min())
    )
