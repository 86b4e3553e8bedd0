"""The Lagrangian bound never exceeds the optimum, and says something."""

from itertools import accumulate

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.engines.lagrangian.bound import Dual
from tests import ROOT
from tests.models.shop import shops


def bounds(problem, band, iterations=60):
    return list(Dual(first_timetable(ShopData(problem), None), band).bounds(iterations))


@pytest.mark.parametrize("band", [2, 9, 200], ids=["coarse", "middling", "by the tick"])
@pytest.mark.parametrize("seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)])
def test_no_prices_give_more_than_brute_force_finds(band, seeds):
    raised = 0
    for seed in seeds:
        fields = dict(shops.awkward_shop(seed, operations=5))
        objective = {
            ("tardiness", "flow_time", "late_jobs")[seed % 3]: 1.5,
            "makespan": seed % 2,
            "tardiness": 1,
        }
        problem = jc.Shop(**fields | {"objective": objective})
        if (optimum := shops.brute_force(problem)) is not None:
            found = bounds(problem, band)
            assert max(found) <= optimum + 1e-9, seed
            raised += max(found) > found[0]
    assert raised


@pytest.mark.parametrize(("scale", "share"), [(1, 0.98), (10**6, 0.95)])
def test_on_one_machine_it_comes_near_smiths_rule(scale, share):
    random = np.random.default_rng(1)
    jobs = list(
        zip(
            (scale * random.integers(4, 20, 12) + 1).tolist(), random.integers(1, 9, 12).tolist(), strict=True
        )
    )
    stated = [
        {"name": i, "weight": weight, "operations": [{"machine": "M", "time": time}]}
        for i, (time, weight) in enumerate(jobs)
    ]
    times, weights = zip(*sorted(jobs, key=lambda job: job[0] / job[1]), strict=True)
    optimum = np.dot(list(accumulate(times)), weights)
    assert share * optimum < max(bounds(jc.Shop(jobs=stated, objective="flow_time"), 255, 500)) <= optimum


def test_on_the_example_it_is_over_half_of_the_optimum():
    lower = jc.bounds(jc.read(ROOT / "examples" / "metal-works.json"))["lower"]
    assert lower["jobs"] == 0
    assert 6988 / 2 < lower["lagrangian"] <= 6988


@pytest.mark.slow
def test_auto_reports_it_also_when_planning_again():
    problem = jc.Shop(**dict(jc.generate("shop", jobs=30, load=4, families=0)) | {"objective": "flow_time"})
    monday = jc.solve(problem, time_limit=8)
    assert jc.bounds(problem)["lower"]["jobs"] < monday.bound <= monday.objective
    again = jc.solve(problem, start=monday, now="2027-01-04T12:00", calm=False, time_limit=8)
    assert 0 < again.bound <= again.objective
