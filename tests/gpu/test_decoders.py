"""The forms that a GPU gets, run here, against the checkers and against the forms for a CPU."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.monte_carlo import sampling
from jaxopt_cells.search.generations import Generations
from jaxopt_kernels.flow_shop import grid
from jaxopt_kernels.shop import replay
from tests.models.flow_shop import shops as flow_shops


@pytest.fixture
def as_on_a_gpu(monkeypatch):
    def switch():
        monkeypatch.setattr(jax.lax, "platform_dependent", lambda *args, cpu, default: default(*args))
        monkeypatch.setattr(
            sampling, "_jitted", lambda kernel: jax.jit(lambda *a: kernel(*a), static_argnums=2)
        )

    return switch


def assert_scores_as_the_checker(problem):
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(0).random((6, objective.size), np.float32)
    assert objective(keys).tolist() == pytest.approx(
        [jc.check(problem, objective.decode(row)) for row in keys]
    )


@pytest.mark.wide
@pytest.mark.parametrize(("order", "unit"), [("by_cell", 1), ("shared", 0.25)])
@pytest.mark.parametrize("most_compared", [7, 6], ids=["by pairs", "in turn"])
def test_a_flow_shop_as_a_grid(order, unit, most_compared, as_on_a_gpu, monkeypatch):
    as_on_a_gpu()
    monkeypatch.setattr(grid, "MOST_COMPARED", most_compared)
    assert_scores_as_the_checker(flow_shops.awkward_shop(3, 7, 5, 3, unit, order))


@pytest.mark.slow
def test_a_shop_with_more_units_than_are_unrolled(as_on_a_gpu):
    as_on_a_gpu()
    assert_scores_as_the_checker(jc.generate("shop", jobs=6, units=9, workers=0, shifts=False))


@pytest.mark.parametrize("windows", [1, 2, 5, 9])
def test_halving_finds_the_end_that_going_through_the_windows_does(windows):
    random = np.random.default_rng(windows)
    edges = np.cumsum(random.integers(1, 9, 2 * windows)).astype(float)
    opens, closes = np.full((2, 9), np.inf)
    opens[:windows], closes[: windows - 1] = edges[::2], edges[1:-1:2]
    arguments = (
        opens,
        closes,
        *(random.integers(top, size=999) / 2 for top in (160, 40)),
        random.random(999) < 0.5,
    )
    with jax.enable_x64(True):
        quick, plain = (jax.jit(form)(*arguments) for form in (replay.by_halving, replay.window_by_window))
    np.testing.assert_allclose(quick, plain, rtol=1e-12)


@pytest.mark.wide
@pytest.mark.parametrize("model", ["job-shop", "agv-shop", "shop"])
def test_a_replay_has_the_same_samples(model, as_on_a_gpu):
    problem = jc.generate(model, jobs=5)
    if model == "shop":
        machines = [machine | {"mtbf": 50, "mttr": 20} for machine in problem.to_dict()["machines"]]
        problem = jc.Shop(**dict(problem) | {"machines": machines})
    plan = jc.solve(problem, iterations=0)
    usual = jc.simulate(problem, plan, samples=200)
    as_on_a_gpu()
    dense = jc.simulate(problem, plan, samples=200)
    assert (dense.mean, dense.standard_error) == pytest.approx((usual.mean, usual.standard_error), rel=1e-6)


@pytest.mark.slow
def test_queued_generations_stop_where_a_loop_does(monkeypatch):
    problem = jc.generate("layout", facilities=5, periods=1, demand="crisp")
    looped, compiled = jc.solve(problem, "ga", settings={"patience": 3}), Generations._compiled

    def queuing(self, key):
        self._queues_generations = True
        return compiled(self, key)

    monkeypatch.setattr(Generations, "_compiled", queuing)
    queued = jc.solve(problem, "ga", settings={"patience": 3})
    for field in ("solution", "iterations", "evaluations"):
        assert getattr(queued, field) == getattr(looped, field)
