"""Whether a device computes what the CPU does."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

_MEMBERS, _PASSES = 70, 1000


class Disagreement(RuntimeError):
    """A device's result differs from the CPU's."""


def confirm(devices: Iterable[Any]) -> None:
    """Raise an error unless each GPU among them runs a translated loop rightly."""
    for device in devices:
        if device.platform != "cpu":
            try_out(device)


@functools.cache
def try_out(device: Any) -> None:
    """A few members count in scratch space, each for another number of passes."""
    import jax
    import jax.numpy as jnp

    from jaxopt_kernels.loops.members import each_member
    from jaxopt_kernels.loops.scalar import get, put, span

    def counted(step: jax.Array, stop: jax.Array) -> jax.Array:
        return span(
            0,
            stop,
            lambda i, counts: put(counts, i * step, get(counts, i * step) + 1),
            jnp.zeros(256, np.int32),
        )

    stops = np.linspace(0, _PASSES, _MEMBERS).astype(np.uint32)
    expected = [np.bincount(3 * np.arange(stop) % 256, minlength=256) for stop in stops]
    found = jax.jit(functools.partial(each_member, counted))(*jax.device_put((np.uint32(3), stops), device))
    if not np.array_equal(found, expected):
        raise Disagreement(f'{device} computes a trial loop wrongly; use the device "cpu"')
