"""The published annealer, as a batch of independent chains. See `evolve`.

A step is one attempted move in every chain. A chain is the two arrays that `shop.makespans` takes, each with
a row for each chain. Every move keeps the families of a cell, and the parts of a family, a permutation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.flow_shop.grid import Cells
from jaxopt_kernels.flow_shop.shop import FlowArrays, Stages, makespans
from jaxopt_kernels.loops.best import best_so_far
from jaxopt_kernels.operators.annealing import annealing_accepts

PROBES = 100
"""Random moves that set the first temperature."""
_FAMILIES, _PARTS, _PLANS = range(3)  # the kinds of move


class Shape(NamedTuple):
    neighbourhood: str


class Rules(NamedTuple):
    cooling: Array
    epoch: Array
    accepted: Array
    attempts: Array
    equilibrium: Array
    last_temperature: Array
    frozen: Array


class Problem(NamedTuple):
    shop: FlowArrays
    cells: Cells
    families: Array  # the chains' starts
    plans: Array
    kinds: Array  # the kinds of move that can change anything
    crowded: Array  # the families with several parts
    flexible: Array  # the first plans of the parts with several
    counts: Array  # how many entries of those three are in use
    rules: Rules
    stages: Stages | None = None


class Tally(NamedTuple):
    """One temperature so far. Sums are of the accepted makespans' distances from `origin`."""

    origin: Array
    attempts: Array
    accepted: Array
    total: Array
    squares: Array
    epoch_total: Array


class Thermometer(NamedTuple):
    probes: Array
    first: Array  # temperature
    first_mean: Array
    temperature: Array
    tally: Tally
    done: Array


class State(NamedTuple):
    families: Array
    plans: Array
    costs: Array
    thermometer: Thermometer
    best: tuple[Array, Array]
    best_cost: Array
    evaluations: Array


def unheated(costs: Array) -> Thermometer:
    """That of chains which have made no move yet. `costs` and every field are (chains,)."""
    zero = jnp.zeros(costs.shape, jnp.float32)
    return Thermometer(zero, zero, zero, zero, Tally(costs.astype(jnp.float32), *[zero] * 5), zero > 0)


def cooled(rules: Rules, old: Thermometer, before: Array, costs: Array, accepted: Array) -> Thermometer:
    """After an attempt that has led from the makespans `before` to `costs`."""
    probing, now = old.probes < PROBES, old.tally
    first = jnp.where(probing, jnp.maximum(old.first, jnp.abs(costs - before)), old.first)
    value, count = jnp.where(accepted, costs - now.origin, 0), now.accepted + accepted
    total, squares, epoch_total = now.total + value, now.squares + value**2, now.epoch_total + value

    epoch_ends = accepted & (count % rules.epoch == 0)
    earlier = (total - epoch_total) / jnp.maximum(count - rules.epoch, 1)
    near = jnp.abs(epoch_total / rules.epoch - earlier) <= rules.equilibrium * (now.origin + earlier)
    ends = (epoch_ends & (count > rules.epoch) & near) | (count >= rules.accepted)
    ends = (ends | (now.attempts + 1 >= rules.attempts)) & ~probing

    shift, hottest = total / jnp.maximum(count, 1), old.temperature == first
    variance, mean = squares / jnp.maximum(count, 1) - shift**2, now.origin + shift
    fall = old.first_mean - mean
    frozen = ~hottest & (fall > 0) & (variance <= rules.frozen * old.temperature * fall)
    temperature = jnp.where(probing, first, old.temperature * jnp.where(ends, rules.cooling, 1))
    tally = Tally(now.origin, now.attempts + 1, count, total, squares, jnp.where(epoch_ends, 0, epoch_total))
    return Thermometer(
        probes=old.probes + probing,
        first=first,
        first_mean=jnp.where(ends & hottest, mean, old.first_mean),
        temperature=temperature,
        tally=Tally(*(jnp.where(ends | probing, *p) for p in zip(unheated(costs).tally, tally, strict=True))),
        done=old.done | (ends & (frozen | (temperature <= rules.last_temperature * first))),
    )


