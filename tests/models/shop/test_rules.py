"""Single rules, against values worked out by hand. Mixtures meet brute force in `test_solving`."""

import importlib
import pkgutil
import random

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop import rules
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.check.working_hours import ExtendedHours
from jaxopt_cells.models.shop.fields import RULES
from jaxopt_cells.models.shop.hours import Hours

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


def job(name, *operations, **keys):
    return {
        "name": name,
        "operations": [own if isinstance(own, dict) else step(*own) for own in operations],
        **keys,
    }


def step(machine, time, **keys):
    return {"machine": machine, "time": time, **keys}


def row(name, number, machine, start, end, **keys):
    return {"job": name, "step": number, "machine": machine, "start": start, "end": end, **keys}


SHIFTS = {"clock": MONDAY, "calendars": [WEEKDAYS]}
SETTER = [{"from": "*", "to": "x", "time": 3, "worker": "setter"}]
UNTIL_TUESDAY = {"name": "weekdays", "weekly": [WEEKDAYS["weekly"][0] | {"valid": [None, "2027-01-05"]}]}
CASES = {
    "overtime": (
        {
            "jobs": [job("a", ("M", 10))],
            "machines": [{"name": "M", "calendar": "weekdays", "open": [[8, 9]]}],
            **SHIFTS,
        },
        25,
        ([row("a", 1, "M", 0, 10)], "has 9 of open time"),
    ),
    "shifts that end": (
        {
            "jobs": [job("a", ("M", 16))],
            "machines": [{"name": "M", "calendar": "weekdays"}],
            "clock": MONDAY,
            "calendars": [UNTIL_TUESDAY],
        },
        32,
        ([row("a", 1, "M", 24, 56)], "has 8 of open time"),
    ),
    "units": (
        {
            "jobs": [job(name, ("M", 4)) for name in "ab"],
            "machines": [{"name": "M", "units": [{"closed": [[0, 3]]}, {}]}],
        },
        7,
        ([row("a", 1, "M", 0, 4), row("b", 1, "M", 0, 4, unit=2)], "has 1 of open time"),
    ),
    "release": (
        {"jobs": [job("a", ("M", 1), step("N", 1, release=5))]},
        6,
        ([row("a", 1, "M", 0, 1), row("a", 2, "N", 1, 2)], "the step's release at 5"),
    ),
    "max_wait": (
        {"jobs": [job("a", step("M", 1, max_wait=1), step("N", 1, release=5))]},
        6,
        ([row("a", 1, "M", 0, 1), row("a", 2, "N", 5, 6)], "max_wait .* runs out at 2"),
    ),
    "max_wait over a night": (
        {
            "jobs": [job("a", step("M", 9, max_wait=1), ("N", 1))],
            "machines": [{"name": "N", "calendar": "weekdays"}],
            **SHIFTS,
        },
        25,
        ([row("a", 1, "M", 0, 9), row("a", 2, "N", 9, 25)], "starts its work at 24"),
    ),
    "blocks": (
        {
            "jobs": [
                job("a", step("M", 1, blocks=True, fixed={"start": 0}), step("N", 1, release=5)),
                job("b", ("M", 2)),
            ]
        },
        7,
        ([row("a", 1, "M", 0, 1), row("a", 2, "N", 5, 6), row("b", 1, "M", 1, 3)], "overlap on machine"),
    ),
    "a trade of machines": (
        {
            "jobs": [
                job("a", step("M", 2, blocks=True), ("N", 2)),
                job("b", step("N", 2, blocks=True), ("M", 2)),
            ]
        },
        4,
        (
            [row("a", 1, "M", 0, 2), row("a", 2, "N", 3, 5), row("b", 1, "N", 0, 2), row("b", 2, "M", 2, 4)],
            "overlap",
        ),
    ),
    "the first transfer": (
        {"jobs": [job("a", step("M", 0, time_each=1, transfer=2), step("N", 0, time_each=2), quantity=6)]},
        14,
        ([row("a", 1, "M", 0, 6), row("a", 2, "N", 1, 13)], "first pieces of step 1 arrive at 2"),
    ),
    "the last transfer": (
        {"jobs": [job("a", step("M", 0, time_each=2, transfer=2), step("N", 0, time_each=1), quantity=6)]},
        14,
        ([row("a", 1, "M", 0, 12), row("a", 2, "N", 7, 13)], "has 1 of work left"),
    ),
    "lots": (
        {
            "jobs": [job("a", step("M", 1, time_each=1), quantity=5, lots=2)],
            "machines": [{"name": "M", "count": 2}],
        },
        4,
        ([row("a", 1, "M", 0, 4, lot=1)], "step 1 of lot 2 is missing"),
    ),
    "needs": (
        {
            "jobs": [job(name, {"time": 2, "needs": {"jig": 2}}) for name in "ab"],
            "tools": [{"name": "jig", "count": 3}],
        },
        4,
        ([row("a", 1, None, 0, 2), row("b", 1, None, 1, 3)], 'the use of "jig" to 4, but there are 3'),
    ),
    "setup_worker": (
        {"jobs": [job(name, step(name.upper(), 2, time_each=5, setup_worker="S")) for name in "ab"]},
        9,
        ([row("a", 1, "A", 0, 7), row("b", 1, "B", 1, 8)], 'the use of "S" to 2'),
    ),
    "a changeover's worker": (
        {"jobs": [job(name, (name.upper(), 1), family="x") for name in "ab"], "setups": SETTER},
        7,
        ([row("a", 1, "A", 3, 4), row("b", 1, "B", 6, 7)], '"changeovers" must give its start and end'),
    ),
    "forbidden": (
        {
            "jobs": [job("a", ("M", 1), family="x"), job("b", ("M", 1), family="y", release=3)],
            "setups": [{"from": "x", "to": "y", "forbidden": True}],
        },
        5,
        ([row("a", 1, "M", 0, 1), row("b", 1, "M", 3, 4)], "which is forbidden"),
    ),
    "the room of an oven": (
        {"jobs": [job(name, ("M", 3), size=2) for name in "abc"], "machines": [{"name": "M", "batch": 5}]},
        6,
        ([row(name, 1, "M", 0, 3) for name in "abc"], "a size of 6, but its batch is 5"),
    ),
    "the family of a load": (
        {
            "jobs": [job(name, ("M", 3), family=name) for name in "ab"],
            "machines": [{"name": "M", "batch": 5}],
        },
        6,
        ([row(name, 1, "M", 0, 3) for name in "ab"], "of another family"),
    ),
    "the length of a load": (
        {"jobs": [job("a", ("M", 2)), job("b", ("M", 3))], "machines": [{"name": "M", "batch": 2}]},
        3,
        ([row(name, 1, "M", 0, 2) for name in "ab"], "but takes 3"),
    ),
    "earliness": (
        {
            "jobs": [job(name, ("M", 2), due=9) for name in "ab"],
            "objective": {"earliness": 1, "tardiness": 5},
        },
        2,
        None,
    ),
    "cost": (
        {
            "jobs": [job("a", {"options": [step("M", 1, cost=9), step("M", 5, cost=2)]})],
            "objective": {"cost": 1, "makespan": 1},
        },
        7,
        ([row("a", 1, "M", 0, 1, option=2)], "but takes 5"),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_rule_has_its_value_and_its_breach_is_named(name):
    fields, optimum, breach = CASES[name]
    shop = jc.Shop(**fields)
    assert jc.solve(shop, iterations=300).objective == jc.solve(shop, "exact").objective == optimum
    if breach:
        with pytest.raises(jc.InvalidSolution, match=breach[1]):
            jc.check(shop, {"operations": breach[0]})


@pytest.mark.parametrize("name", ["overtime", "units", "release", "lots"])
def test_rules_of_time_hold_under_uncertainty(name):
    fields, optimum, _ = CASES[name]
    result = jc.solve(shop := jc.Shop(**fields, cv=0, criterion="expected"), iterations=0)
    assert result.objective == pytest.approx(optimum)
    assert jc.simulate(shop, result, samples=64).mean == pytest.approx(optimum)


@pytest.mark.parametrize(
    "name", ["max_wait", "blocks", "needs", "setup_worker", "forbidden", "earliness", "cost"]
)
def test_the_others_are_refused_there_by_name(name):
    with pytest.raises(jc.InputError, match=name):
        jc.Shop(**CASES[name][0], cv=0.1, criterion="expected")
    with pytest.raises(jc.InputError, match=name):
        jc.simulate(shop := jc.Shop(**CASES[name][0]), jc.solve(shop, iterations=50))


NIGHTS = {"name": "nights", "weekly": [{"days": ["mon"], "from": "20:00", "to": "23:00"}]}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (
            {"jobs": [job("a", ("M", 1), size=3)], "machines": [{"name": "M", "batch": 2}]},
            'operations #1: .*size is 3.*batch of "M" is 2',
        ),
        (
            {"jobs": [job("a", step("M", 1, needs={"jig": 2}))]},
            'operations #1: needs 2 of "jig" at once, but its count is 1',
        ),
        ({"jobs": [job("a", step("M", 1, needs={"M": 1}))]}, '"M" is a machine'),
        ({"jobs": [job("a", ("M", 1), quantity=2, lots=3)]}, 'jobs #1 "a": has 3 lots, but a quantity of 2'),
        (
            {"jobs": [job("a", ("M", 1))], "machines": [{"name": "M", "count": 3, "units": [{}, {}]}]},
            '"count" of 3, but 2 "units"',
        ),
        (
            {
                "jobs": [job("a", step("M", 1, max_wait=2), ("N", 1))],
                "clock": MONDAY,
                "calendars": [WEEKDAYS, NIGHTS],
            }
            | {"machines": [{"name": "M", "calendar": "weekdays"}, {"name": "N", "calendar": "nights"}]},
            'operations #1: its max_wait of 2 can never be kept, since the calendars of "M" and "N"',
        ),
    ],
)
def test_rules_that_clash_are_named(fields, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Shop(**fields)


def test_work_beyond_the_last_shift_is_proved_impossible():
    result = jc.solve(jc.Shop(**CASES["shifts that end"][0] | {"jobs": [job("a", ("M", 17))]}), iterations=0)
    assert result.status == "infeasible"
    assert "no shift that is left has room" in str(result)


def test_a_replay_with_overtime_works_just_the_open_hours():
    draw = random.Random(0)
    for _ in range(30):
        hours = (
            Hours(10, ((2, 6),))
            .closing([(draw.randint(0, 30), 31)])
            .opening([(a := draw.randint(0, 40), a + draw.randint(5, 9))])
        )
        ready, time = (
            np.array([draw.randint(low, high) for _ in range(40)]) for low, high in ((0, 60), (1, 4))
        )
        for pausable in (True, False):
            expected = [
                Calendar(hours).work(a, b, pausable)[1]
                for a, b in zip(ready.tolist(), time.tolist(), strict=True)
            ]
            assert ExtendedHours(hours).done(
                ready.astype(float), time.astype(float), pausable
            ).tolist() == pytest.approx(expected)


def test_a_search_on_samples_gives_rows_with_their_lots():
    jobs = [job(name, step("M", 1, time_each=1), ("N", 3), quantity=4, lots=2, due=9) for name in "abc"]
    result = jc.solve(shop := jc.Shop(jobs=jobs, cv=0.3, criterion="expected"), iterations=200)
    assert {(own["step"], own["lot"]) for own in result.solution["operations"]} == {
        (1, 1),
        (1, 2),
        (2, 1),
        (2, 2),
    }
    assert jc.check(shop, result) == result.objective
