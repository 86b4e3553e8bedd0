"""Replaying a shop's plan with random times, for many samples at once. Every unit keeps its order.

Samples lie along the last axis. Times are float64.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.loops.scalar import at, later, loop, span, written

_MANY_FAILURES = 100
"""Beyond so many in one step, the root of the repairs is drawn as normal. Their variance is off by 0.25%."""
_ROUNDING = 1e-12  # the share by which a sum may be off, which must not cost a night


class Steps(NamedTuple):
    """By step, in an order in which they can run. A step is also a row of ends, and the last row is 0."""

    job: Array
    identity: Array  # picks its random numbers, and is the same in every plan
    time: Array
    sigma: Array  # of the logarithm of the time
    longest_unbroken: Array  # a drawn time up to this cannot pause
    earliest: Array
    wait: Array  # and one more, for the last row
    calendar: Array
    on_machine: Array  # the step before it, or the last row
    on_worker: Array
    setup: Array
    setup_from: Array
    own_calendar: Array


class Passes(NamedTuple):
    """A step is timed once for each of its predecessors, or once for the last row if it has none."""

    step: Array
    predecessor: Array
    is_first: Array


class Failures(NamedTuple):
    """By step."""

    rate: Array
    mttr: Array


class Schedule(NamedTuple):
    steps: Steps
    passes: Passes
    failures: Failures | None
    opens: Array  # (calendars, windows), of which the last never closes
    closes: Array
    due: Array  # by job
    since: Array
    weight: Array
    prices: Array  # of the makespan, tardiness, late jobs, greatest tardiness and flow time
    constant: Array  # the price of the changeovers


def _repairs(key: Array, samples: Array, expected: Array) -> Array:
    """The total of repairs with a mean of 1, in work that meets the `expected` number of failures."""

    def fail_again(carry: Any) -> Any:
        count, left, total = carry
        gap, repair = (noise.exponential(own, samples) for own in noise.split(noise.fold_in(key, count), 2))
        return count + 1, left - gap, total + jnp.where(left > gap, repair, 0)

    are_many = expected > _MANY_FAILURES
    start = 0, jnp.where(are_many, 0, expected), jnp.zeros_like(expected)
    counted = loop(lambda carry: (carry[1] > 0).any(), fail_again, start)[2]
    root = jnp.sqrt(jnp.abs(expected - 0.5)) + noise.normal(key, samples) / 2**0.5
    return jnp.where(are_many, root * root, counted)


def done_at(opens: Array, closes: Array, ready: Array, time: Array, pausable: Array) -> Array:
    """When work of this `time` is done in one calendar, if it may start at `ready`."""
    first_open = jnp.zeros(ready.shape, jnp.uint32)
    for leap in (2**power for power in reversed(range((len(closes) - 1).bit_length()))):
        first_open += jnp.where(closes[first_open + (leap - 1)] <= ready, jnp.uint32(leap), 0)

    def in_window(carry: Any) -> Any:
        window, left, end = carry
        start = later(opens[window], ready)
        room = closes[window] - start
        fits = room >= left - _ROUNDING * start
        worked = jnp.where(fits, left, jnp.where(pausable, later(room, 0), 0))
        return window + ~fits, left - worked, jnp.where(left > 0, start + worked, end)

    return loop(lambda carry: (carry[1] > 0).any(), in_window, (first_open, time, ready))[2]


def _done_at(schedule: Schedule, calendar: Array, ready: Array, time: Array, pausable: Array) -> Array:
    return done_at(at(schedule.opens, calendar), at(schedule.closes, calendar), ready, time, pausable)


def outcomes(schedule: Schedule, key: Array, samples: Array) -> tuple[Array, tuple[Array, Array]]:
    """The objective of each sample, and then each job's finish and whether it is late, as (jobs, samples)."""
    steps, (time_key, failure_key) = schedule.steps, noise.split(key, 2)

    def drawn(index: Array) -> Array:
        time = steps.time[index] * noise.lognormal(
            noise.fold_in(time_key, steps.identity[index]), samples, steps.sigma[index]
        )
        if (failures := schedule.failures) is None:
            return time
        return time + failures.mttr[index] * _repairs(
            noise.fold_in(failure_key, steps.identity[index]), samples, failures.rate[index] * time
        )

    def step(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (ends, passed_on), own = carry, Passes._make(at(column, number) for column in schedule.passes)
        index = own.step
        passed_on = jnp.where(own.is_first, steps.earliest[index], passed_on)
        passed_on = later(passed_on, at(ends, own.predecessor) + steps.wait[own.predecessor])
        ready = later(at(ends, steps.on_worker[index]), passed_on)
        free = later(at(ends, steps.on_machine[index]), steps.setup_from[index])
        setup, time = jnp.full(len(samples), steps.setup[index]), drawn(index)
        ready = later(ready, _done_at(schedule, steps.own_calendar[index], free, setup, jnp.bool_(True)))
        may_pause = time > steps.longest_unbroken[index] * (1 + 1e-12)
        end = _done_at(schedule, steps.calendar[index], ready, time, may_pause)
        return written(ends, index, end), passed_on

    zeros = jnp.zeros((len(steps.wait), len(samples)))
    ends = span(0, len(schedule.passes.step), step, (zeros, zeros[0]))[0]
    finish = jnp.zeros((len(schedule.due), len(samples))).at[steps.job].max(ends[:-1] + steps.wait[:-1, None])
    late, weight = finish - schedule.due[:, None], schedule.weight[:, None]
    late = jnp.where(late > 1e-12 * finish, late, 0)
    flow_time = (weight * (finish - schedule.since[:, None])).sum(0)
    terms = finish.max(0), (weight * late).sum(0), (weight * (late > 0)).sum(0), late.max(0), flow_time
    return (schedule.prices[:, None] * jnp.stack(terms)).sum(0) + schedule.constant, (finish, late > 0)
