"""A run's device, and what workers do away from one Linux machine."""

import json
import subprocess
import sys
from types import SimpleNamespace

import cloudpickle
import pytest

import jaxopt_cells as jc
from jaxopt_cells.studies import cluster, on_dask
from jaxopt_cells.studies.folder import Folder
from jaxopt_cells.studies.runs import failure, runs_of
from jaxopt_cells.studies.study import read_study
from jaxopt_cells.studies.table import Table

STUDY = read_study({"generate": [{"model": "job-shop", "jobs": 2}], "iterations": 0})
RUNS = {device: next(runs_of(STUDY, STUDY.variants(), device)) for device in ("cpu", "gpu", "auto")}


def result(device):
    return jc.solve(STUDY.instances[0].problem(), iterations=0).to_dict() | {"device": device}


def devices_found(folder):
    return [[*Table(folder, [run]).frame.device, None][0] for run in RUNS.values()]


@pytest.mark.parametrize(
    ("asked", "ran_on", "found"),
    [
        ("cpu", "cpu", ["cpu", None, "cpu"]),
        ("auto", "cpu", ["cpu", None, "cpu"]),
        ("auto", "cpu+gpu", [None, "cpu+gpu", "cpu+gpu"]),
        ("gpu", "gpu", [None, "gpu", "gpu"]),
        ("gpu", "cpu", [None, "cpu", "cpu"]),
    ],
)
def test_a_run_counts_only_for_its_own_device(tmp_path, asked, ran_on, found):
    (folder := Folder(tmp_path)).save(RUNS[asked], result(ran_on))
    assert devices_found(folder) == found


def test_a_gpus_run_of_format_1_is_kept_when_the_cpu_does_it_too(tmp_path):
    folder = Folder(tmp_path)
    folder.file(RUNS["cpu"]).write_text(json.dumps(result("gpu") | {"run": RUNS["cpu"].terms}))
    assert devices_found(folder) == [None, "gpu", "gpu"]
    folder.save(RUNS["cpu"], result("cpu"))
    assert devices_found(folder) == ["cpu", "gpu", "gpu"]


def test_a_failure_on_one_device_does_not_hide_a_result_from_the_other(tmp_path):
    folder = Folder(tmp_path)
    folder.save(RUNS["gpu"], failure("no driver"))
    folder.save(RUNS["auto"], result("cpu"))
    assert [bool(folder.result(run)) for run in RUNS.values()] == [True, False, True]


WATCHED_WORKER = """
import os, sys, threading
from jaxopt_cells.studies import worker

def start(thread, start=threading.Thread.start):
    if "listen" in thread.name:
        is_free = os.path.samestat(os.fstat(0), os.stat(os.devnull))
        print(is_free, "numpy" in sys.modules, file=sys.stderr, flush=True)
    start(thread)

threading.Thread.start = start
worker.main("1", "cpu")
"""


def test_a_worker_never_waits_on_its_standard_input_nor_before_numpy_is_loaded(environment):
    """On Windows, loading a library would wait for that read."""
    command = [sys.executable, "-c", WATCHED_WORKER]
    done = subprocess.run(command, input="", env=environment, capture_output=True, text=True, timeout=200)
    assert (done.returncode, done.stderr) == (0, "True True\n")


def test_a_scheduler_can_read_a_task_without_this_package():
    script = "import pickle, sys; sys.modules['jaxopt_cells'] = None; pickle.loads(sys.stdin.buffer.read())"
    assert (
        subprocess.run([sys.executable, "-c", script], input=cloudpickle.dumps(cluster._task())).returncode
        == 0
    )


def test_dask_threads_take_the_gpus_in_turn_and_none_takes_all_their_memory(monkeypatch):
    monkeypatch.setattr(on_dask, "_gpus", lambda: ["3", "5"])
    monkeypatch.setattr(on_dask.Worker, "perform", lambda self, _: self._environment)
    seen = []
    for _ in range(2):
        monkeypatch.setattr(on_dask, "_own", SimpleNamespace())
        seen.append(on_dask.perform({"cores": 1, "device": "gpu"}))
    assert {own["CUDA_VISIBLE_DEVICES"] for own in seen} == {"3", "5"}
    assert seen[0]["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"


def test_each_spell_without_a_worker_is_said_once(monkeypatch):
    clock, workers = SimpleNamespace(now=0), {}
    monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=lambda: clock.now, strftime=str))
    dask = cluster.Cluster.__new__(cluster.Cluster)
    client = SimpleNamespace(status="running", nthreads=lambda: workers)
    vars(dask).update(_client=client, _threads=1, _counted=-9, _deserted_since=None, _running={"a run"})

    def go_through_a_queue_and_a_wall_time():
        for clock.now in range(0, 200, 3):
            workers["one"] = int(50 < clock.now < 100)
            dask.capacity()

    with pytest.warns(UserWarning, match="has no worker") as warnings:
        go_through_a_queue_and_a_wall_time()
    assert len(warnings) == 2
