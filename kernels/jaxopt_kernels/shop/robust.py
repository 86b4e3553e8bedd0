"""Annealing on samples. A proposal and the present plan are compared on the same blocks.

A walk follows the critical path of one sample backwards, and proposes a move wherever a node waited for a
unit. So what lies before a move has mostly been timed already. A proposal is dropped after the first block
that shows it to be poor. Every few steps the walk goes on to other blocks, so that it learns none by heart.
Its result is its last plan, since its best one would only be the luckiest.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get, loop, put, span
from jaxopt_kernels.loops.thermostat import Cooling
from jaxopt_kernels.shop import moves, sampled
from jaxopt_kernels.shop.arrays import ShopArrays
from jaxopt_kernels.shop.moves import Room
from jaxopt_kernels.shop.robust_moves import Cursor, Placed, has_choices, new_place, next_move, with_places
from jaxopt_kernels.shop.sampled import LANES, Links, Outcome, Plan, Samples, Times, Traits

SLOTS = 4
"""The most blocks on which a proposal is judged."""


class EnergyParams(NamedTuple):
    """Float32 scalars, but for the last two.

    The energy is the mean of a sample's value, clipped to a band. A band around a quantile or a budget is a
    smooth count of the samples beyond it, and an endless one gives the expected value.
    """

    low: Array
    high: Array
    gain: Array  # by which the clipped value is multiplied
    slope: Array  # the price of the value itself, which leads a plan towards the band
    blocks: Array  # how many judge a proposal at the end of a walk; at first it is one
    stay: Array  # steps on the same blocks


class Tables(NamedTuple):
    arrays: ShopArrays
    samples: Samples
    energy: EnergyParams


class Walk(NamedTuple):
    plan: Placed
    energies: Array  # by slot
    breach: Array
    block: Array  # of the samples, in the first slot
    blocks: Array  # how many slots are in use
    cursor: Cursor
    links: Links  # these and the times are of the last proposal
    times: Times
    timed_until: Array  # by slot: the position up to which the times are those of the plan
    cooling: Cooling
    random: Array
    steps: Array

    @property
    def best(self) -> Array:
        """By which walks can be ranked roughly, since all use the same blocks."""
        return self.energies.sum(-1)

    def __getattr__(self, name: str) -> Array:
        """`order` and the like."""
        return getattr(self.plan, name) if name in Plan._fields else object.__getattribute__(self, name)


class Trial(NamedTuple):
    """Room for a proposal, kept from step to step so that nothing is allocated."""

    plan: Plan  # between steps, the same as the walk's
    energies: Array
    room: Room


def begin(tables: Tables, rows: Array, cooling: Array, seed: Array) -> Walk:
    """`rows` are those of `sampled.plan_in`. The first step only times them."""
    plan, zero = sampled.plan_in(rows), jnp.uint32(0)
    size = len(plan.order)
    position = jnp.zeros_like(plan.order).at[plan.order].set(jnp.arange(size, dtype=jnp.int32))
    return Walk(
        plan=Placed(*plan, position),
        energies=jnp.zeros(SLOTS, jnp.float32),
        breach=jnp.float32(0),
        block=zero,
        blocks=zero,
        cursor=Cursor(jnp.int32(0), jnp.int32(0), jnp.int32(0)),
        links=sampled.blank_links(size),
        times=sampled.blank_times(tables.arrays, SLOTS),
        timed_until=jnp.zeros(SLOTS, jnp.int32),
        cooling=Cooling.of(cooling),
        random=seed | 1,
        steps=zero,
    )


def advance(tables: Tables, walk: Walk, steps: Array, *, traits: Traits) -> Walk:
    """Make `steps` proposals. Two calls give the same walk as one call for their total."""
    size, stop = len(walk.plan.order), walk.steps + steps
    room = Room(jnp.zeros(2 * size, jnp.uint32), jnp.zeros(size, jnp.int32))
    trial = Trial(Plan(*walk.plan[:4]), walk.energies, room)
    return loop(lambda c: c[0].steps < stop, lambda c: _step(traits, tables, *c), (walk, trial))[0]


def _energy(traits: Traits, tables: Tables, outcome: Outcome) -> Array:
    energy, value = tables.energy, outcome.value
    by_lane = (
        energy.gain * (jnp.clip(value, energy.low, energy.high) - energy.low)
        + energy.slope * value
        + outcome.guide
    )
    if traits.limits:
        by_lane = jnp.where(jnp.arange(LANES) > 0, by_lane, 0)
    return by_lane.sum() / LANES + tables.arrays.energy.breach * outcome.breach


def _on_next_blocks(tables: Tables, walk: Walk, goes_on: Array) -> Walk:
    """A colder walk tells finer differences apart, and so needs more blocks."""
    cooled = jnp.minimum(walk.cooling.fall * walk.steps.astype(jnp.float32) / (walk.cooling.first + 1e-30), 1)
    most = tables.energy.blocks
    blocks = jnp.minimum(1 + (cooled * cooled * most.astype(jnp.float32)).astype(jnp.uint32), most)
    return walk._replace(
        block=jnp.where(goes_on, walk.block + walk.blocks, walk.block),
        blocks=jnp.where(goes_on, blocks, walk.blocks),
    )


class _Race(NamedTuple):
    slot: Array
    rise: Array  # the sum over the slots so far
    breach: Array
    energies: Array
    times: Times


def _raced(traits: Traits, tables: Tables, walk: Walk, trial: Trial, first: Array, allowance: Array) -> _Race:
    """Time the trial block by block, until its energy has risen by more than the allowance for all blocks."""
    arrays, samples = tables.arrays, tables.samples

    def time_a_block(race: _Race) -> _Race:
        block = (walk.block + race.slot) % sampled.blocks_in(arrays, samples)
        where = block, race.slot, jnp.minimum(first, get(walk.timed_until, race.slot))
        times = sampled.timed(traits.features, arrays, samples, trial.plan, walk.links, race.times, where)
        outcome = sampled.outcome_of(traits, arrays, walk.links, times, race.slot)
        energy = _energy(traits, tables, outcome)
        rise = race.rise + energy - get(walk.energies, race.slot)
        return _Race(race.slot + 1, rise, outcome.breach, put(race.energies, race.slot, energy), times)

    def goes_on(race: _Race) -> Array:
        return (race.slot < walk.blocks) & (race.rise <= allowance)

    start = _Race(jnp.uint32(0), jnp.float32(0), jnp.float32(0), trial.energies, walk.times)
    return loop(goes_on, time_a_block, start)


def _step(traits: Traits, tables: Tables, walk: Walk, trial: Trial) -> tuple[Walk, Trial]:
    arrays, plan, steps = tables.arrays, walk.plan, walk.steps + 1
    count = arrays.nodes.used
    draws, random = moves.draws_from(walk.random)
    only_times = walk.steps % tables.energy.stay == 0
    walk = _on_next_blocks(tables, walk, only_times)
    shift, reassigns, cursor = next_move(traits, arrays, plan, walk.links, walk.times, walk.cursor, draws)
    shift = shift._replace(reach=jnp.where(only_times, 0, shift.reach))

    order, room, first, last, _ = moves.shifted(
        traits.features, arrays, plan, shift, trial.plan.order, trial.room, steps
    )
    place = new_place(arrays, plan, jnp.where(reassigns & ~only_times, shift.node, 0), random)
    last = jnp.where(place.exchanges & has_choices(traits.features), count - 1, last)
    proposal = with_places(
        traits.features, arrays, plan, trial.plan._replace(order=order), place, first, last
    )
    links = sampled.linked(traits.features, arrays, proposal, walk.links)
    walk, trial = walk._replace(links=links), Trial(proposal, trial.energies, room)

    allowance = jnp.where(only_times, jnp.inf, walk.cooling.allowance(steps, random) * walk.blocks)
    race = _raced(traits, tables, walk, trial, jnp.where(only_times, 0, first), allowance)
    accepted = only_times | ((race.rise <= allowance) & (race.breach <= walk.breach))
    was_timed = jnp.arange(SLOTS) < race.slot
    timed_until = jnp.where(accepted, count, jnp.where(was_timed, first, walk.timed_until))
    plan, proposal = _made_alike(accepted, plan, proposal, first, last)
    walk = walk._replace(
        plan=plan,
        energies=jnp.where(accepted & was_timed, race.energies, walk.energies),
        breach=jnp.where(accepted, race.breach, walk.breach),
        cursor=cursor._replace(node=jnp.where(accepted & (cursor.node > 0), shift.node, cursor.node)),
        times=race.times,
        timed_until=timed_until,
        random=random,
        steps=steps,
    )
    return walk, trial._replace(plan=proposal, energies=race.energies)


def _written(target: Plan, source: Plan, position: Array) -> Plan:
    return Plan._make(put(old, position, get(new, position)) for old, new in zip(target, source, strict=True))


def _made_alike(accepted: Array, plan: Placed, trial: Plan, first: Array, last: Array) -> tuple[Placed, Plan]:
    """The two differ from `first` to `last`. The trial wins if it is accepted."""

    def adopt(position: Array, plan: Placed) -> Placed:
        rows = _written(Plan(*plan[:4]), trial, position)
        return Placed(*rows, put(plan.position, get(trial.order, position), position))

    plan = span(first, jnp.where(accepted, last + 1, 0), adopt, plan)
    kept = Plan(*plan[:4])
    return plan, span(first, jnp.where(accepted, 0, last + 1), lambda i, t: _written(t, kept, i), trial)
