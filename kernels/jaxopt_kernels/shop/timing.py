"""When a node can begin, and when it is done. A time is a scalar, or a vector with a lane for each sample."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import Carry, get, span, when
from jaxopt_kernels.shop.arrays import BACK, Calendars, Features, ShopArrays

_UNROLLED = 8  # a loop of up to this many passes is written out, since entering one costs as much


def over(first: Array, count: Array, most: int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`body(i, carry)` for `count` numbers from `first`, at least one. Repeating one must change nothing."""
    if most > _UNROLLED:
        return span(first, first + count, lambda i, carry: body(i.astype(jnp.int32), carry), carry)
    for offset in range(most):
        carry = body(first + jnp.minimum(offset, count - 1), carry)
    return carry


def ready_at(
    features: Features, arrays: ShopArrays, end_of: Callable[[Array], Array], node: Array
) -> tuple[Array, Array]:
    """When the node's job lets it start, and the predecessor that ends last, which only a scalar tells."""
    nodes, side = arrays.nodes, 2 * node + BACK

    def passed_on(before: Array) -> Array:
        return end_of(before) + get(nodes.wait, before) if features.delays else end_of(before)

    def compare(i: Array, latest: tuple[Array, Array]) -> tuple[Array, Array]:
        other = jnp.where(others > 0, get(nodes.other, i), 0)
        return jnp.maximum(passed_on(other), latest[0]), jnp.where(
            passed_on(other) > latest[0], other, latest[1]
        )

    before = get(nodes.neighbour, side)
    ready = passed_on(before)
    if features.joins:
        first = get(nodes.first_other, side)
        others = get(nodes.first_other, side + 1) - first
        if ready.ndim:
            ready = span(
                first, first + others, lambda i, own: jnp.maximum(own, passed_on(get(nodes.other, i))), ready
            )
        else:
            ready, before = over(first, others, features.joins, compare, (ready, before))
    if features.delays:
        release = get(nodes.release, node)
        ready, before = jnp.maximum(ready, release), jnp.where(release >= ready, 0, before)
    return ready, before


def set_up_by(features: Features, arrays: ShopArrays, option: Array, free: Array, setup: Array) -> Array:
    """When a unit of the option's machine that is `free` then has had its changeover."""
    if not (features.setups and features.calendars):
        return free + setup
    calendar = get(arrays.options.own_calendar, option)
    return when(
        setup > 0, lambda free: done_at(features, arrays.calendars, calendar, free, setup, None), free
    )


def _in_calendar(
    features: Features,
    calendars: Calendars,
    calendar: Array,
    ready: Array,
    time: Array,
    fit_row: Array | None,
    is_one_lane: bool,
) -> Array:
    """Most work fits in its window, and a branch then skips the rest. A lane of a vector takes no branch."""

    def first_above(table: Array, buckets: Array, value: Array) -> Array:
        bucket = jnp.minimum(value >> calendars.shift, calendars.buckets - 1)
        window = get(buckets, calendar * calendars.buckets + bucket)
        for leap in (2**power for power in reversed(range(features.depth))):
            window += jnp.where(get(table, window + leap - 1) <= value, leap, 0)
        return window

    def across_windows(unbroken: Array) -> Array:
        goal = unbroken - get(calendars.lost, window)
        last = first_above(calendars.done, calendars.by_work, jnp.maximum(goal - 1, 0))
        end = goal + get(calendars.lost, last)
        if not features.unpausable or fit_row is None:
            return end
        return jnp.where(
            (fit_row > 0) & (end > unbroken), get(calendars.next_fit, fit_row + window) + time, end
        )

    window = first_above(calendars.closes, calendars.by_time, ready)
    end = jnp.maximum(get(calendars.opens, window), ready) + time
    end = (
        across_windows(end) if is_one_lane else when(end > get(calendars.closes, window), across_windows, end)
    )
    return jnp.where(time > 0, end, ready)


def done_at(
    features: Features,
    calendars: Calendars,
    calendar: Array,
    ready: Array,
    time: Array,
    fit_row: Array | None,
) -> Array:
    """When work of this `time` is done if it may start at `ready`. Work of no time is done at once."""
    if not features.calendars:
        return ready + time
    if not ready.ndim:
        return _in_calendar(features, calendars, calendar, ready, time, fit_row, False)

    def in_one_lane(ready: Array, time: Array, fit_row: Array | None) -> Array:
        return _in_calendar(features, calendars, calendar, ready, time, fit_row, True)

    return jax.vmap(in_one_lane)(ready, jnp.broadcast_to(time, ready.shape), fit_row)
