"""The checker, on a plan that was worked out by hand and on a breach of each rule."""

import copy

import pytest

import jaxopt_cells as jc

SHOP = {
    "clock": {"start": "2027-01-04T06:00", "unit": "hour"},
    "calendars": [
        {"name": "days", "weekly": [{"days": ["mon", "tue", "wed"], "from": "08:00", "to": "16:00"}]}
    ],
    "machines": [
        {"name": "lathe", "count": 2, "calendar": "days", "family": "steel"},
        {"name": "oven", "closed": [["2027-01-05T12:00", "2027-01-05T14:00"]]},
    ],
    "workers": [{"name": "fitter", "closed": [[4, 5]]}],
    "setups": [
        {"machine": "lathe", "from": "*", "to": "brass", "time": 1},
        {"from": "brass", "to": "steel", "time": 3},
    ],
    "jobs": [
        {
            "name": "A",
            "quantity": 4,
            "family": "brass",
            "due": "2027-01-04",
            "weight": 2,
            "operations": [
                {"machine": "lathe", "time": 1, "time_each": 2},
                {"machine": "oven", "time": 3, "pausable": False, "wait": 2},
            ],
        },
        {
            "name": "B",
            "family": "steel",
            "release": 3,
            "due": 8,
            "operations": [
                {
                    "options": [
                        {"machine": "lathe", "worker": "fitter", "time": 2},
                        {"machine": "oven", "time": 9},
                    ]
                },
                {
                    "machine": "bench",
                    "worker": "fitter",
                    "time": 1,
                    "after": [],
                    "fixed": {"start": 7, "unit": 1},
                },
            ],
        },
        {
            "name": "C",
            "after": ["A"],
            "deadline": 60,
            "family": "steel",
            "operations": [{"machine": "lathe", "time": 1}],
        },
    ],
}
# The lathes are open from 2 to 10, from 26 to 34 and from 50 to 58. The oven is closed from 30 to 32.
ROWS = [
    {"job": "A", "step": 1, "machine": "lathe", "start": 3, "end": 28},
    {"job": "A", "step": 2, "machine": "oven", "start": 32, "end": 35},
    {"job": "B", "step": 1, "machine": "lathe", "unit": 2, "worker": "fitter", "start": 3, "end": 6},
    {"job": "B", "step": 2, "machine": "bench", "worker": "fitter", "start": 7, "end": 8},
    {"job": "C", "step": 1, "machine": "lathe", "start": 50, "end": 51},
]
TERMS = {"makespan": 51, "tardiness": 38, "late_jobs": 2, "max_tardiness": 19, "flow_time": 130, "setup": 4}


@pytest.mark.parametrize("term", TERMS)
def test_each_term_has_its_value(term):
    assert jc.check(jc.Shop(**SHOP, objective=term), {"operations": ROWS}) == TERMS[term]


def test_terms_are_weighted_and_the_default_follows_the_due_dates():
    plan = {"operations": ROWS}
    assert jc.check(jc.Shop(**SHOP, objective={"tardiness": 1, "setup": 0.1}), plan) == 38.4
    assert jc.check(jc.Shop(**SHOP), plan) == 38
    assert jc.check(jc.Shop(**SHOP | {"jobs": [job | {"due": None} for job in SHOP["jobs"]]}), plan) == 51


@pytest.mark.parametrize(
    ("row", "change", "message"),
    [
        (0, {"job": "Z"}, "unknown job"),
        (0, {"step": 2}, "scheduled twice"),
        (0, {"step": 3}, "does not exist"),
        (0, {"machine": "oven"}, "has no option"),
        (2, {"worker": None}, "with no worker"),
        (0, {"unit": 3}, "is on unit 3"),
        (0, {"unit": 0}, "is on unit 0"),
        (2, {"worker_unit": 2}, "unit 2 of worker"),
        (0, {"end": 12}, "has 7 of open time"),
        (0, {"end": 29}, "has 10 of open time"),
        (2, {"end": 5}, "has 1 of open time"),
        (1, {"start": 35, "end": 32}, "before it starts"),
        (1, {"start": 28, "end": 33}, "cannot pause"),
        (1, {"start": 27, "end": 30}, "before step 1 ends"),
        (2, {"start": 2, "end": 4}, "before its release"),
        (4, {"start": 33, "end": 34}, 'before job "A" finishes at 37'),
        (4, {"start": 170, "end": 171}, "past its deadline"),
        (3, {"start": 8, "end": 9}, "fixed as 7"),
        (2, {"unit": 1}, 'overlap on machine "lathe", unit 1'),
        (2, {"start": 6, "end": 8}, 'overlap on worker "fitter"'),
        (0, {"start": 2, "end": 27}, "needs a changeover of 1"),
    ],
)
def test_a_breach_of_each_rule_is_rejected(row, change, message):
    rows = copy.deepcopy(ROWS)
    rows[row] |= change
    with pytest.raises(jc.InvalidSolution, match=message):
        jc.check(jc.Shop(**SHOP), {"operations": rows})


def test_a_missing_step_a_wait_and_a_changeover_in_closed_time_are_rejected():
    with pytest.raises(jc.InvalidSolution, match="is missing"):
        jc.check(jc.Shop(**SHOP), {"operations": ROWS[:-1]})
    slower = copy.deepcopy(SHOP)
    slower["setups"][1]["time"] = 7
    with pytest.raises(jc.InvalidSolution, match="only 6 of open time"):
        jc.check(jc.Shop(**slower), {"operations": ROWS})
    slower = copy.deepcopy(SHOP)
    slower["jobs"][0]["operations"][0]["wait"] = 5
    with pytest.raises(jc.InvalidSolution, match="has ended and waited at 33"):
        jc.check(jc.Shop(**slower), {"operations": ROWS})


@pytest.mark.parametrize(
    ("entries", "time"),
    [(4, 4), (3, 3), (2, 2), (1, 1), (0, 0)],
    ids=["machine and family", "machine and any", "family", "any", "none"],
)
def test_the_most_particular_changeover_holds(entries, time):
    keys = [(None, "*"), (None, "a"), ("M", "*"), ("M", "a")][:entries]
    setups = [
        {"machine": machine, "from": before, "to": "b", "time": i}
        for i, (machine, before) in enumerate(keys, 1)
    ]
    problem = jc.Shop(
        objective="setup",
        machines=[{"name": "M", "family": "a"}],
        setups=setups,
        jobs=[{"name": name, "family": "b", "operations": [{"machine": "M", "time": 1}]} for name in "12"],
    )
    assert jc.solve(problem, "exact").objective == time


def test_a_result_has_dates_changeovers_lateness_and_loads():
    plan = jc.solve(jc.Shop(**SHOP), iterations=0, start={"operations": ROWS}).solution
    assert (plan["operations"][0]["start_at"], plan["operations"][0]["end_at"]) == (
        "2027-01-04T09:00",
        "2027-01-05T10:00",
    )
    assert [(row["from"], row["to"], row["start"], row["end"]) for row in plan["changeovers"]] == [
        ("steel", "brass", 2, 3),
        ("brass", "steel", 28, 31),
    ]
    assert [(row["finish"], row["lateness"], row["late"]) for row in plan["jobs"]] == [
        (37, 19, True),
        (8, 0, False),
        (51, None, False),
    ]
    assert plan["terms"] == TERMS
    assert plan["machines"][0] == {
        "machine": "lathe",
        "work": 12,
        "setup": 4,
        "open": 34,
        "utilisation": 16 / 34,
    }
