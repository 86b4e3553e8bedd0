"""The stored files of shops with orders, of orders by cell, of groups and of plants open whole."""

import json

import pytest

import jaxopt_cells as jc
from tests import ROOT

FOLDER = ROOT / "tests" / "samples" / "format1-shop-and-plant"


def stored(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["shop", "uncertain", "by-cell", "groups", "plant"])
def test_a_problem_and_its_workbook(name):
    assert jc.read(FOLDER / f"{name}.json").to_dict() == stored(f"{name}.json")
    assert jc.read(FOLDER / f"{name}.xlsx").to_dict() == stored(f"{name}.json")


@pytest.mark.parametrize("plan", sorted(FOLDER.glob("plans/*")), ids=lambda path: path.name)
def test_a_plan_keeps_its_objective(plan):
    name = plan.name.partition(".")[0]
    claimed = stored(f"{name}.result.json")["objective"]
    assert jc.check(jc.read(FOLDER / f"{name}.xlsx"), plan) == pytest.approx(claimed)


@pytest.mark.parametrize("name", ["planner/orders", "planner/tuesday"])
def test_the_plans_for_a_planners_workbook_keep_their_objective_and_what_they_carry(name):
    result = stored(f"{name}.plan.json")
    problem = jc.read(FOLDER / f"{name}.xlsx", columns={"ignore": "Priority"}, **result["read_with"])
    assert jc.Result.load(FOLDER / f"{name}.plan.json", problem).to_dict() == result
    for ending in "json", "xlsx":
        assert jc.check(problem, FOLDER / f"{name}.plan.{ending}") == pytest.approx(result["objective"])


@pytest.mark.parametrize("stage", ["cells", "layout", "schedule"])
def test_a_stage_of_a_design(stage):
    problem = jc.read(FOLDER / "design" / f"{stage}.problem.json")
    result = jc.Result.load(FOLDER / "design" / f"{stage}.json", problem)
    assert problem.to_dict() == stored(f"design/{stage}.problem.json")
    assert result.to_dict() == stored(f"design/{stage}.json")
    assert jc.check(problem, result) == pytest.approx(result.objective)
