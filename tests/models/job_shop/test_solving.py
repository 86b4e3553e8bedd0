"""Both algorithms, the bounds and the exact search against brute force and against each other."""

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.job_shop import auto, opening
from jaxopt_cells.models.job_shop.auto.proof import close_gap
from jaxopt_cells.models.job_shop.bounds import lower_bounds
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.one_machine import jackson
from tests.models.job_shop.shops import TIMES, awkward_shop, brute_force


def same(value):
    return value if isinstance(value, int) else pytest.approx(value, rel=2e-12)


@pytest.fixture
def tabu_alone(monkeypatch, retune):
    """Take away the exact search and all but a poor first plan, so that the walks do the work."""

    def poor_plan(network, start, rules):
        return [Plan(list(range(network.tasks)), [0] * len(network.assemblies))]

    monkeypatch.setattr(opening, "first_plans", poor_plan)
    retune(auto.TUNING, toy_tasks=-1)
    retune(auto.TUNING, provable_tasks=-1)


@pytest.mark.wide
@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_small_shops_are_solved_and_proved(algorithm, kind):
    for seed in range(25):
        problem = awkward_shop(seed, kind)
        result = jc.solve(problem, algorithm)
        assert result.objective == same(brute_force(problem)), seed
        assert (result.status, result.gap) == ("optimal", 0)


@pytest.mark.wide
@pytest.mark.parametrize("kind", TIMES)
def test_tabu_search_alone_reaches_the_optimum(tabu_alone, kind):
    walked = 0
    for seed in range(25):
        problem = awkward_shop(seed, kind)
        result = jc.solve(problem, iterations=4000, settings={"walks": 2, "walk_length": 100})
        assert result.objective == same(brute_force(problem)), seed
        walked += result.evaluations > 0
    assert walked > 8


@pytest.mark.parametrize("seed", range(12))
def test_tabu_search_alone_matches_cp_sat_on_larger_shops(tabu_alone, seed):
    problem = awkward_shop(seed, jobs=9, steps=6, machines=5, products=6)
    proved = jc.solve(problem, "exact")
    assert proved.status == "optimal"
    assert jc.solve(problem, iterations=30_000, settings={"walks": 2}).objective == proved.objective


@pytest.mark.slow
def test_no_bound_exceeds_the_optimum_and_each_is_sometimes_the_only_tight_one():
    decisive = set()
    for seed in range(400):
        problem = awkward_shop(seed, ["whole", "zeros", "unit"][seed % 3], steps=2, machines=2, products=5)
        network, optimum = Network.of(problem), brute_force(problem)
        bounds = {name: network.ticks.time(value) for name, value in lower_bounds(network).items()}
        assert max(bounds.values()) <= optimum, (seed, bounds)
        tight = [name for name, value in bounds.items() if value == optimum]
        decisive.update(tight if len(tight) == 1 else [])
    assert decisive >= {"jackson", "stations"}


def test_jackson_interrupts_a_task_for_a_more_urgent_one():
    # The long task runs in [0, 2) and [5, 13); the urgent one ends at 5 and has 9 to go.
    assert jackson([(0, 10, 0), (2, 3, 9)]) == 14
    assert jackson([(0, 10, 2), (2, 3, 9)]) == 15


@pytest.mark.parametrize("passes", [0, 3, 30, 300, 10**6])
def test_the_exact_search_is_sound_however_early_it_gives_up(passes):
    for seed in range(8):
        problem = jc.generate("job-shop", seed=seed, products=3, parts=2, machines=4, max_assembly_time=200)
        network, optimum = Network.of(problem), jc.solve(problem, "exact").objective
        lowest, plan = close_gap(network, 0, network.horizon + 1, passes)
        found = network.horizon if plan is None else jc.check(problem, network.solution(plan))
        assert lowest <= optimum <= found
        assert passes < 10**6 or lowest == found


def test_an_operation_of_no_time_does_not_wait_for_its_machine():
    long, quick = [("A", 10)], [("B", 4), ("A", 0), ("B", 4)]
    jobs = [
        {"name": name, "operations": [{"machine": m, "time": t} for m, t in route]}
        for name, route in (("long", long), ("quick", quick))
    ]
    result = jc.solve(jc.JobShop(jobs=jobs))
    assert result.objective == 10
    assert result.solution["operations"][2] == {
        "job": "quick",
        "step": 2,
        "machine": "A",
        "start": 4,
        "end": 4,
    }


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize(
    ("times", "release", "makespan"),
    [
        ([0, 0], 0, 0),
        ([0], 7, 7),
        ([0.1, 0.2], 0, 0.3),
        ([10**18, 1], 10**18, 2 * 10**18 + 1),
        ([1e-300], 0, 1e-300),
    ],
)
def test_one_job_takes_exactly_the_sum_of_its_times(algorithm, times, release, makespan):
    job = {"name": "only", "release": release, "operations": [{"machine": "M", "time": t} for t in times]}
    result = jc.solve(jc.JobShop(jobs=[job]), algorithm)
    assert (result.objective, type(result.objective), result.status) == (makespan, type(makespan), "optimal")


@pytest.mark.wide
@pytest.mark.parametrize(("scale", "extra"), [(10**9, 1), (10**16, 1), (0.001, 0)])
def test_scaled_times_give_a_scaled_plan(scale, extra):
    """An odd tick on one operation keeps the scale from cancelling: 64 bits, then beyond them."""
    shop = jc.generate("job-shop", seed=3, jobs=9, machines=6)
    fields = shop.model_dump()
    for job in fields["jobs"]:
        for step in job["operations"]:
            step["time"] = round(step["time"] * scale, 3)
    fields["jobs"][0]["operations"][0]["time"] += extra
    result = jc.solve(jc.JobShop(**fields), iterations=20_000, settings={"walks": 2})
    assert result.objective / scale == pytest.approx(jc.solve(shop, "exact").objective, rel=1e-8)


def test_more_stations_than_products_cost_nothing():
    fields = jc.generate("job-shop", products=3, machines=3).model_dump() | {"assembly_stations": 10**12}
    result = jc.solve(jc.JobShop(**fields))
    assert {row["station"] for row in result.solution["assemblies"]} <= {1, 2, 3}


def test_a_large_shop_comes_close_to_its_bound():
    problem = jc.generate("job-shop", products=60, parts=4, machines=15, stations=3, max_assembly_time=1200)
    result = jc.solve(problem, iterations=3000, settings={"walks": 2})
    assert result.gap < 0.045
    assert result.objective < 0.99 * result.history[0][1]
