"""Scenarios side by side."""

import copy
import json

import pytest

import jaxopt_cells as jc
from tests.models.shop import shops
from tests.models.shop.test_progress import fields_of
from tests.models.shop.test_replanning import CLOCK, FREE, JOBS, MONDAY

DOWN = {"jobs": JOBS, "clock": CLOCK, "machines": [{"name": "M", "closed": [[2, 5]]}]}


def test_it_says_what_is_better_and_who_gains(tmp_path):
    shop = jc.Shop(jobs=JOBS, clock=CLOCK)
    comparison = jc.compare({"down": jc.Shop(**DOWN), "<b>mended": shop}, start=MONDAY, now=2)
    assert [row["objective"] for row in comparison.scenarios] == [6, 0]
    assert str(comparison).startswith(
        "<b>mended is better than down by 6 h of tardiness, with 0 late orders against 2."
    )
    assert comparison.scenarios[1]["gain"] == [{"job": "a", "by": 3}, {"job": "b", "by": 3}]
    assert jc.check(shop, comparison.results[1]) == 0
    for name in ("c.json", "c.csv", "c.xlsx"):
        comparison.save(tmp_path / name)
    assert json.loads((tmp_path / "c.json").read_text())["scenarios"][0]["file"] == "down"
    comparison.report(tmp_path / "c.html")
    assert "&lt;b&gt;mended is better" in (tmp_path / "c.html").read_text()


def test_more_capacity_is_never_worse_and_copies_are_equal():
    for seed in range(20):
        fields = fields_of(shops.awkward_shop(seed, 30, FREE))
        roomier, renamed = copy.deepcopy(fields), copy.deepcopy(fields)
        roomier["machines"][seed % 2] |= {"count": 3} if seed % 3 else {"closed": [], "calendar": None}
        renamed["jobs"].reverse()
        versions = [jc.Shop(**own) for own in (fields, roomier, fields, renamed)][:: 1 if seed % 2 else -1]
        values = [row["objective"] for row in jc.compare(versions, iterations=0).scenarios][
            :: 1 if seed % 2 else -1
        ]
        assert values[1] <= values[0] == values[2] == values[3], seed


def test_a_small_difference_between_plans_that_are_not_proved_is_noise():
    fields = fields_of(jc.generate("shop", jobs=30)) | {"objective": "flow_time"}
    other = copy.deepcopy(fields)
    other["jobs"][0]["weight"] = other["jobs"][0].get("weight", 1) + 0.001
    assert "within the search's noise" in str(jc.compare(jc.Shop(**fields), jc.Shop(**other), iterations=0))


def test_a_scenario_without_a_plan_is_told():
    hopeless = jc.Shop(jobs=[JOBS[0] | {"deadline": 1}, *JOBS[1:]])
    comparison = jc.compare(jc.Shop(jobs=JOBS), hopeless)
    assert "scenario 2 has no plan (infeasible): even without the other jobs" in str(comparison)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([], "two or more"),
        ([{"objective": "makespan"}], "differ in their objective"),
        ([{"clock": CLOCK}], "differ in their unit"),
    ],
)
def test_what_cannot_be_compared_is_refused(others, message):
    with pytest.raises(jc.InputError, match=message):
        jc.compare([jc.Shop(jobs=JOBS, **own) for own in ({}, *others)])
