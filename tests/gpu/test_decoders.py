"""The forms that a GPU gets, run here, against the checkers and against the forms for a CPU."""

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.search.generations import Generations
from jaxopt_kernels.flow_shop import grid
from tests.emulation import as_on_a_gpu
from tests.models.flow_shop import shops as flow_shops


@pytest.fixture
def on_a_gpu():
    with as_on_a_gpu():
        yield


def assert_scores_as_the_checker(problem):
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(0).random((6, objective.size), np.float32)
    assert objective(keys).tolist() == pytest.approx(
        [jc.check(problem, objective.decode(row)) for row in keys]
    )


@pytest.mark.wide
@pytest.mark.parametrize(("order", "unit"), [("by_cell", 1), ("shared", 0.25)])
@pytest.mark.parametrize("most_compared", [7, 6], ids=["by pairs", "in turn"])
def test_a_flow_shop_as_a_grid(order, unit, most_compared, on_a_gpu, monkeypatch):
    monkeypatch.setattr(grid, "MOST_COMPARED", most_compared)
    assert_scores_as_the_checker(flow_shops.awkward_shop(3, 7, 5, 3, unit, order))


@pytest.mark.slow
def test_a_shop_with_more_units_than_are_unrolled(on_a_gpu):
    assert_scores_as_the_checker(jc.generate("shop", jobs=6, units=9, workers=0, shifts=False))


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
