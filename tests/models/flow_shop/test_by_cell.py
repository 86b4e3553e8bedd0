"""Shops in which each cell has its own order of the families."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.flow_shop import arrays, auto
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.search import loop
from jaxopt_kernels.flow_shop import by_cell
from tests import kernel_checks
from tests.models.flow_shop.shops import awkward_shop, brute_force, makespan_of


def crossing(order="by_cell"):
    """By Johnson's rule the first cell wants A first, and the second wants B first."""
    return jc.FlowShop(
        family_order=order,
        machines=[{"name": name, "cell": name[0]} for name in ("x1", "x2", "y1", "y2")],
        parts=[
            {"name": "a", "family": "A", "plans": [{"x1": 1, "x2": 5, "y1": 5, "y2": 1}]},
            {"name": "b", "family": "B", "plans": [{"x1": 5, "x2": 1, "y1": 1, "y2": 5}]},
        ],
    )


def plan(**orders):
    listed = [{"cell": cell, "families": list(families)} for cell, families in orders.items()]
    return {"sequence": [{"part": "a"}, {"part": "b"}], "family_orders": listed}


@pytest.mark.parametrize("algorithm", ["auto", "sa", "exact"])
def test_own_orders_beat_one_order_and_a_note_says_that_the_key_exists(algorithm):
    own, shared = (jc.solve(crossing(order), algorithm) for order in ("by_cell", "shared"))
    assert (own.objective, shared.objective) == (14, 17)
    assert own.solution["family_orders"] == plan(x="AB", y="BA")["family_orders"]
    assert "cell y: B, A" in str(own)
    assert (own.notes, "family_orders" in shared.solution) == ([], False)
    assert ['"family_order": "by_cell"' in note for note in shared.notes] == [True]


def test_a_cell_without_an_order_follows_the_sequence():
    assert [jc.check(crossing(), plan(**orders)) for orders in ({}, {"y": "BA"}, {"x": "BA"})] == [17, 14, 22]
    assert jc.check(crossing("shared"), plan(y="AB")) == 17


@pytest.mark.parametrize(
    ("order", "solution", "rule"),
    [
        ("by_cell", plan(z="AB"), 'unknown cell "z"'),
        ("by_cell", plan(x="ABC"), 'unknown family "C"'),
        ("by_cell", plan(x="ABA"), "in its order twice"),
        ("by_cell", plan(x="B"), 'family "A" visits it'),
        ("by_cell", plan() | {"family_orders": plan(x="AB")["family_orders"] * 2}, "two orders"),
        ("shared", plan(y="BA"), 'is not "by_cell"'),
    ],
)
def test_the_checker_rejects_each_broken_order(order, solution, rule):
    with pytest.raises(jc.InvalidSolution, match=rule):
        jc.check(crossing(order), solution)


@pytest.mark.parametrize("seed", range(18))
def test_exact_and_auto_prove_the_optimum_and_the_bounds_enclose_it(seed):
    problem = awkward_shop(seed, parts=4, unit=[1, 0.25, 10**15][seed % 3], order="by_cell")
    optimum, bounds = brute_force(problem), jc.bounds(problem)
    for algorithm in ("exact", "auto"):
        result = jc.solve(problem, algorithm)
        assert (result.status, result.objective) == ("optimal", optimum)
        assert makespan_of(problem, result.solution) == optimum
    assert max(bounds["lower"].values()) <= optimum <= min(bounds["upper"].values())


@pytest.mark.slow
def test_annealing_reaches_what_cp_sat_proves_which_is_at_times_below_one_order():
    gains = []
    for seed in range(8):
        problem = awkward_shop(seed, parts=10, machines=6, families=5, order="by_cell")
        optimum = jc.solve(problem, "exact").objective
        assert jc.solve(problem, iterations=100_000).objective == optimum
        gains.append(jc.solve(auto.with_one_order(problem), "exact").objective - optimum)
    assert min(gains) >= 0 < max(gains)


@pytest.mark.slow
def test_auto_repeats_however_the_clock_cuts_it_and_goes_on_from_a_start(monkeypatch):
    problem, found = jc.generate("flow-shop", parts=30, machines=10, family_order="by_cell"), []
    for longest in (37, 10**6):
        monkeypatch.setattr(loop, "_LONGEST_CHUNK", longest)
        found.append(jc.solve(problem, iterations=20_000))
    assert (found[0].solution, found[0].iterations) == (found[1].solution, 20_000)
    for algorithm in ("auto", "sa"):
        again = jc.solve(problem, algorithm, start=found[0], iterations=50, seed=1)
        assert again.objective <= found[0].objective


def test_the_walk_knows_its_makespan_and_is_the_same_in_every_form():
    problem = awkward_shop(2, parts=9, machines=6, families=4, order="by_cell")
    shop, rows = FlowData.of(problem), np.zeros((2, 2, 128), np.uint32)
    orders = np.tile(shop.families, shop.cells)
    rows[:, 0, : len(orders)], rows[:, 1, : shop.parts] = orders, shop.first_plan[:-1]
    counts = np.uint32(shop.cells), np.float32(shop.machines), np.bool_(False)
    tables = by_cell.Tables(arrays.tables_of(shop), arrays.stages_of(shop), *counts)
    starts = [rows.reshape(2, -1), np.full((2, 3), [5, 50, 0], np.float32), np.array([5, 9], np.uint32)]
    walk = by_cell.begin(tables, *(column[0] for column in starts))
    walk = jax.jit(by_cell.advance)(tables, walk, np.uint32(300))
    best = shop.candidate_of(
        np.array(walk.best_families[: len(orders)]), np.array(walk.best_plans[: shop.parts])
    )
    assert int(walk.best) == makespan_of(problem, best.decode()) < shop.makespan(shop.first_plan[:-1])
    # Both rows are copied for the trial, on acceptance and for a new best. Timing them costs far more.
    kernel_checks.assert_no_copies(by_cell.begin, by_cell.advance, tables, starts)
    kernel_checks.assert_forms_agree(by_cell.begin, by_cell.advance, tables, starts, 60)
    kernel_checks.assert_walks_lower_for_cuda(by_cell.begin, by_cell.advance, tables, starts)


def test_the_batched_objective_agrees_with_the_rules():
    problem = awkward_shop(2, parts=9, machines=6, families=4, order="by_cell")
    objective = jc.batched_objective(problem)
    keys = np.random.default_rng(0).random((20, objective.size), np.float32)
    plans = [objective.decode(row) for row in keys]
    assert any(a["families"] != b["families"] for a, b in (plan["family_orders"] for plan in plans))
    np.testing.assert_array_equal(objective(keys), [float(makespan_of(problem, plan)) for plan in plans])


def test_the_key_survives_files_and_the_orders_survive_a_replay(tmp_path):
    for name in ("shop.json", "shop.xlsx"):
        jc.write(crossing(), tmp_path / name)
        assert jc.read(tmp_path / name) == crossing()
    assert jc.simulate(crossing(), plan(y="BA"), cv=0, samples=10).mean == 14
    assert "family_order" not in crossing("shared").to_dict()
