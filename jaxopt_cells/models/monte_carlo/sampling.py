"""Running a kernel over many samples, chunk by chunk, on every core or device."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import memory, placement, trust
from jaxopt_cells.models.monte_carlo.request import Request
from jaxopt_kernels.loops.members import each_sample

_WIDEST = {"cpu": 2**11, "other": 2**17}
_NUMBERS_AT_ONCE = {"cpu": 2**20, "other": 2**25}
_BLOCK = {"cpu": 64, "other": 1}  # samples: a few vector registers, or one thread
_BYTES_A_NUMBER = 64  # with the copies, and the chunks that wait their turn

_replayed = jax.jit(each_sample, static_argnums=(0, 3, 4))


def chunks(kernel: Callable[..., Any], tables: Any, rows: int, request: Request) -> Iterator[Any]:
    """What `kernel(tables, key, samples)` gives, in order, cut to the samples that were asked for.

    Its arrays have the samples on the last axis. `rows` is how many numbers a sample keeps in memory.
    """
    devices = placement.devices()
    trust.confirm(devices)
    kind = "cpu" if placement.backend() == "cpu" else "other"
    fit = 1 << max(_NUMBERS_AT_ONCE[kind] // rows, 8).bit_length() - 1
    widest = min(_WIDEST[kind], fit, max(1 << (request.samples - 1).bit_length(), 256))
    width = memory.width(widest, _BYTES_A_NUMBER * rows)
    random, threads = (
        np.random.default_rng(request.seed),
        placement.cores() if kind == "cpu" else len(devices),
    )
    with jax.enable_x64(True):
        copies = [jax.device_put(tables, device) for device in devices]

    def run(first: int, key: NDArray) -> Any:
        with jax.enable_x64(True):
            found = _replayed(
                kernel, copies[first // width % len(copies)], key, width, min(_BLOCK[kind], width)
            )
        return jax.tree.map(lambda leaf: np.asarray(leaf)[..., : request.samples - first], found)

    running: deque[Future] = deque()
    with placement.threads(threads) as pool:
        for first in range(0, request.samples, width):
            running.append(pool.submit(run, first, random.integers(2**32, size=2, dtype=np.uint32)))
            if len(running) > threads + 1 or not first:  # the first call compiles for all
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
