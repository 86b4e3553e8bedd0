"""Start-up times."""

import tempfile
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds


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
