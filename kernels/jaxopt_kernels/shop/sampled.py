"""Plans timed on many samples. Every unit keeps its order, and every node starts as early as it can.

Samples come in blocks of `LANES`, which lie along the last axis, so that timing a node is a few vector
instructions. Times are int32, in the ticks of the `ShopArrays`.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get, get_row, put, put_row, span
from jaxopt_kernels.shop.arrays import NEVER, Features, ShopArrays
from jaxopt_kernels.shop.timing import done_at, ready_at, set_up_by

LANES = 64
LONGEST = NEVER // 4
"""No sampled time is longer, so that no sum overflows."""


class Traits(NamedTuple):
    """What is compiled."""

    features: Features
    terms: tuple[str, ...]
    """Those of `Terms` that have a price and vary."""
    limits: bool
    """Whether there are deadlines or fixed starts. The first lane of each block must then hold mean times."""


class Samples(NamedTuple):
    """Flat, by block, option and lane."""

    time: Array
    fit_row: Array | None  # as in `Options`, for work that cannot pause


class Plan(NamedTuple):
    """All are by position."""

    order: Array
    option: Array
    unit: Array
    crew: Array


class Links(NamedTuple):
    """Which nodes a node follows on its units, or 0. All are by node but `setups`, which is their total."""

    on_machine: Array
    on_worker: Array
    setup: Array
    setups: Array


class Times(NamedTuple):
    end: Array  # flat, by slot, node and lane; a slot holds one block
    missed: Array  # by node: the ticks by which it misses its fixed start at mean times


class Outcome(NamedTuple):
    value: Array  # float32 by lane: the objective
    guide: Array  # the same of a small price on late finishes and changeovers, which settles ties
    breach: Array  # float32: the ticks by which deadlines and fixed starts are missed at mean times


def blocks_in(arrays: ShopArrays, samples: Samples) -> int:
    return len(samples.time) // (LANES * len(arrays.options.time))


def blank_links(size: int) -> Links:
    return Links._make([*jnp.zeros((3, size), jnp.int32), jnp.int32(0)])


def blank_times(arrays: ShopArrays, slots: int) -> Times:
    """In which each unit's node ends when the unit is free."""
    free = arrays.nodes.release
    return Times(jnp.tile(jnp.repeat(free, LANES), slots), jnp.zeros_like(free))


def linked(features: Features, arrays: ShopArrays, plan: Plan, links: Links) -> Links:
    """The plan's links, written over the old ones."""

    def link(position: Array, carry: tuple) -> tuple:
        (links, last), node, unit = carry, get(plan.order, position), get(plan.unit, position)
        before = get(last, unit)
        links = links._replace(on_machine=put(links.on_machine, node, before))
        if features.workers:
            crew = get(plan.crew, position)
            links = links._replace(on_worker=put(links.on_worker, node, get(last, crew)))
            last = put(last, crew, jnp.where(crew > 0, node, 0))
        if features.setups:
            row = get(arrays.options.setup_row, get(plan.option, position))
            setup = get(arrays.setups, row + get(arrays.nodes.family, before))
            links = links._replace(setup=put(links.setup, node, setup), setups=links.setups + setup)
        return links, put(last, unit, jnp.where(unit > 0, node, 0))

    return span(0, arrays.nodes.used, link, (links._replace(setups=jnp.int32(0)), arrays.idle))[0]


def _row(arrays: ShopArrays, end: Array, slot: Any, node: Array) -> Array:
    return get_row(end, (jnp.int32(slot) * len(arrays.nodes.release) + node) * LANES, LANES)


def _begin(
    features: Features, arrays: ShopArrays, links: Links, end: Array, slot: Array, node: Array, option: Array
) -> Array:
    """When the node and its units are ready, whether or not they are open then."""
    end_of = partial(_row, arrays, end, slot)
    begin = end_of(get(links.on_machine, node))
    if features.setups:
        begin = set_up_by(features, arrays, option, begin, get(links.setup, node))
    if features.workers:
        begin = jnp.maximum(begin, end_of(get(links.on_worker, node)))
    return jnp.maximum(begin, ready_at(features, arrays, end_of, node)[0])


