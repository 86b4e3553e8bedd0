"""How often `auto` ends with a proof, on small generated problems. `exact` says what the optimum is."""

import itertools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, median
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target

_PROBLEMS, _SEEDS = 6, 3
_ONE_RUN = "from experiments.benchmarks.one_run import main; main(*sys.argv[1:])"
_WITHOUT_THE_EXTRA = "sys.modules['ortools'] = None; "
_SQUARE = {"jobs": 10, "machines": 10}
_ASSEMBLY = {"products": 4, "parts": 3, "machines": 7, "stations": 2, "max_assembly_time": 150}
_SHOP = {"jobs": 6, "machines": 3, "units": 1, "shifts": False}
_CASES: dict[str, tuple[str, dict[str, Any], bool]] = {
    "job shop, 10 x 10": ("job-shop", _SQUARE, True),
    "job shop, 10 x 10, without the extra": ("job-shop", _SQUARE, False),
    "assembly, 88 operations": ("job-shop", _ASSEMBLY, True),
    "shop, 6 orders, flow time": ("shop", _SHOP, True),
}


def _unsettled(model: str, size: dict[str, Any]) -> Iterator[tuple[Any, Any, Any]]:
    """Problems that their own bounds cannot settle, each with that bound and the objective of `exact`."""
    for seed in itertools.count():
        problem = jc.generate(model, seed=seed, **size)
        if model == "shop":  # so few orders are never late
            problem = problem.model_copy(update={"objective": "flow_time"})
        lowest = max(jc.bounds(problem)["lower"].values())
        if (exact := jc.solve(problem, "exact", time_limit=20).objective) != lowest:
            yield problem, lowest, exact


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
        problems = itertools.islice(_unsettled(model, size), _PROBLEMS)
        for (problem, lowest, exact), seed in itertools.product(problems, range(_SEEDS)):
            run = _run(problem, seed, has_the_extra)
            best = min(run["objective"], exact)
            gaps = [1 - bound / best for bound in (run["bound"], lowest)]
            rows.append((run["objective"] == best, run["objective"] == run["bound"], run["seconds"], *gaps))
        reached, proved, seconds, *shares = zip(*rows, strict=True)
        cells = [f"{sum(own)} of {len(rows)}" for own in (reached, proved)]
        cells += [f"{median(seconds):.1f}", *(f"{fmean(own):.1%}" for own in shares)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        targets.append(
            (f"{name}: always the optimum, and mostly proved", all(reached) and fmean(proved) > 0.5)
        )
    return targets
