"""A batch of annealing chains on real keys, for any objectives of the plans that the keys stand for.

Where keys are priorities of operations, a chain holds its plan's start times in their place. A small
change of a key then moves an operation past its neighbours in time.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise

_SUM_SHARE = 0.05  # of the weighted sum in a chain's energy, so that no objective is ignored
_MEMORY = 0.02  # the weight of the latest rise in a chain's usual one


class Moves(NamedTuple):
    job: Array  # of each priority; the priorities are the first keys
    usual_time: Array
    periods: Array  # (periods,), for its length: the other keys fall into so many rows


class Members(NamedTuple):
    keys: Array
    costs: Array  # (chains, objectives)
    violation: Array


class Chains(NamedTuple):
    now: Members  # with start times for priorities
    machine: Array  # (chains, priorities)
    kept: Members  # each one's best that is new to the archive; of infinite violation if there is none
    usual_rise: Array
    is_fresh: Array  # whether its keys have yet to be evaluated


class Aims(NamedTuple):
    """What each chain seeks: the least of the highest weighted distance from the ideal."""

    weights: Array  # (chains, objectives)
    ideal: Array
    temperature: Array  # (chains,) as a share of the usual rise
    archive: Array  # (points, objectives), filled up with infinity


Evaluate = Callable[[Array], tuple[Array, Array, Array, Array]]
"""From keys to the costs, the violation, and the start and the machine for each priority."""


def _retimed(moves: Moves, keys: Array, machine: Array, draws: Array) -> Array:
    """An operation passes others and pushes its job along, or one job shifts, or two change places."""
    places = jnp.arange(len(keys))
    one, other = (draws[:2] * len(keys)).astype(int)
    sign, own = jnp.where(draws[2] < 0.5, 1, -1), keys[one]
    ahead = sign * (keys - own)
    is_of_the_job = moves.job == moves.job[one]
    leap = moves.usual_time * (jnp.ptp(keys) / moves.usual_time + 2) ** draws[3] / 2
    to_neighbour = jnp.where((machine == machine[one]) & (ahead > 0), ahead, jnp.inf).min()
    step = jnp.where(
        (draws[4] < 0.5) & jnp.isfinite(to_neighbour), to_neighbour + moves.usual_time / 64, leap
    )
    is_pushed = is_of_the_job & (sign * (places - one) >= 0) & (ahead < step)
    passed = jnp.where(is_pushed, own + sign * step, keys)
    shifted = keys + is_of_the_job * sign * leap
    exchanged = keys + (1 * is_of_the_job - (moves.job == moves.job[other])) * (keys[other] - own)
    return jnp.select([draws[4] < 0.75, draws[4] < 0.95], [passed, shifted], exchanged)


def _rechosen(rows: Array, draws: Array, resets: float) -> Array:
    """One key is drawn anew or copied, or two are exchanged in a run of periods, or a period is copied."""
    periods, width = rows.shape
    one, other = (draws[:2] * width).astype(int)
    period, last = (draws[2:4] * periods).astype(int)
    numbers, columns = jnp.arange(periods)[:, None], jnp.arange(width)
    is_in_run = (numbers >= jnp.minimum(period, last)) & (numbers <= jnp.maximum(period, last))
    partner = jnp.select([columns == one, columns == other], [other, one], columns)
    exchanged = jnp.where(is_in_run, rows[:, partner], rows)
    new_key = jnp.where(draws[4] < 0.8 * resets, draws[5], rows[period, other])
    reset = jnp.where((numbers == period) & (columns == one), new_key, rows)
    copied = jnp.where(is_in_run, rows[period], rows)
    return jnp.select([draws[4] < resets, (draws[4] > 0.95) & (period != last)], [reset, copied], exchanged)


def _moved(moves: Moves, keys: Array, machine: Array, draws: Array) -> Array:
    priorities, rest = keys[: len(machine)], keys[len(machine) :]
    rechooses = draws[6] < len(rest) / (len(keys) + len(priorities))
    if len(priorities):
        priorities = jnp.where(rechooses, priorities, _retimed(moves, priorities, machine, draws))
    if len(rest):
        resets = 0.9 if len(priorities) else 0.5 if len(moves.periods) == 1 else 0.1
        rest = jnp.where(
            rechooses, _rechosen(rest.reshape(len(moves.periods), -1), draws, resets).ravel(), rest
        )
    return jnp.concatenate([priorities, rest]).astype(keys.dtype)


def _energy(aims: Aims, costs: Array) -> Array:
    distances = aims.weights * (costs - aims.ideal)
    return jnp.fmin(distances.max(1) + _SUM_SHARE * distances.sum(1), jnp.inf)


def _where(condition: Array, new: Array, old: Array) -> Array:
    return jnp.where(condition.reshape(-1, *[1] * (new.ndim - 1)), new, old)


def advance(
    evaluate: Evaluate, moves: Moves, aims: Aims, chains: Chains, key: Array, first: Array, stop: Array
) -> Chains:
    """Take the steps with these numbers. A plan that breaks fewer rules always wins, and a NaN loses."""

    def step(number: Array, chains: Chains) -> Chains:
        now, kept = chains.now, chains.kept
        draws = noise.uniform(jax.random.fold_in(key, number), (len(now.keys), 8))
        moved = jax.vmap(_moved, (None, 0, 0, 0))(moves, now.keys, chains.machine, draws)
        keys = _where(chains.is_fresh, now.keys, moved)
        costs, violation, start, machine = evaluate(keys)
        new = Members(keys, costs, violation)
        energy, old = _energy(aims, costs), _energy(aims, now.costs)

        is_news = ~(aims.archive <= costs[:, None]).all(2).any(1) & (energy < jnp.inf)
        is_nearer = (violation < kept.violation) | (violation == kept.violation) & (
            energy < _energy(aims, kept.costs)
        )
        kept = jax.tree.map(lambda new, old: _where(is_news & is_nearer, new, old), new, kept)

        rise, is_level = energy - old, (violation == now.violation) & ~chains.is_fresh
        passes = (energy <= old) | (rise < -aims.temperature * chains.usual_rise * jnp.log(draws[:, 7]))
        is_taken = chains.is_fresh | (violation < now.violation) | (is_level & passes)
        blended = jnp.where(chains.usual_rise > 0, (1 - _MEMORY) * chains.usual_rise + _MEMORY * rise, rise)
        usual_rise = jnp.where(is_level & (rise > 0) & (rise < jnp.inf), blended, chains.usual_rise)
        timed = new._replace(
            keys=keys.at[:, : start.shape[1]].set(_where(violation > 0, keys[:, : start.shape[1]], start))
        )
        now, machine = jax.tree.map(
            lambda new, old: _where(is_taken, new, old), (timed, machine), (now, chains.machine)
        )
        return Chains(now, machine, kept, usual_rise, jnp.zeros_like(chains.is_fresh))

    return lax.fori_loop(first, stop, step, chains)
