"""Both sides of every size or structure at which a search changes its method, through `solve`.

`solve` has the checker accept each answer. Where nothing smaller proves the optimum, the problem is
built so that it is known.
"""

import itertools

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.colouring import auto as colouring_auto
from jaxopt_cells.models.flow_shop import auto as flow_shop_auto
from jaxopt_cells.models.layout import auto as layout_auto
from tests.models.agv_shop import shops as agv_shops
from tests.models.cell_formation import workshops
from tests.models.flow_shop import shops as flow_shops
from tests.models.layout import plants

slow = pytest.mark.slow


def assert_reaches_the_optimum(problem, optimum=None, iterations=30_000, algorithm="auto"):
    optimum = jc.solve(problem, "exact").objective if optimum is None else optimum
    result = jc.solve(problem, algorithm, iterations=iterations)
    assert result.objective == pytest.approx(optimum, rel=1e-12)
    assert (result.bound - optimum) * (1 if result.sense == "min" else -1) <= 1e-12 * optimum
    return result


def line(times):
    machines = [f"m{i}" for i in range(len(times[0]))]
    return jc.FlowShop(
        machines=[{"name": name} for name in machines],
        parts=[{"name": i, "plans": [dict(zip(machines, row, strict=True))]} for i, row in enumerate(times)],
    )


def best_permutation(times):
    orders = np.array(list(itertools.permutations(range(len(times)))))
    ends = np.zeros((len(orders), len(times[0]) + 1), int)
    for rows in np.array(times)[orders.T]:
        for machine, time in enumerate(rows.T, 1):
            ends[:, machine] = np.maximum(ends[:, machine], ends[:, machine - 1]) + time
    return ends[:, -1].min()


def johnson(times):
    """The optimum of two machines, by Johnson's rule."""
    first = second = 0
    for a, b in sorted(times, key=lambda row: (row[0] > row[1], row[0] if row[0] <= row[1] else -row[1])):
        first += a
        second = max(first, second) + b
    return second


def random_times(parts, machines, most=30):
    return np.random.default_rng(parts).integers(1, most, (parts, machines)).tolist()


@pytest.mark.parametrize("parts", range(1, 9))
def test_a_plain_flow_shop_is_enumerated_up_to_seven_parts(parts):
    times = random_times(parts, 3)
    result = assert_reaches_the_optimum(line(times), best_permutation(times))
    assert result.status == "optimal"


def test_the_first_flow_shop_that_a_user_types(tmp_path):
    (tmp_path / "shop.csv").write_text("part,saw,drill,wash\nx,2,7,3\ny,4,1,6\nz,5,5,1\n")
    assert jc.solve(jc.read(tmp_path / "shop.csv")).objective == best_permutation(
        [[2, 7, 3], [4, 1, 6], [5, 5, 1]]
    )


@slow
@pytest.mark.parametrize("parts", [15, 16, 17, 200, 201], ids="{} parts".format)
def test_a_plain_flow_shop_around_its_lanes_and_beam_blocks(parts):
    times = random_times(parts, 2)
    assert_reaches_the_optimum(line(times), johnson(times))


@slow
@pytest.mark.parametrize(
    ("machines", "most"), [(64, 30), (65, 30), (4, 4000), (4, 12_000), (4, 500_000), (4, 2_000_000)]
)
def test_a_plain_flow_shop_with_and_without_beams_and_in_each_number_type(machines, most):
    times = random_times(8, machines, most)
    assert_reaches_the_optimum(line(times), best_permutation(times))


@pytest.mark.parametrize("most_skewed", [0, 10**6])
def test_a_plain_flow_shop_too_wide_for_sweeps_gets_reinsertion(most_skewed, retune):
    retune(flow_shop_auto.CHOOSING, most_skewed=most_skewed)
    times = random_times(8, 3)
    assert_reaches_the_optimum(line(times), best_permutation(times))


@pytest.mark.parametrize("order", ["shared", "by_cell"])
@pytest.mark.parametrize("few", [0, 10**6], ids=["searched", "enumerated"])
@pytest.mark.parametrize("seed", range(6))
def test_a_cellular_flow_shop_searched_or_enumerated(seed, few, order, retune):
    retune(flow_shop_auto.CHOOSING, few_operations=few)
    problem = flow_shops.awkward_shop(seed, parts=1 + seed % 4, order=order)
    assert_reaches_the_optimum(problem, flow_shops.brute_force(problem), iterations=15_000)


