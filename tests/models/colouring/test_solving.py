"""Every algorithm and bound against brute force."""

import itertools

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.colouring import auto
from tests.models.colouring.graphs import awkward_graph, broken_rules, brute_force, unit_shop


@pytest.mark.parametrize("seed", range(40))
def test_auto_and_exact_prove_the_optimum_and_the_bounds_enclose_it(seed):
    graph = awkward_graph(seed)
    optimum, bounds = brute_force(graph), jc.bounds(graph)
    assert max(bounds["lower"].values()) <= optimum <= min(bounds["upper"].values())
    for algorithm in ("auto", "exact"):
        result = jc.solve(graph, algorithm)
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(8))
def test_the_tabu_search_alone_reaches_what_cp_sat_proves(seed, monkeypatch, retune):
    retune(auto.TUNING, provable_vertices=0)
    graph = awkward_graph(seed, size=24)
    plain = jc.solve(graph, "hgapso", iterations=0).solution
    monkeypatch.setattr(auto, "first_colouring", lambda *_: [c - 1 for c in plain["colours"].values()])
    assert jc.solve(graph, iterations=60_000).objective == jc.solve(graph, "exact").objective


def test_an_odd_wheel_needs_four_colours_although_its_cliques_have_three():
    rim = [(i, i % 7 + 1) for i in range(1, 8)]
    wheel = jc.Colouring(vertices=list(range(8)), edges=rim + [(0, i) for i in range(1, 8)])
    assert jc.bounds(wheel)["lower"]["clique"] == 3
    assert (jc.solve(wheel).bound, jc.solve(wheel, "exact").bound) == (4, 4)


def test_auto_colours_the_queens_of_a_chessboard_with_nine():
    squares = list(itertools.product(range(8), repeat=2))
    edges = [
        (8 * a + b, 8 * c + d)
        for (a, b), (c, d) in itertools.combinations(squares, 2)
        if a == c or b == d or abs(a - c) == abs(b - d)
    ]
    assert jc.solve(jc.Colouring(vertices=list(range(64)), edges=edges), iterations=100_000).objective == 9


@pytest.mark.parametrize("algorithm", ["auto", "hgapso", "exact"])
@pytest.mark.parametrize(
    ("links", "reason"),
    [
        ({"arcs": [["d", "a"], ["a", "b"], ["b", "c"], ["c", "a"]]}, 'cycle: "a" -> "b" -> "c" -> "a"'),
        ({"arcs": [["b", "b"]]}, 'cycle: "b" -> "b"'),
        ({"edges": [["a", "b"], ["c", "c"]]}, 'joins a vertex to itself: "c"'),
    ],
)
def test_cycles_and_loops_are_infeasible_by_name(algorithm, links, reason):
    result = jc.solve(jc.Colouring(vertices=list("abcd"), **links), algorithm)
    assert (result.status, result.solution) == ("infeasible", None)
    assert reason in str(result)


@pytest.mark.wide
@pytest.mark.parametrize("algorithm", ["auto", "hgapso"])
def test_runs_repeat_and_a_start_is_never_lost(algorithm):
    graph = jc.generate("colouring", vertices=90, arc_density=0.01, groups=3, capacity=4)
    limit = 5000 if algorithm == "auto" else 25
    first, second = (jc.solve(graph, algorithm, iterations=limit, seed=3) for _ in range(2))
    assert (first.solution, first.iterations) == (second.solution, limit)
    strong = jc.solve(graph, iterations=20_000)
    assert jc.solve(graph, algorithm, iterations=1, start=strong).objective <= strong.objective


def test_the_batched_objective_is_the_penalised_fitness():
    graph = awkward_graph(5, size=9)
    objective, palette = jc.batched_objective(graph), jc.bounds(graph)["upper"]["greedy"]
    keys = jax.random.uniform(jax.random.key(0), (3, 10, 9))
    for row, value in zip(keys.reshape(30, 9), jax.jit(objective)(keys).ravel(), strict=True):
        colours = dict(zip(graph.vertices, (np.asarray(row) * palette).astype(int) + 1, strict=True))
        assert value == max(colours.values()) + palette * broken_rules(graph, colours)
        assert jc.check(graph, objective.decode(row)) >= 1


@pytest.mark.parametrize("seed", range(12))
def test_the_reduction_keeps_the_optimum_both_ways(seed):
    shop = unit_shop(seed)
    graph = jc.to_colouring(shop)
    back = jc.to_job_shop(graph)
    results = [jc.solve(problem, "exact") for problem in (shop, graph, back)]
    assert {(result.status, result.objective) for result in results} == {("optimal", results[0].objective)}
    assert set(map(frozenset, jc.to_colouring(back).edges)) == set(map(frozenset, graph.edges))
    assert [(job.name, job.product) for job in back.jobs] == [(job.name, job.product) for job in shop.jobs]
    ends = {f"{row['job']}:{row['step']}": row["end"] for row in results[0].solution["operations"]}
    ends |= {f"{row['product']}:assembly": row["end"] for row in results[0].solution["assemblies"]}
    assert jc.check(graph, {"colours": ends}) == results[0].objective
    assert jc.solve(graph, start=jc.solve(graph, "hgapso", iterations=0)).objective == results[0].objective


def test_the_graph_of_a_large_shop_is_coloured_as_well_as_the_shop_is_scheduled():
    shop = jc.generate("job-shop", products=10, parts=5, machines=10, stations=3, max_time=1)
    found = [jc.solve(problem, iterations=2000) for problem in (shop, jc.to_colouring(shop))]
    assert found[1].bound == found[0].bound
    assert found[1].objective <= found[0].bound + 1


@pytest.mark.parametrize(
    ("links", "reason"),
    [
        ({"arcs": [["a", "b"], ["a", "c"]]}, 'two arcs leave "a"'),
        ({"arcs": [["a", "c"], ["b", "c"]]}, 'two arcs reach "c"'),
        ({"arcs": [["a", "b"], ["b", "a"]]}, "cycle"),
        ({"edges": [["a", "b"], ["b", "c"]]}, '"a" and "c" on one machine'),
        (
            {"arcs": [["a", "b"]], "groups": [{"vertices": ["a"], "capacity": 1}]},
            "nothing follows an assembly",
        ),
        (
            {"edges": [["a", "b"]], "groups": [{"vertices": ["a"], "capacity": 1}]},
            "does not join two operations",
        ),
        ({"groups": [{"vertices": ["a"], "capacity": 1}] * 2}, "more than one group"),
    ],
)
def test_a_graph_that_is_no_shop_says_why(links, reason):
    with pytest.raises(jc.InputError, match=f"not a shop: .*{reason}"):
        jc.to_job_shop(jc.Colouring(vertices=list("abc"), **links))


def test_a_shop_with_other_times_has_no_graph():
    with pytest.raises(jc.InputError, match='job "1": a graph needs every time to be 1'):
        jc.to_colouring(jc.generate("job-shop"))
