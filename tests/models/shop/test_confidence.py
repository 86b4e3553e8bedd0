"""Deadlines under a criterion, fewer samples under a time limit, and the plan for mean times as a floor."""

import itertools
import math
import threading
from statistics import NormalDist

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.core.allowance import Allowance, allowing
from jaxopt_cells.models.shop.check.by_sampling import estimate
from jaxopt_cells.models.shop.engines.robust.sample_tables import SampleTables
from jaxopt_cells.models.uncertain.criterion import Criterion
from jaxopt_cells.search.findings import Candidate
from tests.models.shop.test_replanning import job, plan

SIGMA = math.sqrt(math.log(1.25))  # of a cv of 0.5


def test_full_confidence_gives_the_longest_times():
    shop = jc.Shop(criterion="chance=1", jobs=[job("A", ("M", {"triangular": [80, 100, 160]}))])
    assert jc.solve(shop, iterations=10).objective == 160


def test_a_deadline_that_is_too_often_missed_leaves_no_plan():
    shop = jc.Shop(cv=0.5, criterion="chance=0.99", jobs=[job("A", ("M", 100), deadline=100)])
    result = jc.solve(shop, iterations=10)
    assert result.solution is None
    assert "but the criterion asks for 99%" in result.notes[0]
    with pytest.raises(jc.InvalidSolution, match="meets its deadline with a chance of 59"):
        jc.check(shop, plan(("A", 1, "M", 0, 100)))


def test_under_another_criterion_the_headline_has_the_deadline_s_chance():
    result = jc.solve(
        jc.Shop(cv=0.5, criterion="expected", jobs=[job("A", ("M", 100), deadline=100)]), iterations=0
    )
    assert result.solution["jobs"][0]["within_deadline"] == pytest.approx(
        NormalDist().cdf(SIGMA / 2), abs=0.015
    )
    assert 'the deadline of "A" holds with a chance of 60%' in str(result).splitlines()[0]


@pytest.mark.wide
@pytest.mark.parametrize("is_fuzzy", [False, True])
@pytest.mark.parametrize("deadline", [150, 190, 230])
def test_the_best_order_whose_deadline_holds_is_found(deadline, is_fuzzy):
    times = {"A": 100, "B": 20, "C": 30, "D": 40}
    jobs = [
        job(name, ("M", {"triangular": [0.8 * t, t, 1.5 * t]} if is_fuzzy else t))
        for name, t in times.items()
    ]
    jobs[0]["deadline"] = deadline
    shop = jc.Shop(objective="flow_time", criterion="chance=0.9", cv=None if is_fuzzy else 0.3, jobs=jobs)
    values = []
    for order in itertools.permutations(times):
        ends = np.cumsum([0] + [times[name] * (1.075 if is_fuzzy else 1) for name in order]).tolist()
        try:
            values.append(
                jc.check(shop, plan(*((name, 1, "M", *ends[i : i + 2]) for i, name in enumerate(order))))
            )
        except jc.InvalidSolution:
            continue
    result = jc.solve(shop, iterations=400)
    assert 0 < len(values) < 24
    assert result.objective == jc.check(shop, result) == pytest.approx(min(values), rel=0.1)


def test_a_search_that_misjudges_never_ends_worse_than_the_plan_for_mean_times(monkeypatch):
    shop = jc.Shop(
        objective="flow_time", criterion="expected", cv=0.3, jobs=[job("A", ("M", 1)), job("B", ("M", 99))]
    )
    worst = plan(("B", 1, "M", 0, 99), ("A", 1, "M", 99, 100))

    monkeypatch.setattr(
        SampleTables, "report", lambda self, *_: self._found.prefer(Candidate(0, lambda: worst))
    )
    result = jc.solve(shop, iterations=50)
    assert result.objective == result.solution["for_mean_times"]["objective"] < 110


def test_a_result_with_fewer_samples_is_checked_with_as_many(monkeypatch, tmp_path):
    monkeypatch.setattr(Allowance, "seconds", 1e-9)
    shop = jc.Shop(cv=0.5, criterion="chance=0.9999", jobs=[job("A", ("M", 100))])
    result = jc.solve(shop, iterations=0)
    result.save(tmp_path / "plan.xlsx")
    assert result.solution["samples"] == 200
    assert jc.check(shop, result) == jc.check(shop, tmp_path / "plan.xlsx") == result.objective


def test_an_interrupt_cuts_the_samples_short(monkeypatch):
    monkeypatch.setattr("jaxopt_cells.core.allowance._LEAST_SECONDS", 0)
    shop, interrupted = (
        jc.Shop(cv=0.5, criterion="chance=0.9999", jobs=[job("A", ("M", 100))]),
        threading.Event(),
    )
    interrupted.set()
    with allowing(None, interrupted):
        hurried = jc.check(shop, plan(("A", 1, "M", 0, 100)))
    assert hurried == jc.check(shop, plan(("A", 1, "M", 0, 100)) | {"samples": 200})


@pytest.mark.parametrize(
    ("count", "confidence"), [(200, 0.999), (2000, 0.9999), (20_000, 0.9999), (500, 0.001)]
)
@pytest.mark.parametrize("sigma", [0.05, 0.3])
def test_the_error_of_a_chance_value_beyond_the_samples_is_honest(sigma, count, confidence):
    random, truth = np.random.default_rng(0), math.exp(sigma * NormalDist().inv_cdf(confidence))
    criterion = Criterion(kind="chance", confidence=confidence)
    values, errors = np.array([estimate(criterion, random.lognormal(0, sigma, count)) for _ in range(100)]).T
    assert (abs(values - truth) < 3 * errors).mean() > 0.9
    assert errors.mean() < 4 * np.sqrt(((values - truth) ** 2).mean())
