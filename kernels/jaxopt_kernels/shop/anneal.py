"""Annealing on one order of all nodes and an option for each. A proposal is timed from its first change.

A walk's `plan` is always timed in full, and its `energy` is that plan's.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_first, copied_if, with_best
from jaxopt_kernels.loops.scalar import get, get_row, loop, put, put_row, span, when
from jaxopt_kernels.loops.thermostat import Cooling
from jaxopt_kernels.shop import moves
from jaxopt_kernels.shop.arrays import Anchors, Features, ShopArrays
from jaxopt_kernels.shop.decode import Clock, Trace, blank_trace, no_gaps, scored, timed
from jaxopt_kernels.shop.moves import Plan, Room

INVALID = 1e25
"""The best cost of a walk that has met no valid plan is at least this."""
SPARE = 16
"""Tables by node are at least this much longer than there are operations."""
_SORT_EVERY = 128  # steps


class Kept(NamedTuple):
    """The best plan. `option` and `end` are by node, and the others by position."""

    order: Array
    option: Array
    end: Array
    unit: Array
    crew: Array | None


class Walk(NamedTuple):
    plan: Plan
    work: Array
    energy: Array
    cooling: Cooling
    random: Array
    steps: Array
    best: Array
    best_energy: Array  # which settles ties
    best_step: Array
    kept: Kept

    def __getattr__(self, name: str) -> Array:
        """`best_order` and the like."""
        field = name.removeprefix("best_")
        return getattr(self.kept, field) if field in Kept._fields else object.__getattribute__(self, name)


class Trial(NamedTuple):
    """Room for a proposal, kept from step to step so that nothing is allocated."""

    order: Array
    end: Array
    last: Array
    gap_end: Array | None
    trace: Trace
    room: Room


def begin(arrays: ShopArrays, rows: Array, cooling: Array, seed: Array, *, features: Features) -> Walk:
    """`rows` is the order and then the options, each as long as the tables by node.

    The first step only times them.
    """
    order, option = rows.astype(jnp.int32).reshape(2, -1)
    index, zero, never = jnp.arange(len(order), dtype=jnp.int32), jnp.uint32(0), jnp.float32(jnp.inf)
    position = jnp.zeros_like(order).at[order].set(index)
    plan = Plan(order, position, option, arrays.nodes.release, blank_trace(features, len(order)), zero)
    work = jnp.where((index > 0) & (index <= arrays.nodes.used), arrays.options.time[option], 0)
    work = work.sum(dtype=jnp.int32)
    return Walk(plan, work, never, Cooling.of(cooling), seed | 1, zero, never, never, zero, _kept(plan))


def advance(arrays: ShopArrays, walk: Walk, steps: Array, *, features: Features) -> Walk:
    """Make `steps` proposals. Two calls give the same walk as one call for their total."""
    size, stop = len(walk.plan.order), walk.steps + steps
    room = Room(jnp.zeros(2 * size, jnp.uint32), jnp.zeros(size, jnp.int32))
    trial = Trial(
        walk.plan.order, walk.plan.end, arrays.idle, no_gaps(features, arrays), walk.plan.trace, room
    )
    return loop(lambda c: c[0].steps < stop, lambda c: _step(features, arrays, *c), (walk, trial))[0]


def _kept(plan: Plan) -> Kept:
    return Kept(plan.order, plan.option, plan.end, plan.trace.unit, plan.trace.crew)


def _step(features: Features, arrays: ShopArrays, walk: Walk, trial: Trial) -> tuple[Walk, Trial]:
    plan, count, steps = walk.plan, arrays.nodes.used, walk.steps + 1
    draws, random = moves.draws_from(walk.random)
    shift, reassigns = moves.propose(features, arrays, plan, draws)
    sorts, is_first = (walk.steps % _SORT_EVERY == 0) & (walk.steps > 0), walk.steps == 0
    whole = sorts | is_first
    shift = shift._replace(reach=jnp.where(whole, 0, shift.reach))

    order = copied_first(count, trial.order, plan.order)
    order, room, first, last, landed = moves.shifted(features, arrays, plan, shift, order, trial.room, steps)
    order = when(sorts, lambda order: moves.in_order_of_time(arrays, plan, order), order)
    first, last = jnp.where(whole, 0, first), jnp.where(whole, count - 1, last)
    clock = _clock_before(arrays, plan, trial, first)

    present, option = get(plan.option, shift.node), plan.option
    if features.options:
        option, clock = _timed_with_a_choice(
            features, arrays, order, option, clock, first, landed, reassigns & ~whole, random
        )
    else:
        clock = timed(features, arrays, order, option, first, count, clock)
    chosen = get(option, shift.node)
    work = walk.work + get(arrays.options.time, chosen) - get(arrays.options.time, present)
    terms, last_sink = scored(arrays, clock, work)

    for_moves = _price_of_moves(arrays.anchors, clock.end, option)
    energy = terms.priced(arrays.energy) + for_moves
    cost = jnp.where(
        terms.breach > 0, INVALID * (1 + terms.breach), terms.priced(arrays.objective) + for_moves
    )
    improved = (cost < walk.best) | ((cost == walk.best) & (energy < walk.best_energy))
    accepted = improved | (energy <= walk.energy + walk.cooling.allowance(steps, random))
    if features.options:
        option = put(option, shift.node, jnp.where(accepted, chosen, present))
    plan = _adopted_if(accepted, plan._replace(option=option), order, clock, (first, last, count), last_sink)
    walk = walk._replace(
        plan=plan,
        work=jnp.where(accepted, work, walk.work),
        energy=jnp.where(accepted, energy, walk.energy),
        random=random,
        steps=steps,
        best_energy=jnp.where(improved, energy, walk.best_energy),
        kept=copied_if(improved, walk.kept, _kept(plan)),
    )
    return with_best(walk, cost, improved), Trial(
        order, clock.end, clock.last, clock.gap_end, clock.trace, room
    )


def _price_of_moves(anchors: Anchors, end: Array, option: Array) -> Array:
    def add(anchor: Array, total: Array) -> Array:
        node = get(anchors.node, anchor)
        shift = jnp.abs(get(end, node) - get(anchors.end, anchor)).astype(jnp.float32)
        return total + jnp.where(
            get(option, node) == get(anchors.option, anchor), shift / (shift + anchors.far), 1
        )

    return anchors.price * span(0, anchors.used, add, jnp.float32(0))


def _clock_before(arrays: ShopArrays, plan: Plan, trial: Trial, position: Array) -> Clock:
    """The state in which the plan reaches this position, in the trial's room."""
    trace = plan.trace

    def clear(unit: Array, units: tuple) -> tuple:
        last, gap_end = units
        return put(last, unit, get(arrays.idle, unit)), None if gap_end is None else put(gap_end, unit, 0)

    def hand_over(earlier: Array, units: tuple) -> tuple:
        (last, gap_end), node, unit = units, get(plan.order, earlier), get(trace.unit, earlier)
        last = put(last, unit, node if trace.queue is None else get(trace.queue, earlier))
        last = last if trace.crew is None else put(last, get(trace.crew, earlier), node)
        return last, None if trace.gap_end is None else put(gap_end, unit, get(trace.gap_end, earlier))

    idle = span(0, arrays.units, clear, (trial.last, trial.gap_end))
    last, gap_end = jax.tree.map(lambda by_unit: put(by_unit, 0, 0), span(0, position, hand_over, idle))
    setups, breach = (
        jnp.int32(0) if totals is None else jnp.where(position > 0, get(totals, position - 1), 0)
        for totals in (trace.setups, trace.breach)
    )
    end = copied_first(arrays.nodes.used + 1, trial.end, plan.end)
    return Clock(end, last, gap_end, setups, breach, trial.trace)


