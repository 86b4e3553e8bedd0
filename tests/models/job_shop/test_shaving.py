"""The bound by shaving, against the optimum by brute force or by CP-SAT."""

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.job_shop.auto.shaving import shaved_bounds
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.numbered import Network
from tests.models.job_shop.shops import TIMES, awkward_shop, brute_force


def shaved(network, goes_on=lambda: True):
    return max(shaved_bounds(network, 0, network.horizon, goes_on), default=0)


@pytest.mark.parametrize("kind", TIMES)
def test_no_bound_is_above_the_optimum_of_an_awkward_shop(kind):
    for seed in range(15):
        problem = awkward_shop(seed, kind)
        if (network := Network.of(problem)).operations:
            assert network.ticks.time(max(shaved(network), 0)) <= brute_force(problem) * (1 + 1e-12)


def test_shaving_proves_most_small_shops_that_the_other_bounds_cannot():
    gaps = []
    for seed in range(8):
        problem = jc.generate("job-shop", jobs=6, machines=6, seed=seed)
        network, optimum = Network.of(problem), jc.solve(problem, "exact").objective
        gaps.append((optimum - max(lower_bounds(network).values()), optimum - shaved(network)))
    assert all(0 <= left <= before for before, left in gaps)
    assert sum(before > 0 == left for before, left in gaps) >= 5


@pytest.mark.parametrize("calls", [0, 1, 12, 30, 100])
def test_a_bound_holds_wherever_the_work_is_cut_off(calls):
    problem, left = jc.generate("job-shop", jobs=6, machines=6), iter(range(calls))
    bound = shaved(Network.of(problem), lambda: next(left, None) is not None)
    assert bound <= jc.solve(problem, "exact").objective


@pytest.mark.parametrize("jobs", [316, 317])
def test_a_very_long_queue_is_not_shaved(jobs):
    network = Network.of(jc.generate("job-shop", jobs=jobs, machines=1))
    assert shaved(network) == (network.horizon if jobs == 316 else 0)
