"""Planning under a criterion, beside our own plan for mean times in the same time.

Each run is a new process with no compilation cache. The checker values both plans, on the same samples.
"""

import fnmatch
import json
import math
import os
import resource
import subprocess
import sys
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from jaxopt_cells.models.shop.check.evaluation import evaluate
from jaxopt_cells.models.shop.check.plan import checked_plan

_SECONDS, _CV = 20, 0.3
_MAKESPAN = ("ft10", "la21", "ta01", "ta21")
_LEAST_GAINS = {"tardiness": 0.2, "makespan": 0.005}
_MOST_MEGABYTES = 1000


class Case(NamedTuple):
    group: str
    path: Path
    criterion: str = "expected"

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.stem} {self.criterion}"


def _cases(data: Path) -> list[Case]:
    due, plain = data / "shop_uncertain", data / "job_shop"
    return [
        *(Case("tardiness", path) for path in sorted(due.glob("*.json"))),
        *(Case("makespan", plain / f"{name}.jsp") for name in _MAKESPAN),
        Case("other", due / "la21.json", "chance=0.9"),
        Case("other", due / "la16.json", "budget=300"),
        Case("other", plain / "ta01.jsp", "chance=0.9"),
        Case("other", plain / "la21.jsp", "budget=1200"),
        Case("large", data / "shop_works" / "works_1000.json"),
    ]


def uncertainty(data: Path, only: str, seeds: range) -> list[Target]:
    print("| Instance and criterion | For mean times | For the criterion | Gain | Seconds | MB |")
    print("|---" + "|--:" * 5 + "|")
    gains: dict[str, list[float]] = {}
    is_never_worse, targets = True, []
    for case in (case for case in _cases(data) if fnmatch.fnmatch(case.name, only)):
        plain, own = ([_run(case, way, seed) for seed in seeds] for way in ("none", case.criterion))
        before, after = (fmean(run["value"] for run in runs) for runs in (plain, own))
        gain = (before - after) / before * (-1 if "budget" in case.criterion else 1)
        gains.setdefault(case.group, []).append(gain)
        is_never_worse &= gain * before > -2 * math.hypot(plain[0]["error"], own[0]["error"])
        seconds, memory = (max(run[key] for run in own) for key in ("seconds", "megabytes"))
        print(
            f"| {case.name} | {before:,.5g} | {after:,.5g} | {gain:.1%} | {seconds:.1f} | {memory} |",
            flush=True,
        )
        if case.group == "large":
            targets.append((f"{memory} MB at about 5,000 operations", memory < _MOST_MEGABYTES))
    for group, summary, word in (("tardiness", fmean, "on average"), ("makespan", min, "at least")):
        if group in gains:
            gain = summary(gains[group])
            targets.append((f"the expected {group} is {gain:.2%} lower {word}", gain >= _LEAST_GAINS[group]))
    return [*targets, ("never worse, beyond the sampling error", is_never_worse)]


def _run(case: Case, way: str, seed: int) -> dict[str, Any]:
    command = [sys.executable, "-m", __name__, str(case.path), case.criterion, way, str(seed)]
    cold = {name: value for name, value in os.environ.items() if "_CACHE_" not in name}
    return json.loads(subprocess.run(command, env=cold, stdout=subprocess.PIPE, check=True).stdout)


def _one(path: str, criterion: str, way: str, seed: int) -> None:
    """A file's own cv stands."""
    cv = getattr(jc.read(path), "cv", None) or _CV
    result = jc.solve(jc.read(path, cv=cv, criterion=way), time_limit=_SECONDS, seed=seed)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    problem: Any = jc.read(path, cv=cv, criterion=criterion)
    evaluation = evaluate(problem, checked_plan(problem, result.solution))
    figures = {"value": evaluation.objective, "error": evaluation.standard_error}
    print(json.dumps(figures | {"seconds": result.seconds, "megabytes": megabytes}), flush=True)
    os._exit(0)  # a compilation that the limit cut short is not waited for


if __name__ == "__main__":
    _one(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]))
