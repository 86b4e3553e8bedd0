"""The Python calls as a user meets them."""

import json
import os
import pickle
import subprocess
import sys
import time

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.files import output
from jaxopt_cells.models.job_shop.auto import tabu
from jaxopt_cells.search import cp_sat, loop
from tests import ROOT

SAMPLES = ROOT / "tests" / "samples"


@pytest.fixture(scope="module")
def shop():
    return jc.generate("job-shop", products=5, parts=3, machines=10, max_assembly_time=300)


@pytest.fixture(scope="module")
def result(shop):
    return jc.solve(shop, iterations=20_000, settings={"walks": 2})


def test_a_result_describes_its_search(shop, result):
    assert jc.check(shop, result) == jc.check(shop, result.solution) == result.objective > result.bound
    assert result.gap == (result.objective - result.bound) / result.objective
    assert (result.iterations, result.evaluations, result.status) == (20_000, 40_000, "feasible")
    times, objectives = zip(*result.history, strict=True)
    assert list(times) == sorted(times)
    assert list(objectives) == sorted(set(objectives), reverse=True)
    assert objectives[0] > objectives[-1] == result.objective
    assert len(result.to_frame()) == 15 * 10 + 5


@pytest.mark.slow
@pytest.mark.parametrize("longest", [37, 10**6])
def test_the_solution_does_not_depend_on_how_the_clock_cuts_the_chunks(shop, result, monkeypatch, longest):
    monkeypatch.setattr(loop, "_CHUNK_SECONDS", 10)
    monkeypatch.setattr(loop, "_LONGEST_CHUNK", longest)
    assert jc.solve(shop, iterations=20_000, settings=result.settings).solution == result.solution


def test_walks_that_race_to_the_bound_give_one_solution(monkeypatch):
    problem, solutions = jc.generate("job-shop", jobs=30, machines=8, seed=5), []
    for chunk_seconds in (1e-5, 1e-3, 10):
        monkeypatch.setattr(loop, "_CHUNK_SECONDS", chunk_seconds)
        found = jc.solve(problem, iterations=10**6, settings={"walks": 6})
        assert (found.stopped_by, found.evaluations > 0) == ("bound", True)
        solutions.append(found.solution)
    assert solutions[0] == solutions[1] == solutions[2]


def test_seeds_differ(shop, result):
    assert jc.solve(shop, iterations=20_000, settings={"walks": 2}, seed=1).solution != result.solution


@pytest.mark.slow
def test_the_wide_batch_gives_what_threads_give(shop):
    settings = {"walks": 6, "walk_length": 100, "population": 4}
    wide, threads = (jc.solve(shop, iterations=350, settings=settings | {"vmap": v}) for v in (True, False))
    assert wide.solution == threads.solution
    assert wide.objective < wide.history[0][1]


def test_exact_is_repeatable_under_an_iteration_limit(shop):
    first, second = (jc.solve(shop, "exact", iterations=300) for _ in range(2))
    assert first.solution == second.solution
    assert (first.status, first.stopped_by, first.iterations) == ("feasible", "iterations", second.iterations)


def test_x64_changes_nothing_and_is_left_alone(shop, result):
    before = jax.config.jax_enable_x64
    jax.config.update("jax_enable_x64", True)
    try:
        assert jc.solve(shop, iterations=20_000, settings={"walks": 2}).solution == result.solution
        assert jax.config.jax_enable_x64
    finally:
        jax.config.update("jax_enable_x64", before)


