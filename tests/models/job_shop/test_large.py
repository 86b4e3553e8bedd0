"""The windows of a large shop, and the starts of a shop in stages."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.job_shop.arrays import GraphCoding
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import WINDOWING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.priorities import random_priorities
from jaxopt_kernels.job_shop import windows
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.job_shop.shops import awkward_shop
from tests.models.job_shop.test_kernels import longest_paths

STEPS = 9  # in a window


def setup(seed, leeway=0, walks=1):
    network = Network.of(awkward_shop(seed, "zeros" if seed % 2 else "whole", 16, 12, 6, products=0))
    arrays, random = GraphCoding(network, compact=False), np.random.default_rng(seed)
    job = np.repeat(np.arange(len(network.jobs)), list(map(len, network.jobs)))
    plans = arrays.starts(random_priorities(job, walks, random), np.zeros((walks, 0)))
    rules = (
        np.full(walks, 4, np.uint32),
        np.zeros(walks, np.int32),
        random.integers(2**32, size=walks, dtype=np.uint32),
    )
    tables = windows.Tables(arrays.shop, np.float32(0.4), np.uint32(STEPS))
    return network, arrays, tables, [*plans, np.full(walks, leeway, np.int32), *rules]


@pytest.mark.parametrize("seed", range(6))
def test_a_window_moves_only_its_own_nodes_and_knows_the_true_makespan(seed):
    leeway = seed // 2 * 2
    network, arrays, tables, starts = setup(seed, leeway)
    begin, advance = on_the_host(windows.begin, windows.advance)
    walk, nodes, framed = begin(tables, *(column[0] for column in starts)), int(arrays.shop.nodes), []
    for _ in range(25):
        first = walk = jax.device_get(advance(tables, walk, np.uint32(1)))
        framed.append(max(longest_paths(arrays.shop, walk.graph.link)))
        assert (walk.makespan, walk.best) == (framed[-1], min(framed))
        lowest = framed[-1] + leeway
        for step in range(STEPS - 1):
            lowest = min(lowest, max(longest_paths(arrays.shop, walk.graph.link))) if step else lowest
            walk = jax.device_get(advance(tables, walk, np.uint32(1)))
            assert walk.window.bar == lowest
        outside = np.r_[: int(walk.window.first), int(walk.window.stop) : nodes]
        np.testing.assert_array_equal(walk.graph.order[outside], first.graph.order[outside])
    assert max(np.diff(framed)) <= leeway
    assert min(framed) < framed[0]
    plan = Plan(*(column.tolist() for column in arrays.plans(walk.best_ends, walk.best_machine)))
    assert max(network.ends(plan)) == walk.best


def test_the_windows_are_one_kernel_that_copies_no_array():
    kernel_checks.assert_no_copies(windows.begin, windows.advance, *setup(0)[2:])


@pytest.mark.slow
def test_the_windows_are_the_same_in_chunks_and_in_a_batch():
    kernels = windows.begin, windows.advance, *setup(0, leeway=2, walks=2)[2:]
    kernel_checks.assert_forms_agree(*kernels, 100)
    kernel_checks.assert_walks_lower_for_cuda(*kernels)


@pytest.mark.wide
@pytest.mark.parametrize(("fewest", "scale"), [(100, 1), (101, 1), (100, 10**9)])
def test_both_sides_of_the_size_for_windows_come_near_the_optimum(fewest, scale, retune):
    retune(WINDOWING, fewest_tasks=fewest, tasks=60, steps=200)
    small = jc.generate("job-shop", jobs=10, machines=10, max_release=200)
    jobs = [job.model_dump() for job in small.jobs]
    for job in jobs:
        job["release"] *= scale
        job["operations"] = [own | {"time": own["time"] * scale + 1 % scale} for own in job["operations"]]
    result, optimum = jc.solve(jc.JobShop(jobs=jobs), iterations=40_000), jc.solve(small, "exact").objective
    assert result.evaluations > 0
    assert (result.settings["population"] is None) == (fewest == 100)
    assert optimum <= result.objective / scale <= 1.02 * optimum < result.history[0][1] / scale


def staged_shop(seed, jobs, machines):
    random, half = np.random.default_rng(seed), machines // 2
    routes = [[*random.permutation(half), *half + random.permutation(half)] for _ in range(jobs)]
    steps = [[{"machine": int(m), "time": int(random.integers(1, 99))} for m in route] for route in routes]
    return jc.JobShop(jobs=[{"name": name, "operations": own} for name, own in enumerate(steps)])


def test_stages_are_seen_where_they_are_and_only_there():
    assert Stages(Network.of(staged_shop(0, 20, 10))).exist
    assert not Stages(Network.of(jc.generate("job-shop", jobs=20, machines=10))).exist


def test_staged_starts_respect_the_jobs_and_beat_random_orders_of_them():
    network, random = Network.of(staged_shop(1, 30, 6)), np.random.default_rng(0)
    rows = Stages(network).priorities(8, random).reshape(8, 30, 6)
    assert (np.diff(rows) > 0).all()
    turns = rows[:, :, :1]
    shuffled = rows - turns + random.permuted(turns, axis=1)

    def mean_makespan(own):
        return np.mean([network.makespan(Plan(np.argsort(row, None).tolist(), [])) for row in own])

    assert mean_makespan(rows) < mean_makespan(shuffled)


def test_a_shop_in_stages_reaches_the_optimum():
    problem = staged_shop(2, 8, 6)
    assert jc.solve(problem, iterations=60_000).objective == jc.solve(problem, "exact").objective
