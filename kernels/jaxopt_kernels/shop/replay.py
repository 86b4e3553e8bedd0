"""Replaying a shop's plan with random times, for many samples at once. Every unit keeps its order.

Samples lie along the last axis. Times are float64.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise
from jaxopt_kernels.scheduling.replay import row, with_row


class Steps(NamedTuple):
    """By step, in an order in which they can run. A step is also a row of ends, and the last row is 0."""

    time: Array
    longest: Array  # a drawn time is cut to this, or an unpausable one might never fit a shift
    pausable: Array
    release: Array
    wait: Array  # and one more, for the last row
    calendar: Array
    before_on_machine: Array  # a step, or the last row
    before_on_worker: Array
    setup: Array
    own_calendar: Array
    first_predecessor: Array  # and one more
    predecessor: Array


class Schedule(NamedTuple):
    steps: Steps
    opens: Array  # (calendars, windows), of which the last never closes
    closes: Array
    last: Array  # by job: its last step
    due: Array
    since: Array
    weight: Array
    prices: Array  # of the makespan, tardiness, late jobs, greatest tardiness and flow time
    constant: Array  # the price of the changeovers
    sigma: Array


def _done_at(schedule: Schedule, calendar: Array, ready: Array, time: Array, pausable: Array) -> Array:
    opens, closes = row(schedule.opens, calendar), row(schedule.closes, calendar)

    def in_window(carry: Any) -> Any:
        window, left, end = carry
        start = jnp.maximum(opens[window], ready)
        room = closes[window] - start
        fits = room >= left - 1e-12 * start  # the rounding of a sum must not cost a night
        worked = jnp.where(fits, left, jnp.where(pausable, jnp.maximum(room, 0), 0))
        return window + ~fits, left - worked, jnp.where(left > 0, start + worked, end)

    first = jnp.searchsorted(closes, ready, side="right", method="scan_unrolled")
    return lax.while_loop(lambda c: (c[1] > 0).any(), in_window, (first, time, ready))[2]


def outcomes(schedule: Schedule, key: Array, samples: int) -> tuple[Array, tuple[Array, Array]]:
    """The objective of each sample, and then its makespan and its number of late jobs. All are (samples,)."""
    steps = schedule.steps

    def step(index: Array, ends: Array) -> Array:
        def wait_for(i: Array, ready: Array) -> Array:
            return jnp.maximum(ready, row(ends, steps.predecessor[i]) + steps.wait[steps.predecessor[i]])

        ready = jnp.maximum(row(ends, steps.before_on_worker[index]), steps.release[index])
        ready = lax.fori_loop(
            steps.first_predecessor[index], steps.first_predecessor[index + 1], wait_for, ready
        )
        free, setup = row(ends, steps.before_on_machine[index]), jnp.full(samples, steps.setup[index])
        ready = jnp.maximum(
            ready, _done_at(schedule, steps.own_calendar[index], free, setup, jnp.bool_(True))
        )
        time = steps.time[index] * noise.lognormal(noise.fold_in(key, index), (samples,), schedule.sigma)
        time = jnp.minimum(time, steps.longest[index])
        return with_row(
            ends, index, _done_at(schedule, steps.calendar[index], ready, time, steps.pausable[index])
        )

    ends = lax.fori_loop(0, len(steps.time), step, jnp.zeros((len(steps.wait), samples)))
    finish, weight = ends[schedule.last] + steps.wait[schedule.last, None], schedule.weight[:, None]
    late = finish - schedule.due[:, None]
    late = jnp.where(late > 1e-12 * finish, late, 0)
    flow_time = (weight * (finish - schedule.since[:, None])).sum(0)
    terms = finish.max(0), (weight * late).sum(0), (weight * (late > 0)).sum(0), late.max(0), flow_time
    return schedule.prices @ jnp.stack(terms) + schedule.constant, (terms[0], (late > 0).sum(0))
