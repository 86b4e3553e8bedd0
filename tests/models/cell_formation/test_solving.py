"""Every algorithm, kernel and bound against brute force or plain Python."""

from functools import partial

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.cell_formation import arrays, auto
from jaxopt_cells.models.cell_formation.construct import first_design, repaired
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_kernels.cell_formation import anneal, published, relax
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.cell_formation.workshops import awkward_workshop, brute_force, value

both = pytest.mark.parametrize("efficacy", [False, True], ids=["utilisation", "efficacy"])


@both
@pytest.mark.parametrize("seed", range(14))
def test_exact_and_auto_prove_the_optimum_and_the_bounds_enclose_it(seed, efficacy):
    problem = awkward_workshop(seed, efficacy)
    optimum = brute_force(problem)
    for algorithm in ("exact", "auto"):
        result = jc.solve(problem, algorithm)
        assert (result.status, result.objective) == (
            ("infeasible", None) if optimum is None else ("optimal", pytest.approx(optimum))
        )
    if optimum is not None:
        bounds = jc.bounds(problem)
        assert (
            max(bounds["lower"].values(), default=0) - 1e-12
            <= optimum
            <= min(bounds["upper"].values()) + 1e-12
        )


@pytest.mark.wide
@both
@pytest.mark.parametrize("seed", range(5))
def test_annealing_reaches_what_cp_sat_proves(seed, efficacy):
    problem = awkward_workshop(seed, efficacy, machines=6, parts=12)
    assert jc.solve(problem, iterations=400_000).objective == pytest.approx(
        jc.solve(problem, "exact").objective
    )


@pytest.mark.wide
@both
@pytest.mark.parametrize("algorithm", ["mpso", "ga", "relax"])
def test_the_others_beat_the_first_design_come_near_the_optimum_and_repeat(algorithm, efficacy):
    problem = jc.generate(
        "cell-formation", machines=7, parts=9, objective="efficacy" if efficacy else "utilisation"
    )
    found = jc.solve(problem, algorithm)
    assert jc.solve(problem, algorithm, time_limit=0).objective < found.objective
    assert found.objective > 0.85 * jc.solve(problem, "exact").objective
    assert jc.solve(problem, algorithm).solution == found.solution


@pytest.mark.parametrize(
    ("size", "mpso", "ga"),
    [
        ((4, 4), [400, 50], [400, 50, 0.6, 0.3]),
        ((9, 18), [1400, 100], [1300, 110, 0.6, 0.5]),
        ((22, 43), [6400, 100], [6400, 110, 0.7, 0.3]),
    ],
)
def test_the_published_algorithms_take_the_settings_of_the_nearest_size(size, mpso, ga):
    problem = jc.generate("cell-formation", machines=size[0], parts=size[1])
    assert [list(jc.solve(problem, name, time_limit=0).settings.values())[1:] for name in ("mpso", "ga")] == [
        mpso,
        ga,
    ]


def workshop(machines, parts, **more):
    return jc.CellFormation(
        machines=[{"name": i, "service_rate": rate} for i, rate in enumerate(machines)],
        parts=[
            {"name": i, "arrival_rate": rate, "machines": list(range(len(machines)))}
            for i, rate in enumerate(parts)
        ],
        **more,
    )


@pytest.mark.parametrize("algorithm", ["auto", "mpso", "ga", "relax", "exact"])
@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (workshop([0.3], [0.1, 0.2], cells=1), 'load of machine "0" reaches'),
        (
            workshop([1, 1], [0.1, 1], cells=2, max_machines_per_cell=1),
            'part "1" by itself makes 2 machines unstable',
        ),
        (
            workshop([1, 1], [1], objective="efficacy", max_machines_per_cell=1),
            "need 2 cells, each with a part",
        ),
    ],
)
def test_a_proof_that_no_design_exists_says_why(algorithm, problem, reason):
    result = jc.solve(problem, algorithm)
    assert result.status == "infeasible"
    assert reason in result.notes[0]


def test_a_hidden_infeasibility_is_proved_or_left_unknown():
    problem = workshop([1, 1], [0.6] * 3, cells=2, max_machines_per_cell=1)
    assert [jc.solve(problem, name).status for name in ("auto", "exact", "ga")] == [
        "infeasible",
        "infeasible",
        "unknown",
    ]


def test_a_load_that_float32_takes_for_the_rate_is_told_apart(retune):
    retune(auto.TUNING, few_designs=0)
    for rate, load in ((100.000001, 100), (100, 99.5)):
        result = jc.solve(workshop([rate], [60, 40, 39.5], cells=2), iterations=30_000)
        assert result.solution["queues"][0]["in_cell_load"] == load


def published_problem(shop):
    tables, rates = arrays.workshop_of(shop), np.array([0.7, 0.5], np.float32)
    demand = (shop.demand > 0) * tables.rate
    return jax.device_put(
        published.Problem(tables, demand, first_design(shop, None).astype(np.int32), *rates)
    )


