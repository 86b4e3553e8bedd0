"""Workbooks of orders and routings, with dates, machines, shifts, downtime and changeovers."""

import datetime

import pandas as pd
import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.files.conftest import routes, rows_of, said

pytestmark = pytest.mark.filterwarnings("ignore")

ROUTINGS = "Order|Op|Work center|Run (h)\nA|10|saw|3\nA|20|mill|4\nB|10|saw|2"
WEEK = ["mon", "tue", "wed", "thu", "fri"]


@pytest.fixture
def read_sheets(read_book):
    return lambda sheets, **options: read_book({"Routings": ROUTINGS} | sheets, **options)


def dues(read, cells, **options):
    rows = "".join(f'j{i},saw,1,"{cell}"\n' for i, cell in enumerate(cells))
    shop = read("job,machine,time (h),Due date\n" + rows, **options)
    return [job.due for job in shop.jobs]


@pytest.mark.parametrize(
    "cells",
    [
        ["2027-03-04", "2027-03-25T14:30"],
        ["2027/3/4", "2027/03/25 14:30:00"],
        ["04.03.2027", "25.03.2027 14:30"],
        ["3/4/27", "3/25/27 2:30 PM"],
        ["4 March 2027", "Thu, 25-Mar-27 14:30"],
        ["Mar 4th, 2027", "March 25, 2027 2:30pm"],
        ["20270304", "2027.03.25 14:30"],
    ],
)
def test_spellings_of_dates(read, cells):
    assert dues(read, cells) == ["2027-03-04", "2027-03-25T14:30"]


def test_the_order_of_day_and_month_is_never_guessed(read):
    for cells, message in [
        (["03/04/2027"], "(?s)--dates dmy +it is 2027-04-03.*--dates mdy +it is 2027-03-04"),
        (["13/04/2027", "04/13/2027"], "has the month first, but .* has the day first"),
        (["27-01-25"], "--dates ymd +it is 2027-01-25"),
        (["1405/10/30"], "another calendar"),
        (["31/02/2027"], "must be a number, or a date"),
        (["Friday"], "must be a number, or a date"),
        (["46450"], "lost its format"),
        (["14:30", "2027-01-04"], "a time of day needs its date"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            dues(read, cells)
    assert [dues(read, ["03/04/2027"], dates=order) for order in ("dmy", "mdy")] == [
        ["2027-04-03"],
        ["2027-03-04"],
    ]
    assert dues(read, ["27-01-25"], dates="ymd") == dues(read, ["25-01-27", "04-04-27"])[:1] == ["2027-01-25"]
    assert dues(read, ["04/04/2027"]) == ["2027-04-04"]
    with pytest.raises(jc.InputError, match="no date with the month first"):
        dues(read, ["13/04/2027"], dates="mdy")


def test_a_frame_may_hold_timestamps_durations_and_lists():
    frame = pd.DataFrame(
        {
            "job": ["a", "b"],
            "machine": [["L1", "L2"], "mill"],
            "time": pd.to_timedelta(["90min", "2h"]),
            "due": pd.to_datetime(["2027-01-05", "2027-01-06"]),
        }
    )
    shop = jc.from_frames(frame, objective="tardiness", begin="2027-01-04")
    assert routes(shop) == {"a": [{"L1": 90, "L2": 90}], "b": [{"mill": 120}]}
    assert (shop.jobs[0].due, shop.clock.unit) == ("2027-01-05", "minute")


@pytest.mark.parametrize("names", [("Orders", "Routings"), ("Sheet1", "Sheet2"), ("Demand", "Process plan")])
def test_orders_take_the_routing_of_their_part(workbook, names):
    orders = "SO|Item|Order qty|Customer\n1|p|10|North\n2|p|5|South\n2|q|2|South"
    routings = "Item|Seq|Machine|Setup|Run each\np|20|mill|1|2\np|10|saw|3|1\nq|10|saw|0|4\nr|10|saw|1|1"
    shop = jc.read(workbook(dict(zip(names, map(rows_of, (orders, routings)), strict=True))))
    assert routes(shop) == {
        "1": [{"saw": 13}, {"mill": 21}],
        "2 / p": [{"saw": 8}, {"mill": 11}],
        "2 / q": [{"saw": 8}],
    }
    assert 'no order is for the routings of "r"' in said(shop)


@pytest.mark.parametrize(
    ("sheets", "makespan"),
    [
        ({"Work centers": "Work center|No. of machines\nsaw|2\nmill|1"}, 7),
        ({"Machines": "Machine|Type\nS1|saw\nS2|saw"}, 7),
        ({"Maintenance": "Machine|From|Until\nmill|0|10"}, 14),
        ({"Blocked": "Resource|Start|End\nmill|2027-01-04 00:00|2027-01-04 10:00"}, 14),
        ({"Downtime": "Machine|Start|Duration (min)\nmill|2027-01-04 01:00|540"}, 14),
        ({"Downtime": "Machine|Date|From|To\nmill|2027-01-04|0:00|10 am"}, 14),
        ({"Holidays": "Date|Why\n2027-01-04|snow", "Outages": "Machine|Date\nmill|2027-01-05"}, 52),
        ({"Shifts": "Shift|Days|Start|End\nEarly|Mon-Fri|06:00|08:00\nLate|weekdays|10|14"}, 31),
        ({"Shifts": "Machine|Mon|Tue|From|To\nmill||x|08:00|16:00\nsaw|x||0:00|24:00"}, 36),
        ({"Machines": "Machine|Days|From|To\nmill|Tuesday|8:00|16:00\nsaw|daily|0:00|24:00"}, 36),
        (
            {
                "Machines": "Machine|Shift\nmill|a+b\nsaw|c",
                "Shifts": "Name|Shift|Days|From|To\nx|a|daily|5:00|7:00\n"
                "y|b|daily|9:00|12:00\nz|c|daily|0:00|24:00",
            },
            11,
        ),
        ({"Changeovers": "From|To|Setup time (h)\nA|B|9\nB|A|1"}, 10),
        (
            {
                "Setup matrix": "From/To (h)|red|blue\nred|-|9\nblue|1|x",
                "Orders": "Order|Colour\nA|red\nB|blue",
            },
            10,
        ),
    ],
)
def test_further_sheets_change_the_plan(read_sheets, sheets, makespan):
    """The optima are worked out by hand. Time 0 is a Monday's midnight."""
    shop = read_sheets(sheets, begin="2027-01-04", unit="hour")
    assert (shop.model, jc.solve(shop, "exact", settings={"workers": 1}).objective) == ("shop", makespan)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Machines": "Machine|Count\nSaws|2"}, "rename=Saws -> saw"),
        ({"Downtime": "Machine|Start|End\nmiller|1|2"}, 'unknown machine "miller"; did you mean "mill"'),
        ({"Machines": "Machine|Capacity\nsaw|8"}, "--column count=Capacity"),
        ({"Downtime": "Machine|Why\nmill|broken"}, 'the column "start" is missing'),
        ({"Shifts": "Days|From|To\nFunday|6:00|14:00"}, 'cell A2 .*must be days such as "Mon-Fri"'),
        ({"Changeovers": "From|To|Time (h)\nred|blue|1"}, "--column family="),
        (
            {"Orders": "Order|Part|Qty", "Downtime": "Machine|Start|End\nsaw|1|2"},
            "no orders below the header",
        ),
        ({"Orders": "Order|Qty\nA|1\nC|2"}, 'cell A3 .*unknown job "C"'),
        ({"Orders": "Order|Qty\nA|2", "Demand": "Order|Qty\nB|3"}, "seem to be the same table"),
    ],
)
def test_a_further_sheet_that_cannot_be_used_is_refused(read_sheets, sheets, message):
    with pytest.raises(jc.InputError, match=message):
        read_sheets(sheets, begin="2027-01-04")


