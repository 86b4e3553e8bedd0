"""The dense searches beside the walks, both on one core of this CPU."""

import time
from pathlib import Path
from statistics import fmean

import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from experiments.gpu.catalogue import generated, opened
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.devices.placement import placed
from jaxopt_cells.search.findings import Findings

FILES = (
    "qap/tai50a.dat",
    "qap/sko49.dat",
    "qap/tai60b.dat",
    "colouring/DSJC125.5.col",
    "colouring/le450_15a.col",
    "flow_shop/ta051.pfsp",
)
GENERATED = (
    "layout, 30 x 5 periods",
    "cells, 22 x 43",
    "cells, efficacy",
    "flow shop, cellular",
    "flow shop, by cell",
)
_SECONDS = 10
_ABOUT_AS_GOOD = 1  # percent


def gpu_search_alone(problem: Problem, seed: int) -> Findings:
    """For `_SECONDS`, after the piece of work that compiles it."""
    opening, found = opened(problem, "auto")
    assert opening.on_gpu is not None
    search = opening.on_gpu(found, np.random.default_rng(seed))
    assert search is not None
    search.advance()
    began = time.perf_counter()
    while time.perf_counter() - began < _SECONDS:
        search.advance()
    return found


def _compared(problem: Problem, seed: int) -> tuple[float, float, float]:
    """The objectives of the dense search, and of the walk with as many evaluations and in as much time."""
    found, timed = gpu_search_alone(problem, seed), jc.solve(problem, time_limit=_SECONDS, seed=seed)
    iterations = round(timed.iterations * found.evaluations / max(timed.evaluations, 1))
    counted = jc.solve(problem, iterations=iterations, seed=seed)
    assert counted.objective is not None
    assert timed.objective is not None
    return found.objective, counted.objective, timed.objective


def dense(data: Path, only: str, seeds: range) -> list[Target]:
    print("| Problem | Dense | Walk, as many moves scored | Walk, as much time |\n|---|--:|--:|--:|")
    behind, ahead = [], []
    for name in (name for name in (*FILES, *GENERATED) if Path(name).match(only)):
        problem = generated(name) if name in GENERATED else jc.read(data / name)
        with placed(cores=1):
            sign = (
                1 if jc.solve(problem, iterations=1000).sense == "min" else -1
            )  # this also compiles the walk
            ours, counted, timed = map(fmean, zip(*(_compared(problem, seed) for seed in seeds), strict=True))
        print(f"| {name} | {ours:.7g} | {counted:.7g} | {timed:.7g} |", flush=True)
        behind += [name] * (100 * sign * (ours / counted - 1) > _ABOUT_AS_GOOD)
        ahead += [name] * (sign * (ours - timed) < 0)
    return [
        (f"within {_ABOUT_AS_GOOD}% of the walk at equal moves; not on: {behind or 'none'}", not behind),
        (f"the CPU runs the better of the two; the dense one wins on: {ahead or 'none'}", not ahead),
    ]
