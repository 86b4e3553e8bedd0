"""Solve each instance of a set with `auto` and with the peer, one run after another."""

import csv
import fnmatch
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from experiments.benchmarks.sets import InstanceSet, Row, Target


def cold_run(words: Sequence[object]) -> str:
    """The output of a new Python process whose compilation cache is empty."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        command = [sys.executable, *map(str, words)]
        return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def cold_solve(solver: str, path: Path, time_limit: float, seed: int, device: str = "auto") -> dict[str, Any]:
    return json.loads(
        cold_run(["-m", "experiments.benchmarks.one_run", solver, path, time_limit, seed, device])
    )


def _peer_solve(solver: str, path: Path, time_limit: float, seed: int) -> dict[str, Any]:
    """A peer that is killed, as for want of memory, has found nothing."""
    try:
        return cold_solve(solver, path, time_limit, seed)
    except subprocess.CalledProcessError as error:
        if error.returncode != -signal.SIGKILL:
            raise
        print(f"{solver} was killed on {path.name}", file=sys.stderr)
        return {"objective": None}


def best_known(folder: Path) -> list[dict[str, str]]:
    with open(folder / "best_known.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(instances: InstanceSet, folder: Path, only: str, seeds: range, peer_seeds: range) -> list[Target]:
    entries = [entry for entry in best_known(folder) if fnmatch.fnmatch(entry["file"], only)]
    if not entries:
        sys.exit(f"no file of {folder} matches {only}")

    print(f"| Instance | Best known | auto | Gap | {instances.peer} | Gap | Seconds | Evaluations/s | MB |")
    print("|---" + "|--:" * 8 + "|")
    rows = []
    for entry in entries:
        path, limit = folder / entry["file"], instances.time_limit
        ours = [cold_solve("auto", path, limit, seed) for seed in seeds]
        peer = [_peer_solve(instances.peer, path, limit, seed) for seed in peer_seeds]
        sign = 1 if ours[0]["sense"] == "min" else -1
        costs = [
            [math.inf if r["objective"] is None else sign * r["objective"] for r in runs]
            for runs in (ours, peer)
        ]
        best = sign * float(entry["best_known"]) if entry["best_known"] else None
        name, megabytes = Path(entry["file"]).stem, max(r["megabytes"] for r in ours)
        rows.append(row := Row(name, best, entry["proven_optimal"] == "yes", costs[0], costs[1], megabytes))
        cells = [name, entry["best_known"], *_cells(row, row.ours), *_cells(row, row.peer)]
        seconds, evaluations = (fmean(r[key] for r in ours) for key in ("seconds", "evaluations"))
        cells += [f"{seconds:.1f}", f"{round(evaluations / seconds, -3):,.0f}", f"{megabytes:.0f}"]
        print("| " + " | ".join(cells) + " |", flush=True)
    return instances.targets(rows)


def _cells(row: Row, costs: list[float]) -> tuple[str, str]:
    if not costs:
        return "", ""
    mean = fmean(costs)
    if mean == math.inf:
        return f"none in {costs.count(math.inf)} of {len(costs)}", ""
    shown = f"{abs(mean):.{6 if abs(mean) <= 1 else 1}f}".removesuffix(".0")
    return shown, f"{row.gap(mean):z.2f}%" if row.best_known else ""