def timed(
    features: Features,
    arrays: ShopArrays,
    samples: Samples,
    plan: Plan,
    links: Links,
    times: Times,
    where: tuple[Array, Array, Array],
) -> Times:
    """Time one block into one slot from a first position, which is `where`. Those before it must be timed."""
    (block, slot, first), size = where, len(plan.order)

    def time_one(position: Array, times: Times) -> Times:
        node, option = get(plan.order, position), get(plan.option, position)
        begin = _begin(features, arrays, links, times.end, slot, node, option)
        if features.fixed:
            missed = jnp.where(
                get(arrays.nodes.is_fixed, node), begin[0] - get(arrays.nodes.release, node), 0
            )
            times = times._replace(missed=put(times.missed, node, missed))
        place = (jnp.int32(block) * len(arrays.options.time) + option) * LANES
        time, fit_row = jax.tree.map(lambda rows: get_row(rows, place, LANES), samples)
        end = done_at(features, arrays.calendars, get(arrays.options.calendar, option), begin, time, fit_row)
        place = (jnp.int32(slot) * size + node) * LANES
        return times._replace(end=put_row(times.end, place, jnp.minimum(end, NEVER)))

    return span(first, arrays.nodes.used, time_one, times)


def outcome_of(traits: Traits, arrays: ShopArrays, links: Links, times: Times, slot: Array) -> Outcome:
    sinks, prices = arrays.sinks, arrays.objective

    def add(sink: Array, sums: tuple) -> tuple:
        by_job, finishes, latest, most_late, breach = sums
        node, weight = get(sinks.node, sink), get(sinks.weight, sink)
        finish = _row(arrays, times.end, slot, node) + get(sinks.rest, sink)
        late = jnp.maximum(finish - get(sinks.due, sink), 0)
        flow_time = weight * (finish - get(sinks.since, sink)).astype(jnp.float32)
        if "tardiness" in traits.terms:
            by_job += weight * prices.tardiness * late.astype(jnp.float32)
        if "late_jobs" in traits.terms:
            by_job += jnp.where(late > 0, weight * prices.late_jobs, 0)
        if "makespan" in traits.terms:
            latest = jnp.maximum(latest, finish)
        if "max_tardiness" in traits.terms:
            most_late = jnp.maximum(most_late, late)
        if traits.limits:
            overdue = jnp.maximum(finish[0] - get(sinks.deadline, sink), 0)
            breach += (overdue + get(times.missed, node)).astype(jnp.float32)
        return by_job, finishes + flow_time, latest, most_late, breach

    real, whole = jnp.zeros(LANES, jnp.float32), jnp.zeros(LANES, jnp.int32)
    start = real, real, whole, whole, jnp.float32(0)
    by_job, flow_time, latest, most_late, breach = span(0, sinks.used, add, start)
    setups = links.setups.astype(jnp.float32)
    value = by_job + prices.flow_time * flow_time + prices.setup * setups
    value += prices.makespan * latest.astype(jnp.float32) + prices.max_tardiness * most_late.astype(
        jnp.float32
    )
    return Outcome(value, arrays.energy.flow_time * flow_time + arrays.energy.setup * setups, breach)


def plan_in(rows: Array) -> Plan:
    """From the order, and then each node's option, unit and crew, each as long as the tables by node."""
    order, *by_node = rows.astype(jnp.int32).reshape(4, -1)
    return Plan(order, *(row[order] for row in by_node))


def scores(arrays: ShopArrays, samples: Samples, plan: Plan, *, traits: Traits) -> tuple[Outcome, Array]:
    """One plan on all samples: its outcome, with flat rows by sample, and the ends of the last block."""
    features, blocks, zero = traits.features, blocks_in(arrays, samples), jnp.int32(0)
    links = linked(features, arrays, plan, blank_links(len(plan.order)))

    def score(block: Array, carry: tuple) -> tuple:
        times, (value, guide, _) = carry
        times = timed(features, arrays, samples, plan, links, times, (block, zero, zero))
        own = outcome_of(traits, arrays, links, times, zero)
        first = block * LANES
        return times, Outcome(put_row(value, first, own.value), put_row(guide, first, own.guide), own.breach)

    blank = jnp.zeros(blocks * LANES, jnp.float32)
    times, outcome = span(0, blocks, score, (blank_times(arrays, 1), Outcome(blank, blank, blank[0])))
    return outcome, times.end
