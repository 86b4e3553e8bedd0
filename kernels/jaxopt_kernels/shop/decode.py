"""From an order of the nodes and an option for each to a timetable, and to what that costs.

The nodes are timed one after another, each as early as it can be after all that its units have so far.
Among the units of a machine or a worker it takes the one on which it can begin first.
With `fills_gaps`, it goes into the latest idle stretch of its machine's unit instead, if it fits there.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.loops.scalar import get, put, span
from jaxopt_kernels.shop.arrays import NEVER, Features, ShopArrays, Terms
from jaxopt_kernels.shop.timing import done_at, over, ready_at, set_up_by

_GAP_AT = 16  # `get` ignores the bits from here on, in the tables by node of a shop that fills gaps
_LAST = 2**_GAP_AT - 1
MOST_WITH_GAPS = 2 ** (_GAP_AT - 1)  # entries of a table by node, so that two nodes fit in one number


class Trace(NamedTuple):
    """What timing has found, by position in the order. A field that the shop has no use for is None."""

    unit: Array
    cause: Array  # twice the node that it waited for, or 0; plus 1 if that held its machine or its worker
    crew: Array | None
    setups: Array | None  # the total up to and with this position
    breach: Array | None  # the same, of the ticks by which fixed starts are missed
    queue: Array | None  # its unit's entries of `Clock.last` and `Clock.gap_end`, once it is timed
    gap_end: Array | None


class Clock(NamedTuple):
    """The state after some positions have been timed."""

    end: Array  # by node
    last: Array  # by unit: the node that it did last, and from bit `_GAP_AT` the node before its gap
    gap_end: Array | None  # by unit
    setups: Array
    breach: Array
    trace: Trace
    start: Array | None = None  # by node, if wanted


class Slot(NamedTuple):
    """Where a node would go."""

    unit: Array
    crew: Array
    setup: Array
    begin: Array  # when it and its units are ready, whether or not they are open then
    holder: Array  # the node that held one of those units longest
    crew_free: Array


def blank_trace(features: Features, size: int) -> Trace:
    wanted = True, True, features.workers, features.setups, features.fixed, *[features.fills_gaps] * 2
    return Trace._make(jnp.zeros(size, jnp.int32) if used else None for used in wanted)


def no_gaps(features: Features, arrays: ShopArrays) -> Array | None:
    return jnp.zeros_like(arrays.idle) if features.fills_gaps else None


def slot_for(
    features: Features, arrays: ShopArrays, end: Array, last: Array, option: Array, ready: Array
) -> Slot:
    options = arrays.options

    def setup_after(before: Array) -> Array:
        if not features.setups:
            return jnp.int32(0)
        return get(arrays.setups, get(options.setup_row, option) + get(arrays.nodes.family, before))

    def soonest(first: Array, count: Array, ready: Array, is_machine: bool) -> Array:
        """A changeover counts twice, since it also uses up the machine. Ties go to the least idle."""

        def compare(unit: Array, best: tuple) -> tuple:
            before = get(last, unit)
            free, setup = get(end, before), setup_after(before) if is_machine else 0
            rank = jnp.maximum(ready, free + setup) + setup
            better = (rank < best[0]) | ((rank == best[0]) & (free > best[1]))
            new = rank, free, unit
            return tuple(jnp.where(better, a, b) for a, b in zip(new, best, strict=True))

        if (most := features.units if is_machine else features.crews) == 1:
            return first
        return over(first, count, most, compare, (jnp.int32(2 * NEVER - 1), jnp.int32(0), first))[2]

    unit = soonest(get(options.unit, option), get(options.units, option), ready, True)
    holder = get(last, unit) & _LAST if features.fills_gaps else get(last, unit)
    free, setup, crew, crew_free = get(end, holder), setup_after(holder), jnp.int32(0), jnp.int32(0)
    free = set_up_by(features, arrays, option, free, setup)
    if features.workers:
        crew = soonest(get(options.crew, option), get(options.crews, option), jnp.maximum(ready, free), False)
        crew_free = get(end, busy := get(last, crew))
        holder, free = jnp.where(crew_free > free, busy, holder), jnp.maximum(crew_free, free)
    return Slot(unit, crew, setup, jnp.maximum(ready, free), holder, crew_free)


def _in_the_gap_if_it_fits(
    features: Features, clock: Clock, node: Array, slot: Slot, ready: Array, time: Array
) -> tuple[Slot, Array, Array]:
    """The slot that the node takes, and what its unit's `last` and `gap_end` then are."""
    assert clock.gap_end is not None
    queue, gap_end = get(clock.last, slot.unit), get(clock.gap_end, slot.unit)
    holder, last = queue >> _GAP_AT, queue & _LAST
    free = get(clock.end, holder)
    if features.workers:
        holder = jnp.where(slot.crew_free > free, get(clock.last, slot.crew), holder)
        free = jnp.maximum(free, slot.crew_free)
    begin = jnp.maximum(ready, free)
    fits, leaves_a_gap = begin + time <= gap_end, slot.begin > get(clock.end, last)
    behind = jnp.where(leaves_a_gap, last << _GAP_AT, queue - last) + node
    return (
        slot._replace(begin=jnp.where(fits, begin, slot.begin), holder=jnp.where(fits, holder, slot.holder)),
        jnp.where(fits, (node << _GAP_AT) + last, behind),
        jnp.where(leaves_a_gap & ~fits, slot.begin, gap_end),
    )


