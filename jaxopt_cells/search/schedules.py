"""Optax schedules over the share of a run that is done. Each is made once, so it is compiled once.

Optax is imported only when one is first called, so that the import can run beside a search's compilation.
"""

import functools
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.search.protocol import Schedule

_SHARES = np.linspace(0, 1, 1025)


@made_once
def linear(first: float, last: float) -> Schedule:
    return lambda share: import_module("optax").linear_schedule(first, last, transition_steps=1)(share)


@made_once
def geometric(first: float, last: float) -> Schedule:
    rate = last / first if first else 1.0
    return lambda share: import_module("optax").exponential_decay(first, 1, decay_rate=rate)(share)


@functools.lru_cache(32)
def tabulated(schedule: Schedule) -> NDArray:
    """One call of an Optax schedule costs as much as a thousand moves, so it is called once."""
    import jax

    import_module("optax")  # before tracing, in which an import could keep traced values
    return np.asarray(jax.jit(jax.vmap(schedule))(_SHARES.astype(np.float32)), float)


def level(schedule: Schedule, share: float) -> float:
    return float(np.interp(share, _SHARES, tabulated(schedule)))
