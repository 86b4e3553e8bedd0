"""The moves of the annealing on samples: those of `moves`, drawn from the critical path of one sample.

The links and times that guide them may be of a rejected proposal. They only say what is worth trying.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.loops.scalar import get, loop, put, span
from jaxopt_kernels.shop import moves
from jaxopt_kernels.shop.arrays import Features, ShopArrays
from jaxopt_kernels.shop.moves import KINDS, Draws, Shift, below, coin
from jaxopt_kernels.shop.sampled import LANES, Links, Plan, Times, Traits
from jaxopt_kernels.shop.timing import ready_at


class Placed(NamedTuple):
    """A `Plan`, and each node's position."""

    order: Array
    option: Array
    unit: Array
    crew: Array
    position: Array


class Cursor(NamedTuple):
    """Where a walk is on a critical path, which began at the node `sink`. At node 0 it needs a new one."""

    node: Array
    lane: Array
    sink: Array


def next_move(
    traits: Traits, arrays: ShopArrays, plan: Placed, links: Links, times: Times, cursor: Cursor, draws: Draws
) -> tuple[Shift, Array, Cursor]:
    """The move, whether its node is to take another place too, and the cursor behind it."""
    kind, anyone = moves.kind_of(arrays, draws), 1 + below(draws.node, arrays.nodes.used)
    cursor = _on_a_path(traits, arrays, times, cursor, draws)
    node, holder = _next_wait(traits.features, arrays, links, times, cursor, kind == KINDS.index("reassign"))
    reassigns_any = coin(draws, 2) & has_choices(traits.features)
    kind = jnp.where(
        node > 0, kind, jnp.where(reassigns_any, KINDS.index("reassign_any"), KINDS.index("stray"))
    )
    passed = _further(arrays, plan, links, node, holder, draws)
    options = (
        moves.overtake(plan, node, passed, draws),
        moves.give_way(plan, node, passed, draws),
        moves.hurry_job(arrays, cursor.sink, node, draws),
        moves.delay_job(arrays, passed, anyone, draws),
        moves.stray(arrays, anyone, draws),
        moves.reassign(arrays, plan, node, draws),
        moves.reassign(arrays, plan, anyone, draws),
    )
    shift = Shift._make(lax.select_n(kind, *field) for field in zip(*options, strict=True))
    behind = jnp.where((holder > 0) & (kind != KINDS.index("reassign")), holder, node)
    return shift, kind >= KINDS.index("reassign"), cursor._replace(node=behind)


def has_choices(features: Features) -> bool:
    return features.options or features.units > 1 or features.crews > 1


def _on_a_path(traits: Traits, arrays: ShopArrays, times: Times, cursor: Cursor, draws: Draws) -> Cursor:
    """A new path begins in a random lane, mostly at a job that costs there or nearly does."""
    sinks, needs_one = arrays.sinks, cursor.node == 0
    lane = jnp.where(traits.limits & coin(draws, 9, 2), 0, draws.path % LANES).astype(jnp.int32)
    has_dues = any(term in traits.terms for term in ("tardiness", "late_jobs", "max_tardiness"))
    takes_the_last = ("makespan" in traits.terms) & (coin(draws, 11) | (len(traits.terms) == 1))
    takes_any = coin(draws, 12, 1 if "flow_time" in traits.terms else 4) | ~(takes_the_last | has_dues)

    def compare(sink: Array, best: tuple) -> tuple:
        node = get(sinks.node, sink)
        finish = get(times.end, node * LANES + lane) + get(sinks.rest, sink)
        mixed = (sink + 1) * (2 * draws.sink + 1) * jnp.uint32(0x9E3779B1)
        noise = ((mixed ^ mixed >> 15) * mixed >> 16).astype(jnp.int32).astype(jnp.float32) * 2.0**-15
        lateness = finish - get(sinks.due, sink)
        lateness = lateness if traits.terms == ("max_tardiness",) else jnp.minimum(lateness, 0)
        rank = jnp.where(takes_the_last, finish, lateness).astype(jnp.float32)
        rank = jnp.where(takes_any, 0, rank) + noise * arrays.usual_time * jnp.where(takes_the_last, 0.1, 1)
        if traits.limits:
            breaks_a_limit = (finish > get(sinks.deadline, sink)) | (get(times.missed, node) > 0)
            rank = jnp.where(breaks_a_limit & (lane == 0), 1e12 * (1 + noise), rank)
        return jnp.maximum(rank, best[0]), jnp.where(rank > best[0], node, best[1])

    start = jnp.float32(-jnp.inf), cursor.sink
    sink = span(0, jnp.where(needs_one, sinks.used, 0), compare, start)[1]
    return Cursor(jnp.where(needs_one, sink, cursor.node), jnp.where(needs_one, lane, cursor.lane), sink)


