"""Sweeps on this machine and on Dask, with the faults that long ones meet."""

import errno
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest

import jaxopt_cells as jc
from jaxopt_cells.studies import local
from jaxopt_cells.studies.study import read_study
from jaxopt_cells.studies.sweep import Where, run_sweep
from jaxopt_cells.studies.table import TIMES
from tests import ROOT

SAMPLE = ROOT / "tests" / "samples" / "format1" / "sweep"
HERE = Where(1, None, "cpu", False)


def stamps(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "runs").glob("*.json")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(stack, *words, **options):
    process = stack.enter_context(subprocess.Popen([sys.executable, "-m", *map(str, words)], **options))
    stack.callback(process.kill)
    return process


def longer(study):
    """24 runs that take a while each."""
    study.write_text('problems = "shops/*.json"\nseeds = [0, 1, 2, 3, 4, 5, 6, 7]\niterations = 30000')


def assert_whole(out, count):
    frame = pd.read_csv(out / "results.csv")
    assert len(frame) == len(frame.drop_duplicates(["problem", "label", "seed"])) == len(stamps(out)) == count
    assert frame.objective.notna().all()


def test_a_sweep_does_only_what_is_missing_damaged_or_changed(study, tmp_path):
    out = tmp_path / "out"
    frame = jc.sweep(study, out)
    assert_whole(out, 18)
    assert list(frame.label.unique()) == ["auto", "hgapso population=8", "hgapso population=16"]
    for row in frame.itertuples():
        assert jc.check(jc.read(tmp_path / row.problem), jc.Result.load(out / row.file)) == row.objective
    best = frame.groupby("problem").objective.transform("min")
    assert list(frame.deviation) == pytest.approx(list(100 * (frame.objective / best - 1)))
    report = (out / "report.html").read_text()
    assert all(text in report for text in ("Wilcoxon", "Convergence", "<svg"))
    assert "http" not in report

    before = stamps(out)
    cut, swapped, gone = (out / name for name in frame.file[:3])
    cut.write_bytes(cut.read_bytes()[:200])
    gone.replace(swapped)
    jc.write(jc.generate("job-shop", jobs=10, machines=9, seed=9), tmp_path / "shops" / "2.json")
    shutil.copy(tmp_path / "shops" / "1.json", tmp_path / "shops" / "twin.json")
    table, counts = run_sweep(study, out, HERE, None)
    assert (counts.done, counts.kept, len(table.frame)) == (9, 9, 24)
    assert sum(stamps(out)[name] != stamp for name, stamp in before.items()) == 3


