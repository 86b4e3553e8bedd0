"""A whole run of the published genetic algorithm for shops with vehicles."""

import tempfile
from pathlib import Path
from statistics import fmean

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_solve
from experiments.benchmarks.sets import Target


def vehicle_ga() -> list[Target]:
    """125 members and 200 generations on 100 jobs, by its own rule."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "shop.json"
        jc.write(jc.generate("agv-shop", jobs=100, stations=20, vehicles=8), path)
        runs = [cold_solve("ga", path, 0, seed) for seed in range(3)]
    seconds, peak = fmean(run["seconds"] for run in runs), max(run["megabytes"] for run in runs)
    return [(f"{seconds:.1f} s, under 10 s", seconds < 10), (f"{peak:.0f} MB, under 1 GB", peak < 1000)]
