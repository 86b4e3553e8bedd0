"""Why an order is late, and the loads by period."""

import pytest

import jaxopt_cells as jc
from jaxopt_cells.views.floor_sheets import floor_sheets
from tests.models.shop.test_replanning import CLOCK, job


def waiting(*steps):
    return {"name": "x", "due": 4, "operations": list(steps)}


@pytest.mark.parametrize(
    ("fields", "sentence"),
    [
        (
            {"jobs": [job("a", ("M", 30), due=30, weight=99), job("x", ("M", 2), due=4)]},
            "x is late by 1 d 4 h. It waits 1 d 6 h in the queue at M, behind a.",
        ),
        (
            {"jobs": [job("x", ("M", 2), due=4)], "machines": [{"name": "M", "closed": [[1, 9]]}]},
            "x is late by 6 h. It loses 8 h while M is down.",
        ),
        (
            {"jobs": [job("x", ("M", 2), due=4, release=9)]},
            "Its material or release is not there until Mon 4 Jan 2027, 09:00.",
        ),
        (
            {"jobs": [waiting({"machine": "M", "time": 1}, {"machine": "M", "time": 1, "release": 9})]},
            "Its material",
        ),
        (
            {"jobs": [job("a", ("N", 7)), job("x", ("M", 2), due=4, after=["a"])]},
            "Its part a is not ready until Mon 4 Jan 2027, 07:00.",
        ),
        (
            {"jobs": [job("x", ("M", 6), due=4)]},
            "Its own work, waits and closed time take 6 h, where it has 4 h.",
        ),
        (
            {"jobs": [waiting({"machine": "M", "time": 1, "fixed": {"start": 5}})]},
            "It waits 5 h for a start that is fixed",
        ),
    ],
)
def test_the_reason_names_the_cause(fields, sentence):
    result = jc.solve(jc.Shop(clock=CLOCK, **fields), "exact")
    assert sentence in str(result).splitlines()[1]
    header, first, *_ = floor_sheets(result._agenda())["jobs"].rows
    assert first[header.index("why")] in str(result)


def test_loads_by_day_share_out_the_work(monday):
    sheets = floor_sheets(monday._agenda())
    rows = [row[:4] for row in sheets["loads by day"].rows if row[0] == "mill"]
    assert rows == [["mill", "Mon 4 Jan 2027", 4, 16], ["mill", "Tue 5 Jan 2027", 2, 4]]
    assert [row[:4] for row in sheets["loads by week"].rows if row[0] == "mill"] == [
        ["mill", "Mon 4 Jan 2027", 6, 20]
    ]


def test_lists_leave_out_finished_work_and_give_the_return_of_outside_work():
    steps = [
        {"machine": "M", "time": 2, "progress": {"end": 2}},
        {"machine": "N", "worker": "Ann", "time": 1, "wait": 48},
    ]
    sheets = floor_sheets(jc.solve(jc.Shop(clock=CLOCK, jobs=[waiting(*steps)]), now=30)._agenda())
    for name in "dispatch", "dispatch by worker":
        header, row = sheets[name].rows
        cells = dict(zip(header, row, strict=True))
        assert (cells["day"], cells["worker"], f"{cells['back at']:%d %H}") == (
            "Tue 5 Jan 2027",
            "Ann",
            "07 07",
        )
