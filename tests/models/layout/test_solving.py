"""Every algorithm and bound against brute force, or against `exact` once that is shown right."""

import jax
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.layout import auto
from tests.models.layout.plants import CRITERIA, awkward_plant, brute_force


@pytest.mark.parametrize("seed", range(24))
def test_exact_and_auto_prove_the_optimum_and_the_bounds_enclose_it(seed):
    problem = awkward_plant(
        seed, locations=3 + seed % 5 // 3, periods=3 - seed % 5 // 2, criterion=CRITERIA[seed % 4]
    )
    optimum, bounds = brute_force(problem), jc.bounds(problem)
    assert max(bounds["lower"].values()) - 1e-9 <= optimum <= min(bounds["upper"].values()) + 1e-9
    for algorithm in ("exact", "auto"):
        result = jc.solve(problem, algorithm)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-11))


@pytest.mark.parametrize("scale", [1, 1001, 2**31 + 1, 10**16 + 1])
def test_whole_costs_of_any_size_stay_exact(scale, retune):
    problem = awkward_plant(3, fuzzy=False, scale=scale)
    optimum = brute_force(problem)
    assert isinstance(optimum, int)
    assert jc.solve(problem, "exact").objective == optimum >= max(jc.bounds(problem)["lower"].values())
    retune(auto.TUNING, small_effort=-1)
    assert jc.solve(problem, iterations=50_000).objective == optimum


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(4))
def test_annealing_alone_reaches_the_optimum_under_every_criterion(seed, retune):
    problem = awkward_plant(seed, facilities=6, locations=7, periods=4, criterion=CRITERIA[seed])
    retune(auto.TUNING, small_effort=-1)
    found = jc.solve(problem, iterations=2_000_000)
    assert found.evaluations >= 2_000_000
    assert found.objective == pytest.approx(jc.solve(problem, "exact").objective)


@pytest.mark.wide
@pytest.mark.parametrize("criterion", CRITERIA[:2] + CRITERIA[3:], ids=str)
@pytest.mark.parametrize("settings", [{}, {"evaluator": "simulation"}], ids=["exact", "simulation"])
def test_the_ga_reaches_the_optimum_of_a_small_plant(criterion, settings):
    problem = awkward_plant(2, facilities=4, locations=5, criterion=criterion)
    found = jc.solve(problem, "ga", settings=settings | {"population": 30}, iterations=300)
    assert found.objective == pytest.approx(jc.solve(problem, "exact").objective, rel=2e-3)
    assert found.objective != jc.solve(problem, "ga", time_limit=0).objective


@pytest.mark.slow
def test_the_ga_has_its_published_settings_and_stops_without_gain():
    problem = jc.generate("layout", facilities=6, periods=3)
    found = jc.solve(problem, "ga", settings={"evaluator": "simulation", "sampler": "uniform"})
    assert (found.settings["population"], found.settings["samples"], found.stopped_by) == (
        18,
        3000,
        "its own rule",
    )
    assert found.iterations >= 20
    assert jc.solve(problem, "ga", settings={"crossover": 0, "mutation": 0}).iterations == 20
    with pytest.raises(jc.InputError, match="no effect"):
        jc.solve(problem, "ga", settings={"samples": 100})


@pytest.mark.parametrize("criterion", [CRITERIA[0], CRITERIA[3]], ids=str)
def test_relax_comes_near_the_optimum(criterion):
    problem = awkward_plant(2, facilities=6, locations=7, criterion=criterion)
    assert jc.solve(problem, "relax").objective == pytest.approx(
        jc.solve(problem, "exact").objective, rel=0.1
    )


@pytest.mark.wide
@pytest.mark.parametrize(("algorithm", "limit"), [("auto", 100_000), ("ga", 30), ("relax", 30)])
def test_runs_repeat_and_a_start_is_never_lost(algorithm, limit):
    problem = jc.generate("layout", facilities=11, spare=1, periods=2)
    first, second = (jc.solve(problem, algorithm, iterations=limit, seed=3) for _ in range(2))
    assert (first.solution, first.iterations) == (second.solution, limit)
    assert jc.solve(problem, algorithm, iterations=1, start=first, seed=4).objective <= first.objective


@pytest.mark.parametrize("algorithm", ["auto", "ga", "relax", "exact"])
@pytest.mark.parametrize("criterion", [CRITERIA[0], CRITERIA[3]], ids=str)
def test_a_plant_with_nothing_to_decide_is_optimal_at_once(algorithm, criterion):
    fields = awkward_plant(1, locations=3, criterion=criterion).to_dict()
    pinned = [facility | {"fixed_at": number} for number, facility in enumerate(fields["facilities"], 1)]
    problem = jc.Layout(**{key: fields[key] for key in list(fields)[2:]} | {"facilities": pinned})
    assert jc.solve(problem, algorithm).status == "optimal"


def test_exact_says_what_is_beyond_it():
    with pytest.raises(jc.InputError, match=r'12 movable facilities on 12 locations.*"auto"'):
        jc.solve(jc.generate("layout"), "exact")


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(5))
def test_the_batched_objective_is_the_checkers(seed):
    problem = awkward_plant(seed, 5, 6, 3, fuzzy=seed < 4, criterion=CRITERIA[seed % 4])
    objective = jc.batched_objective(problem)
    keys = jax.random.uniform(jax.random.key(seed), (20, objective.size))
    expected = [jc.check(problem, objective.decode(row)) for row in keys]
    assert jax.jit(objective)(keys).tolist() == pytest.approx(expected, rel=1e-5, abs=1e-5)
