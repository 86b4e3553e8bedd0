"""Several plans and values of `cv` in one call."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest

import jaxopt_cells as jc
from tests import ROOT

_ONE_MACHINE = [
    {"name": name, "operations": [{"machine": "m", "time": time}]} for name, time in (("a", 1), ("b", 9))
]


def in_turn(*names):
    rows, now = [], 0
    for name in names:
        end = now + {"a": 1, "b": 9}[name]
        rows.append({"job": name, "step": 1, "machine": "m", "start": now, "end": end})
        now = end
    return {"operations": rows}


@pytest.mark.parametrize("kind", [jc.JobShop, jc.Shop])
def test_an_operation_draws_the_same_time_wherever_a_plan_puts_it(kind):
    found = jc.simulate(kind(jobs=_ONE_MACHINE), [in_turn(*"ab"), in_turn(*"ba")], cv=[0.1, 0.5], draws=True)
    assert [(own.cv, len(own.draws)) for own in found] == [(0.1, 10_000), (0.5, 10_000)] * 2
    np.testing.assert_allclose(found[1].draws, found[3].draws, rtol=1e-12)
    assert found[1].standard_error > 0.04
    assert [(own["cv"], own["standard_error"]) for own in found.differences] == [
        (cv, pytest.approx(0, abs=1e-12)) for cv in (0.1, 0.5)
    ]


@pytest.mark.wide
@pytest.mark.parametrize("example", ["bicycles", "valve-line", "pump-works"])
def test_each_outcome_is_that_of_its_own_call_and_pairing_pays(example):
    problem = jc.read(ROOT / "examples" / f"{example}.json")
    plans = [jc.solve(problem, iterations=iterations) for iterations in (0, 300)]
    found = jc.simulate(problem, plans, cv=np.array([0.3]), samples=40_000)
    alone = [jc.simulate(problem, plan, cv=0.3, samples=40_000, draws=True) for plan in plans]
    assert [(own.mean, own.draws) for own in found] == [(own.mean, None) for own in alone]
    apart = alone[0].draws - alone[1].draws
    assert found.difference(0, 1) == (pytest.approx(apart.mean()), pytest.approx(apart.std() / 200, rel=0.05))
    assert found.difference(0, 1)[1] < math.hypot(*(own.standard_error for own in alone))


@pytest.mark.parametrize("samples", [100_000, 300_000])
def test_any_quantile_is_that_of_the_lognormal(samples):
    shop, shares, sigma = jc.JobShop(jobs=_ONE_MACHINE[:1]), [0.001, 0.3333, 0.999], math.sqrt(math.log(1.04))
    found = jc.simulate(shop, in_turn("a"), cv=0.2, quantiles=shares, samples=samples)
    truth = {str(share): math.exp(sigma * NormalDist().inv_cdf(share) - sigma**2 / 2) for share in shares}
    assert found.quantiles == pytest.approx(truth, rel=0.02)
    assert "99.9%" in str(found)


def test_more_samples_add_to_the_first_ones():
    few, many = (
        jc.simulate(jc.JobShop(jobs=_ONE_MACHINE), in_turn(*"ab"), samples=n, draws=True)
        for n in (100, 200_000)
    )
    np.testing.assert_array_equal(few.draws, many.draws[:100])
    assert len(np.unique(many.draws)) > 190_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cv": []}, "cv: must not be empty"),
        ({"cv": [0.1, -1]}, "cv: must not be negative"),
        ({"quantiles": [95]}, "quantiles #1: must be less than 1"),
        ({"draws": True, "samples": 10**9}, "draws to keep"),
    ],
)
def test_bad_lists_are_refused(options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.simulate(jc.JobShop(jobs=_ONE_MACHINE), in_turn(*"ab"), **options)


def test_an_invalid_plan_is_named():
    with pytest.raises(jc.InvalidSolution, match=r"^plan 2: "):
        jc.simulate(jc.JobShop(jobs=_ONE_MACHINE), [in_turn(*"ab"), in_turn("a")])


def test_the_command_compares_plans(cli, tmp_path):
    jc.write(jc.JobShop(jobs=_ONE_MACHINE), shop := tmp_path / "shop.json")
    for name in ("ab", "ba"):
        (tmp_path / f"{name}.json").write_text(json.dumps(in_turn(*name)))
    outputs = (
        "--output",
        tmp_path / "all.json",
        "--output",
        tmp_path / "all.csv",
        "--plot",
        tmp_path / "all.png",
    )
    cli(
        "simulate",
        shop,
        tmp_path / "ab.json",
        "--against",
        tmp_path / "ba.json",
        "--cv",
        0,
        "--cv",
        0.2,
        *outputs,
    )
    written = json.loads((tmp_path / "all.json").read_text())
    assert [(own["plan"], own["cv"]) for own in written["outcomes"]] == [(1, 0), (1, 0.2), (2, 0), (2, 0.2)]
    assert (written["outcomes"][0]["mean"], len(written["differences"])) == (10, 2)
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 5
