"""Annealing over the order of turns and the genes. Each proposal is decoded in full."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.agv_shop.decode import TURN, penalised, score, turns
from jaxopt_kernels.agv_shop.shop import ANY, Features, Shop, choices_in, gene
from jaxopt_kernels.loops.scalar import Loose, get, loop, put_row, span, xorshift
from jaxopt_kernels.operators.annealing import Thermostat

INFEASIBLE = 1e30
"""The best cost of a walk that has met no feasible plan is at least this."""
_SMOOTHING = 0.4
_NEAR = 24


class Plan(NamedTuple):
    """Three arrays of one length."""

    order: Array
    genes: Array
    places: Array  # as `score` fills them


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


def begin(shop: Shop, plan: Array, thermostat: Array, seed: Array) -> Walk:
    """`plan` is the order and then the genes. The first step only scores it."""
    (order, genes), zero, never = plan.reshape(2, -1), jnp.uint32(0), jnp.float32(jnp.inf)
    start = Plan(order, genes, jnp.zeros_like(order))
    return Walk(start, never, Thermostat.of(thermostat), seed | 1, zero, never, zero, *start)


def advance(shop: Shop, walk: Walk, steps: Array, *, features: Features) -> Walk:
    stop = walk.steps + steps
    return loop(lambda c: c[0].steps < stop, lambda c: _step(features, shop, *c), (walk, walk.plan))[0]


def _proposal(features: Features, shop: Shop, plan: Plan, key: Array, still: Array) -> tuple[Array, Array]:
    """Shift a turn, change a gene, or both; or have two turns, machines, vehicles or jobs change parts."""
    draws = (noise.uniform(key, (8,)) * 2**16).astype(jnp.int32).astype(jnp.uint32)
    count, index, (_, operations, vehicles, paths) = (
        turns(features, shop),
        jnp.arange(len(plan.order), dtype=jnp.uint32),
        shop.counts,
    )

    def below(draw: int, stop: Array | int) -> Array:
        return draws[draw] * stop >> 16

    operation = (draws[0] << 16 | draws[7]) % operations
    here = get(plan.places, 2 * operation + (draws[1] & features.split)) & TURN
    reach = jnp.where(draws[1] & 6 == 0, jnp.minimum(count, 4 * _NEAR), jnp.minimum(count // 4 + 1, _NEAR))
    there = jnp.clip(here + below(2, 2 * reach + 1), reach, reach + count - 1) - reach
    kind = jnp.where(still, 99, below(3, 16))
    shifts, changes, exchanges = kind < 7, (kind >= 5) & (kind < 10), (kind >= 10) & (kind < 12)
    trades, swaps = (kind >= 12) & (kind < 14), (kind >= 14) & (kind < 16)

    low, high = jnp.minimum(here, there), jnp.maximum(here, there)
    job, other = get(plan.order, here), get(plan.order, there)
    beside = jnp.where(here < there, jnp.roll(plan.order, -1), jnp.roll(plan.order, 1))
    order = jnp.where(
        shifts & (low <= index) & (index <= high), jnp.where(index == there, job, beside), plan.order
    )
    lengths = [get(shop.jobs.first, j + 1) - get(shop.jobs.first, j) for j in (job, other)]
    swaps &= (lengths[0] == lengths[1]) & (index < count)
    swaps = swaps & ((order == job) | (order == other)) | exchanges & ((index == here) | (index == there))
    order = jnp.where(swaps, job + other - order, order)

    option, vehicle, path, rested = choices_in(get(plan.genes, operation))
    options = get(shop.options.first, operation + 1) - get(shop.options.first, operation)
    rival = (option + 1 + below(6, jnp.maximum(options, 2) - 1)) % options
    another = (vehicle + 1 + below(4, jnp.maximum(vehicles, 2) - 1)) % jnp.maximum(vehicles, 1)
    what = below(5, jnp.where(features.maintenance | (paths > 1), jnp.uint32(16), 13))
    if features.compared:  # most legs are best left to the rule
        another = jnp.where(vehicle == ANY, below(4, vehicles), ANY)
        what = jnp.where((what >= 6) & (what < 12) & (vehicle == ANY), 0, what)
    new = gene(
        jnp.where((what < 7) | (not features.vehicles), rival, option),
        jnp.where((what >= 6) & (what < 13), another, vehicle),
        jnp.where((what >= 13) & (draws[6] & 7 > 0), (path + 1 + below(4, paths - 1)) % paths, path),
        jnp.where((what >= 13) & (draws[6] & 7 == 0), 1 - rested, rested),
    )
    genes = jnp.where(changes & (index == operation), new, plan.genes)

    half = len(index) // 2
    (own_option, own_vehicle), when = choices_in(genes)[:2], jnp.pad(plan.places[::2] & TURN, (0, half))
    inside = trades & (when >= low) & ((when <= high) | (draws[1] & 8 == 0))
    machines = (draws[1] & 16 == 0) | bool(features.compared or not features.vehicles)
    alike = jnp.pad(shop.kind[:half], (0, half)) == get(shop.kind, operation)
    paired = jnp.where(
        machines,
        alike & ((own_option == option) | (own_option == rival)),
        (own_vehicle == vehicle) | (own_vehicle == another),
    )
    flip = jnp.where(machines, gene(option ^ rival, 0, 0, 0), gene(0, vehicle ^ another, 0, 0))
    return order, genes ^ jnp.where(inside & paired, flip, 0)


def _step(features: Features, shop: Shop, walk: Walk, trial: Plan) -> Loose:
    random, steps = xorshift(walk.random), walk.steps + 1
    order, genes = _proposal(features, shop, walk.plan, jnp.stack([random, steps]), walk.steps == 0)
    order, genes = put_row(trial.order, 0, order), put_row(trial.genes, 0, genes)
    scored, places = score(features, shop, order, genes, trial.places)
    # A makespan is flat for most moves, so the fleet's time gives it a slope.
    energy = penalised(shop, scored, 1.0) + _SMOOTHING * shop.makespan_weight * scored.haste
    cost = jnp.where(scored.shortfall > 0, INFEASIBLE * (1 + scored.shortfall), scored.objective)
    accepted, improved = (
        (energy <= walk.energy + walk.thermostat.allowance(random)) | (steps == 1),
        cost < walk.best,
    )

    def copied(flag: Array, old: Loose, new: Loose) -> Loose:
        return span(0, flag, lambda _, old: tuple(map(put_row, old, [0] * len(new), new)), tuple(old))

    trial = Plan(order, genes, places)
    best_order, best_genes, best_places = copied(improved, walk[-3:], trial)
    return Walk(
        plan=Plan(*copied(accepted, walk.plan, trial)),
        energy=jnp.where(accepted, energy, walk.energy),
        thermostat=walk.thermostat.after(steps, accepted & (energy > walk.energy)),
        random=random,
        steps=steps,
        best=jnp.where(improved, cost, walk.best),
        best_step=jnp.where(improved, steps, walk.best_step),
        best_order=best_order,
        best_genes=best_genes,
        best_places=best_places,
    ), trial
