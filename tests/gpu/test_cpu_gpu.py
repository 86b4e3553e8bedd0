"""A GPU's search beside the walks. Forced CPU devices, or searches that only pretend, stand in for GPUs."""

import json
import subprocess
import sys
import threading
from contextlib import nullcontext
from types import SimpleNamespace
from unittest import mock

import jax
import pytest
from jax.errors import JaxRuntimeError

import jaxopt_cells as jc
from experiments.gpu.catalogue import opened
from jaxopt_cells.devices import memory, placement, trust
from jaxopt_cells.models.job_shop.auto.tabu import OnGpu
from jaxopt_cells.models.monte_carlo import sampling
from jaxopt_cells.models.shop.conversions import from_job_shop
from jaxopt_cells.search import cpu_gpu, gpu_walks, walk_batches
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import GpuSearch, LoopConfig, Search
from tests import ROOT

FULL = JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate 9 bytes.")


def plan(cost):
    return Candidate(cost, lambda: {"cost": cost})


def accept(candidate):
    pass


class Walks(Search):
    def __init__(self, found):
        super().__init__(LoopConfig(None, 1), found)
        self.adopted = []

    def advance(self, iterations):
        return iterations

    def adopt(self, solution):
        self.adopted.append(solution["cost"])


class Helper(GpuSearch):
    """It finds 50 at once, fits only up to a width of `most`, and signals each piece of work."""

    def __init__(self, most=8):
        self.most, self.widths, self.adopted, self.worked = most, [], [], threading.Semaphore(0)

    def launch(self, found, random):
        self.found = found
        self.widths.append(memory.width(8, 1))
        return self

    def advance(self):
        if self.widths[-1] > self.most:
            raise FULL
        self.found.offer(plan(50))
        self.worked.release()
        return 10

    def adopt(self, solution):
        self.adopted.append(solution["cost"])


@pytest.fixture
def found():
    found = Findings("min")
    found.offer(plan(100))
    with placement.placed(accelerators=tuple(jax.devices()[:1])):
        yield found


def test_under_a_clock_each_takes_up_the_others_best(found):
    walks, helper = Walks(found), Helper()
    both = cpu_gpu.Concurrent(walks, found, helper.launch, accept, 0)
    try:
        both.advance(1)
        assert helper.worked.acquire(timeout=60)
        both.advance(1)
        both.select()
        assert (found.objective, walks.adopted) == (50, [50])
        found.offer(plan(40))
        both.select()
        while helper.adopted[-1] != 40:
            assert helper.worked.acquire(timeout=60)
    finally:
        both.close()
    assert (helper.adopted, walks.adopted, both.config.device) == ([100, 40], [50], "cpu+cpu")


@pytest.mark.parametrize(
    ("most", "widths", "objective"), [(8, [8], 50), (2, [8, 4, 2], 50), (0, [8, 4, 2, 1], 60)]
)
def test_failures_of_memory_halve_the_width_and_in_step_the_walks_are_left_alone(
    found, most, widths, objective
):
    walks, helper = Walks(found), Helper(most)

    def run():
        both = cpu_gpu.Lockstep(walks, found, helper.launch, accept, 0)
        both.advance(35)
        found.offer(plan(60))
        both.select()
        assert (found.objective, walks.adopted) == (60, [])
        both.conclude()
        both.close()

    memory.Narrowing().run(run)
    assert (helper.widths, found.objective) == (widths, objective)
    assert ["RESOURCE_EXHAUSTED" in note.text for note in found.notes] == [True] * (most == 0)


def solved_beside_a_stand_in(problem, **options):
    cpus = tuple(jax.devices("cpu")[:1])
    with placement.placed(devices=cpus, accelerators=cpus, cores=1):
        return jc.solve(problem, iterations=300, **options)


def test_failures_and_wrong_answers_of_a_gpu_never_cost_the_plan():
    problem = jc.generate("job-shop", jobs=15, machines=10)
    with placement.placed(cores=1):
        alone = jc.solve(problem, iterations=300)
    advance, candidate = walk_batches.Batch.advance, OnGpu.candidate
    faults = [
        (
            walk_batches.Batch,
            "advance",
            lambda self, steps: advance(self, steps + 1),
            "differ from the CPU's",
        ),
        (OnGpu, "candidate", lambda self, walk: candidate(self, walk)._replace(objective=1), "claimed 1,"),
        (
            walk_batches.Batch,
            "begin",
            mock.Mock(side_effect=JaxRuntimeError("launch failed")),
            "launch failed",
        ),
    ]
    for owner, name, fault, message in faults:
        with mock.patch.object(owner, name, fault):
            result = solved_beside_a_stand_in(problem)
        assert result.solution == alone.solution
        assert any(message in note for note in result.notes)


def test_failures_of_a_population_on_a_gpu_leave_it_to_the_cpu(monkeypatch):
    problem, cpus = jc.generate("agv-shop", jobs=3), jax.devices("cpu")
    expected, gpu = jc.solve(problem, "ga", iterations=3), SimpleNamespace(platform="gpu", memory_stats=dict)
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend == "cpu" else [gpu])
    monkeypatch.setattr(jax, "default_device", lambda _: nullcontext())
    monkeypatch.setattr(trust, "try_out", mock.Mock(side_effect=trust.Disagreement("wrong")))
    result = jc.solve(problem, "ga", iterations=3, device="gpu")
    assert (result.solution, result.device) == (expected.solution, "cpu")
    assert any("on the GPU failed" in note for note in result.notes)


