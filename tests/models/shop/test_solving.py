"""`auto`, `exact`, brute force and the checker against each other."""

import math

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from tests import ROOT
from tests.models.shop import shops

EXAMPLE = ROOT / "examples" / "metal-works.json"
EVERYTHING = [name for name in shops.FEATURES if name not in ("limits", "fixed")]


def assert_optimal(result, optimum):
    if optimum is None:
        assert result.solution is None
    else:
        assert result.objective == pytest.approx(optimum, rel=1e-12)
        assert result.bound <= optimum


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_exact_agrees_with_brute_force(first):
    for seed in range(first, first + 20):
        problem = shops.awkward_shop(seed, operations=1 + seed % 4)
        result, optimum = jc.solve(problem, "exact", settings={"workers": 1}), shops.brute_force(problem)
        assert_optimal(result, optimum)
        assert result.status == ("infeasible" if optimum is None else "optimal"), seed


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(10))
def test_auto_reaches_what_exact_proves(seed):
    problem = shops.awkward_shop(seed, operations=8, features=None if seed else shops.FEATURES)
    assert_optimal(jc.solve(problem, iterations=100_000), jc.solve(problem, "exact").objective)


def test_dispatching_alone_gives_valid_plans_or_says_what_they_miss():
    for seed in range(150):
        problem = shops.awkward_shop(seed, operations=12)
        result = jc.solve(problem, iterations=0)
        if result.solution is None:
            assert any(words in result.notes[0] for words in ("deadline", "fixed"))
        else:
            assert result.bound <= jc.check(problem, result) == result.objective


def two_jobs(deadline):
    return jc.Shop(
        jobs=[{"name": n, "deadline": deadline, "operations": [{"machine": "M", "time": 3}]} for n in "ab"]
    )


def test_infeasibility_is_claimed_only_with_a_proof():
    earliest_times, together = jc.solve(two_jobs(2)), jc.solve(two_jobs(5), iterations=0)
    assert (earliest_times.status, 'job "b" cannot finish before 3' in earliest_times.notes[0]) == (
        "infeasible",
        True,
    )
    assert (together.status, 'misses the deadline of job "b" by 1' in together.notes[0]) == ("unknown", True)
    proved = jc.solve(two_jobs(5), "exact")
    assert (proved.status, 'deadline of job "b"' in proved.notes[1]) == ("infeasible", True)
    assert jc.solve(two_jobs(6)).notes == []


@pytest.mark.wide
@pytest.mark.parametrize("most_nodes", [10**4, 10], ids=["whole", "windows"])
def test_auto_improves_on_dispatching_repeats_and_keeps_a_start(most_nodes, retune, monkeypatch):
    retune(TUNING, most_nodes=most_nodes, most_nodes_with_calendars=most_nodes, window=40, stride=10)
    problem = jc.read(EXAMPLE)
    result = jc.solve(problem, iterations=40_000)
    assert result.objective < 0.9 * result.history[0][1]
    monkeypatch.setattr("jaxopt_cells.search.loop._LONGEST_CHUNK", 137)
    assert jc.solve(problem, iterations=40_000).solution == result.solution
    assert jc.solve(problem, iterations=300, start=result, seed=1).objective <= result.objective


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_windows_keep_every_rule(seed, retune):
    retune(TUNING, most_nodes=5, most_nodes_with_calendars=5, most_nodes_for_makespan=5, window=12, stride=4)
    problem = shops.awkward_shop(seed, operations=40, features=EVERYTHING)
    result = jc.solve(problem, iterations=30_000)
    assert jc.check(problem, result) == result.objective <= result.history[0][1]


def in_unit(problem, unit, factor):
    """The same shop with its times in another unit."""

    def scaled(value):
        if isinstance(value, dict):
            return {
                k: v * factor if k in ("time", "time_each", "wait") else scaled(v) for k, v in value.items()
            }
        return list(map(scaled, value)) if isinstance(value, list) else value

    fields = scaled(problem.to_dict())
    del fields["format"], fields["model"]
    return jc.Shop(**fields | {"clock": fields["clock"] | {"unit": unit}})


def test_the_unit_of_time_changes_nothing():
    problem = jc.read(EXAMPLE)
    minutes, seconds = (jc.solve(own, iterations=2000) for own in (problem, in_unit(problem, "second", 60)))
    assert seconds.objective == 60 * minutes.objective
    assert seconds.to_frame().start_at.tolist() == minutes.to_frame().start_at.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1 / 3, 0.1234567, 10**9 + 7, 10**15 + 1])
def test_fractional_and_huge_times(scale):
    times = np.random.default_rng(0).integers(1, 9, (4, 2)).tolist()

    def shop(scale, odd):
        steps = [
            [{"machine": m, "time": t * scale + odd} for m, t in zip("AB", row, strict=True)] for row in times
        ]
        return jc.Shop(
            objective="flow_time", jobs=[{"name": i, "operations": own} for i, own in enumerate(steps)]
        )

    optimum = jc.solve(shop(1, 0), "exact").objective
    found = jc.solve(shop(scale, odd=scale > 1), iterations=20_000)
    assert found.objective == pytest.approx(optimum * scale, rel=1e-7)


def test_a_replay_without_variation_is_the_plan_and_variation_costs():
    problem = jc.read(EXAMPLE)
    result = jc.solve(problem, iterations=0)
    still, varied = (jc.simulate(problem, result, samples=200, cv=cv, deadline=10**6) for cv in (0, 0.3))
    assert (still.mean, still.probability) == (pytest.approx(result.objective), 1)
    assert still.details["makespan"]["mean"] == pytest.approx(result.solution["terms"]["makespan"])
    assert varied.mean > 1.1 * still.mean


@pytest.mark.slow
def test_a_replay_of_one_operation_pauses_as_the_closed_form_says():
    machines = [{"name": "M", "closed": [[10, 110]]}]
    problem = jc.Shop(
        machines=machines, jobs=[{"name": 1, "due": 50, "operations": [{"machine": "M", "time": 10}]}]
    )
    outcome = jc.simulate(problem, jc.solve(problem), samples=100_000, cv=0.3, deadline=50)
    sigma = np.sqrt(np.log1p(0.3**2))
    in_time = pytest.approx(0.5 + math.erf(sigma / 2 / np.sqrt(2)) / 2, abs=0.005)
    assert outcome.probability == outcome.details["probability_that_no_job_is_late"] == in_time
