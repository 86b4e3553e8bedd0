from functools import partial

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.agv_shop import arrays
from jaxopt_cells.models.agv_shop.auto.beams import outlook_of
from jaxopt_cells.models.agv_shop.auto.nodes import Nodes
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.timetable import Timetable, candidate_of
from jaxopt_cells.models.scheduling.priorities import random_priorities
from jaxopt_kernels.agv_shop import anneal, beam, keys, published, tabu
from jaxopt_kernels.agv_shop.shop import ANY, choices_in, gene
from jaxopt_kernels.operators.ranking import descending
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.agv_shop.shops import small_shop

RISKY = small_shop(2, jobs=4, steps=3, objective="cost-time", risks=True)


def test_the_sorting_network_is_a_stable_sort():
    for length in (1, 5, 64, 70):
        values = np.random.default_rng(length).integers(9, size=(length, 3)).astype(np.float32)
        np.testing.assert_array_equal(descending(values), np.argsort(-values, axis=0, kind="stable"))


def test_the_highest_keys_choose_and_higher_keys_travel_first():
    shop = FleetData(RISKY)
    layout, size = arrays.layout_of(shop)
    carriers = [shop.carriers[job] for job in shop.job_of]
    assert size == sum(map(len, shop.options)) + sum(map(len, carriers)) + shop.operations
    member = np.random.default_rng(0).random(size, np.float32)
    order, genes = jax.jit(keys.plans)(arrays.tables_of(shop), layout, member[None])
    stream = iter(member)
    options = [np.argmax([next(stream) for _ in own]) for own in shop.options]
    drawn = [max((next(stream), vehicle) for vehicle in own) for own in carriers]
    expected = [options, [vehicle for _, vehicle in drawn], [int(2 * key) for key in stream]]
    np.testing.assert_array_equal(choices_in(genes[0])[:3], expected)
    # Each job's keys are dealt to its operations, highest first. Of the jobs' next ones, the highest goes.
    queues = [
        sorted((drawn[operation][0] for operation in shop.steps(job)), reverse=True) for job in range(4)
    ]
    for job in order[0]:
        assert max(queue[0] for queue in queues if queue) == queues[job].pop(0)


def test_a_low_key_early_in_a_job_does_not_hold_back_its_later_operations():
    step = {"options": [{"machine": "M", "time": 1}]}
    objective = jc.batched_objective(
        jc.AgvShop(jobs=[{"name": job, "operations": [step] * 2} for job in "AB"])
    )
    schedule = objective.decode(np.array([1, 1, 1, 1, 0.1, 0.9, 0.6, 0.5]))
    assert [row["start"] for row in schedule["operations"]] == [0, 3, 1, 2]


@pytest.mark.wide
@pytest.mark.parametrize(
    "problem", [RISKY, small_shop(3, jobs=4, unit=0.5), small_shop(4, jobs=4, vehicles=0)]
)
def test_the_batched_objective_is_the_checkers_for_feasible_members(problem):
    shop, objective = FleetData(problem), jc.batched_objective(problem)
    population = np.random.default_rng(0).random((60, objective.size), np.float32)
    population[:30, -shop.operations :] = 0.9  # the safe paths
    layout, tables = arrays.layout_of(shop)[0], arrays.tables_of(shop)
    feasible = 0
    for member, value, order, genes in zip(
        population, objective(population), *jax.jit(keys.plans)(tables, layout, population), strict=True
    ):
        plan = arrays.plan_of(shop, np.array(order), np.array(genes))
        if (table := Timetable.of(shop, plan)) and table.plan().choices == plan.choices:
            feasible += 1
            assert jc.check(problem, objective.decode(member)) == pytest.approx(float(value), rel=1e-5)
    assert 10 <= feasible <= (59 if problem is RISKY else 60)


@pytest.mark.wide
@pytest.mark.parametrize("problem", [RISKY, small_shop(5, jobs=4, steps=3)])
def test_annealing_knows_the_cost_of_its_best_in_every_form(problem):
    shop = FleetData(problem)
    features, tables = arrays.features_of(shop, picks=True), arrays.tables_of(shop)
    plans = np.zeros((2, 2, 64), np.uint32)
    plans[:, 0, :12], plans[:, 1] = shop.job_of, gene(0, ANY * bool(features.compared), 1, 0)
    starts = plans.reshape(2, -1), np.array([[1, 20, 1]] * 2, np.float32), np.array([5, 77], np.uint32)
    kernels = anneal.begin, partial(anneal.advance, features=features)
    begin, advance = on_the_host(*kernels)
    walk = advance(tables, begin(tables, *(column[0] for column in starts)), np.uint32(3000))
    genes = arrays.with_drivers(np.array(walk.best_genes), np.array(walk.best_places))
    assert candidate_of(
        shop, arrays.plan_of(shop, np.array(walk.best_order), genes)
    ).objective == pytest.approx(float(walk.best), rel=1e-5)
    if features.compared:
        kernel_checks.assert_forms_agree(*kernels, tables, starts, 200)
    kernel_checks.assert_walks_lower_for_cuda(*kernels, tables, starts)


@pytest.mark.slow
def test_tabu_walks_agree_and_stay_one_kernel():
    shop = FleetData(small_shop(6, jobs=8, steps=4, vehicles=0))
    nodes = Nodes(shop)
    rows = random_priorities(nodes.job, 2, np.random.default_rng(0)), np.tile(nodes.first[:-1], (2, 1))
    starts = [
        *nodes.starts(*rows),
        nodes.stop_options(np.array([0.5, np.inf])),
        np.array([16, 0], np.int32),
        np.full(2, 5, np.uint32),
        np.zeros(2, np.int32),
        np.array([3, 9], np.uint32),
    ]
    kernel_checks.assert_forms_agree(tabu.begin, tabu.advance, nodes.tables, starts, 60)
    kernel_checks.assert_no_copies(tabu.begin, tabu.advance, nodes.tables, starts)
    kernel_checks.assert_walks_lower_for_cuda(tabu.begin, tabu.advance, nodes.tables, starts)


@pytest.mark.slow
def test_the_population_kernels_and_the_beam_lower_for_cuda():
    shop = FleetData(RISKY)
    (layout, size), tables, features = (
        arrays.layout_of(shop),
        arrays.tables_of(shop),
        arrays.features_of(shop),
    )
    problem = published.Problem(tables, layout, np.float32(10), np.ones(2, np.float32))
    for kernels in (published.ga_begin, published.ga_step), (published.pso_begin, published.pso_step):
        kernel_checks.assert_generations_lower_for_cuda(
            *kernels, published.Shape(features, 6, size, 1), problem
        )
    kernel_checks.assert_lowers_for_cuda(
        lambda t, o: beam.advance(features, t, o, beam.begin(t, o, 4, 4, 2), 3),
        tables,
        outlook_of(shop, 1, 0, 1),
    )