def timed(
    features: Features,
    arrays: ShopArrays,
    order: Array,
    option: Array,
    first: Array | int,
    stop: Array,
    clock: Clock,
) -> Clock:
    """Time the positions from `first` to `stop`. `order` is by position, and `option` by node."""

    def time_one(position: Array, clock: Clock) -> Clock:
        node = get(order, position)
        chosen, nodes = get(option, node), arrays.nodes
        ready, before = ready_at(features, arrays, partial(get, clock.end), node)
        slot = slot_for(features, arrays, clock.end, clock.last, chosen, ready)
        time, queue, gap_end = get(arrays.options.time, chosen), node, jnp.int32(0)
        if features.fills_gaps:
            slot, queue, gap_end = _in_the_gap_if_it_fits(features, clock, node, slot, ready, time)
        calendar, fit_row = get(arrays.options.calendar, chosen), get(arrays.options.fit_row, chosen)
        end = done_at(features, arrays.calendars, calendar, slot.begin, time, fit_row)
        cause = jnp.where(slot.begin > ready, 2 * slot.holder + 1, 2 * before)
        setups, breach = clock.setups + slot.setup, clock.breach
        if features.fixed:
            missed = jnp.where(get(nodes.is_fixed, node), slot.begin - get(nodes.release, node), 0)
            breach = jnp.minimum(breach + missed, NEVER)
        rows = zip(clock.trace, (slot.unit, cause, slot.crew, setups, breach, queue, gap_end), strict=True)
        trace = Trace._make(None if row is None else put(row, position, value) for row, value in rows)
        last = put(clock.last, slot.unit, jnp.where(slot.unit > 0, queue, 0))
        last = put(last, slot.crew, jnp.where(slot.crew > 0, node, 0)) if features.workers else last
        gap_end = jnp.where(slot.unit > 0, gap_end, 0)
        gap_ends = None if clock.gap_end is None else put(clock.gap_end, slot.unit, gap_end)
        starts = clock.start
        if starts is not None:
            opens = done_at(features, arrays.calendars, calendar, slot.begin, jnp.int32(1), jnp.int32(0)) - 1
            starts = put(starts, node, jnp.where((fit_row > 0) | (time == 0), end - time, opens))
        return Clock(put(clock.end, node, end), last, gap_ends, setups, breach, trace, starts)

    return span(first, stop, time_one, clock)


def scored(arrays: ShopArrays, clock: Clock, work: Array) -> tuple[Terms, Array]:
    """The terms of a whole timetable whose operations take `work` in all, and the sink that ends last."""
    sinks = arrays.sinks

    def add(sink: Array, sums: tuple) -> tuple:
        latest, last_sink, most_late, tardiness, late_jobs, flow_time, onset, breach = sums
        finish, weight = (
            get(clock.end, get(sinks.node, sink)) + get(sinks.rest, sink),
            get(sinks.weight, sink),
        )
        ticks_late = jnp.maximum(finish - get(sinks.due, sink), 0)
        late = ticks_late.astype(jnp.float32)
        return (
            jnp.maximum(finish, latest),
            jnp.where(finish > latest, sink, last_sink),
            jnp.maximum(ticks_late, most_late),
            tardiness + weight * late,
            late_jobs + jnp.where(ticks_late > 0, weight, 0),
            flow_time + weight * (finish - get(sinks.since, sink)).astype(jnp.float32),
            onset + weight * late / (late + arrays.usual_time),
            breach + jnp.maximum(finish - get(sinks.deadline, sink), 0).astype(jnp.float32),
        )

    def add_end(unit: Array, total: Array) -> Array:
        return total + get(clock.end, get(clock.last, unit)).astype(jnp.float32)

    zero = jnp.float32(0)
    start = jnp.int32(0), jnp.uint32(0), jnp.int32(0), zero, zero, zero, zero, jnp.float32(clock.breach)
    latest, last_sink, most_late, tardiness, late_jobs, flow_time, onset, breach = span(
        0, sinks.used, add, start
    )
    unit_ends = span(1, arrays.units, add_end, zero)
    terms = latest, tardiness, late_jobs, most_late, flow_time, clock.setups, onset, work, unit_ends, breach
    return Terms._make(map(jnp.float32, terms)), last_sink


def decoded(
    features: Features, arrays: ShopArrays, order: Array, option: Array, with_starts: bool = False
) -> tuple[Terms, Clock]:
    """The terms and the times of one plan, timed from its beginning. Its `work` is not counted."""
    zero = jnp.int32(0)
    clock = Clock(
        arrays.nodes.release,
        arrays.idle,
        no_gaps(features, arrays),
        zero,
        zero,
        blank_trace(features, len(order)),
        arrays.nodes.release if with_starts else None,
    )
    clock = timed(features, arrays, order, option, 0, arrays.nodes.used, clock)
    return scored(arrays, clock, zero)[0], clock


def objectives(features: Features, arrays: ShopArrays, orders: Array, options: Array) -> Array:
    """Of a population, with a row of `orders` and of `options` for each member."""

    def one(arrays: ShopArrays, order: Array, option: Array) -> Array:
        return decoded(features, arrays, order, option)[0].priced(arrays.objective)

    return each_member(one, arrays, orders, options)
