"""Single rules, against values worked out by hand. Mixtures meet brute force in `test_solving`."""

import importlib
import pkgutil

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop import rules
from jaxopt_cells.models.shop.fields import RULES

MONDAY = {"start": "2027-01-04T08:00", "unit": "hour"}
WEEKDAYS = {
    "name": "weekdays",
    "weekly": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "08:00", "to": "16:00"}],
}
ALGORITHMS = [{"algorithm": "auto", "iterations": 20}, {"algorithm": "exact"}]


def one_job(*operations, **keys):
    return jc.Shop(jobs=[{"name": "a", "operations": operations}], **keys)


def test_every_rule_is_compiled():
    modules = (
        importlib.import_module(f"{rules.__name__}.{own.name}")
        for own in pkgutil.iter_modules(rules.__path__)
    )
    assert all(module.RULE in RULES for module in modules if hasattr(module, "RULE"))


@pytest.mark.parametrize("how", ALGORITHMS)
@pytest.mark.parametrize(("efficiency", "makespan"), [(0.5, 120), (1.5, 40), (0.85, 60 / 0.85)])
def test_efficiency_divides_the_times_of_a_plain_shop_too(efficiency, makespan, how):
    shop = one_job({"machine": "M", "time": 60}, machines=[{"name": "M", "efficiency": efficiency}])
    assert jc.solve(shop, **how).objective == pytest.approx(makespan)


def test_efficiency_leaves_changeovers_as_they_are():
    shop = one_job(
        {"machine": "M", "time": 6, "family": "x"},
        machines=[{"name": "M", "efficiency": 0.5}],
        setups=[{"from": "*", "to": "x", "time": 5}],
    )
    assert jc.solve(shop, iterations=0).objective == 17


def test_a_plan_that_ignores_the_efficiency_is_rejected():
    plan = jc.solve(one_job({"machine": "M", "time": 60}), iterations=0).solution
    with pytest.raises(jc.InvalidSolution, match="takes 120"):
        jc.check(one_job({"machine": "M", "time": 60}, machines=[{"name": "M", "efficiency": 0.5}]), plan)


def at_a_supplier(time, wait, calendar="weekdays"):
    first = {"machine": "M", "time": time, "wait": wait, "wait_calendar": calendar}
    return one_job(first, {"machine": "M", "time": 1}, clock=MONDAY, calendars=[WEEKDAYS])


@pytest.mark.parametrize("how", ALGORITHMS)
@pytest.mark.parametrize(
    ("time", "wait", "back"),
    [(2, 6, 8), (2, 7, 25), (9, 8, 32), (2, 40, 170), (0.1 + 0.2, 7.7, 8), (1 / 3, 0, 1 / 3)],
)
def test_a_wait_counts_only_the_open_time_of_its_calendar(time, wait, back, how):
    assert jc.solve(at_a_supplier(round(time, 6), wait), **how).objective == pytest.approx(back + 1)


def test_a_plan_that_waits_by_the_wall_clock_is_rejected():
    plan = jc.solve(at_a_supplier(2, 7, None), iterations=0).solution
    with pytest.raises(jc.InvalidSolution, match="has ended and waited at 25"):
        jc.check(at_a_supplier(2, 7), plan)


def test_mistakes_name_their_place():
    with pytest.raises(
        jc.InputError, match=r'jobs #1 "a", operations #1, wait_calendar: unknown calendar "week"'
    ):
        at_a_supplier(1, 1, "week")
    with pytest.raises(jc.InputError, match=r"machines #1.*efficiency.*0"):
        one_job({"machine": "M", "time": 1}, machines=[{"name": "M", "efficiency": 0}])
