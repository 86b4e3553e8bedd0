"""The first stage's parts, against brute force."""

import itertools
import threading

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.designer import capacity
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.forming import contenders, form_cells
from jaxopt_cells.designer.routing import Router
from jaxopt_cells.designer.sketches import Routes
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.models.plant.generate import Size, planted
from jaxopt_cells.search.stopping import Budget
from tests.designer.plants import awkward_plant, families_in, part, plant


def formed(work):
    return form_cells(Rules(work), Budget(None, None, threading.Event()), np.random.default_rng(0))


def cheapest_ways(work, costs):
    """By part, with no regard to loads."""
    routes = np.split(work.type_of_step, work.first_step[1:])
    ways = (itertools.product(*map(work.copies_of_type, route)) for route in routes)
    return np.array(
        [min(sum(costs[a, b] for a, b in itertools.pairwise(way)) for way in own) for own in ways]
    )


@pytest.mark.parametrize("seed", range(12))
def test_routes_are_the_cheapest_if_there_is_time_and_never_overload(monkeypatch, seed):
    if seed % 2:
        monkeypatch.setattr("jaxopt_cells.designer.routing._MOST_WAYS", 1)
    given, draw = awkward_plant(seed), np.random.default_rng(seed)
    roomy = Workload(jc.Plant(**dict(given) | {"period_length": 10**6}))
    costs = draw.integers(9, size=(len(roomy.copies),) * 2).astype(float)
    router = Router(roomy, costs)
    least = roomy.weights * cheapest_ways(roomy, costs)
    assert router.costs_by_part(router.routed(draw)) == pytest.approx(least)
    assert router.costs_by_part(router.shortened(roomy.packing)) == pytest.approx(least)
    tight = Workload(jc.Plant(**dict(given) | {"period_length": 0.86 * Workload(given).period_length}))
    routing = Router(tight, costs).routed(draw)
    assert (tight.type_of_copy[routing] == tight.type_of_step).all()
    assert tight.loads_of(routing).max() <= capacity.FULL


def test_a_full_copy_keeps_the_parts_that_gain_most_from_it():
    parts = [
        part("dear", "AB", each=4, unit_cost=5),
        part("cheap", "AB", each=4),
        part("middle", "AB", each=2, unit_cost=2),
    ]
    work = Workload(plant(parts, {"A": {"count": 2, "mtbf": 7, "mttr": 3}}))
    routing = Router(work, np.array([[0, 0, 1], [0, 0, 9], [1, 9, 0.0]])).routed(np.random.default_rng(0))
    assert routing[::2].tolist() == [0, 1, 0]


