"""Simulating each machine's queue by Lindley's recursion, for many samples at once."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.loops.scalar import span

ARRIVALS = 500


class Mixture(NamedTuple):
    """A time that is exponential with one of two means, or else 0. Fields are by machine."""

    chance: Array
    mean: Array
    other_chance: Array
    other_mean: Array


class Queues(NamedTuple):
    """Each machine's times are in units of its mean time between arrivals."""

    service: Mixture
    first_wait: Mixture
    own_share: Array  # of the arrivals, those from the machine's own cell


def _drawn(mixture: Mixture, key: Array, counters: Array) -> Array:
    chance, mean, other_chance, other_mean = (field[:, None] for field in mixture)
    kind_key, time_key = noise.split(key, 2)
    kind = noise.uniform(kind_key, counters)
    scale = jnp.where(kind < chance, mean, jnp.where(kind < chance + other_chance, other_mean, 0))
    return scale * noise.exponential(time_key, counters)


def utilisations(queues: Queues, key: Array, samples: Array) -> tuple[Array, tuple[Array, Array]]:
    """The mean in-cell work for each unit of time. Also each machine's own, and its mean wait."""
    counters = noise.by_row(len(queues.own_share), samples)

    def arrive(index: Array, carry: Any) -> Any:
        wait, waited, work, clock = carry
        service_key, gap_key, own_key = noise.split(noise.fold_in(key, index + 1), 3)
        service, gap = _drawn(queues.service, service_key, counters), noise.exponential(gap_key, counters)
        own = noise.uniform(own_key, counters) < queues.own_share[:, None]
        return jnp.maximum(wait + service - gap, 0), waited + wait, work + service * own, clock + gap

    zeros = jnp.zeros(counters.shape, jnp.float32)
    first = _drawn(queues.first_wait, noise.fold_in(key, 0), counters)
    _, waited, work, clock = span(0, ARRIVALS, arrive, (first, zeros, zeros, zeros))
    busy = work / clock * ((ARRIVALS - 1) / ARRIVALS)  # the factor removes the bias of a random divisor
    return busy.mean(0), (busy, waited / ARRIVALS)
