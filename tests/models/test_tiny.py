"""Seeded tiny and degenerate problems, of every model with every algorithm, against brute force."""

import random

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.registry import all_models
from tests.models.agv_shop import shops as agv_shops
from tests.models.cell_formation import workshops
from tests.models.colouring import graphs
from tests.models.flow_shop import shops as flow_shops
from tests.models.job_shop import shops as job_shops
from tests.models.layout import plants
from tests.models.shop import shops


def job_shop(draw, seed):
    kind = draw.choice(list(job_shops.TIMES))
    problem = job_shops.awkward_shop(seed, kind, *(draw.randint(1, 3) for _ in range(3)), draw.randint(0, 2))
    return problem, job_shops.brute_force(problem)


def colouring(draw, seed):
    problem = graphs.awkward_graph(seed, draw.randint(1, 5))
    return problem, graphs.brute_force(problem)


def layout(draw, seed):
    facilities, criterion = draw.randint(1, 3), draw.choice(plants.CRITERIA)
    sizes = facilities, facilities + draw.randint(0, 1), draw.randint(1, 2)
    problem = plants.awkward_plant(seed, *sizes, fuzzy=draw.random() < 0.7, criterion=criterion)
    return problem, plants.brute_force(problem)


def cell_formation(draw, seed):
    names, cells = [f"M{i}" for i in range(draw.randint(1, 3))], draw.randint(1, 3)
    visits = [draw.sample(names, draw.randint(not i, len(names))) for i in range(draw.randint(1, 3))]
    problem = jc.CellFormation(
        objective=draw.choice(["utilisation", "efficacy"]),
        cells=cells,
        max_machines_per_cell=draw.choice([None, -(-len(names) // cells)]),
        machines=[{"name": name, "service_rate": draw.choice([1, 2, 9])} for name in names],
        parts=[{"name": i, "arrival_rate": 1, "machines": own} for i, own in enumerate(visits)],
    )
    return problem, workshops.brute_force(problem)


def flow_shop(draw, seed):
    parts, machines = draw.randint(1, 4), draw.randint(1, 3)
    if draw.random() < 0.3:
        problem = jc.generate("flow-shop", parts=parts, machines=machines, cells=0, max_time=3, seed=seed)
    else:
        unit, order = draw.choice([0, 1, 0.25]), draw.choice(["shared", "by_cell"])
        problem = flow_shops.awkward_shop(seed, parts, machines, draw.randint(1, 3), unit, order)
    return problem, flow_shops.brute_force(problem)


def agv_shop(draw, seed):
    sizes = {"jobs": draw.randint(1, 2), "steps": draw.randint(1, 2), "vehicles": draw.randint(0, 2)}
    objective, unit = draw.choice(["makespan", "cost-time"]), draw.choice([1, 1, 0.5])
    problem = agv_shops.small_shop(seed, **sizes, objective=objective, unit=unit)
    return problem, agv_shops.optimum(problem)


def shop(draw, seed):
    problem = shops.awkward_shop(seed, draw.randint(1, 3))
    return problem, shops.brute_force(problem)


MAKERS = {
    make.__name__.replace("_", "-"): make
    for make in (job_shop, colouring, layout, cell_formation, flow_shop, agv_shop, shop)
}
ALGORITHMS = [(model.name, name) for model in all_models() for name in model.algorithms]


def assert_sound(model, algorithm, seed):
    """No crash, no value beyond the optimum, no bound beyond it, and no false proof."""
    problem, optimum = MAKERS[model](random.Random(seed), seed)
    if algorithm == "exact" and getattr(problem, "objective", None) == "cost-time":
        return  # which it refuses
    result = jc.solve(
        problem, algorithm, seed=seed, iterations={"auto": 20_000, "exact": None}.get(algorithm, 5)
    )
    if optimum is None:
        assert result.solution is None, seed
        return
    sign, rounding = 1 if result.sense == "min" else -1, 1e-8 * abs(optimum)
    assert jc.check(problem, result) == result.objective, seed
    assert sign * (result.objective - optimum) >= -rounding, seed
    assert result.bound is None or sign * (result.bound - optimum) <= rounding, seed
    if algorithm in ("auto", "exact") or result.status == "optimal":
        assert abs(result.objective - optimum) <= rounding, seed


@pytest.mark.parametrize(("model", "algorithm"), ALGORITHMS)
def test_a_few_tiny_problems(model, algorithm):
    cheap = algorithm in ("auto", "exact") and model not in (
        "agv-shop",
        "shop",
    )  # the others compile for each shape
    for seed in range(30 if cheap else 1):
        assert_sound(model, algorithm, seed)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "algorithm"), ALGORITHMS)
def test_more_tiny_problems(model, algorithm):
    for seed in range(30, 42 if algorithm in ("auto", "exact") else 33):  # the others compile for each shape
        assert_sound(model, algorithm, seed)
