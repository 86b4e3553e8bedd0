"""The back end for scalar loops: on a core beside another checkout, and on a GPU beside all cores."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any
from unittest import mock

import jax
import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks import dense, walk_speed
from experiments.benchmarks.quality import best_known, cold_solve
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from experiments.gpu.catalogue import generated
from jaxopt_cells.devices.placement import devices_named, placed
from jaxopt_cells.search import walk_batches
from jaxopt_cells.search.findings import is_better

_SHOPS = (
    "job_shop/ta21.jsp",
    "job_shop/ta41.jsp",
    "flexible_job_shop/mk10.fjs",
    "shop_tardiness/la26.json",
    "shop_works/works_48.json",
    "fleet/fleet_10.json",
)
_OTHERS = (
    "qap/tai100a.dat",
    "colouring/DSJC250.5.col",
    "flow_shop/ta051.pfsp",
    "incidence/20x35_boe_cheng_1991.cfp",
)
_WORKS = "shop_works/works_48.json"
_BY_GAP, _BY_OBJECTIVE = ("hard_job_shop", "shop_tardiness", "hard_qap"), ("shop_works", "fleet")
_LANES, _MEMBERS, _SAMPLES = (1, 4, 32), 2**16, 2**20


def devices(data: Path, only: str, seeds: range, baseline: Path | None) -> list[Target]:
    """`only` picks among the parts `core`, `rates`, `quality` and `dense`. All but the first need a GPU."""
    parts = {"core": partial(_on_a_core, data, baseline)}
    if jax.default_backend() == "gpu":
        parts |= {
            "rates": partial(_rates, data),
            "quality": partial(_quality, data, seeds),
            "dense": partial(_dense, data),
        }
    else:
        print("JAX finds no GPU here, so only a core is measured.", file=sys.stderr)
    return [target for name, part in parts.items() if Path(name).match(only) for target in part()]


def _table(*headings: str) -> None:
    print("\n| " + " | ".join(headings) + " |\n|---" + "|--:" * (len(headings) - 1) + "|")


def _row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def _cold_and_warm(checkout: Path, path: Path) -> tuple[float, float, float]:
    """Steps a second, and the seconds of compiling with an empty cache and with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(map(str, (checkout, checkout / "kernels"))),
            "JAX_COMPILATION_CACHE_DIR": cache,
            "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
        }
        command = [sys.executable, "-P", walk_speed.__file__, str(path)]
        cold, warm = (json.loads(subprocess.check_output(command, env=environment)) for _ in range(2))
    return max(cold["rate"], warm["rate"]), cold["compile_seconds"], warm["compile_seconds"]


def _on_a_core(data: Path, baseline: Path | None) -> Iterator[Target]:
    _table(
        "Instance",
        "Steps a second",
        "Compiling, s",
        "Warm, s",
        *["Baseline: steps", "s", "Warm", "Ratio"] * bool(baseline),
    )
    for name in _SHOPS + _OTHERS:
        rate, cold, warm = _cold_and_warm(Path(__file__).parents[2], data / name)
        cells = [Path(name).stem, f"{round(rate, -3):,.0f}", f"{cold:.2f}", f"{warm:.2f}"]
        if name == _WORKS:
            yield f"a works compiles in {warm:.2f} s with a warm cache, under 0.3 s", warm < 0.3
        if baseline:
            old = _cold_and_warm(baseline.resolve(), data / name)
            cells += [f"{round(old[0], -3):,.0f}", f"{old[1]:.2f}", f"{old[2]:.2f}", f"{rate / old[0]:.2f}"]
            least = 1.8 if name in _SHOPS else 1
            yield (
                f"{name}: {rate / old[0]:.2f} times the baseline's steps, at least {least}",
                rate >= least * old[0],
            )
            if name == _WORKS:
                yield (
                    f"a works compiles in {cold / old[1]:.2f} of the baseline's time, within 0.7",
                    cold <= 0.7 * old[1],
                )
        _row(*cells)