def shop_of(operations, scale=1):
    """Jobs of five steps, and a shorter one for the rest."""
    jobs = jc.generate("job-shop", jobs=operations // 5 + 1, machines=5, max_time=9).to_dict()["jobs"]
    jobs[-1]["operations"] = jobs[-1]["operations"][: operations % 5]
    for step in (step for job in jobs for step in job["operations"]):
        step["time"] = step["time"] * scale + 1
    return jc.JobShop(jobs=[job for job in jobs if job["operations"]])


@pytest.mark.parametrize("operations", [40, 41, 80, 81])
def test_a_job_shop_around_its_exact_searches(operations):
    assert_reaches_the_optimum(shop_of(operations))


@slow
@pytest.mark.parametrize("scale", [10**4, 10**6, 10**13, 10**16], ids=["int32", "int64", "wide", "rounded"])
def test_a_job_shop_in_each_number_type(scale):
    optimum, result = (
        jc.solve(shop_of(90, 10**4), "exact").objective,
        jc.solve(shop_of(90, scale), iterations=30_000),
    )
    assert result.objective // scale == optimum // 10**4


@slow
@pytest.mark.parametrize("operations", [1000, 1030])
def test_a_job_shop_around_the_size_that_shares_a_compilation(operations):
    assert jc.solve(shop_of(operations), iterations=30_000).status == "optimal"


@slow
@pytest.mark.parametrize(
    ("operations", "encoding"),
    [(23, "vertices"), (25, "vertices"), (47, "slots"), (48, "slots"), (50, "vertices"), (51, "slots")],
)
def test_hgapso_around_its_priorities_its_ranking_and_its_runs(operations, encoding):
    problem = shop_of(operations)
    result = jc.solve(problem, "hgapso", settings={"encoding": encoding, "generations": 60})
    assert jc.solve(problem, "exact").objective <= result.objective < result.history[0][1]
    assert result.settings["runs"] == (10 if operations <= 50 else 1)


def mycielski_with_leaves(vertices):
    """It has no triangle, but needs five colours."""
    edges, size = [(0, 1)], 2
    for _ in range(3):
        edges += [pair for u, v in edges for pair in ((u, v + size), (v, u + size))]
        edges, size = edges + [(v + size, 2 * size) for v in range(size)], 2 * size + 1
    return jc.Colouring(vertices=list(range(vertices)), edges=edges + [(0, v) for v in range(size, vertices)])


@pytest.mark.parametrize("vertices", [70, 71])
def test_a_graph_around_its_exact_search(vertices):
    assert_reaches_the_optimum(mycielski_with_leaves(vertices), 5, iterations=3000)


def test_a_graph_too_large_to_search_gets_a_greedy_colouring(retune):
    retune(colouring_auto.TUNING, most_cells=1)
    assert "greedy" in assert_reaches_the_optimum(mycielski_with_leaves(71), 5).notes[0]


@pytest.mark.parametrize("is_shop", [True, False])
def test_a_graph_that_is_a_shop_or_nearly_one(is_shop):
    graph = jc.to_colouring(jc.generate("job-shop", jobs=4, machines=4, max_time=1))
    assert_reaches_the_optimum(jc.Colouring(**dict(graph) | {"edges": graph.edges[0 if is_shop else 1 :]}))


@pytest.mark.wide
@pytest.mark.parametrize("efficacy", [True, False])
@pytest.mark.parametrize(("seed", "machines", "parts"), [(1, 4, 11), (1, 4, 12), (0, 4, 6), (0, 4, 7)])
def test_cells_around_enumeration(seed, machines, parts, efficacy):
    """Two cells are enumerated up to 15 machines and parts, and three up to 10."""
    problem = workshops.awkward_workshop(seed, efficacy, machines, parts)
    assert problem.cells == 3 - seed
    result = assert_reaches_the_optimum(problem, iterations=100_000)
    assert result.iterations == 0 or parts in (7, 12)


@pytest.mark.parametrize(
    ("facilities", "periods"),
    [(6, 2), (7, 2), *(pytest.param(*size, marks=slow) for size in [(7, 9), (8, 1), (9, 1)])],
)
def test_a_layout_around_dynamic_programming(facilities, periods):
    problem = jc.generate("layout", facilities=facilities, periods=periods)
    grid = {"rows": 1, "columns": facilities}
    assert_reaches_the_optimum(jc.Layout(**dict(problem) | {"grid": grid}), iterations=1_000_000)


@slow
@pytest.mark.parametrize("criterion", plants.CRITERIA, ids=str)
@pytest.mark.parametrize(("facilities", "locations", "periods"), [(1, 2, 1), (2, 2, 2), (2, 3, 1), (3, 4, 2)])
def test_a_tiny_layout_annealed(facilities, locations, periods, criterion, retune):
    retune(layout_auto.TUNING, small_effort=-1)
    assert_reaches_the_optimum(plants.awkward_plant(1, facilities, locations, periods, criterion=criterion))


@pytest.mark.parametrize("vehicles", [0, 1, *(pytest.param(count, marks=slow) for count in (2, 8, 9))])
@pytest.mark.parametrize("jobs", [12, 13])
def test_a_fleet_around_separate_turns_for_legs_and_compared_vehicles(jobs, vehicles):
    """One operation a job. The machines are the bottleneck once there are many vehicles."""
    problem = agv_shops.small_shop(0, jobs=jobs, steps=1, vehicles=vehicles)
    exact = jc.solve(problem, "exact", iterations=3000)
    assert exact.bound <= jc.solve(problem, iterations=40_000).objective <= exact.objective


@slow
@pytest.mark.parametrize(("jobs", "steps"), [(16, 5), (27, 3), (32, 3), (33, 3)])
def test_a_fleet_around_beams_and_their_window(jobs, steps):
    result = jc.solve(jc.generate("agv-shop", jobs=jobs, operations=steps), iterations=40_000)
    assert result.bound <= result.objective < result.history[0][1]


@slow
@pytest.mark.parametrize(("algorithm", "jobs"), [("ga", 35), ("pso", 36)])
def test_the_published_fleet_settings_change_above_175_operations(jobs, algorithm):
    for size in (35, 36):
        unsolved = jc.solve(jc.generate("agv-shop", jobs=size), algorithm, iterations=0)
        assert (unsolved.settings["generations"] == 200) == (size == 36)
    result = jc.solve(jc.generate("agv-shop", jobs=jobs), algorithm)
    assert result.objective < result.history[0][1]
