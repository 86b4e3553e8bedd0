"""The earliest finish that harms no other order."""

import random

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.promise import stages
from tests.models.shop import general_shops, shops
from tests.models.shop.test_progress import fields_of
from tests.models.shop.test_replanning import FREE, JOBS, MONDAY, job, starts


def finishes(result):
    return {row["job"]: row["finish"] for row in result.solution["jobs"]}


def limits_of(fields, plan):
    ends = finishes(plan)
    return {own["name"]: max(own["due"], ends[own["name"]]) for own in fields["jobs"] if "due" in own}


def promised(fields, name, **options):
    problem = jc.Shop(**fields)
    result = jc.promise(problem, name, **options)
    assert jc.check(problem, result) == pytest.approx(result.objective)
    assert result.solution["promise"]["finish"] == finishes(result)[name]
    return result


def test_a_new_order_takes_the_slack_of_others_and_is_told_what_more_would_cost():
    result = promised({"jobs": [*JOBS, job("r", ("M", 2))]}, "r", start=MONDAY, now=1)
    assert starts(result) == {"a1": 0, "a2": 4, "b1": 4, "r1": 7, "c1": 9}
    sooner = {"finish": 6, "late": [{"job": "b", "lateness": 2}]}
    assert result.solution["promise"] == {"job": "r", "finish": 9, "is_earliest": True, "sooner": sooner}
    assert str(result).startswith("r can be promised for 9\nNo plan does it sooner")
    assert "3 sooner, at 6, but these would then be late, or later: b by 2" in str(result)


def test_an_order_of_the_plan_and_one_without_a_plan_can_be_promised():
    assert finishes(promised({"jobs": JOBS}, "c", start=MONDAY))["c"] == 9
    assert finishes(promised({"jobs": JOBS}, "b"))["b"] == 7
    assert finishes(promised({"jobs": JOBS[:1]}, "a"))["a"] == 6


def test_orders_that_slip_anyway_are_named():
    fields = {"jobs": [*JOBS, job("r", ("N", 1))], "machines": [{"name": "M", "closed": [[1, 3]]}]}
    result = promised(fields, "r", start=MONDAY, now=1)
    assert finishes(result) == {"a": 8, "b": 9, "c": 11, "r": 2}
    assert any(
        'even without "r", these orders end later than in the plan: a, b' in own for own in result.notes
    )


def test_the_date_that_holds_nine_times_in_ten_is_that_of_the_lognormal():
    result = jc.promise(jc.Shop(jobs=[job("r", ("M", 100))]), "r", cv=0.5)
    assert result.solution["promise"]["finish_90"] == pytest.approx(163.9, rel=0.02)


def test_a_job_that_is_not_there_gets_one_message():
    with pytest.raises(jc.InputError, match='--job: unknown job "WO-1"; did you mean "WO-11"'):
        jc.promise(jc.Shop(jobs=[job("WO-11", ("M", 1))]), "WO-1")
    with pytest.raises(jc.InputError, match="not for layout problems"):
        jc.promise(jc.generate("layout"), "a")


def with_a_new_order(seed, operations):
    problem, draw = shops.awkward_shop(seed, operations, FREE), random.Random(seed)
    monday, fields = jc.solve(problem, iterations=0), fields_of(problem)
    limits = limits_of(fields, monday)
    fields["jobs"].append(job("R", *((draw.choice("AB"), draw.randint(1, 3)) for _ in range(2)), family="x"))
    return fields, monday, limits


@pytest.mark.wide
@pytest.mark.parametrize("seeds", [range(12), range(12, 50)])
def test_on_tiny_shops_it_equals_brute_force(seeds):
    for seed in seeds:
        fields, monday, limits = with_a_new_order(seed, 3)
        jobs = [
            own | {"weight": int(own["name"] == "R"), "deadline": limits.get(own["name"])}
            for own in fields["jobs"]
        ]
        least = shops.brute_force(jc.Shop(**fields | {"jobs": jobs, "objective": {"flow_time": 1}}))
        assert promised(fields, "R", start=monday).solution["promise"]["finish"] == least, seed


def test_insertion_alone_keeps_every_limit_and_uses_slack(monkeypatch):
    monkeypatch.setattr(stages, "_MOST_TO_SEARCH", 0)
    gains = 0
    for seed in range(40):
        fields, monday, limits = with_a_new_order(seed, 18)
        result = promised(fields, "R", start=monday, now=seed % 7, iterations=0)
        assert all(finishes(result)[name] <= limit for name, limit in limits.items()), seed
        gains += bool(result.solution["replanned"]["moved"])
    assert gains > 10


def test_under_the_general_rules_and_in_lots_no_order_is_harmed():
    for seed in range(25):
        problem = general_shops.general_shop(seed, 6)
        if (monday := jc.solve(problem, iterations=0)).solution:
            fields = fields_of(problem)
            limits = limits_of(fields, monday)
            fields["jobs"].append(job("R", ("A", 1), ("B", 1)))
            result = promised(fields, "R", start=monday, time_limit=2)
            assert all(finishes(result)[name] <= limit for name, limit in limits.items()), seed