def _batch_alone(problem: Any, seconds: float) -> jc.Result:
    with placed(devices=devices_named("gpu")):
        jc.solve(problem, settings={"vmap": True}, iterations=1)
        return jc.solve(problem, settings={"vmap": True}, time_limit=seconds)


def _rates(data: Path) -> Iterator[Target]:
    _table(
        "Instance",
        *(f"Steps a second against a core, {lanes} in a warp" for lanes in _LANES),
        "Objectives against the CPU",
        "Replays",
    )
    for name in _SHOPS:
        problem, core, steps = (
            jc.read(data / name),
            _cold_and_warm(Path(__file__).parents[2], data / name)[0],
            [],
        )
        for lanes in _LANES:
            with mock.patch.multiple(
                walk_batches, LANES=lanes, GPU_WALKS=walk_batches.GPU_WALKS * min(lanes, 8)
            ):
                steps.append((result := _batch_alone(problem, 4)).evaluations / result.seconds / core)
        objective, plan = jc.batched_objective(problem), jc.solve(problem, iterations=0, device="cpu")
        keys = np.random.default_rng(0).random((_MEMBERS, objective.size), np.float32)
        scoring = [
            median_seconds(partial(objective, jax.device_put(keys, jax.devices(own)[0])), 3)
            for own in ("cpu", "gpu")
        ]
        replaying = [
            median_seconds(partial(jc.simulate, problem, plan, samples=_SAMPLES, device=own), 3)
            for own in ("cpu", "gpu")
        ]
        gains = scoring[0] / scoring[1], replaying[0] / replaying[1]
        _row(Path(name).stem, *(f"{own:.1f}" for own in (*steps, *gains)))
        usual = steps[_LANES.index(walk_batches.LANES)]
        yield f"{name}: {usual:.0f} times the steps of a core, at least 100", usual >= 100
        yield f"{name}: objectives and replays {min(gains):.0f} times as fast, at least 30", min(gains) >= 30


def _quality(data: Path, seeds: range) -> Iterator[Target]:
    _table("Instance", "Seconds", "Best known", "CPU", "CPU and GPU")
    for name, limit in [
        *((own, limit) for limit in (10, 60) for own in _BY_GAP),
        *((own, 10) for own in _BY_OBJECTIVE),
    ]:
        rows = []
        for entry in best_known(data / name):
            path = data / name / entry["file"]
            found = [
                fmean(cold_solve("auto", path, limit, seed, own)["objective"] for seed in seeds)
                for own in ("cpu", "gpu")
            ]
            _row(path.stem, limit, entry["best_known"], *(f"{own:.1f}" for own in found))
            rows.append([float(entry["best_known"] or "nan"), *found])
        best, alone, together = np.array(rows).T
        if name in _BY_GAP:
            gaps = [100 * np.mean(own / best - 1) for own in (together, alone)]
            yield (
                f"{name} after {limit} s: a gap of {gaps[0]:.2f}%, at most half of {gaps[1]:.2f}%",
                gaps[0] <= gaps[1] / 2,
            )
        else:
            yield (
                f"{name}: {1 - np.mean(together / alone):.1%} lower, at least 5%",
                np.mean(together / alone) <= 0.95,
            )
        yield f"{name} after {limit} s: never worse with the GPU", bool((together <= alone).all())


def _dense(data: Path) -> Iterator[Target]:
    _table("Problem, on the GPU alone for 10 s", "Dense search", "Walks")
    behind = []
    for name in (*dense.FILES, *dense.GENERATED):
        problem = generated(name) if name in dense.GENERATED else jc.read(data / name)
        with placed(devices=devices_named("gpu")):
            own = dense.gpu_search_alone(problem, 0).objective
        walked = _batch_alone(problem, 10)
        _row(name, f"{own:.7g}", f"{walked.objective:.7g}")
        behind += [name] * is_better(walked.sense, walked.objective or own, own)
    yield f"a GPU runs the better of the two; the walks win on: {behind or 'none'}", not behind
