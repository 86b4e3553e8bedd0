"""Replaying a schedule with random times, for many samples at once.

A schedule is a list of steps. Each waits for two slots, such as its job and its machine, and holds both
until it ends. `samples` holds the numbers of some samples, which lie along the last axis.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.loops.scalar import at, later, span, written


class Steps(NamedTuple):
    first: Array
    second: Array
    time: Array  # the mean
    identity: Array  # picks its random numbers, and is the same in every plan
    used: Array  # how many of the above
    free: Array  # by slot, at the start
    sigma: Array  # of the logarithm of each time


def drawn_time(steps: Steps, key: Array, index: Array, samples: Array) -> Array:
    """The duration of one step in each sample, shaped (samples,)."""
    own_key = noise.fold_in(key, at(steps.identity, index))
    return at(steps.time, index) * noise.lognormal(own_key, samples, steps.sigma)


def makespans(steps: Steps, key: Array, samples: Array) -> tuple[Array, tuple[()]]:
    """Shaped (samples,). Every slot serves its steps in the order of the schedule, as early as it can."""

    def step(index: Array, free: Array) -> Array:
        first, second = at(steps.first, index), at(steps.second, index)
        end = later(at(free, first), at(free, second)) + drawn_time(steps, key, index, samples)
        return written(written(free, first, end), second, end)

    free = jnp.broadcast_to(steps.free[:, None], (len(steps.free), len(samples)))
    return span(0, steps.used, step, free).max(0), ()
