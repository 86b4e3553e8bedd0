"""Optax schedules over the share of a run that is done. Each is made once, so it is compiled once."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def linear(first: float, last: float) -> Callable[[Any], Any]:
    import optax

    return optax.linear_schedule(first, last, transition_steps=1)


@cache
def geometric(first: float, last: float) -> Callable[[Any], Any]:
    import optax

    return optax.exponential_decay(first, transition_steps=1, decay_rate=last / first if first else 1.0)
