"""Sweeps that simulate, sweeps of the user's own function, and what a paper needs of the report."""

import functools
import json
import sys
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxopt_cells as jc
from jaxopt_cells.studies.own_algorithm import shipped
from jaxopt_cells.studies.statistics import friedman, intervals
from jaxopt_cells.studies.sweep import run_sweep
from jaxopt_cells.views.latex import as_latex, with_even_digits
from tests.studies.test_sweep import HERE, stamps, start, wait_for

SHOPS = {f"shop {seed}": jc.generate("job-shop", jobs=3, machines=3, seed=seed) for seed in range(2)}
REPLAYS = "\n[simulate]\ncv = [0, 0.3]\nsamples = [500, 200000]\ndeadline = 900\n"


def one_at_a_time(problem, seed, limit, pause=0):
    rows, now = [], np.int64(limit + seed)
    for job in problem.jobs:
        for step, operation in enumerate(job.operations, 1):
            end = now + operation.time
            rows.append(
                {"job": job.name, "step": step, "machine": operation.machine, "start": now, "end": end}
            )
            now = end + pause
    return {"operations": rows}


def test_a_function_is_checked_and_reported_as_ours_are_and_its_faults_stop_nothing(study, tmp_path):
    algorithms = [
        {"name": "auto"},
        {"function": one_at_a_time, "settings": {"pause": [0, 2]}},
        {"name": "raises", "function": lambda *_: 1 / 0},
        {"name": "leaves", "function": lambda *_: sys.exit(3)},
        {"name": "overlaps", "function": functools.partial(one_at_a_time, pause=-1)},
        {"name": "forgets", "function": lambda *_: None},
    ]
    given = {"problems": SHOPS, "algorithms": algorithms, "seeds": [5], "iterations": 0}
    rows = jc.sweep(given, tmp_path, workers=1).query("problem == 'shop 0'").set_index("label")
    work = sum(step.time for job in SHOPS["shop 0"].jobs for step in job.operations)
    assert rows.objective.dropna().tolist()[1:] == [5 + work, 5 + work + 16]
    assert jc.check(SHOPS["shop 0"], tmp_path / rows.file["one_at_a_time pause=2"]) == 5 + work + 16
    assert rows.error["raises"] == "ZeroDivisionError: division by zero"
    assert rows.error["leaves"] == "SystemExit: 3"
    assert rows.error["overlaps"].startswith("the function's solution is invalid: ")
    assert rows.error["forgets"].endswith("not NoneType")
    assert run_sweep(given, tmp_path, HERE, None)[1].kept == 6
    assert r"one\_at\_a\_time pause=2" in (tmp_path / "tables" / "friedmans-ranks.tex").read_text()
    assert (tmp_path / "figures" / "algorithms.pdf").read_bytes().startswith(b"%PDF")