def test_a_stored_folder_opens_whole(tmp_path):
    shutil.copytree(SAMPLE, tmp_path / "s")
    table, counts = run_sweep(tmp_path / "s" / "study.toml", tmp_path / "s", HERE, None)
    assert (counts.done, counts.kept) == (0, 4)
    stored = pd.read_csv(SAMPLE / "results.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "s" / "results.csv")[stored.columns], stored)
    assert len(table.frame) == 4


@pytest.mark.slow
def test_a_failed_run_is_recorded_and_the_others_go_on(study, cli, tmp_path):
    text = study.read_text().replace("[8, 16]", '[8, 1000000], encoding = "slots"')
    study.write_text(text.replace("[0, 1]", "[0]").replace("= 0", "= 1"))
    done = cli("sweep", study, "--output", "out", "--workers", 1)
    frame = pd.read_csv(tmp_path / "out" / "results.csv")
    assert (done.returncode, list(frame.status[:3])) == (1, ["feasible", "feasible", "error"])
    assert "3 failed" in done.stderr
    assert "memory" in frame.error[2]


@pytest.mark.slow
def test_killing_a_worker_or_the_sweep_loses_and_doubles_nothing(study, tmp_path):
    longer(study)
    out = tmp_path / "out"
    with ExitStack() as stack:
        process = start(stack, "jaxopt_cells", "sweep", study, "--output", out, "--workers", 1)
        wait_for(lambda: len(stamps(out)) >= 2)
        psutil.Process(process.pid).children()[0].kill()
        wait_for(lambda: len(stamps(out)) >= 6)
        [worker] = psutil.Process(process.pid).children()
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    before = stamps(out)
    _, counts = run_sweep(study, out, HERE, None)
    assert (counts.kept, counts.done, counts.failed) == (len(before), 24 - len(before), 0)
    assert before.items() <= stamps(out).items()
    assert_whole(out, 24)


def test_a_full_disk_stops_the_sweep_and_the_next_one_finishes(study, tmp_path, monkeypatch):
    room = iter(range(5))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(jc.InputError, match="No space left"):
            jc.sweep(study, tmp_path / "out", workers=1)
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 5
    assert run_sweep(study, tmp_path / "out", HERE, None)[1].done == 13


@pytest.mark.slow
def test_two_shards_share_a_folder(study, tmp_path):
    words = "jaxopt_cells", "sweep", study, "--output", tmp_path / "out", "--workers", 1, "--shard"
    with ExitStack() as stack:
        shards = [start(stack, *words, f"{i}/2", stdout=subprocess.PIPE, text=True) for i in (1, 2)]
        assert all("9 done, 0 already" in shard.communicate()[0] for shard in shards)
    assert_whole(tmp_path / "out", 18)


@pytest.fixture
def port():
    """Held but not listened on, so that nobody answers there."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


def test_an_unreachable_scheduler_is_an_error(study, tmp_path, port, monkeypatch):
    monkeypatch.setattr("jaxopt_cells.studies.cluster._CONNECT_SECONDS", 0.3)
    with pytest.raises(jc.InputError, match=f"cannot reach tcp://127.0.0.1:{port}"):
        jc.sweep(study, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{port}")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_dask_cluster_finishes_though_a_worker_is_killed(study, tmp_path):
    from distributed import Client

    longer(study)
    out, card, away = tmp_path / "out", tmp_path / "scheduler.json", tmp_path / "away"
    away.mkdir()
    local = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    )
    with ExitStack() as stack:
        start(stack, "dask", "scheduler", "--port", 0, *local)
        workers = [
            start(stack, "dask", "worker", "--nthreads", 1, "--no-nanny", *local, cwd=away) for _ in range(2)
        ]
        client = stack.enter_context(Client(scheduler_file=str(card), timeout=120, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        address = json.loads(card.read_text())["address"]
        sweep = start(stack, "jaxopt_cells", "sweep", study, "--output", out, "--scheduler", address)
        wait_for(lambda: len(stamps(out)) >= 2)
        workers[0].kill()
        assert len(stamps(out)) < 24
        assert sweep.wait(120) == 0
        assert_whole(out, 24)
        given = {"problems": {"=1+1 <b>": jc.read(tmp_path / "shops" / "0.json")}, "iterations": 30000}
        frame = jc.sweep(given, tmp_path / "more", scheduler=client)
        assert client.status == "running"
    assert frame.objective[0] == pd.read_csv(out / "results.csv").objective[0]
    assert "'=1+1 <b>" in (tmp_path / "more" / "results.csv").read_text()
    assert "<b>" not in (tmp_path / "more" / "report.html").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("shops/*", "shop/*", '"shop/*.json" matches no file'),
        ("seeds", "seed", 'unknown key "seed"; did you mean "seeds"?'),
        ("[0, 1]", "[1, 1]", "seeds: must differ"),
        ("[0, 1]", "[0, 1", "not valid TOML"),
        ('"hgapso"', '"hgpso"', 'algorithms #2 "hgpso": unknown job-shop algorithm'),
        ("population", "populaton", 'did you mean "population"?'),
        ("[8, 16]", "[8, 0]", "population: must be greater"),
        ("[8, 16]", "[8, 8.0]", "is in the study twice"),
        ("[8, 16]", "[]", "population: must not be empty"),
        ("iterations = 0", "iterations = -1", "iterations: must be greater"),
        ("iterations = 0", 'best_known = { "shops/7.json" = 1 }', "best_known: unknown problem"),
        (
            "iterations = 0",
            'generate = [{ model = "job-shop", job = 3 }]',
            "generate #1: unknown size option",
        ),
        ('problems = ["shops/*.json"]', "", "there are no problems"),
        ("shops/*.json", "*.toml", "study.toml: the content fits no known format"),
    ],
)
def test_a_mistake_in_the_study_is_reported_before_any_run(study, tmp_path, old, new, message):
    study.write_text(study.read_text().replace(old, new))
    with pytest.raises(jc.InputError, match=re.escape(message)):
        jc.sweep(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", [{"shard": "3/2"}, {"shard": "1"}, {"workers": 0}, {"device": "gpu"}])
def test_bad_options_are_refused(study, tmp_path, options):
    with pytest.raises(jc.InputError, match=next(iter(options))):
        jc.sweep(study, tmp_path / "out", **options)


def test_seconds_and_curves_leave_compiling_out(study, tmp_path):
    given = {"generate": [{"model": "job-shop"}], "iterations": 0}
    [file] = jc.sweep(given, tmp_path / "out", workers=1).file
    stored = json.loads((tmp_path / "out" / file).read_text())
    best = stored["objective"]
    stored |= {"seconds": 9, "compile_seconds": 8, "history": [[0.01, 2 * best], [8.5, best]]}
    (tmp_path / "out" / file).write_text(json.dumps(stored))
    table = run_sweep(given, tmp_path / "out", Where(1, None, "auto", False), None)[0]
    assert table.frame[["seconds", "compile_seconds"]].to_numpy().tolist() == [[1, 8]]
    assert table.convergence()["auto"][TIMES.searchsorted([0.02, 0.4, 0.6])].tolist() == [100, 100, 0]


@pytest.mark.parametrize(("algorithms", "asked"), [(["auto", "exact"], False), (["auto", "hgapso"], True)])
def test_a_sweep_looks_for_gpus_only_if_an_algorithm_gains_from_one(algorithms, asked, monkeypatch):
    questions = []
    monkeypatch.setattr(local, "gpus", lambda: questions.append(True) or [])
    study = read_study({"generate": [{"model": "job-shop"}], "algorithms": [{"name": a} for a in algorithms]})
    Where(None, None, "auto", False).connect(study).close()
    assert bool(questions) == asked
