"""Planning again for 3 s, beside 10 s from nothing with the same begun work fixed.

Each run is a new process. All share one compilation cache, as a planner's commands do.
"""

import copy
import datetime
import fnmatch
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from jaxopt_cells.api.restarting import restart_from

NOW = datetime.datetime(2027, 1, 5, 10)
_AGAIN, _AFRESH = 3, 10  # seconds
_HOURS_DOWN, _DAYS_TO_RUSH, _WEIGHT_OF_A_RUSH = 8, 2, 10


def rush(fields: dict[str, Any], _: dict[str, Any]) -> None:
    """A copy of the job with the most steps, due in two days."""
    model = max(
        (job for job in fields["jobs"] if not job.get("after")), key=lambda job: len(job["operations"])
    )
    dates = {"release": NOW.isoformat(), "due": (NOW + datetime.timedelta(_DAYS_TO_RUSH)).isoformat()}
    fields["jobs"].append(copy.deepcopy(model) | dates | {"name": "rush", "weight": _WEIGHT_OF_A_RUSH})


def breakdown(fields: dict[str, Any], monday: dict[str, Any]) -> None:
    """Of all units of the machine on which the most operations end in the next hours."""
    until = NOW + datetime.timedelta(hours=_HOURS_DOWN)
    busy = [
        row["machine"] for row in monday["operations"] if NOW.isoformat() < row["end_at"] < until.isoformat()
    ]
    name = max(sorted(set(busy)), key=busy.count)
    machine = next(machine for machine in fields["machines"] if machine["name"] == name)
    machine["closed"] = [*machine.get("closed", ()), [NOW.isoformat(), until.isoformat()]]


EVENTS: list[Callable[[dict[str, Any], dict[str, Any]], None]] = [rush, breakdown]


def replanning(data: Path, only: str, seeds: range) -> list[Target]:
    print(
        "| Instance | Event | Mended | Again, 3 s | From nothing, 10 s | Ratio | Moved |\n|---|---"
        + "|--:" * 5
        + "|"
    )
    ratios = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for path in (path for path in sorted(data.glob("*.json")) if fnmatch.fnmatch(path.name, only)):
            for seed in seeds:
                _run(folder, "monday", path, folder / f"monday-{seed}.json", seed)
            for event in EVENTS:
                runs = [_both_ways(folder, path, event, seed) for seed in seeds]
                repaired, again, afresh, moved = (fmean(column) for column in zip(*runs, strict=True))
                ratios.append(again / afresh)
                figures = f"{repaired:,.0f} | {again:,.0f} | {afresh:,.0f} | {ratios[-1]:.2f} | {moved:,.0f}"
                print(f"| {path.stem} | {event.__name__} | {figures} |", flush=True)
    text = f"planning again ends at {max(ratios):.2f}x at worst"
    return [(f"{text}, and {geometric_mean(ratios):.2f}x in the geometric mean", max(ratios) <= 1.1)]


def _both_ways(folder: Path, path: Path, event: Callable[..., None], seed: int) -> tuple[float, ...]:
    fields, monday = json.loads(path.read_text()), folder / f"monday-{seed}.json"
    event(fields, json.loads(monday.read_text())["solution"])
    (tuesday := folder / "tuesday.json").write_text(json.dumps(fields))
    again, afresh = (_run(folder, way, tuesday, monday, seed) for way in ("again", "afresh"))
    return again["first"], again["objective"], afresh["objective"], again["moved"]


def _run(folder: Path, *words: object) -> dict[str, Any]:
    cache = {"JAX_COMPILATION_CACHE_DIR": str(folder), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    command = [sys.executable, "-m", __name__, *map(str, words)]
    return json.loads(
        subprocess.run(command, env=os.environ | cache, stdout=subprocess.PIPE, check=True).stdout
    )


def _one(way: str, path: str, monday: str, seed: int) -> None:
    problem = jc.read(path)
    if way == "monday":
        (result := jc.solve(problem, time_limit=_AFRESH, seed=seed)).save(monday)
    elif way == "again":
        result = jc.solve(problem, start=monday, now=NOW, time_limit=_AGAIN, seed=seed)
    else:  # the past takes no part in its search either, which is its best form
        settled = restart_from(problem, monday, NOW, None, calm=False).problem
        result = jc.solve(settled, time_limit=_AFRESH, seed=seed)
    moved = len((result.solution or {}).get("replanned", {}).get("moved", ()))
    print(
        json.dumps({"first": result.history[0][1], "objective": result.objective, "moved": moved}), flush=True
    )
    os._exit(0)  # a compilation that the limit cut short is not waited for


if __name__ == "__main__":
    _one(sys.argv[1], sys.argv[2], sys.argv[3], int(sys.argv[4]))
