"""Optax schedules over the share of a run that is done. Each is made once, so it is compiled once."""

from collections.abc import Callable
from typing import Any

from jaxopt_cells.devices.caching import made_once


@made_once
def linear(first: float, last: float) -> Callable[[Any], Any]:
    import optax

    return optax.linear_schedule(first, last, transition_steps=1)


@made_once
def geometric(first: float, last: float) -> Callable[[Any], Any]:
    import optax

    return optax.exponential_decay(first, transition_steps=1, decay_rate=last / first if first else 1.0)
