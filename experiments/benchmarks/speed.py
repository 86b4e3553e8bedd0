"""Benchmarks that need no data: start-up times, and the speed of the bare kernels."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from jaxopt_cells.models.job_shop.arrays import ShopArrays
from jaxopt_cells.models.job_shop.auto.population import Population
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tabu import advance_kernel
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.search.walks import jitted
from jaxopt_kernels.job_shop import tabu


def start_up() -> list[Target]:
    """Whole processes with an empty compilation cache. The larger shop needs the tabu search."""
    seconds = median_seconds(lambda: cold_run(["-m", "jaxopt_cells", "--help"]))
    targets = [(f"--help in {seconds:.2f} s, under 0.5 s", seconds < 0.5)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shop.json"
        for size, limit in ((6, []), (10, ["--iterations", 50_000])):
            jc.write(jc.generate("job-shop", jobs=size, machines=size), path)
            words = ["-m", "jaxopt_cells", "solve", path, *limit]
            seconds = median_seconds(lambda words=words: cold_run(words))  # type: ignore[misc]
            how = "50,000 iterations" if limit else "no limit given"
            targets.append((f"{size} x {size} shop ({how}) in {seconds:.1f} s, under 4 s", seconds < 4))
    return targets


def kernel() -> list[Target]:
    """One walk on one core, compiled whole and as XLA would by default."""
    print("| Shop | Moves a second | Without whole-loop compilation |\n|---|--:|--:|")
    rates = []
    for jobs, machines in ((15, 15), (30, 20), (100, 20)):
        problem = jc.generate("job-shop", jobs=jobs, machines=machines)
        assert isinstance(problem, JobShop)
        whole, plain = _move_rates(Network.of(problem))
        print(f"| {jobs} x {machines} | {round(whole, -3):,.0f} | {round(plain, -3):,.0f} |", flush=True)
        rates.append(whole)
    return [("over 200,000 moves a second at 15 x 15, so the loop still compiles whole", rates[0] > 200_000)]


def _move_rates(network: Network) -> list[float]:
    arrays = ShopArrays(network, compact=False)
    order, machine = arrays.starts(
        *Population(network, Stages(network), 2, np.random.default_rng(0)).strangers(1)
    )
    begin, fused = jitted(tabu.begin, advance_kernel(False), False)
    shop, steps = jax.device_put(arrays.shop), np.uint32(20_000)
    walk = fused(shop, begin(shop, order[0], machine[0], np.uint32(6), np.int32(0), np.uint32(12345)), steps)

    def rate(advance: Callable) -> float:
        return float(steps) / median_seconds(lambda: advance(shop, walk, steps))

    return [rate(fused), rate(jax.jit(advance_kernel(False)))]
