"""The tabu search and HGAPSO against plain Python."""

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.colouring.arrays import tables_of
from jaxopt_cells.models.colouring.numbered import graph_of
from jaxopt_cells.models.graphs.rules import rules_of
from jaxopt_cells.models.job_shop import published as shop_hgapso
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_kernels.colouring import tabu
from jaxopt_kernels.graphs import hgapso
from jaxopt_kernels.graphs.fitness import penalised
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.colouring.graphs import awkward_graph, broken_rules, unit_shop
from tests.models.job_shop import shops


def setup(problem, walks=3):
    graph, random = graph_of(problem), np.random.default_rng(0)
    count = max(max(graph.head) + 1, 4)
    tables = tables_of(graph, count)
    colours = np.zeros((walks, len(tables.head)), np.int32)
    colours[:, : graph.size] = random.integers(graph.head, count - np.array(graph.tail), (walks, graph.size))
    columns = np.full(walks, count, np.int32), np.full(walks, 10, np.uint32)
    return graph, tables, [colours, *columns, random.integers(2**32, size=walks, dtype=np.uint32)]


MIXED = jc.generate("colouring", vertices=70, edge_density=0.2, arc_density=0.02, groups=3, capacity=4)


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(10))
def test_every_step_takes_the_best_allowed_move_and_keeps_the_true_cost(seed):
    problem = awkward_graph(seed, size=13)
    graph, tables, starts = setup(problem)
    begin, advance = on_the_host(tabu.begin, tabu.advance)
    walk, count, width = begin(tables, *(column[0] for column in starts)), starts[1][0], len(tables.lanes)

    def cost(colours):
        named = dict(zip(problem.vertices, map(int, colours), strict=False))
        return broken_rules(problem, named, lambda u, v: max(u - v + 1, 0))

    for step in range(1, 40):
        old = jax.tree.map(np.array, walk)
        assert (old.cost, old.best) == (cost(old.colour), cost(old.best_colour))
        options = []
        for vertex in range(graph.size):
            if old.conflicts[vertex * width + old.colour[vertex]] > 0:
                for colour in set(range(graph.head[vertex], count - graph.tail[vertex])) - {
                    old.colour[vertex]
                }:
                    after = cost(np.where(np.arange(len(old.colour)) == vertex, colour, old.colour))
                    options += [after] * bool(old.tabu[vertex * width + colour] < step or after < old.best)
        walk = advance(tables, walk, np.uint32(1))
        assert walk.cost == min(options, default=old.cost)


def test_the_tabu_search_is_the_same_in_chunks_and_in_a_batch():
    kernel_checks.assert_forms_agree(tabu.begin, tabu.advance, *setup(MIXED)[1:], 300)


@pytest.mark.parametrize("problem", [MIXED, jc.generate("colouring", vertices=70)], ids=["mixed", "plain"])
def test_the_tabu_search_compiles_whole_and_lowers_for_cuda(problem):
    kernel_checks.assert_no_copies(tabu.begin, tabu.advance, *setup(problem)[1:])
    kernel_checks.assert_walks_lower_for_cuda(tabu.begin, tabu.advance, *setup(problem)[1:])


@pytest.mark.parametrize(("length", "count"), [(7, 7), (50, 50), (300, 60), (5000, 130)])
def test_the_highest_keys_are_those_of_a_stable_sort_even_with_ties(length, count):
    keys = np.random.default_rng(0).normal(size=(6, length)).astype(np.float32)
    keys[1], keys[2], keys[3], keys[4] = keys[1].round(1) + 0.0, 0.5, -abs(keys[3]), keys[4] * 1e30
    expected = np.argsort(-keys, axis=1, kind="stable")[:, :count]
    np.testing.assert_array_equal(jax.jit(hgapso.slot_order, static_argnums=1)(keys, count), expected)


def test_the_published_keys_give_the_published_order():
    keys = np.array([0.215, 0.815, 0.451, 0.647, 0.958, 0.518, 0.684, 0.324, 0.116, 0.726], np.float32)
    assert (hgapso.slot_order(keys[None], 10)[0] + 1).tolist() == [5, 2, 10, 7, 4, 6, 3, 8, 1, 9]


def test_the_published_order_gives_the_published_colours():
    order = np.array([10, 3, 5, 1, 9, 4, 8, 2, 6, 7]) - 1
    keys = -np.argsort(order).astype(np.float32)
    assert (hgapso.slot_colours(hgapso.slot_order(keys[None], 5))[0] + 1).tolist() == [2, 1, 1, 1, 2]


