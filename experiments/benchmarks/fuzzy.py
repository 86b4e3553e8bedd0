"""Fuzzy simulation: each sampler's error, the speed beside a Numba loop, and memory."""

import sys
from functools import partial
from typing import Any

import jax
import numba
import numpy as np

from experiments.benchmarks.one_run import peak_megabytes
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import beside_numba
from jaxopt_cells import fuzzy
from jaxopt_cells.fuzzy.numbers import Shapes
from jaxopt_kernels.fuzzy import FINE_LEVELS, fine_grid

_SAMPLES = 100_000


def _demands(count: int) -> list[Any]:
    """Of all four kinds. Only the first two are lopsided."""
    kinds = (
        lambda peak: fuzzy.Triangular(0.8 * peak, peak, 1.5 * peak),
        lambda peak: fuzzy.Trapezoidal(0.7 * peak, peak, 1.1 * peak, 1.6 * peak),
        lambda peak: fuzzy.Normal(peak, 0.1 * peak),
        lambda peak: fuzzy.Bell(peak, 0.05 * peak, 1),
    )
    return [kinds[i % 4](peak) for i, peak in enumerate(np.random.default_rng(0).uniform(100, 4000, count))]


def _cost(demands: Any, lengths: Any) -> Any:
    return demands @ lengths


def _errors() -> list[Target]:
    print(
        "| Variables | Sampler | Error of the expected value | Of the 0.9 chance value |\n|--:|---|--:|--:|"
    )
    worst = 0.0
    for count in (18, 600):
        demands, lengths = _demands(count), np.random.default_rng(1).uniform(5, 50, (16, count))
        shapes = Shapes.of(demands)
        exact = lengths @ ((shapes.low + shapes.high) / 2 + (shapes.right - shapes.left) / 4)
        for sampler in ("levels", "uniform"):
            found = fuzzy.simulate(_cost, demands, population=lengths, sampler=sampler)
            pairs = (found.expected(), exact), (found.critical(0.9), lengths @ shapes.critical(0.9))
            errors = [float(np.abs(np.asarray(estimate) / truth - 1).max()) for estimate, truth in pairs]
            print(f"| {count} | {sampler} | {errors[0]:.4%} | {errors[1]:.4%} |")
            worst = max([worst, *errors]) if sampler == "levels" else worst
    return [(f"the default sampler is within {worst:.3%} at 3,000 samples, under 0.5%", worst < 0.005)]


@numba.njit(parallel=True, fastmath=True)
def _loop(low: Any, high: Any, weights: Any, sweeps: int, lengths: Any) -> Any:
    """The same boxes, corners and number of hashed draws. It seeks no directions, which only helps it."""
    levels, count = low.shape
    least, most = np.full((levels, len(lengths)), np.inf), np.full((levels, len(lengths)), -np.inf)
    for level in numba.prange(levels):
        point = np.empty(count, np.float32)
        for sweep in range(sweeps):
            for i in range(count):
                word = np.uint32((sweep * levels + level) * count + i)
                for _ in range(2):
                    word = np.uint32(np.uint32(word ^ (word >> 16)) * np.uint32(0x7FEB352D))
                    word = np.uint32(np.uint32(word ^ (word >> 15)) * np.uint32(0x846CA68B))
                share = np.float32(word >> 8) * np.float32(1.5 / 2**24) - np.float32(0.25)
                share = np.float32(sweep) if sweep < 2 else min(max(share, np.float32(0)), np.float32(1))
                point[i] = low[level, i] + share * (high[level, i] - low[level, i])
            for member in range(len(lengths)):
                cost = np.float32(0)
                for i in range(count):
                    cost += point[i] * lengths[member, i]
                least[level, member] = min(least[level, member], cost)
                most[level, member] = max(most[level, member], cost)
    return weights @ ((least + most) / 2)


def _speed() -> list[Target]:
    sweeps = -(-_SAMPLES // FINE_LEVELS)
    grid, cases = [np.asarray(part, float) for part in fine_grid(np.dtype(np.float32))], {}
    for count, members in ((18, 1), (18, 64), (600, 1), (600, 64)):
        demands = [
            demand for demand in _demands(2 * count) if isinstance(demand, fuzzy.Triangular | fuzzy.Normal)
        ]
        boxes = [ends.astype(np.float32) for ends in Shapes.of(demands).cut(grid[0][:, None])]
        lengths = np.random.default_rng(1).uniform(5, 50, (members, count)).astype(np.float32)
        kernels = partial(_expected, demands, _SAMPLES), partial(_loop, boxes[0], boxes[1], grid[1], sweeps)
        cases[f"{count} variables, {members} at once"] = (*kernels, (lengths,))
    return beside_numba(cases, _SAMPLES, 1.5)


def _expected(demands: list[Any], samples: int, lengths: Any) -> jax.Array:
    return fuzzy.simulate(_cost, demands, population=lengths, samples=samples).expected()


def fuzzy_simulation() -> list[Target]:
    targets = _errors()
    print()
    targets += _speed()
    few, many = (float(cold_run(["-m", __name__, samples])) for samples in (10**5, 10**7))
    text = f"peak memory {few:.0f} MB at 10^5 samples and {many:.0f} MB at 10^7: flat, and under 1 GB"
    return [*targets, (text, many < min(1.1 * few, 1000))]


if __name__ == "__main__":
    _expected(_demands(600), int(sys.argv[1]), np.ones((16, 600))).block_until_ready()
    print(peak_megabytes())
