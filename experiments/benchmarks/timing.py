"""Timing a call, and a kernel beside a Numba loop."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from statistics import median
from typing import Any

import jax
import numpy as np

from experiments.benchmarks.sets import Target


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        jax.block_until_ready(work())
        times.append(time.perf_counter() - began)
    return median(times)


def beside_numba(cases: Mapping[str, tuple[Any, Any, Any]], items: int, allowed: float) -> list[Target]:
    """A case is our kernel, the loop and their arguments. Both may use every core, and must agree."""
    import numba

    def on_one_core(call: Callable[[], object]) -> None:
        threads = numba.get_num_threads()
        numba.set_num_threads(1)
        call()
        numba.set_num_threads(threads)

    print("| Work | JAX, µs each | Numba | Ratio | Numba on one core |\n|---|--:|--:|--:|--:|")
    ratios = []
    for name, (kernel, loop, arguments) in cases.items():
        calls = partial(jax.jit(kernel), *jax.device_put(arguments)), partial(loop, *arguments)
        np.testing.assert_allclose(calls[0](), calls[1](), rtol=1e-4)
        turns = [
            [median_seconds(call) for call in (*calls, partial(on_one_core, calls[1]))] for _ in range(5)
        ]  # so that drift hits both
        ours, theirs, alone = 1e6 * np.median(turns, axis=0) / items
        ratios.append(ours / theirs)
        print(f"| {name} | {ours:.3g} | {theirs:.3g} | {ratios[-1]:.2f} | {alone:.3g} |", flush=True)
    return [
        (f"at most {max(ratios):.2f}x the time of a Numba loop, within {allowed}x", max(ratios) <= allowed)
    ]