def proposals(shape: Shape, problem: Problem, families: Array, plans: Array, key: Array) -> Any:
    """One move for each chain, or for `dis` both ways of making it: each array gains a first axis."""
    keys, shop, column = noise.split(key, 8), problem.shop, (len(plans), 1)
    kind, family, part = (
        table[noise.below(keys[i], column, problem.counts[i])]
        for i, table in enumerate((problem.kinds, problem.crowded, problem.flexible))
    )
    of_families = kind == _FAMILIES
    count = families.shape[1] if problem.stages is None else problem.stages.families.astype(jnp.int32)
    cell = noise.below(keys[6], column, families.shape[1] // count)
    # An interchange is within one cell's families, or within one family's parts.
    first = jnp.where(of_families, cell * count, shop.first_part[family].astype(jnp.int32))
    size = jnp.where(of_families, count, shop.first_part[family + 1].astype(jnp.int32) - first)
    here, anywhere = noise.two_places(keys[3], len(plans), size)
    if shape.neighbourhood == "ris":
        partners = anywhere[None]
    else:
        partners = _neighbours(keys[4], here, size, both=shape.neighbourhood == "dis")
    # Half of the moves of families are made in all cells, as in the published single order.
    everywhere = of_families & (noise.below(keys[7], column, 2) == 0) & (problem.stages is not None)
    plans = switch_plan(keys[5], shop, plans, part, kind == _PLANS)

    def moved(there: Array) -> tuple[Array, Array]:
        places = first + here, first + there
        return (
            interchange(families, *places, everywhere, of_families),
            interchange(plans, *places, everywhere, kind == _PARTS),
        )

    return jax.vmap(moved)(partners)


def _neighbours(key: Array, here: Array, size: Array, both: bool) -> Array:
    """A random place beside `here`, or both of them, on a new first axis. An end has only one."""
    way = 2 * noise.below(key, here.shape, 2) - 1
    ways = jnp.stack([way, -way] if both else [way])
    outside = (here + ways < 0) | (here + ways >= size)
    return jnp.clip(jnp.where(outside, here - ways, here + ways), 0, size - 1)


def interchange(rows: Array, a: Array, b: Array, everywhere: Array, wanted: Array) -> Array:
    """The entries at `a` and `b` change places, and if `everywhere` so do their likes in the other cells."""
    place = jnp.arange(rows.shape[1])
    at_a, at_b = (jnp.take_along_axis(rows, index, 1, mode="clip") for index in (a, b))
    is_a, is_b = (place == a) | everywhere & (rows == at_a), (place == b) | everywhere & (rows == at_b)
    return jnp.where(wanted & is_a, at_b, jnp.where(wanted & is_b, at_a, rows))


def switch_plan(key: Array, shop: FlowArrays, plans: Array, first_plan: Array, wanted: Array) -> Array:
    """The part whose plans begin at `first_plan` takes another of them."""
    options = shop.plans[first_plan]
    turn = 1 + noise.below(key, first_plan.shape, jnp.maximum(options - 1, 1)).astype(jnp.uint32)
    is_its = (plans >= first_plan) & (plans < first_plan + options)
    return jnp.where(wanted & is_its, first_plan + (plans - first_plan + turn) % options, plans)


def begin(shape: Shape, problem: Problem, key: Array) -> State:
    """The chains at the starts that the host has drawn."""
    families, plans = problem.families, problem.plans
    costs = makespans(problem.shop, problem.cells, families, plans, problem.stages)
    best = families[costs.argmin()], plans[costs.argmin()]
    return State(families, plans, costs, unheated(costs), best, costs.min(), jnp.int32(len(costs)))


def step(shape: Shape, problem: Problem, state: State, key: Array, _: Array) -> State:
    """Every chain that is not done attempts one move. With `dis` it takes the better of two."""
    (move_key, accept_key), old = noise.split(key, 2), state.thermometer
    moved = proposals(shape, problem, state.families, state.plans, move_key)
    ways, chains = moved[0].shape[:2]
    all_families, all_plans = (rows.reshape(ways * chains, -1) for rows in moved)
    scores = makespans(problem.shop, problem.cells, all_families, all_plans, problem.stages).reshape(ways, -1)
    probing = old.probes < PROBES
    second = (scores[-1] < scores[0]) & ~probing
    costs = jnp.where(second, scores[-1], scores[0])
    accepted = (probing | annealing_accepts(accept_key, state.costs, costs, old.temperature)) & ~old.done
    families, plans = (
        jnp.where(accepted[:, None], jnp.where(second[:, None], new[-1], new[0]), rows)
        for new, rows in zip(moved, (state.families, state.plans), strict=True)
    )
    costs = jnp.where(accepted, costs, state.costs)
    thermometer = cooled(problem.rules, old, state.costs, costs, accepted)
    best, best_cost = best_so_far(state.best, state.best_cost, (families, plans), costs)
    evaluations = ways * (~old.done).sum(dtype=jnp.int32)
    return State(families, plans, costs, thermometer, best, best_cost, evaluations)