def test_a_function_is_known_by_its_code_and_values_and_not_by_its_place():
    def digest(source, file="cell"):
        names = {"__name__": "__main__"}
        exec(compile(source, file, "exec"), names)
        return shipped(names["f"]).digest

    source = "rate = 1\ndef g(): return rate + 7\ndef f(*_): return g()"
    assert digest(source) == digest("\n\n" + source, "another cell")
    assert len({digest(source), digest(source.replace("1", "2")), digest(source.replace("7", "8"))}) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"algorithms": [{"name": "mine", "function": "os:system"}]}, "a study file never names code"),
        ({"algorithms": [lambda problem: None]}, "must take a problem, a seed, a limit"),
        ({"simulate": {"cvs": [1]}}, 'simulate: .*"cvs"'),
        ({"simulate": {"cv": [0.1, 0.1]}}, "simulate: cv: .* twice"),
        ({"simulate": {"samples": [0]}}, "simulate: samples: must be greater"),
        ({"simulate": {}, "problems": [jc.generate("colouring")]}, "nothing uncertain"),
        ({"evaluations": 0}, "evaluations: must be greater"),
    ],
)
def test_a_mistake_is_reported_before_any_run(keys, message, tmp_path):
    with pytest.raises(jc.InputError, match=message):
        jc.sweep({"problems": SHOPS} | keys, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_replays_are_added_to_finished_runs_without_solving_again(study, tmp_path):
    given = {"problems": SHOPS, "iterations": 0}
    solved = [json.loads((tmp_path / file).read_text()) for file in jc.sweep(given, tmp_path, workers=1).file]
    given["simulate"] = {"cv": [0, 0.3], "deadline": [100, 10**4], "samples": 500, "quantiles": [0.9]}
    rows = jc.sweep(given, tmp_path, workers=1)
    assert len(rows) == len(pd.read_csv(tmp_path / "results.csv")) == 8
    for file, earlier in zip(rows.file.unique(), solved, strict=True):
        assert earlier.items() < json.loads((tmp_path / file).read_text()).items()
    for row in rows.to_dict("records"):
        own = jc.simulate(
            SHOPS[row["problem"]], tmp_path / row["file"], cv=row["cv"], samples=500, quantiles=[0.9]
        )
        assert [row["mean"], row["quantile_0.9"]] == pytest.approx([own.mean, own.quantiles["0.9"]])
        assert row["probability"] == (row["deadline"] > 100)
    assert run_sweep(given, tmp_path, HERE, None)[1].done == 0
    assert (tmp_path / "figures" / "simulations.pdf").is_file()


@pytest.mark.slow
def test_a_killed_sweep_of_simulations_ends_with_the_table_that_dask_gives(study, tmp_path):
    from distributed import Client

    study.write_text(study.read_text() + REPLAYS)
    with ExitStack() as stack:
        start(stack, "jaxopt_cells", "sweep", study, "--output", tmp_path / "here", "--workers", 1)
        wait_for(lambda: len(stamps(tmp_path / "here")) >= 2)
    assert len(stamps(tmp_path / "here")) < 18
    here = jc.sweep(study, tmp_path / "here")
    with Client(
        host="127.0.0.1",
        protocol="tcp://",
        n_workers=1,
        processes=False,
        dashboard_address=None,
        set_as_default=False,
    ) as client:
        there = jc.sweep(study, tmp_path / "there", scheduler=client)
        own = jc.sweep(
            {"problems": SHOPS, "algorithms": [one_at_a_time], "evaluations": 9}, tmp_path, scheduler=client
        )
    assert (len(here), here["mean"].count(), own.objective.count()) == (72, 72, 2)
    pd.testing.assert_frame_equal(
        *(rows.drop(columns=["seconds", "compile_seconds"]) for rows in (here, there))
    )


def test_ranks_and_intervals_agree_with_scipy():
    values = np.random.default_rng(0).integers(5, size=(7, 3)).astype(float)
    frame = pd.DataFrame([(p, name, 0, values[p, i]) for p in range(7) for i, name in enumerate("abc")])
    frame.columns = ["problem", "label", "seed", "deviation"]
    ranks, problems, p = friedman(frame)
    assert ranks.tolist() == pytest.approx(stats.rankdata(values, axis=1).mean(0))
    assert (problems, p) == (7, pytest.approx(stats.friedmanchisquare(*values.T).pvalue))
    low, high = stats.ttest_1samp(values[:, 1], 0).confidence_interval()
    assert intervals(frame)["b"] == pytest.approx((high - low) / 2)
    assert friedman(frame.assign(deviation=frame.deviation.mask(frame.label == "a")))[0]["a"] == 3


def test_a_table_has_even_digits_and_its_text_stays_text():
    table = pd.DataFrame({"name": [r"\input{x} & 5%", "b"], "mean": [12.5, 0.123456], "runs": [3.0, np.nan]})
    assert as_latex(with_even_digits(table)).splitlines()[4:6] == [
        r"\textbackslash{}input\{x\} \& 5\% & 12.50 & 3 \\",
        r"b & 0.12 &  \\",
    ]
