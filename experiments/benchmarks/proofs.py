"""How often `auto` ends with a proof, on small generated problems. `exact` says what the optimum is."""

import json
import tempfile
from pathlib import Path
from statistics import fmean, median
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target

_PROBLEMS = 6
_ONE_RUN = "from experiments.benchmarks.one_run import main; main(*sys.argv[1:])"
_WITHOUT_THE_EXTRA = "sys.modules['ortools'] = None; "
_SQUARE = {"jobs": 10, "machines": 10}
_ASSEMBLY = {"products": 5, "parts": 3, "machines": 5, "stations": 2, "max_assembly_time": 200}
_CASES: dict[str, tuple[str, dict[str, Any], bool]] = {
    "job shop, 10 x 10": ("job-shop", _SQUARE, True),
    "job shop, 10 x 10, without the extra": ("job-shop", _SQUARE, False),
    "assembly, 80 operations": ("job-shop", _ASSEMBLY, True),
    "shop, 8 orders": ("shop", {"jobs": 8, "machines": 3, "shifts": 0}, True),
}


def _run(problem: Any, seed: int, has_the_extra: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        jc.write(problem, path := Path(folder, "problem.json"))
        code = "import sys; " + _WITHOUT_THE_EXTRA * (not has_the_extra) + _ONE_RUN
        return json.loads(cold_run(["-c", code, "auto", path, 10, seed]))


def proofs() -> list[Target]:
    print("| Problems | Optimum reached | Proved | Median seconds | Bound below it | Without a prover |")
    print("|---" + "|--:" * 5 + "|")
    targets = []
    for name, (model, size, has_the_extra) in _CASES.items():
        rows = []
        for seed in range(_PROBLEMS):
            problem = jc.generate(model, seed=seed, **size)
            run, exact = _run(problem, seed, has_the_extra), jc.solve(problem, "exact", time_limit=20)
            best = min(own for own in (run["objective"], exact.objective) if own is not None)
            bounds = run["bound"], max(jc.bounds(problem)["lower"].values())
            gaps = [1 - bound / best if best else 0 for bound in bounds]
            rows.append((run["objective"] == best, run["objective"] == run["bound"], run["seconds"], *gaps))
        reached, proved, seconds, *shares = zip(*rows, strict=True)
        cells = [f"{sum(own)} of {_PROBLEMS}" for own in (reached, proved)]
        cells += [f"{median(seconds):.1f}", *(f"{fmean(own):.1%}" for own in shares)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        targets.append(
            (f"{name}: always the optimum, and mostly proved", all(reached) and fmean(proved) > 0.5)
        )
    return targets
