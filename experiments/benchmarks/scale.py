"""The time of an iteration and the peak memory, at a usual size and at ten times it."""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.one_run import peak_megabytes
from experiments.benchmarks.quality import cold_run, cold_solve
from experiments.benchmarks.sets import Target

_SIZES: list[tuple[str, dict[str, Any], dict[str, Any]]] = [
    ("job-shop", {"jobs": 30, "machines": 20}, {"jobs": 100, "machines": 60}),
    ("flow-shop", {"parts": 50, "machines": 20, "cells": 0}, {"parts": 500}),
    ("flow-shop", {"parts": 40, "machines": 24, "cells": 7}, {"parts": 400}),
    ("agv-shop", {"jobs": 50, "vehicles": 0}, {"jobs": 500}),
    ("agv-shop", {"jobs": 50, "stations": 15, "vehicles": 6}, {"jobs": 500}),
    ("cell-formation", {"parts": 43, "machines": 22}, {"parts": 430, "machines": 220}),
    ("layout", {"facilities": 30, "periods": 5}, {"facilities": 300}),
    ("colouring", {"vertices": 250}, {"vertices": 2500}),
]


def scale() -> list[Target]:
    print("| Model | Size | Microseconds an evaluation | Before the search, s | MB |\n|---|---|--:|--:|--:|")
    peaks = []
    for model, usual, larger in _SIZES:
        for size in (usual, usual | larger):
            pace, before, peak = json.loads(cold_run(["-m", __name__, model, json.dumps(size)]))
            words = ", ".join(f"{key} {value}" for key, value in size.items())
            print(f"| {model} | {words} | {pace:.3g} | {before:.1f} | {peak:.0f} |", flush=True)
            peaks.append(peak)
    return [(f"at most {max(peaks):.0f} MB, under 1 GB", max(peaks) < 1000)]


def large_assembly() -> list[Target]:
    targets = []
    with tempfile.TemporaryDirectory() as folder:
        for size in ((50, 10, 20, 5), (100, 10, 10, 2), (20, 10, 50, 3), (500, 10, 20, 5)):
            shape = dict(zip(("products", "parts", "machines", "stations"), size, strict=True))
            jc.write(jc.generate("job-shop", seed=0, **shape), path := Path(folder) / "shop.json")
            found, operations = cold_solve("auto", path, 30, 0), size[0] * size[1] * size[2]
            above = found["objective"] / found["bound"] - 1
            text = f"{size}: {operations:,} operations end {above:.2%} above the bound"
            met = (
                found["seconds"] < 31.5 and found["megabytes"] < 2000 and (above < 0.03 or operations > 10**4)
            )
            targets.append((f"{text} in {found['seconds']:.1f} s and {found['megabytes']:.0f} MB", met))
    return targets


def _measure(model: str, size: dict[str, Any]) -> None:
    """The first solve compiles. The second shows the set-up, which is left out of the last."""
    problem, began = jc.generate(model, **size), time.perf_counter()
    jc.solve(problem, iterations=1)
    before, began = time.perf_counter() - began, time.perf_counter()
    jc.solve(problem, iterations=1)
    set_up = time.perf_counter() - began
    for _ in range(2):  # a beam is compiled for its budget
        result = jc.solve(problem, time_limit=round(set_up) + 4)
    pace = 1e6 * (result.seconds - set_up) / result.evaluations if result.evaluations else float("nan")
    print(json.dumps([pace, before, peak_megabytes()]))


if __name__ == "__main__":
    _measure(sys.argv[1], json.loads(sys.argv[2]))
