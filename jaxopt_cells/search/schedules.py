"""Optax schedules over the share of a run that is done. Each is made once, so it is compiled once."""

import functools

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.search.protocol import Schedule

_SHARES = np.linspace(0, 1, 1025)


@made_once
def linear(first: float, last: float) -> Schedule:
    import optax

    return optax.linear_schedule(first, last, transition_steps=1)


@made_once
def geometric(first: float, last: float) -> Schedule:
    import optax

    return optax.exponential_decay(first, transition_steps=1, decay_rate=last / first if first else 1.0)


@functools.lru_cache(32)
def tabulated(schedule: Schedule) -> NDArray:
    """One call of an Optax schedule costs as much as a thousand moves, so it is called once."""
    import jax

    return np.asarray(jax.jit(jax.vmap(schedule))(_SHARES.astype(np.float32)), float)


def level(schedule: Schedule, share: float) -> float:
    return float(np.interp(share, _SHARES, tabulated(schedule)))