@pytest.mark.wide
@pytest.mark.parametrize("seed", range(3))
def test_a_shop_has_the_fitness_of_its_graph(seed):
    shop = unit_shop(seed, parts=4)
    problem = jc.to_colouring(shop)
    colours = np.random.default_rng(seed).integers(6, size=(20, len(problem.vertices)), dtype=np.int32)
    named = [dict(zip(problem.vertices, row, strict=True)) for row in colours]
    expected = [max(row.values()) + 1 + 3 * broken_rules(problem, row) for row in named]
    for graph in (graph_of(problem), shop_hgapso.graph_of(Network.of(shop))):
        assert penalised(rules_of(graph, 3), jax.numpy.array(colours), palette=6).tolist() == expected


@pytest.mark.wide
@pytest.mark.parametrize("slots", [True, False])
def test_generations_keep_keys_genes_and_costs_in_step_and_improve(slots):
    graph = graph_of(jc.to_colouring(unit_shop(1)))
    shape = hgapso.Shape(penalised, 61, 9, slots, 4)
    problem = hgapso.Problem(
        rules_of(graph, 10), np.zeros(graph.size, np.int32), np.float32(0.5), np.float32(2)
    )
    state = jax.jit(hgapso.begin, static_argnums=0)(shape, problem, jax.random.key(0))
    step, first = jax.jit(hgapso.step, static_argnums=0), state.best_cost
    for generation in range(200):
        state = step(
            shape, problem, state, jax.random.key(generation), np.array([0.7, 0.99**generation], np.float32)
        )
    members = state.members
    colours = hgapso.choices(members.keys, 9)
    if slots:
        colours = hgapso.slot_colours(hgapso.slot_order(members.keys, graph.size))
    np.testing.assert_array_equal(members.cost, penalised(problem.tables, colours, palette=9))
    assert state.best_cost == penalised(problem.tables, state.best[None], palette=9)[0] < first
    kernel_checks.assert_generations_lower_for_cuda(hgapso.begin, hgapso.step, shape, problem)


@pytest.mark.wide
@pytest.mark.parametrize("seed", [1, 2])
def test_hgapso_is_optimal_on_small_unit_shops(seed):
    shop = unit_shop(seed)
    optimum = jc.solve(shop, "exact").objective
    assert [jc.solve(problem, "hgapso").objective for problem in (shop, jc.to_colouring(shop))] == [
        optimum
    ] * 2


@pytest.mark.wide
@pytest.mark.parametrize("kind", ["zeros", "fractions", "large"])
def test_hgapso_is_optimal_on_small_shops_with_any_times(kind):
    shop = shops.awkward_shop(3, kind)
    assert jc.solve(shop, "hgapso").objective == pytest.approx(shops.brute_force(shop), rel=1e-12)


def test_hgapso_ends_by_its_own_rule_or_starts_afresh_to_use_a_limit():
    shop, settings = (
        jc.generate("job-shop", jobs=8, machines=8),
        {"generations": 5, "population": 10, "runs": 3},
    )
    alone, limited = (jc.solve(shop, "hgapso", settings=settings, iterations=limit) for limit in (None, 100))
    assert (alone.iterations, alone.evaluations, alone.stopped_by) == (15, 180, "its own rule")
    assert (limited.iterations, limited.evaluations) == (100, 1200)
    assert limited.objective <= alone.objective


def test_hgapso_says_when_its_slots_do_not_fit():
    shop = jc.generate("job-shop", products=20, parts=10, stations=5, max_time=1)
    result = jc.solve(shop, "hgapso", iterations=2)
    assert result.settings["encoding"] == "vertices"
    assert "one key a vertex" in str(result)
    with pytest.raises(jc.InputError, match="do not fit in memory"):
        jc.solve(shop, "hgapso", settings={"encoding": "slots", "population": 10_000})


@pytest.mark.wide
@pytest.mark.parametrize("as_graph", [False, True])
def test_hgapso_without_its_repair_returns_only_what_a_member_is(as_graph):
    shop = jc.generate("job-shop", products=2, parts=2, machines=3, max_time=1)
    problem, settings = jc.to_colouring(shop) if as_graph else shop, {"repair": False, "colours": 12}
    assert jc.solve(problem, "hgapso", settings=settings, iterations=0).status == "unknown"
    early, late = (jc.solve(problem, "hgapso", settings=settings, iterations=n) for n in (3, 600))
    assert early.solution is None
    assert jc.solve(shop, "exact").objective <= late.objective <= late.history[0][1] <= 12
    with pytest.raises(jc.InputError, match="penalty"):
        jc.solve(problem, "hgapso", settings=settings | {"penalty": 0})
