"""Running a kernel over many samples, chunk by chunk, on every core or device."""

import zlib
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import memory, placement, trust
from jaxopt_cells.models.monte_carlo.request import Request
from jaxopt_kernels.loops.members import each_sample

_SAMPLES_A_KEY = 2**17  # so a sample's random numbers do not depend on the width of a chunk
_WIDEST = {"cpu": 2**13, "other": _SAMPLES_A_KEY}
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
            own, number = copies[first // width % len(copies)], np.uint32(first % _SAMPLES_A_KEY)
            found = _replayed(kernel, own, key, width, min(_BLOCK[kind], width), number)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[..., : request.samples - first], found)

    running: deque[Future] = deque()
    with placement.threads(threads) as pool:
        for first in range(0, request.samples, width):
            if not first % _SAMPLES_A_KEY:
                key = random.integers(2**32, size=2, dtype=np.uint32)
            running.append(pool.submit(run, first, key))
            if len(running) > threads + 1:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def identities(names: Iterable[object]) -> NDArray:
    """A number for each step, so that it draws the same in every plan. Namesakes are told apart in order."""
    seen: Counter[object] = Counter()
    numbers = []
    for name in names:
        seen[name] += 1
        numbers.append(zlib.crc32(repr(name).encode(errors="replace")) + seen[name])
    return np.array(numbers, np.int64).astype(np.uint32)