def test_importing_and_solving_leave_every_jax_setting_alone():
    code = """
import os, jax
before = dict(jax.config.values), dict(os.environ)
import jaxopt_cells as jc
shop = jc.generate("job-shop", max_time=10**12)
assert jc.solve(shop, iterations=50).evaluations
assert {key: jax.config.values[key] for key in before[0]} == before[0] and dict(os.environ) == before[1]
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize("limit", [{"iterations": 0}, {"iterations": 5}, {"time_limit": 0}])
def test_a_start_is_never_made_worse(shop, result, algorithm, limit):
    assert jc.solve(shop, algorithm, start=result, seed=5, **limit).objective <= result.objective


def test_the_search_goes_on_from_the_start(shop, result):
    late = {
        key: [row | {"start": row["start"] + 500, "end": row["end"] + 500} for row in rows]
        for key, rows in result.solution.items()
    }
    assert jc.solve(shop, start=late, iterations=0).objective == result.objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "exakt"}, 'did you mean "exact"'),
        ({"settings": {"walk": 2}}, 'unknown setting "walk"; did you mean "walks"'),
        ({"settings": {"walks": 0}}, "walks: must be greater than or equal to 1"),
        ({"settings": {"vmap": "maybe"}}, "vmap: must be a valid boolean"),
        ({"algorithm": "exact", "iterations": 9, "settings": {"workers": 2}}, "workers: must be 1"),
        ({"time_limit": -1}, "time_limit: must not be negative"),
        ({"time_limit": float("nan")}, "time_limit: must be a finite number"),
        ({"iterations": 1.5}, "iterations: must be a whole number"),
        ({"seed": -1}, "seed: must be greater"),
        ({"start": {"solution": None}}, "cannot start from this solution: there is no"),
        ({"start": {"model": "layout", "solution": {}}}, 'the result is for "layout"'),
        ({"start": "nowhere.json"}, "nowhere.json: cannot be read"),
    ],
)
def test_bad_arguments_are_named(shop, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.solve(shop, **options)


def test_a_path_is_not_a_problem():
    with pytest.raises(jc.InputError, match=r"read\(path\)"):
        jc.solve("shop.json")


def test_exact_without_or_tools_says_what_to_install(shop, monkeypatch):
    monkeypatch.setattr(cp_sat, "find_spec", lambda name: None)
    with pytest.raises(jc.InputError, match="`exact` extra"):
        jc.solve(shop, "exact")


def test_a_saved_result_opens_whole(shop, result, tmp_path):
    result.save(tmp_path / "result.json")
    assert jc.Result.load(tmp_path / "result.json", shop) == result
    with pytest.raises(jc.InputError, match="another problem"):
        jc.Result.load(tmp_path / "result.json", jc.generate("job-shop"))


def test_a_failed_write_leaves_the_old_file_and_no_litter(result, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "result.json").write_text("old")
    monkeypatch.setattr(output.os, "fsync", disk_full)
    with pytest.raises(jc.InputError, match="No space left"):
        result.save(tmp_path / "result.json")
    assert (os.listdir(tmp_path), (tmp_path / "result.json").read_text()) == (["result.json"], "old")


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*/*.result.json")), ids=lambda path: path.name)
def test_stored_files_of_every_format_version_open_whole(path):
    source = path.with_name(path.name.replace(".result", ""))
    problem = jc.read(source)
    stored = jc.Result.load(path, problem)
    assert problem.to_dict() == json.loads(source.read_text(encoding="utf-8"))
    assert stored.to_dict() == json.loads(path.read_text(encoding="utf-8"))
    assert stored.status == "infeasible" or jc.check(problem, stored) == stored.objective


@pytest.mark.wide
@pytest.mark.parametrize(
    ("model", "sense"),
    [
        *((name, "min") for name in ("job-shop", "flow-shop", "agv-shop", "colouring", "layout")),
        ("cell-formation", "max"),
    ],
)
def test_a_batched_objective_has_a_sense_survives_pickling_and_ranks_a_nan_key_as_the_highest(model, sense):
    problem = jc.generate(model)
    objective = pickle.loads(pickle.dumps(jc.batched_objective(problem)))
    keys = np.random.default_rng(0).random((2, objective.size), np.float32)
    keys[1] = keys[0]
    keys[0, ::3], keys[1, ::3] = np.nan, np.inf
    values = objective(keys)
    assert (objective.sense, values[0]) == (sense, values[1])
    assert objective.decode(keys[0]) == objective.decode(keys[1])
    assert pickle.loads(pickle.dumps(objective)).size == objective.size


def test_a_time_limit_that_ends_before_the_search_begins_is_noted(monkeypatch):
    problem = jc.generate("job-shop", jobs=15, machines=15)
    assert jc.solve(problem, iterations=10).notes == []
    monkeypatch.setattr(tabu, "Tabu", lambda *_: time.sleep(1))
    for limit in (0, 0.3):
        assert "before the search began" in jc.solve(problem, time_limit=limit).notes[0]
