"""Every algorithm and bound against brute force or CP-SAT."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.flow_shop import auto
from jaxopt_cells.search import loop
from tests.models.flow_shop.shops import awkward_shop, brute_force, makespan_of


@pytest.fixture
def no_enumeration(retune):
    retune(auto.CHOOSING, few_operations=0)


@pytest.mark.parametrize("seed", range(24))
def test_exact_and_auto_prove_the_optimum_and_the_bounds_enclose_it(seed):
    problem = awkward_shop(seed, families=1 + seed % 4, unit=[1, 0.25, 10**15][seed % 3])
    optimum, bounds = brute_force(problem), jc.bounds(problem)
    for algorithm in ("exact", "auto"):
        result = jc.solve(problem, algorithm)
        assert (result.status, result.objective) == ("optimal", optimum)
        assert makespan_of(problem, result.solution) == optimum
    assert max(bounds["lower"].values()) <= optimum <= min(bounds["upper"].values())


@pytest.mark.wide
@pytest.mark.parametrize("families", [1, 2, 4, 30])
@pytest.mark.parametrize("seed", range(3))
def test_reinsertion_reaches_what_cp_sat_proves(seed, families):
    problem = awkward_shop(seed, parts=10, machines=6, families=families)
    assert jc.solve(problem, iterations=30_000).objective == jc.solve(problem, "exact").objective


@pytest.mark.parametrize("seed", range(4))
def test_beams_prove_what_cp_sat_proves(seed):
    problem = jc.generate("flow-shop", parts=9, machines=5, cells=0, seed=seed)
    result = jc.solve(problem, iterations=100_000)
    assert (result.status, result.objective) == ("optimal", jc.solve(problem, "exact").objective)


@pytest.mark.slow
def test_times_beyond_the_kernels_integers_still_steer_but_prove_nothing():
    small = jc.generate("flow-shop", parts=9, machines=9, cells=0).to_dict()
    parts = [
        {"name": p["name"], "plans": [{m: t * 10**12 + 1 for m, t in p["plans"][0].items()}]}
        for p in small["parts"]
    ]
    result = jc.solve(jc.FlowShop(machines=small["machines"], parts=parts), iterations=20_000)
    optimum = jc.solve(jc.generate("flow-shop", parts=9, machines=9, cells=0), "exact").objective
    assert (result.objective // 10**12, result.status) == (optimum, "feasible")


@pytest.mark.wide
@pytest.mark.parametrize(("cells", "iterations"), [(0, 12_000), (5, 9000)])
def test_auto_repeats_however_the_clock_cuts_it_and_goes_on_from_a_start(cells, iterations, monkeypatch):
    problem, found = jc.generate("flow-shop", parts=30, machines=10, cells=cells), []
    for longest in (37, 10**6):
        monkeypatch.setattr(loop, "_LONGEST_CHUNK", longest)
        found.append(jc.solve(problem, iterations=iterations))
    assert found[0].solution == found[1].solution
    assert found[0].objective < found[0].history[0][1]
    assert jc.solve(problem, start=found[0], iterations=50, seed=1).objective <= found[0].objective


@pytest.mark.wide
@pytest.mark.parametrize("neighbourhood", ["dis", "ais", "ris"])
def test_sa_ends_by_its_own_rule_near_the_optimum(neighbourhood):
    problem, settings = awkward_shop(0, parts=9), {"neighbourhood": neighbourhood}
    found, again = (jc.solve(problem, "sa", settings=settings) for _ in range(2))
    assert (found.stopped_by, found.solution) == ("its own rule", again.solution)
    assert found.history[0][1] > found.objective <= 1.05 * jc.solve(problem, "exact").objective
    assert (found.evaluations > 25 * (found.iterations + 1)) <= (neighbourhood == "dis")


@pytest.mark.parametrize("algorithm", ["auto", "sa", "exact"])
@pytest.mark.parametrize("families", ["A", "AAAA", "ABCD"], ids=["one part", "one family", "lone parts"])
def test_degenerate_shops_work_in_every_algorithm(algorithm, families, no_enumeration):
    problem = jc.FlowShop(
        machines=[{"name": "a"}, {"name": "b"}, {"name": "c"}],
        parts=[
            {"name": i, "family": f, "plans": [{"a": 5 - i, "b": 1 + i * i, "c": 4}]}
            for i, f in enumerate(families)
        ],
        setups=[{"from": None, "to": "A", "machine": "c", "time": 12}],
    )
    limit = {"iterations": 2000} if algorithm == "auto" else {}
    assert jc.solve(problem, algorithm, **limit).objective == brute_force(problem)


def test_exact_refuses_what_it_cannot_build():
    with pytest.raises(jc.InputError, match="pairs would need an order"):
        jc.solve(jc.generate("flow-shop", parts=500, cells=0), "exact")


@pytest.mark.parametrize("unit", [1, 0.25])
def test_the_batched_objective_agrees_with_the_rules(unit):
    problem = awkward_shop(4, parts=9, unit=unit)
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(0).random((2, 10, objective.size), np.float32)
    expected = [float(makespan_of(problem, objective.decode(row))) for row in keys.reshape(20, -1)]
    assert len(set(expected)) > 5
    np.testing.assert_array_equal(objective(keys).ravel(), expected)
    np.testing.assert_array_equal(jax.vmap(objective)(keys).ravel(), expected)
