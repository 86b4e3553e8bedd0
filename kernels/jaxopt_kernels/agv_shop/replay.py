"""Replaying a schedule with vehicles: legs give way to maintenance, and may fail."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.loops.scalar import at, span, written
from jaxopt_kernels.scheduling.replay import Steps, drawn_time

_SLACK = 1e-13  # the share by which rounding may carry a time past the edge of a window


class Slots(NamedTuple):
    """A slot without maintenance has a huge `interval`, and one without wear a huge `scale`."""

    is_job: Array
    waiting_cost: Array
    interval: Array
    pause: Array
    pause_cost: Array
    scale: Array
    shape: Array


class Schedule(NamedTuple):
    """The first slot of a step is its job, if it has one. The second is its machine or vehicle."""

    steps: Steps
    not_before: Array
    planned_windows: Array  # by step: how many of its carrier's windows have opened at its planned start
    path_hazard: Array
    slots: Slots
    fixed_cost: Array
    weights: Array  # of the makespan, the cost and the sum of the finishes


class Events(NamedTuple):
    """Each has the samples on its last axis."""

    makespan: Array
    unharmed: Array  # whether no job met a failure
    failed: Array  # by slot
    first_put_off: Array  # the first step that came after a maintenance that it was to precede, or -1


def _departure(ready: Array, time: Array, interval: Array, pause: Array) -> tuple[Array, Array]:
    """When a leg leaves, and how many windows have opened by then."""
    opened = jnp.floor(ready * (1 + _SLACK) / interval)
    start = jnp.where(opened > 0, jnp.maximum(ready, opened * interval + pause), ready)
    cut = (pause > 0) & ((start + time) * (1 - _SLACK) > (opened + 1) * interval)
    waits = cut & (time * (1 - _SLACK) <= interval - pause)
    return jnp.where(waits, (opened + 1) * interval + pause, start), opened + waits


def objectives(schedule: Schedule, key: Array, samples: Array) -> tuple[Array, Events]:
    """The objective of each sample, and what happened in it."""
    steps, slots = schedule.steps, schedule.slots
    time_key, failure_key = noise.split(key, 2)

    def step(index: Array, carry: Any) -> Any:
        (free, age, windows, hazard), credit, put_off = carry
        job, carrier = steps.first[index], steps.second[index]
        time = drawn_time(steps, time_key, index, samples)
        last_end, interval = at(free, carrier), slots.interval[carrier]
        ready = jnp.maximum(jnp.maximum(at(free, job), last_end), schedule.not_before[index])
        start, opened = _departure(ready, time, interval, slots.pause[carrier])
        renewed = opened > at(windows, carrier)
        driven = jnp.where(renewed, jnp.maximum(last_end - opened * interval, 0), at(age, carrier))
        scale, shape = slots.scale[carrier], slots.shape[carrier]
        before, after = (jnp.minimum((t / scale) ** shape, 1e300) for t in (driven, driven + time))
        risk = schedule.path_hazard[index] + jnp.where((after < 1e300) | (time == 0), after - before, after)
        free = written(written(free, job, start + time), carrier, start + time)
        age, windows = written(age, carrier, driven + time), written(windows, carrier, opened)
        hazard = written(hazard, job, at(hazard, job) + risk)
        is_first_put_off = (put_off < 0) & (opened > schedule.planned_windows[index])
        put_off = jnp.where(is_first_put_off, index.astype(jnp.int32), put_off)
        return (free, age, windows, hazard), credit + slots.waiting_cost[job] * time, put_off

    free = jnp.broadcast_to(steps.free[:, None], (len(steps.free), len(samples)))
    zeros = jnp.zeros_like(free)
    start = (free, zeros, zeros, zeros), zeros[0], jnp.full(len(samples), -1, jnp.int32)
    (free, _, windows, hazard), credit, put_off = span(0, steps.used, step, start)
    finishes = jnp.where(slots.is_job[:, None], free, 0)
    waiting = (slots.waiting_cost[:, None] * (free - steps.free[:, None])).sum(0) - credit
    cost = schedule.fixed_cost + waiting + (slots.pause_cost[:, None] * windows).sum(0)
    failed = slots.is_job[:, None] & (
        noise.exponential(failure_key, noise.by_row(len(hazard), samples)) < hazard
    )
    terms = jnp.stack([finishes.max(0), cost, finishes.sum(0)])
    return (schedule.weights[:, None] * terms).sum(0), Events(terms[0], ~failed.any(0), failed, put_off)