def test_the_published_example_of_a_particles_move():
    shop = Workshop(workshop([9, 9], [1, 1, 1], cells=3))
    position, best = np.array([[3, 1, 1, 2, 2], [2, 1, 2, 3, 2]], np.int32) - 1
    differing = np.flatnonzero(position != best)
    assert (differing + 1).tolist() == [1, 3, 4]
    target = np.where(np.isin(np.arange(5), differing[np.array([1, 0, 1]) == 1]), best, position)
    moved = published.adopt(
        arrays.rules_of(shop), published_problem(shop), *jax.device_put((position[None], target[None]))
    )
    assert (moved[0] + 1).tolist() == [2, 1, 1, 3, 2]


@pytest.mark.wide
@both
def test_members_start_feasible_and_each_infeasible_copy_is_undone(efficacy):
    shop = Workshop(awkward_workshop(5, efficacy, machines=6, parts=8))
    shape, problem = published.Shape(arrays.rules_of(shop), 40), published_problem(shop)
    state = jax.jit(published.begin, static_argnums=0)(shape, problem, jax.random.key(0))
    members = np.array(state.members)
    assert (-state.costs).tolist() == pytest.approx([value(shop.problem, row) for row in members])
    assert len(np.unique(members, axis=0)) > 30
    targets = np.random.default_rng(0).integers(shop.cells, size=members.shape, dtype=np.int32)
    # JAX may still be reading its argument when the loop below writes to `members`.
    moved = jax.jit(published.adopt, static_argnums=0)(shape.rules, problem, members.copy(), targets)
    for member, target in zip(members, targets, strict=True):
        for gene, old in enumerate(member.tolist()):
            member[gene] = target[gene]
            member[gene] = old if value(shop.problem, member) is None else target[gene]
    np.testing.assert_array_equal(moved, members)
    assert (members != targets).any()
    for step in (published.mpso_step, published.ga_step):
        kernel_checks.assert_generations_lower_for_cuda(published.begin, step, shape, problem)
    soft = relax.Problem(shop.demand, np.float32(0.1))
    kernel_checks.assert_generations_lower_for_cuda(relax.begin, relax.step, shape, soft)
    assert relax.relaxed_score(shape.rules, soft, np.eye(shop.cells)[members[0]], 5) == pytest.approx(
        value(shop.problem, members[0])
    )


@pytest.mark.wide
@both
def test_the_annealers_running_totals_never_drift(efficacy):
    shop = Workshop(awkward_workshop(5, efficacy, machines=9, parts=140))
    kernels = [partial(own, efficacy=efficacy) for own in (anneal.begin, anneal.advance)]
    tables = arrays.annealer_of(shop)
    design = first_design(shop, None).astype(np.uint32)
    starts = [
        np.stack([design] * 2),
        np.array([[1, 40, 0]] * 2, np.float32),
        np.array([12345, 777777], np.uint32),
    ]
    begin, advance = on_the_host(*kernels)
    walk = begin(tables, *(column[0] for column in starts))
    for _ in range(20):
        walk = advance(tables, walk, np.uint32(2000))
        now, best = (np.array(cells[: len(design)]) for cells in (walk.cell, walk.best_cell))
        fresh = begin(tables, now, starts[1][0], starts[2][0])
        kernel_checks.assert_same(
            (walk.load, walk.size, walk.totals[::2]), (fresh.load, fresh.size, fresh.totals[::2])
        )
        assert (walk.totals.excess == 0) == (value(shop.problem, now) is not None)
        assert walk.best == begin(tables, best, starts[1][0], starts[2][0]).best
    assert value(shop.problem, best) > value(shop.problem, design)
    kernel_checks.assert_forms_agree(*kernels, tables, starts, 600)
    kernel_checks.assert_no_copies(*kernels, tables, starts)
    kernel_checks.assert_walks_lower_for_cuda(*kernels, tables, starts)


@both
def test_the_batched_objective_is_the_true_one_or_negative_and_repair_mends_it(efficacy):
    problem = awkward_workshop(5, efficacy, machines=5, parts=8)
    objective, shop = jc.batched_objective(problem), Workshop(problem)
    keys = np.random.default_rng(0).random((200, objective.size), np.float32)
    designs = (keys * shop.cells).astype(int)
    truths = [value(problem, design) for design in designs]
    assert [None if score < 0 else pytest.approx(score) for score in objective(keys).tolist()] == truths
    assert 0 < truths.count(None) < len(truths)
    for row, design, truth in zip(keys, designs, truths, strict=True):
        if truth is not None:
            assert jc.check(problem, objective.decode(row)) == pytest.approx(truth)
        assert not efficacy or value(problem, repaired(shop, design)) is not None
