"""Many problems, many replays and many runs."""

import tempfile
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from jaxopt_cells.devices.machine import cores
from jaxopt_cells.models.job_shop.arrays import GraphCoding
from jaxopt_cells.models.job_shop.construct import first_plans
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.job_shop.replay import precedences
from jaxopt_cells.models.monte_carlo.request import Request
from jaxopt_cells.models.monte_carlo.sampling import chunks
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.job_shop import tabu
from jaxopt_kernels.scheduling.replay import makespans

_PRINT_PEAK = "from experiments.benchmarks.one_run import peak_megabytes; print(peak_megabytes())"


def _shop(jobs: int, machines: int, seed: int = 0) -> Any:
    return jc.generate("job-shop", jobs=jobs, machines=machines, seed=seed)


def _bare_arguments(problem: JobShop) -> tuple[Any, list[Any]]:
    network = Network.of(problem)
    arrays, priority = (
        GraphCoding(network, compact=False),
        inverse(np.array([first_plans(network, None)[0].order])),
    )
    starts = [column[0] for column in arrays.starts(priority, np.zeros((1, 0), int))]
    return Packed.of(arrays.shop), [*starts, np.uint32(6), np.int32(0), np.uint32(1)]


def many() -> list[Target]:
    """1,000 shops of 10 x 10. The bare kernels make one unbroken walk for each, as many moves long."""
    problems = [_shop(10, 10, seed) for seed in range(1000)]
    (tables, start), *_ = arguments = list(map(_bare_arguments, problems))
    begin = compiled(tabu.begin, tables, *start)
    advance = compiled(partial(tabu.advance, stations=False), tables, begin.result, np.uint32(0), updates=1)

    def walk(given: Any, steps: int) -> None:
        advance(given[0], begin(given[0], *given[1]), np.uint32(steps))

    walk(arguments[0], 1)
    jc.solve_many(problems[:2], iterations=5000)
    print("| Iterations | solve_many, s | Bare | Ratio | solve in a loop | Gain |\n" + "|--:" * 6 + "|")
    targets = []
    for iterations, allowed in ((2000, 1.5), (20_000, 1.3), (100_000, 1.3)):
        began = time.perf_counter()
        moves = [result.evaluations for result in jc.solve_many(problems, iterations=iterations)]
        middle = time.perf_counter()
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(walk, arguments, moves))
        ours, bare, began = middle - began, time.perf_counter() - middle, time.perf_counter()
        for problem in problems[:100]:
            jc.solve(problem, settings={"walks": 1}, iterations=iterations)
        loop = 10 * (time.perf_counter() - began)
        print(
            f"| {iterations:,}",
            *(f"{x:.2f}" for x in (ours, bare, ours / bare, loop, loop / ours)),
            sep=" | ",
        )
        targets.append(
            (
                f"{ours / bare:.2f}x the bare kernels at {iterations:,} iterations, within {allowed}x",
                ours <= allowed * bare,
            )
        )
    return targets


def replays() -> list[Target]:
    """100,000 replays of a 30 x 20 schedule, through `simulate` and in a Numba loop on all cores."""
    import numba

    @numba.njit(parallel=True, fastmath=True)
    def loop(first: Any, second: Any, times: Any, slots: int, sigma: float, samples: int) -> Any:
        ends = np.empty(samples)
        for sample in numba.prange(samples):
            free = np.zeros(slots)
            for i in range(len(times)):
                drawn = times[i] * np.random.lognormal(-sigma * sigma / 2, sigma)
                free[first[i]] = free[second[i]] = max(free[first[i]], free[second[i]]) + drawn
            ends[sample] = free.max()
        return ends

    problem = _shop(30, 20)
    result = jc.solve(problem, iterations=2000)
    steps: Any = precedences(problem, result.solution or {}).steps(Request(samples=1, seed=0))
    given: Any = *(column[: steps.used] for column in steps[:3]), len(steps.free), float(steps.sigma), 100_000
    np.testing.assert_allclose(
        jc.simulate(problem, result, samples=100_000).mean or 0, loop(*given).mean(), 1e-3
    )
    ours = median_seconds(lambda: jc.simulate(problem, result, samples=100_000))
    theirs = median_seconds(lambda: loop(*given))
    script = (
        "import jaxopt_cells as jc; p = jc.generate('job-shop', jobs=30, machines=20); "
        "jc.simulate(p, jc.solve(p, iterations=0), samples={}); " + _PRINT_PEAK
    )
    small, large = (float(cold_run(["-c", script.format(samples)])) for samples in (10**5, 10**6))
    return [
        (f"{ours:.2f} s against Numba's {theirs:.2f} s, within 1.5x", ours <= 1.5 * theirs),
        (f"{small:.0f} MB, and {large:.0f} MB at ten times the samples", large < min(1.1 * small, 1000)),
    ]


def sweep() -> list[Target]:
    """Runs of 0.2 s, from a cold start to the report."""
    script = (
        "import jaxopt_cells as jc; study = dict(generate=[dict(model='job-shop', jobs=15, machines=15, "
        "seed=range(20))], seeds=list(range({})), time_limit=0.2); frame = jc.sweep(study, {!r}); "
        "print((frame.seconds - frame.compile_seconds).sum()); " + _PRINT_PEAK
    )
    peaks = []
    for seeds in (5, 50):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            searching, peak = map(float, cold_run(["-c", script.format(seeds, folder)]).split())
            outside = 1 - searching / cores() / (time.perf_counter() - began)
            peaks.append(peak)
    return [
        (f"{outside:.1%} of the time of 1,000 runs is outside the searches, under 10%", outside < 0.1),
        (f"{peaks[0]:.0f} MB for 100 runs, {peaks[1]:.0f} MB for 1,000", peaks[1] < 1.05 * peaks[0]),
    ]


def plans_and_variations() -> list[Target]:
    """20 plans at 10 values of `cv` with 100,000 samples, beside the kernel calls alone."""
    problem, variations = _shop(15, 15), np.linspace(0.05, 0.5, 10).tolist()
    plans = [jc.solve(problem, iterations=200, seed=seed).solution or {} for seed in range(20)]
    requests = [Request(samples=100_000, seed=0, cv=cv) for cv in variations]
    cases = [(precedences(problem, plan).steps(own), own) for plan in plans for own in requests]

    def bare() -> None:
        for steps, request in cases:
            deque(chunks(makespans, steps, len(steps.free), request), 0)

    ours = median_seconds(lambda: jc.simulate(problem, plans, cv=variations, samples=100_000))
    kernels = median_seconds(bare)
    return [(f"{ours:.1f} s, or {ours / kernels:.2f}x the kernels, within 1.2x", ours <= 1.2 * kernels)]