def _timed_with_a_choice(
    features: Features,
    arrays: ShopArrays,
    order: Array,
    option: Array,
    clock: Clock,
    first: Array,
    landed: Array,
    reassigns: Array,
    random: Array,
) -> tuple[Array, Clock]:
    """If it `reassigns`, timing halts at the position `landed`, where the node takes another option."""

    def subproblem(number: Array, carry: tuple) -> tuple:
        option, clock, node, choice = carry
        option = put(option, node, choice)
        halts = reassigns & (number == 0)
        since, until = jnp.where(number == 0, first, landed), jnp.where(halts, landed, arrays.nodes.used)
        clock = timed(features, arrays, order, option, since, until, clock)
        node = jnp.where(halts, get(order, landed), 0)  # node 0 has no options to go through
        return (
            option,
            clock,
            node,
            moves.another_option(features, arrays, clock, node, get(option, node), random),
        )

    return span(0, 1 + reassigns, subproblem, (option, clock, jnp.int32(0), jnp.int32(0)))[:2]


def _adopted_if(
    accepted: Array, plan: Plan, order: Array, clock: Clock, changed: tuple[Array, ...], last_sink: Array
) -> Plan:
    """The order has changed from `first` to `last`, and the trace from `first` to `count`."""
    first, last, count = changed

    def adopt(row: Array, trace: Trace) -> Trace:
        start = first + SPARE * row.astype(jnp.int32)
        return jax.tree.map(
            lambda old, new: put_row(old, start, get_row(new, start, SPARE)), trace, clock.trace
        )

    def settle(position: Array, old: tuple) -> tuple:
        node = get(order, position)
        return put(old[0], position, node), put(old[1], node, position)

    trace = span(0, jnp.where(accepted, (count - first + SPARE - 1) // SPARE, 0), adopt, plan.trace)
    end = copied_first(jnp.where(accepted, count + 1, 0), plan.end, clock.end)
    settled, position = span(first, jnp.where(accepted, last + 1, 0), settle, (plan.order, plan.position))
    return Plan(settled, position, plan.option, end, trace, jnp.where(accepted, last_sink, plan.last_sink))