def _next_wait(
    features: Features, arrays: ShopArrays, links: Links, times: Times, cursor: Cursor, or_any: Array
) -> tuple[Array, Array]:
    """The next node of the path that waited for a unit, and the node that held it. At its end both are 0."""

    def end_of(node: Array) -> Array:
        return get(times.end, node * LANES + cursor.lane)

    def look(carry: tuple) -> tuple:
        node = carry[2]
        ready, before = ready_at(features, arrays, end_of, node)
        holder = get(links.on_machine, node)
        free = end_of(holder) + (get(links.setup, node) if features.setups else 0)
        if features.workers:
            busy = get(links.on_worker, node)
            holder, free = jnp.where(end_of(busy) > free, busy, holder), jnp.maximum(end_of(busy), free)
        has_waited = (free > ready) & (holder > 0) & (holder <= arrays.nodes.used)
        stops = (node == 0) | has_waited | or_any
        return node, jnp.where(has_waited, holder, 0), jnp.where(stops, -1, before)

    start = jnp.int32(0), jnp.int32(0), cursor.node
    return loop(lambda c: c[2] >= 0, look, start)[:2]


def _further(
    arrays: ShopArrays, plan: Placed, links: Links, node: Array, holder: Array, draws: Draws
) -> Array:
    """The node to pass: the holder, or at times one of the three before it on its machine."""
    for passes in range(3):
        before = get(links.on_machine, holder)
        goes_on = coin(draws, 7, 2) & (draws.distance % 3 >= passes)
        holder = jnp.where(goes_on & (before > 0) & (before <= arrays.nodes.used), before, holder)
    is_ahead = (holder > 0) & (get(plan.position, holder) < get(plan.position, node))
    return jnp.where(is_ahead, holder, node)


class Place(NamedTuple):
    """A new one for a node, or for node 0 if none is to change."""

    node: Array
    option: Array
    unit: Array
    crew: Array
    exchanges: Array  # whether the two like units of the `pair` also swap all that they do after the node
    pair: tuple[Array, Array]


def new_place(arrays: ShopArrays, plan: Placed, node: Array, random: Array) -> Place:
    """A random option with random units. If that is its present one, it gets another unit or crew."""
    options, position = arrays.options, get(plan.position, node)
    draws = moves.draws_from(random * jnp.uint32(0x5BD1E995) | 1)[0]
    first_option = get(arrays.nodes.first_option, node)
    option = first_option + below(draws.kind, get(arrays.nodes.first_option, node + 1) - first_option)
    keeps_option = option == get(plan.option, position)

    def drawn(old: Array, first: Array, count: Array, draw: Array, must_differ: Array) -> Array:
        other = first + (old - first + 1 + below(draw, count - 1)) % jnp.maximum(count, 1)
        return jnp.where(must_differ, other, jnp.where(keeps_option, old, first + below(draw, count)))

    units, crews = get(options.units, option), get(options.crews, option)
    changes_crew = keeps_option & (crews > 1) & (coin(draws, 0) | (units == 1))
    old_unit, old_crew = get(plan.unit, position), get(plan.crew, position)
    unit = drawn(old_unit, get(options.unit, option), units, draws.sink, keeps_option & ~changes_crew)
    crew = drawn(old_crew, get(options.crew, option), crews, draws.path, changes_crew)
    pair = jnp.where(changes_crew, old_crew, old_unit), jnp.where(changes_crew, crew, unit)
    return Place(node, option, unit, crew, (node > 0) & keeps_option & coin(draws, 1), pair)


def with_places(
    features: Features, arrays: ShopArrays, plan: Placed, trial: Plan, place: Place, first: Array, last: Array
) -> Plan:
    """Give the nodes of the trial's order, from `first` to `last`, their options and units."""

    def exchanged(unit: Array, choices: Array, is_behind: Array) -> Array:
        one, other = place.pair
        applies = place.exchanges & is_behind & (choices > 1) & ((unit == one) | (unit == other))
        return jnp.where(applies, one + other - unit, unit)

    def fill(position: Array, carry: tuple) -> tuple:
        rows, is_behind = carry
        node = get(trial.order, position)
        option, unit, crew = own = [get(row, get(plan.position, node)) for row in plan[1:4]]
        if has_choices(features):
            unit = exchanged(unit, get(arrays.options.units, option), is_behind)
            crew = exchanged(crew, get(arrays.options.crews, option), is_behind)
            pairs = zip(place[1:4], (option, unit, crew), strict=True)
            own = [jnp.where(node == place.node, new, old) for new, old in pairs]
        rows = [put(row, position, value) for row, value in zip(rows, own, strict=True)]
        return rows, is_behind | (node == place.node)

    start = list(trial[1:]), jnp.bool_(False)
    return Plan(trial.order, *span(first, last + 1, fill, start)[0])
