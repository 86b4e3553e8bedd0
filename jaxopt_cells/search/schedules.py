"""Optax schedules over the share of a run that is done. Equal ones are compiled once.

Optax is imported only when one is first called, so that the import can run beside a search's compilation.
"""

import functools
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.search.protocol import Schedule

_SHARES = np.linspace(0, 1, 1025)


@dataclass(frozen=True)
class _OptaxSchedule:
    function: str
    arguments: tuple[float, ...]

    def __call__(self, share: Any) -> Any:
        return getattr(import_module("optax"), self.function)(*self.arguments)(share)


def linear(first: float, last: float) -> Schedule:
    return _OptaxSchedule("linear_schedule", (first, last, 1))


def geometric(first: float, last: float) -> Schedule:
    return _OptaxSchedule("exponential_decay", (first, 1, last / first if first else 1.0))


@functools.lru_cache(32)
def tabulated(schedule: Schedule) -> NDArray:
    """One call of an Optax schedule costs as much as a thousand moves, so it is called once."""
    import jax

    from jaxopt_kernels.compiler.cache import cached

    def make() -> NDArray:
        import_module("optax")  # before tracing, in which an import could keep traced values
        return np.asarray(jax.jit(jax.vmap(schedule))(_SHARES.astype(np.float32)), float)

    return cached(repr((schedule, len(_SHARES))), make) if isinstance(schedule, _OptaxSchedule) else make()


def level(schedule: Schedule, share: float) -> float:
    return float(np.interp(share, _SHARES, tabulated(schedule)))