def test_a_sheet_can_be_dropped(read_sheets):
    assert read_sheets(
        {"Downtime": "Machine|Why\nmill|broken"}, columns={"ignore": "Downtime"}
    ) == read_sheets({})


def test_the_example_of_orders_and_routings():
    shop = jc.read(ROOT / "examples" / "planner" / "orders.xlsx")
    assert (shop.model, shop.clock.unit, shop.calendars[0].weekly[0].days) == ("shop", "minute", tuple(WEEK))
    assert shop.setups
    assert [step.family for step in shop.jobs[0].operations] == [None, None, "black"]
    assert any(machine.closed for machine in shop.machines)


def test_a_matrix_of_times_takes_the_quantities_of_another_sheet(workbook):
    shop = jc.read(
        workbook({"Times": rows_of("Job|M1|M2\na|5|3\nb|2|6"), "Orders": rows_of("Job|Qty\na|2\nb|3")}),
        columns={"time_each": "time"},
    )
    assert routes(shop) == {"a": [{"M1": 10}, {"M2": 6}], "b": [{"M1": 6}, {"M2": 18}]}


def test_a_list_of_parts_is_no_list_of_orders(read_sheets):
    assert list(routes(read_sheets({"Parts": "Part|Name\nA|axle"}))) == ["A", "B"]


def test_a_due_date_of_never():
    frame = pd.DataFrame(
        [["a", "saw", 1, datetime.datetime.max]], columns=["job", "machine", "time", "due"], dtype=object
    )
    assert jc.from_frames(frame, model="shop", unit="hour").jobs[0].due == "9999-12-31T23:59:59"