def test_a_shop_that_is_searched_as_a_job_shop_gains_from_a_gpu(retune):
    retune(gpu_walks.TUNING, slowdown=1, shortest_walk=100, walks_a_migrant=4)
    problem = from_job_shop(jc.generate("job-shop", jobs=15, machines=15))
    with placement.placed(cores=1):
        assert solved_beside_a_stand_in(problem).objective < jc.solve(problem, iterations=300).objective


def test_a_width_follows_the_devices_memory(monkeypatch):
    card = SimpleNamespace(memory_stats=lambda: {"bytes_limit": 16e9})
    monkeypatch.setattr(placement, "devices", lambda: (card,))
    assert [memory.width(1024, size) for size in (1e6, 1e8, 1e12)] == [1024, 64, 1]


def test_a_replay_that_runs_out_of_memory_is_halved_or_else_refused(monkeypatch):
    problem, widths, jitted = jc.generate("job-shop"), [], sampling._replayed
    plan = jc.solve(problem, iterations=0)

    def within(most):
        def run(kernel, tables, key, width, *rest):
            widths.append(width)
            if width > most:
                raise FULL
            return jitted(kernel, tables, key, width, *rest)

        monkeypatch.setattr(sampling, "_replayed", run)

    within(256)
    assert jc.simulate(problem, plan, samples=1000).mean > plan.objective
    assert (list(dict.fromkeys(widths)), widths.count(256)) == ([1024, 512, 256], 4)
    within(0)
    with pytest.raises(jc.InputError, match="memory ran out"):
        jc.simulate(problem, plan, samples=1000)


ON_TWO_DEVICES = """
import json, jax, jaxopt_cells as jc
from jaxopt_cells.devices.placement import placed
from jaxopt_cells.models.shop.problem import with_objective
from jaxopt_cells.search import dense, gpu_walks

vars(dense.TUNING).update(most_walks=4)
cpu, stand_in = jax.devices()
places, advance = set(), dense.DenseWalks.advance
dense.DenseWalks.advance = lambda self: (advance(self), places.update(self._walks.best.devices()))[0]
vars(gpu_walks.TUNING).update(slowdown=1)
cases = [
    (jc.generate("job-shop", jobs=15, machines=10), 1000),
    (with_objective(jc.generate("shop", jobs=10), "flow_time"), 1000),
    (jc.generate("agv-shop", jobs=6), 1000),
    (jc.generate("layout", facilities=12, periods=2), 3000),
    (jc.generate("colouring", vertices=90, edge_density=0.5), 4000),
    (jc.generate("cell-formation", parts=20, machines=12), 1000),
    (jc.generate("flow-shop", parts=14, machines=6, cells=0), 40),
    (jc.generate("flow-shop", parts=10, machines=5, cells=3, family_order="by_cell"), 40),
]
found = []
for problem, iterations in cases:
    for accelerators in ((), (stand_in,), (stand_in,)):
        with placed(devices=(cpu,), accelerators=accelerators, cores=1):
            result = jc.solve(problem, iterations=iterations)
        sign = 1 if result.sense == "min" else -1
        found.append([sign * result.objective, result.device, result.solution])
print(json.dumps([places == {stand_in}, found]))
"""


@pytest.mark.slow
def test_a_second_device_never_makes_the_answer_worse_and_runs_repeat(environment):
    forced = environment | {
        "XLA_FLAGS": "--xla_force_host_platform_device_count=2",
    }
    command = [sys.executable, "-c", ON_TWO_DEVICES]
    done = subprocess.run(command, env=forced, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    is_on_the_stand_in, found = json.loads(done.stdout)
    alone, together, again = (found[first::3] for first in range(3))
    assert is_on_the_stand_in
    assert together == again
    assert [{run[1] for run in runs} for runs in (alone, together)] == [{"cpu"}, {"cpu+cpu"}]
    gains = [one[0] - both[0] for one, both in zip(alone, together, strict=True)]
    assert min(gains) >= 0
    assert sum(gain > 0 for gain in gains) >= 3


@pytest.mark.wide
@pytest.mark.parametrize(
    ("model", "size"),
    [
        ("job-shop", {"jobs": 15, "machines": 10, "products": 5}),
        ("agv-shop", {"jobs": 15, "vehicles": 0, "objective": "makespan"}),
        ("agv-shop", {"jobs": 6}),
        ("shop", {"jobs": 8}),
        ("colouring", {"vertices": 120, "edge_density": 0.5}),
        ("layout", {"facilities": 12, "periods": 2}),
        ("cell-formation", {"parts": 20, "machines": 12}),
        ("flow-shop", {"parts": 14, "machines": 6, "cells": 0}),
        ("flow-shop", {"parts": 10, "machines": 5, "cells": 3}),
        ("flow-shop", {"parts": 10, "machines": 5, "cells": 3, "family_order": "by_cell"}),
    ],
)
def test_the_walks_go_on_from_a_solution_that_they_adopt(model, size):
    problem = jc.generate(model, **size)
    with placement.placed(cores=1):
        good, (opening, found) = jc.solve(problem, iterations=100_000), opened(problem, "auto")
        walks = opening.launch()
    walks.advance(1)
    walks.adopt(good.solution)
    walks.select(0)
    if model == "colouring":
        assert walks._population.colours == good.objective - 1
    else:
        walks.advance(1)
        walks.conclude()
        assert found.objective == pytest.approx(good.objective, rel=0.02 if "shop" in model else None)
    walks.close()
