"""Annealing over the order of turns and the genes. Each proposal is decoded in full.

A walk's `energy` is always that of its `plan`, and its `best` that of its best order and genes.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.agv_shop.decode import Score, penalised, score
from jaxopt_kernels.agv_shop.moves import Plan, propose
from jaxopt_kernels.agv_shop.shop import Features, FleetArrays
from jaxopt_kernels.loops.best import copied_if, with_best
from jaxopt_kernels.loops.scalar import loop, xorshift
from jaxopt_kernels.loops.thermostat import Thermostat

INFEASIBLE = 1e30
"""The best cost of a walk that has met no feasible plan is at least this."""
_SMOOTHING = 0.4  # the weight of the fleet's time, since most moves leave a makespan as it is


class Walk(NamedTuple):
    plan: Plan
    energy: Array
    thermostat: Thermostat
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_order: Array
    best_genes: Array
    best_places: Array


def begin(shop: FleetArrays, plan: Array, thermostat: Array, seed: Array) -> Walk:
    """`plan` is (2 * width,): the order and then the genes. The first step only scores it."""
    (order, genes), zero, never = plan.reshape(2, -1), jnp.uint32(0), jnp.float32(jnp.inf)
    start = Plan(order, genes, jnp.zeros_like(order))
    return Walk(start, never, Thermostat.of(thermostat), seed | 1, zero, never, zero, *start)


def advance(shop: FleetArrays, walk: Walk, steps: Array, *, features: Features) -> Walk:
    """Make `steps` proposals. Two calls give the same walk as one call for their total."""
    stop = walk.steps + steps
    return loop(lambda c: c[0].steps < stop, lambda c: _step(features, shop, *c), (walk, walk.plan.places))[0]


def _step(features: Features, shop: FleetArrays, walk: Walk, places: Array) -> tuple[Walk, Array]:
    """`places` is room for those of the proposal."""
    random, steps = xorshift(walk.random), walk.steps + 1
    order, genes = propose(features, shop, walk.plan, jnp.stack([random, steps]), still=walk.steps == 0)
    scored, places = score(features, shop, order, genes, places)
    return judged(shop, walk, Plan(order, genes, places), scored, random)[0], places


def judged(shop: FleetArrays, walk: Walk, trial: Plan, scored: Score, random: Array) -> tuple[Walk, Array]:
    """The walk one step on, and whether it has taken the trial."""
    steps = walk.steps + 1
    energy = penalised(shop, scored, 1.0) + _SMOOTHING * shop.makespan_weight * scored.haste
    cost = jnp.where(scored.shortfall > 0, INFEASIBLE * (1 + scored.shortfall), scored.objective)
    accepted = (energy <= walk.energy + walk.thermostat.allowance(random)) | (steps == 1)
    improved = cost < walk.best
    best = copied_if(improved, Plan(walk.best_order, walk.best_genes, walk.best_places), trial)
    walk = walk._replace(
        plan=copied_if(accepted, walk.plan, trial),
        energy=jnp.where(accepted, energy, walk.energy),
        thermostat=walk.thermostat.after(steps, accepted & (energy > walk.energy)),
        random=random,
        steps=steps,
        best_order=best.order,
        best_genes=best.genes,
        best_places=best.places,
    )
    return with_best(walk, cost, improved), accepted