@pytest.mark.parametrize("seed", range(8))
def test_a_sketch_counts_the_fewest_changes_of_cell(seed):
    work, draw = Workload(awkward_plant(seed)), np.random.default_rng(seed)
    cell_of = draw.integers(4, size=len(work.copies))
    homes = np.bitwise_or.reduceat(1 << cell_of, work.first_copy)[:, None]
    fewest = work.weights @ cheapest_ways(work, cell_of[:, None] != cell_of)
    assert Routes(work, draw).crossing(homes)[0] == pytest.approx(fewest, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_best_design_is_found_among_all(seed):
    draw = np.random.default_rng(seed)
    parts = [part(f"P{i}", draw.choice(list("ABCD"), 3), [int(draw.integers(20, 99))]) for i in range(3)]
    work = Workload(plant(parts, {"A": {"count": 2}}, max_machines_per_cell=3, cells=2, period_length=400))
    routings = map(np.array, itertools.product(*map(work.copies_of_type, work.type_of_step)))
    fitting = [routing for routing in routings if work.loads_of(routing).max() <= 1]
    cells = [np.array(own) for own in itertools.product(range(2), repeat=len(work.copies))]
    designs = (
        Rules(work).scored(own, routing)
        for own in cells
        if np.bincount(own).max() <= 3
        for routing in fitting
    )
    assert formed(work)[0].score == pytest.approx(min(design.score for design in designs))


@pytest.mark.parametrize(
    ("seed", "changes", "most_routes"),
    [(0, {}, 1000), (1, {"max_machines_per_cell": None}, 1000), (2, {"max_machines_per_cell": 8}, 20)],
)
def test_hidden_families_that_share_types_are_found(retune, seed, changes, most_routes):
    retune(TUNING, most_routes=most_routes, patience_a_copy=1)
    hidden = planted(Size(machines=12, parts=45, families=3, noise=0.02 * (seed < 2)), seed)
    assert any(machine.count > 1 for machine in hidden.plant.machines)
    work = Workload(jc.Plant(**dict(hidden.plant) | changes))
    for design in contenders(Rules(work), formed(work)):
        types = np.array([copy.machine.name for copy in work.copies])
        found = [sorted(types[design.cell_of == cell]) for cell in range(design.cell_count)]
        assert sorted(found) == sorted(map(sorted, hidden.families))


def test_like_parts_that_fill_two_lines_get_two_cells_and_a_spare_twin_shares_the_work(uncompiled):
    lines = plant(
        [part(f"P{i}", "AB", each=3) for i in range(6)],
        {name: {"count": 2} for name in "AB"},
        max_machines_per_cell=2,
    )
    design = uncompiled(lines)
    assert design.cells.solution["exceptional_elements"] == 0
    assert [[name[0] for name in cell] for cell in families_in(design)] == [["A", "B"]] * 2
    spare = uncompiled(
        plant([part("P", "AB"), part("Q", "AB")], {"A": {"count": 2}, "dock": {}}, max_machines_per_cell=4)
    )
    assert families_in(spare) == [["A 1", "A 2", "B"], ["dock"]]
    assert {product.route[0] for product in spare.problems["layout"].products} == {"A 1", "A 2"}


@pytest.mark.parametrize("seed", range(15))
def test_steps_are_packed_whenever_that_is_possible(seed):
    loads = np.random.default_rng(seed).integers(15, 45, (6, 2)) / 100
    is_possible = any(
        capacity.totals_of(loads, np.array(own), 2).max() <= capacity.FULL
        for own in itertools.product(range(2), repeat=6)
    )
    assert (capacity.packed(loads, 2) is not None) == is_possible


def test_a_packing_is_found_where_the_largest_first_fails():
    loads = np.array([[3], [3], [2], [2], [2]]) / 6
    assert capacity.totals_of(loads, capacity.levelled(loads, 2), 2).max() > 1.1
    assert capacity.totals_of(loads, capacity.packed(loads, 2), 2).max() == pytest.approx(1)


@pytest.mark.parametrize(
    ("parts", "saw", "message"),
    [
        (
            [part(i, "S", [10, 450]) for i in range(5)],
            {},
            "needs 3 copies, and has 1; the work of period 2 would keep 2.25",
        ),
        (
            [part(i, "S", [190]) for i in range(5)],
            {"mtbf": 9, "mttr": 1},
            "needs 2 copies, .* once breakdowns are counted",
        ),
        (
            [part(i, "S", [600]) for i in range(3)],
            {"count": 2},
            "needs 3 copies, and has 2; .* cannot be shared",
        ),
        ([part("P", "S", [2500])], {}, 'needs at least 3 copies, .* One step of "P" alone takes 250%'),
        ([part(i, "S", [{"triangular": [400, 480, 800]}]) for i in range(2)], {}, "needs 2 copies"),
        (
            [
                {"name": i, "lot": 10, "demand": [101], "route": [{"machine": "S", "time": 46}]}
                for i in range(2)
            ],
            {},
            "needs 2 copies",
        ),
    ],
)
def test_an_overloaded_type_says_how_many_copies_it_needs(parts, saw, message):
    with pytest.raises(jc.InputError, match=f'^machine "S" is overloaded: it {message}'):
        jc.design(plant(parts, {"S": saw}))


def test_a_step_that_no_copy_can_hold_is_named():
    with pytest.raises(jc.InputError, match=r'a step is too long. One step of "P" .* as 2 parts'):
        jc.design(plant([part("P", "S", [1500])], {"S": {"count": 2}}))


def test_loads_are_taken_at_a_chance_criterion_and_high_demands_get_a_warning(uncompiled):
    parts = [part("P", "AB", [{"triangular": [600, 900, 1100]}])]
    assert 'demands at the credibility 0.9 would overload "A", "B"' in str(uncompiled(plant(parts)))
    with pytest.raises(jc.InputError, match=r'"A" is overloaded.*\n.*"B" is overloaded'):
        jc.design(plant(parts, criterion="chance=0.9"))
