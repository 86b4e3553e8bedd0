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


def every_rule() -> list[Target]:
    """Generated works of about 1,000 and 10,000 operations. `exact` has 60 s on the first."""
    with tempfile.TemporaryDirectory() as folder:
        jc.write(usual := jc.generate("shop", jobs=200, rules=True), path := Path(folder) / "usual.json")
        jc.write(
            jc.generate("shop", jobs=2000, machines=40, units=5, workers=40, rules=True),
            large := Path(folder) / "large.json",
        )
        hurried, found, huge = (
            cold_solve("auto", path, 3, 0),
            cold_solve("auto", path, 10, 0),
            cold_solve("auto", large, 10, 0),
        )
    try:
        rival, ending = jc.solve(usual, "exact", time_limit=60).objective, ""
    except jc.InputError as error:
        rival, ending = None, f" ({error})"
    return [
        (
            f"in {hurried['seconds']:.1f} s: {hurried['objective']}",
            hurried["objective"] is not None and hurried["seconds"] < 3.5,
        ),
        (
            f"in 10 s: {found['objective']}, and exact in 60 s: {rival}{ending}",
            rival is None or found["objective"] < rival,
        ),
        (
            f"ten times the size: {huge['objective']} in {huge['seconds']:.1f} "
            f"s and {huge['megabytes']:.0f} MB",
            huge["objective"] is not None and huge["seconds"] < 11 and huge["megabytes"] < 1000,
        ),
    ]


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
