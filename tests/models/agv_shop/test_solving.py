import pytest

import jaxopt_cells as jc
from tests.models.agv_shop.shops import optimum, small_shop


@pytest.mark.parametrize("vehicles", [0, 1, 2])
def test_auto_and_exact_find_the_least_makespan(vehicles):
    for seed in range(4):
        problem = small_shop(seed, jobs=2 + (vehicles < 2), vehicles=vehicles, unit=[1, 0.25][seed % 2])
        best, proved = optimum(problem), jc.solve(problem, "exact")
        assert (proved.status, proved.objective) == ("optimal", best)
        assert jc.solve(problem, iterations=20_000 if vehicles else 2000).objective == best
        assert max(jc.bounds(problem)["lower"].values()) <= best <= jc.bounds(problem)["upper"]["constructed"]


@pytest.mark.parametrize("vehicles", [0, 2])
def test_auto_finds_the_least_cost_and_time(vehicles):
    for seed in range(4):
        problem = small_shop(seed, vehicles=vehicles, objective="cost-time")
        result = jc.solve(problem, iterations=20_000)
        assert result.bound <= result.objective == pytest.approx(optimum(problem))


@pytest.mark.parametrize("vehicles", [0, 1, 2])
def test_exact_proves_the_least_cost_and_time(vehicles):
    for seed in range(4):
        problem = small_shop(seed, vehicles=vehicles, objective="cost-time", unit=[1, 0.25][seed % 2])
        result = jc.solve(problem, "exact")
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize(("waiting_cost", "hops", "least"), [(0, 2, 1 + 2 + 1), (10, 1, 1 + 9 + 1 + 10 * 2)])
def test_exact_takes_a_cheap_detour_only_if_waiting_is_cheap_too(waiting_cost, hops, least):
    ways = [("dock", "A", 1, 1), ("A", "dock", 1, 9), ("A", "B", 2, 1), ("B", "dock", 2, 1)]
    step = {"options": [{"machine": "m", "time": 1}]}
    problem = jc.AgvShop(
        objective="cost-time",
        alpha=1,
        depot="dock",
        stations=[{"name": "dock"}, {"name": "A", "machines": ["m"]}, {"name": "B"}],
        paths=[dict(zip(("from", "to", "time", "cost"), way, strict=True)) for way in ways],
        vehicles=[{"name": "v"}],
        jobs=[{"name": name, "waiting_cost": waiting_cost, "operations": [step]} for name in "ab"],
    )
    result = jc.solve(problem, "exact")
    assert (result.status, result.objective, len(result.solution["legs"])) == ("optimal", least, 2 + hops)


def test_auto_matches_cp_sat_on_larger_shops():
    for vehicles, jobs, iterations in (0, 7, 5000), (2, 5, 200_000):
        problem = small_shop(7, jobs=jobs, steps=3, vehicles=vehicles)
        assert jc.solve(problem, iterations=iterations).objective == jc.solve(problem, "exact").objective


@pytest.mark.wide
@pytest.mark.parametrize(("algorithm", "iterations"), [("auto", 20_000), ("ga", 30), ("pso", 30)])
def test_searches_keep_the_floor_improve_repeat_and_continue(algorithm, iterations):
    problem = small_shop(1, jobs=5, steps=3, objective="cost-time", risks=True)
    first, again = (jc.solve(problem, algorithm, iterations=iterations, seed=3) for _ in range(2))
    assert first.solution == again.solution
    assert first.objective < first.history[0][1]
    assert min(row["reliability"] for row in first.solution["jobs"]) >= 0.93
    cost = first.solution["cost"]
    assert cost["total"] == cost["trips"] + cost["paths"] + cost["maintenance"] + cost["waiting"]
    assert first.objective == pytest.approx(0.5 * cost["total"] + 0.5 * first.solution["mean_finish"])
    assert jc.solve(problem, algorithm, iterations=1, start=first).objective <= first.objective


@pytest.mark.slow
def test_beams_beat_dispatching_on_a_large_shop():
    problem = jc.generate("agv-shop", jobs=20, stations=6, vehicles=3)
    result = jc.solve(problem, iterations=40_000)
    assert result.objective < 0.9 * jc.bounds(problem)["upper"]["constructed"]


@pytest.mark.parametrize(
    ("algorithm", "jobs", "settings"),
    [
        (
            "ga",
            20,
            {"population": 150, "generations": 100, "crossover": 0.95, "mutation": 0.05, "elite": 0.1},
        ),
        (
            "ga",
            50,
            {"population": 125, "generations": 200, "crossover": 0.9, "mutation": 0.15, "elite": 0.09},
        ),
        ("pso", 20, {"population": 100, "generations": 150, "inertia": 1.25}),
        ("pso", 50, {"population": 125, "generations": 200, "inertia": 0.9}),
    ],
)
def test_the_published_settings_follow_the_size(algorithm, jobs, settings):
    result = jc.solve(jc.generate("agv-shop", jobs=jobs), algorithm, iterations=0)
    assert result.settings.items() >= settings.items()
    assert result.solution


def test_exact_names_what_it_cannot_model():
    with pytest.raises(jc.InputError, match=r'maintenance \(of vehicle "V0"\) or min_reliability'):
        jc.solve(small_shop(0, objective="cost-time", risks=True), "exact")


def test_a_vehicle_that_cannot_come_back_leaves_no_solution():
    job = {"operations": [{"options": [{"machine": "M", "time": 1}]}]}
    problem = jc.AgvShop(
        depot="dock",
        stations=[{"name": "dock"}, {"name": "hall", "machines": ["M"]}],
        paths=[{"from": "dock", "to": "hall", "time": 2}],
        vehicles=[{"name": "V"}],
        jobs=[job | {"name": name} for name in "ab"],
    )
    assert jc.solve(problem, "exact").status == "infeasible"
    result = jc.solve(problem, iterations=100)
    assert (result.status, result.solution) == ("unknown", None)


def test_huge_and_zero_times_stay_exact():
    times = [[10**15 + 1, 0], [3, 10**15]]
    steps = [[{"options": [{"machine": f"M{i}", "time": t}]} for i, t in enumerate(row)] for row in times]
    problem = jc.AgvShop(jobs=[{"name": str(i), "operations": row} for i, row in enumerate(steps)])
    assert jc.solve(problem, iterations=200).objective == 10**15 + 4
