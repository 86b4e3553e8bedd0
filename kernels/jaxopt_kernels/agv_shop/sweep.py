"""Annealing for the costs of a large shop, whose moves lie just behind a cursor that sweeps the order.

The clock at the cursor is kept, so a proposal is decoded from there. It is first decoded only to a horizon,
where its cost is estimated, and to the end only if that looks good enough. So a walk's `energy` and `best`
are exact, as in `anneal`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.agv_shop import anneal, decode
from jaxopt_kernels.agv_shop.decode import Clock, Score, penalised
from jaxopt_kernels.agv_shop.moves import REACH, Plan, propose_near
from jaxopt_kernels.agv_shop.shop import Features, FleetArrays
from jaxopt_kernels.loops.best import copied_if
from jaxopt_kernels.loops.scalar import later, loop, xorshift

_HORIZON = REACH + 12  # turns from the cursor
_STRIDE = 8  # turns by which it moves on
_STAY = 128  # steps until it does


class Walk(NamedTuple):
    inner: anneal.Walk
    cursor: Array
    clock: Clock  # before the cursor's turn
    estimate: Array  # of the walk's own plan
    places: Array  # of the last proposal; those before the cursor are the plan's

    def __getattr__(self, name: str) -> Array:
        is_inner = name in anneal.Walk._fields
        return getattr(self.inner, name) if is_inner else object.__getattribute__(self, name)


def begin(shop: FleetArrays, *start: Array) -> Walk:
    """The arguments are those of `anneal.begin`."""
    inner = anneal.begin(shop, *start)
    return Walk(inner, jnp.uint32(0), decode.first_clock(shop), inner.energy, inner.plan.places)


def advance(shop: FleetArrays, walk: Walk, steps: Array, *, features: Features) -> Walk:
    """Make `steps` steps. Two calls give the same walk as one call for their total."""
    stop = walk.steps + steps
    return loop(lambda w: w.steps < stop, lambda w: _step(features, shop, w), walk)


def _step(features: Features, shop: FleetArrays, outer: Walk) -> Walk:
    """At each stop of the cursor the first step scores the plan, the last moves on, and others propose."""
    walk, cursor, count = outer.inner, outer.cursor, decode.turns(features, shop)
    arrives, departs = walk.steps % _STAY == 0, walk.steps % _STAY == _STAY - 1
    random, steps = xorshift(walk.random), walk.steps + 1
    key, allowance = jnp.stack([random, steps]), walk.thermostat.allowance(random)
    order, genes = propose_near(features, shop, walk.plan, cursor, outer.clock, key, still=arrives | departs)
    horizon = jnp.minimum(cursor + jnp.where(departs, jnp.uint32(_STRIDE), _HORIZON), count)

    def decode_on(carry: tuple) -> tuple:
        first, _, _, clock, places, estimate = carry
        stop = jnp.where(first == cursor, horizon, count)
        clock, places = decode.timed(features, shop, order, genes, clock, places, (first, stop))
        scored = decode.scored(features, shop, clock)
        estimate = jnp.where(first == cursor, _estimate(shop, clock, scored), estimate)
        is_hopeful = (estimate <= outer.estimate + allowance) & (estimate != outer.estimate)
        return stop, (stop < count) & ~departs & (is_hopeful | arrives), scored, clock, places, estimate

    unknown = Score(*[outer.estimate] * 3)
    start = cursor, jnp.bool_(True), unknown, outer.clock, outer.places, outer.estimate
    reached, _, scored, clock, places, estimate = loop(lambda c: c[1], decode_on, start)
    scored = Score._make(jnp.where(reached == count, own, jnp.inf) for own in scored)
    walk, accepted = anneal.judged(shop, walk, Plan(order, genes, places), scored, random)

    wraps = departs & (horizon == count)
    kept = copied_if(wraps, copied_if(departs, outer.clock, clock), decode.first_clock(shop))
    cursor = jnp.where(wraps, 0, jnp.where(departs, horizon, cursor))
    return Walk(walk, cursor, kept, jnp.where(accepted | arrives, estimate, outer.estimate), places)


def _estimate(shop: FleetArrays, clock: Clock, scored: Score) -> Array:
    """The cost so far, if every unfinished job then waits until the fleet's mean time."""
    ready, task = decode.job_columns(clock)[::3]
    is_unfinished = task < 2.0 * jnp.roll(shop.jobs.first, -1)
    waiting = jnp.where(is_unfinished, later(scored.haste - ready, 0), 0)
    foreseen = ((shop.jobs.price + shop.finish_weight) * waiting).sum()
    return penalised(shop, scored._replace(objective=scored.objective + foreseen), 1.0)
