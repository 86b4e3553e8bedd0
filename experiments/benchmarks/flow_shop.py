"""The plain flow shop in Numba, as a researcher would write it: Taillard's insertion, and iterated greedy."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numba
import numpy as np
from numpy.typing import NDArray

from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.machine import cores
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.flow_shop.insertion import LANES, insertion_makespans, skew
from jaxopt_kernels.loops.scalar import span

_REPEATS = 100


@numba.njit(nogil=True)
def _score(times: NDArray, order: NDArray, count: int, part: int, tails: NDArray, out: NDArray) -> None:
    machines = times.shape[1]
    tails[count], heads = 0, np.zeros(machines, np.int32)
    for slot in range(count - 1, -1, -1):
        tail, row = 0, times[order[slot]]
        for j in range(machines - 1, -1, -1):
            tails[slot, j] = tail = max(tail, tails[slot + 1, j]) + row[j]
    for gap in range(count + 1):
        end, head, longest, row, own = 0, 0, 0, times[order[min(gap, max(count - 1, 0))]], times[part]
        for j in range(machines):
            end = max(end, heads[j]) + own[j]
            longest = max(longest, end + tails[gap, j])
            heads[j] = head = max(head, heads[j]) + row[j]
        out[gap] = longest


@numba.njit(nogil=True)
def _insert(times: NDArray, order: NDArray, count: int, part: int, tails: NDArray, out: NDArray) -> int:
    _score(times, order, count, part, tails, out)
    gap = out[: count + 1].argmin()
    for slot in range(count, gap, -1):
        order[slot] = order[slot - 1]
    order[gap] = part
    return out[gap]


@numba.njit(nogil=True)
def _remove(order: NDArray, count: int, slot: int) -> int:
    part = order[slot]
    for i in range(slot, count - 1):
        order[i] = order[i + 1]
    return part


@numba.njit(nogil=True)
def _rebuild(times: NDArray, order: NDArray, removals: int, seed: int) -> int:
    """Take parts out, put them back, and descend. With all of them out, this is NEH."""
    np.random.seed(seed)
    count, makespan = len(order), 0
    tails, out = np.zeros((count + 1, times.shape[1]), np.int32), np.zeros(count + 1, np.int32)
    removed = order.copy()
    for i in range(removals * (removals < count)):
        removed[i] = _remove(order, count - i, np.random.randint(count - i))
    for i in range(removals):
        makespan = _insert(times, order, count - removals + i, removed[i], tails, out)
    while True:
        before = makespan
        for part in np.random.permutation(count):
            _remove(order, count, (order == part).argmax())
            makespan = _insert(times, order, count - 1, part, tails, out)
        if makespan == before:
            return makespan


def iterated_greedy(problem: Any, time_limit: float, seed: int) -> Solution:
    """With Ruiz and Stützle's settings, and one run on each core. Compiling is not counted."""
    shop = FlowData.of(problem)
    times = np.array([[ticks for _, ticks in route] for route in shop.routes], np.int32)
    _rebuild(times[:2], np.arange(len(times[:2])), 1, 0)
    stop = time.perf_counter() + time_limit

    def run(random: np.random.Generator) -> tuple[int, list[int]]:
        order = np.argsort(-times.sum(1))
        makespan = _rebuild(times, order, len(order), random.integers(2**31).item())
        best = makespan, order.tolist()
        while time.perf_counter() < stop:
            new = _rebuild(times, trial := order.copy(), min(4, len(order)), random.integers(2**31).item())
            if new - makespan <= random.exponential(0.04 * times.mean()):
                makespan, order, best = new, trial, (new, trial.tolist()) if new < best[0] else best
        return best

    with ThreadPoolExecutor(cores()) as threads:
        return shop.solution(min(threads.map(run, np.random.default_rng(seed).spawn(cores())))[1])


@numba.njit
def _each_part(times: NDArray, out: NDArray) -> None:
    count = len(times)
    tails = np.zeros((count, times.shape[1]), np.int32)
    for _ in range(_REPEATS):
        for part in range(LANES):
            order = np.arange(count - 1)
            order[part:] += 1
            _score(times, order, count - 1, part, tails, out[part])


def _repeated(skewed: jax.Array, slots: jax.Array, times: jax.Array) -> jax.Array:
    def again(_: jax.Array, last: jax.Array) -> jax.Array:
        return insertion_makespans(skewed, slots + (last[0, 0] == 0), times)

    return span(1, _REPEATS, again, insertion_makespans(skewed, slots, times))


def insertion() -> list[Target]:
    """Both sides run on one core, and must agree."""
    print("| Parts x machines | Type | JAX, µs a part | Numba | Ratio |\n|---|---|--:|--:|--:|")
    ratios = []
    for parts, machines, dtype in (
        (20, 5, np.uint16),
        (100, 20, np.uint16),
        (500, 20, np.uint16),
        (500, 20, np.int32),
    ):
        times = np.random.default_rng(0).integers(1, 100, (parts, machines), np.int32)
        arrays = (
            skew(jax.numpy.asarray(times, dtype)),
            np.arange(LANES, dtype=np.int32),
            times[:LANES].T.astype(dtype),
        )
        given = list(map(Packed.of, arrays))
        kernel, out = compiled(_repeated, *given), np.zeros((LANES, parts), np.int32)
        _each_part(times, out)
        np.testing.assert_array_equal(
            [np.delete(row, i) for i, row in enumerate(kernel(*given).views.T)], out
        )
        turns = [
            [median_seconds(call) for call in (partial(kernel, *given), partial(_each_part, times, out))]
            for _ in range(3)
        ]
        ours, theirs = 1e6 * np.median(turns, axis=0) / (_REPEATS * LANES)
        ratios.append(ours / theirs)
        print(
            f"| {parts} x {machines} | {dtype.__name__} | {ours:.3g} | {theirs:.3g} | {ratios[-1]:.2f} |",
            flush=True,
        )
    return [(f"at most {max(ratios):.2f}x the time of a Numba loop, within 2x", max(ratios) <= 2)]
