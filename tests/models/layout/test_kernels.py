"""The layout kernels against the checker."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.layout.arrays import criterion_of, floor_of, plant_of, variables_of
from jaxopt_cells.models.layout.auto.population import Population
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_kernels.layout import anneal, cost, relax
from jaxopt_kernels.layout import published as ga
from tests import kernel_checks
from tests.kernel_checks import on_the_host
from tests.models.layout.plants import CRITERIA, awkward_plant


def setup(seed, periods=3, facilities=7, walks=3):
    plant = Plant(awkward_plant(seed, facilities, facilities + 2, periods, fuzzy=False))
    random = np.random.default_rng(seed)
    plans = np.argsort(random.random((walks, periods, len(plant.open)))).astype(np.uint32)
    heat = np.tile(np.array([50, 30, 0.5], np.float32), (walks, 1))
    seeds = random.integers(2**32, size=walks, dtype=np.uint32)
    return plant, floor_of(plant.crisp(), changing=False), [plans, heat, seeds]


def true_cost(plant, plan):
    return (
        jc.check(plant.problem, plant.candidate(np.asarray(plan).astype(int)).decode())
        - plant.crisp().constant
    )


def plan_in(plant, occupant):
    size = len(plant.open)
    return np.array(occupant)[size : size * (plant.periods + 1)].reshape(-1, size)


@pytest.mark.parametrize(("seed", "periods"), [(0, 1), (1, 1), (3, 3), (5, 4)])
def test_the_running_cost_stays_the_checkers(seed, periods):
    plant, floor, starts = setup(seed, periods)
    begin, advance = on_the_host(anneal.begin, anneal.advance)
    walk, seen = begin(floor, *(column[0] for column in starts)), set()
    for _ in range(30):
        assert walk.cost == true_cost(plant, plan_in(plant, walk.occupant))
        assert walk.best == true_cost(plant, plan_in(plant, walk.best_occupant)) <= walk.cost
        seen.add(int(walk.cost))
        walk = advance(floor, walk, np.uint32(77))
    assert len(seen) > 10


def test_a_proposal_is_the_cheapest_run_of_periods():
    plant, floor, starts = setup(1, periods=4)
    plan = starts[0][0]
    plan[1] = plan[0]
    floor = jax.device_put(floor)
    walk, best_run = (
        anneal.begin(floor, *(jnp.array(column[0]) for column in starts)),
        jax.jit(anneal._best_run),
    )
    for a, b in itertools.combinations(range(len(plant.open)), 2):
        rises = {}
        for since, until in itertools.combinations(range(5), 2):
            swapped = plan.copy()
            swapped[since:until, [a, b]] = plan[since:until, [b, a]]
            rises[since, until] = true_cost(plant, swapped) - true_cost(plant, plan)
        rise, since, until = map(int, best_run(floor, walk, *np.array([a, b, 100 << 24], np.uint32)))
        assert rise == rises[since, until] == min(rises.values())


@pytest.mark.wide
@pytest.mark.parametrize("periods", [1, 3])
def test_annealing_is_the_same_in_a_batch_compiles_whole_and_lowers_for_cuda(periods):
    kernels = anneal.begin, anneal.advance, *setup(1, periods, facilities=110 // periods)[1:]
    kernel_checks.assert_forms_agree(*kernels, 1000)
    kernel_checks.assert_no_copies(*kernels)
    kernel_checks.assert_walks_lower_for_cuda(*kernels)


def test_the_best_splice_of_periods_joins_the_population_and_children_are_arrangements():
    plant, _, starts = setup(2, walks=6)
    population = Population(plant.crisp(), len(plant.movable), 4, np.random.default_rng(0))
    population.admit(starts[0].astype(int), np.ones(6), 0)
    splices = itertools.product(*starts[0].swapaxes(0, 1))
    assert population.elite.costs[0] == min(true_cost(plant, np.array(rows)) for rows in splices)
    assert (
        np.sort(population.children(starts[0].astype(int), starts[0][::-1].astype(int)))
        == np.arange(len(plant.open))
    ).all()


@pytest.mark.parametrize("criterion", CRITERIA, ids=str)
def test_simulated_values_of_a_population_are_near_the_exact_ones(criterion):
    plant = Plant(awkward_plant(1, 5, 6, criterion=criterion))
    plans = np.argsort(np.random.default_rng(0).random((10, 2, len(plant.open))))
    samples = cost.draw_samples(variables_of(plant, np.float32), np.ones(2, np.uint32), False, 128, 128, 24)
    samples = samples._replace(confidence=criterion.get("confidence"), budget=plant.budget)
    found = jax.jit(cost.objectives)(plant_of(plant, np.float32), samples, plans)
    assert found.tolist() == pytest.approx([plant.objective(plan) for plan in plans], rel=2e-3, abs=1e-3)


@pytest.mark.slow
def test_the_ga_keeps_arrangements_and_their_costs_and_lowers_for_cuda():
    plant, _, _ = setup(1)
    shape, rates = ga.Shape(9, 3, 1), np.array([0.1, 0.8, 0.5], np.float32)
    problem = ga.Problem(plant_of(plant, np.float32), criterion_of(plant, np.float32), *rates)
    state = first = jax.jit(ga.begin, static_argnums=0)(shape, problem, jax.random.key(0))
    assert (first.members == first.members[:, :1]).all()
    step = jax.jit(ga.step, static_argnums=0)
    for generation in range(20):
        state = step(shape, problem, state, jax.random.key(generation), None)
    assert (np.sort(state.members) == np.arange(len(plant.open))).all()
    assert state.costs.tolist() == [plant.objective(np.array(plan)) for plan in state.members]
    assert state.best_cost < first.best_cost
    kernel_checks.assert_generations_lower_for_cuda(ga.begin, ga.step, shape, problem)


def test_the_relaxed_cost_of_an_arrangement_is_its_true_cost_and_lowers_for_cuda():
    plant, _, starts = setup(1)
    problem = relax.Problem(*(table.astype(np.float32) for table in plant.crisp()[:4]), np.float32(0.1))
    shares = np.eye(len(plant.open), dtype=np.float32)[np.argsort(starts[0])]
    assert relax.relaxed_cost(problem, shares).tolist() == [true_cost(plant, plan) for plan in starts[0]]
    kernel_checks.assert_generations_lower_for_cuda(relax.begin, relax.step, 2, problem)


def test_the_ga_crosses_a_period_of_one_parent_with_any_period_of_the_other():
    """All members are alike, so crossing a period with the same one could change nothing."""
    plant = Plant(jc.generate("layout", facilities=6, periods=2, max_move_cost=10**6))
    rates = np.array([0.1, 1, 0], np.float32)
    problem = ga.Problem(plant_of(plant, np.float32), criterion_of(plant, np.float32), *rates)
    shape, key = ga.Shape(40, 2, 1), np.zeros(2, np.uint32)
    members = np.tile(np.array([range(6), range(5, -1, -1)], np.int32), (40, 1, 1))
    state = ga.State(members, np.full(40, 10**7, np.float32), members[0], np.float32(10**7), 0)
    children = np.asarray(jax.jit(ga.step, static_argnums=0)(shape, problem, state, key, None).members)
    assert (children[:, 0] == children[:, 1]).any()
