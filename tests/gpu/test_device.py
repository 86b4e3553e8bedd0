"""Every algorithm, objective and simulation on a GPU against the CPU.

`pytest -m gpu` runs these on a real one. The slow tests run them on its code, emulated.
"""

from contextlib import contextmanager
from itertools import takewhile

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from experiments.gpu.catalogue import opened, with_failures
from jaxopt_cells.devices import placement, trust
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.models.shop.problem import with_objective
from tests.emulation import as_on_a_gpu

PROBLEMS = {
    "layout": lambda: jc.generate("layout", facilities=12, periods=2),
    "colouring": lambda: jc.generate("colouring", vertices=90, edge_density=0.5),
    "cells": lambda: jc.generate("cell-formation", parts=20, machines=12),
    "plain flow shop": lambda: jc.generate("flow-shop", parts=14, machines=6, cells=0),
    "cellular flow shop": lambda: jc.generate("flow-shop", parts=10, machines=5, cells=3),
    "job shop": lambda: jc.generate("job-shop", jobs=12, machines=8, products=4),
    "flexible shop": lambda: jc.generate("agv-shop", jobs=12, vehicles=0, objective="makespan"),
    "vehicles": lambda: jc.generate("agv-shop", jobs=8),
    "shop": lambda: with_failures(with_objective(jc.generate("shop", jobs=14), "flow_time")),
}
cases = pytest.mark.parametrize("name", PROBLEMS)


@pytest.fixture(
    params=[pytest.param("real", marks=pytest.mark.gpu), pytest.param("emulated", marks=pytest.mark.slow)]
)
def on_a_gpu(request):
    """A context, which gives the name of the device."""
    if request.param == "real" and jax.default_backend() != "gpu":
        pytest.skip("needs a GPU")

    @contextmanager
    def emulated():
        with as_on_a_gpu():
            yield "cpu"

    @contextmanager
    def real():
        yield "gpu"

    return {"real": real, "emulated": emulated}[request.param]


def test_the_trial_loop(on_a_gpu):
    with on_a_gpu() as device:
        assert trust.try_out.__wrapped__(jax.devices(device)[0]) is None


@cases
def test_a_batch_takes_the_walks_of_the_cpu(name, on_a_gpu):
    problem, settings = PROBLEMS[name](), {"walks": 5, "walk_length": 150, "population": 3}
    expected = jc.solve(problem, settings=settings, iterations=400, device="cpu")
    with on_a_gpu() as device, placement.placed(devices=placement.devices_named(device)):
        found = jc.solve(problem, settings=settings | {"vmap": True}, iterations=400)
    assert (found.solution, found.evaluations) == (expected.solution, expected.evaluations)


def test_so_does_a_plan_under_uncertainty(on_a_gpu):
    problem = jc.Shop(**dict(jc.generate("shop", jobs=5)) | {"cv": 0.3, "criterion": "expected"})
    expected = jc.solve(problem, settings={"walks": 3}, iterations=600, device="cpu")
    with on_a_gpu() as device:
        found = jc.solve(problem, settings={"walks": 3, "vmap": True}, iterations=600, device=device)
    assert found.solution == expected.solution


@cases
def test_its_own_search_gains_and_the_checker_agrees(name, on_a_gpu):
    problem = PROBLEMS[name]()
    with on_a_gpu() as device, placement.placed(devices=placement.devices_named(device)):
        opening, found = opened(problem, "auto", iterations=100_000)
        first, search = found.objective, opening.on_gpu(found, np.random.default_rng(0))
        for _ in takewhile(lambda _: found.objective == first, range(200)):
            search.advance()
    assert jc.check(problem, found.best.decode()) == pytest.approx(found.objective)
    assert found.objective != first


@cases
def test_the_published_algorithms_begin_as_on_the_cpu(name, on_a_gpu):
    problem = PROBLEMS[name]()
    names = [own for own in model_of(problem).algorithms if own not in ("auto", "exact")]
    expected = [jc.solve(problem, own, iterations=2, device="cpu").objective for own in names]
    with on_a_gpu() as device:
        found = [jc.solve(problem, own, iterations=2, device=device) for own in names]
    assert [own.device for own in found] == [device] * len(names)
    assert [own.objective for own in found] == pytest.approx(
        expected, rel=0.02
    )  # floats round otherwise there


@cases
def test_the_batched_objective_under_jit_and_vmap(name, on_a_gpu):
    problem = PROBLEMS[name]()
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(0).random((3, 25, objective.size), np.float32)
    expected = objective(jax.device_put(keys, jax.devices("cpu")[0]))
    with on_a_gpu() as device:
        found = jax.jit(jax.vmap(jc.batched_objective(problem)))(jax.device_put(keys, jax.devices(device)[0]))
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "colouring"])
def test_a_simulation_has_the_same_samples(name, on_a_gpu):
    problem = PROBLEMS[name]()
    plan = jc.solve(problem, iterations=0, device="cpu")
    expected = jc.simulate(problem, plan, samples=500, device="cpu")
    with on_a_gpu() as device:
        found = jc.simulate(problem, plan, samples=500, device=device)
    figures = [own.model_dump(include={"mean", "standard_error", "expected"}) for own in (found, expected)]
    assert figures[0] == pytest.approx(figures[1], rel=1e-5)
