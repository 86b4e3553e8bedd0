"""Shifts, breaks, closed time and time 0, as planners write them."""

import datetime
import random

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.io import time_zero, weeks
from jaxopt_cells.models.shop.rules.calendars import DAYS
from tests.files.conftest import answered, asked, said

pytestmark = pytest.mark.filterwarnings("error")

DAY_SHIFT = "Shift|Days|Start|End\nDay|Mon-Fri|08:00|16:00"


@pytest.fixture
def finish(read_book):
    """Of ten hours on the saw, from Monday 4 January."""

    def solve(sheets, answers=(), time="Hours\na|saw|10"):
        pasted = [f'--column "{own}"' if " " in own else f"--column {own}" for own in answers]
        shop = answered(
            read_book, {"Ops": f"Job|Machine|{time}"} | sheets, answers=pasted, begin="2027-01-04"
        )
        [row] = jc.solve(shop, iterations=0).solution["operations"]
        return datetime.datetime.fromisoformat(row["end_at"]).strftime("%a %H:%M")

    return solve


@pytest.mark.parametrize(
    ("sheets", "answers", "end"),
    [
        ({"Shifts": DAY_SHIFT}, [], "Tue 10:00"),
        ({"Shifts": DAY_SHIFT + "\nLunch|Mon-Fri|12:00|13:00"}, [], "Tue 11:00"),
        ({"Shifts": DAY_SHIFT + "\nSiesta|Mon-Fri|12:00|13:00"}, ["break=Siesta"], "Tue 11:00"),
        (
            {"Shifts": DAY_SHIFT + "\nTea|Mon|9:00|9:30", "Machines": "Machine|Shift\nsaw|day"},
            [],
            "Tue 10:30",
        ),
        ({"Shifts": "Days|From|To|Kind\ndaily|8:00|16:00|work\ndaily|12:00|13:00|break"}, [], "Tue 11:00"),
        ({"Shifts": DAY_SHIFT, "Breaks": "Break|From|To\nnoon|12:00|13:00"}, [], "Tue 11:00"),
        ({"Shifts": "Days|From|To|Break (min)\nMon-Fri|8:00|16:00|60"}, [], "Tue 11:00"),
        ({"Shifts": "Days|From|To|Lunch from|Lunch to\nMon-Fri|8:00|16:00|9:00|10:00"}, [], "Tue 12:00"),
        ({"Shifts": "Days|From|To|Break from|Break to\nMon-Fri|22:00|6:00|2:00|3:00"}, [], "Wed 01:00"),
        ({"Shifts": DAY_SHIFT, "Maintenance": "Machine|Days|From|To\nsaw|Tue|8:00|9:00"}, [], "Tue 11:00"),
        ({"Shifts": "Days|From|To\nMon-Fri|8|5"}, ["twelve_hour=To"], "Tue 09:00"),
        ({"Shifts": "Days|From|To\nMon-Fri|8|5"}, ["as_written=To"], "Mon 18:00"),
        ({"Shifts": "Days|From|To\nMon-Fri|6|2\nMon-Fri|2|10"}, ["twelve_hour=To"], "Mon 16:00"),
        ({"Shifts": "Days|From|To\nMon-Fri|8 am|5 pm"}, [], "Tue 09:00"),
        ({"Shifts": "Days|From|To\nMon|0:00|0:00\nTue-Fri|8:00|20:00"}, ["closed_all_day=To"], "Tue 18:00"),
        ({"Shifts": "Days|From|To\nMon|0:00|0:00\nTue-Fri|8:00|20:00"}, ["as_written=To"], "Mon 10:00"),
        ({"Shifts": "Days|From|To\ndaily|0:00|0:00"}, [], "Mon 10:00"),
        ({"Shifts": "From|To\n8:00|9:30"}, ["weekdays=From"], "Tue 09:00"),
        ({"Shifts": "From|To\n8:00|9:30"}, ["as_written=From"], "Sun 09:00"),
        ({"Shifts": "From|To\n8:00|20:00"}, [], "Mon 18:00"),
        ({"Machines": "Machine|Days|From (min)|To (min)\nsaw|Mon-Fri|480|960"}, [], "Tue 10:00"),
        ({"Machines": "Machine|Hours a day\nsaw|8"}, ["ignore=Hours a day"], "Mon 10:00"),
        ({"Machines": "Machine|Shifts\nsaw|2"}, ["ignore=Shifts"], "Mon 10:00"),
        ({"Shifts": DAY_SHIFT, "Public holidays 2027": "Date|Name\n2027-01-05|Feast"}, [], "Wed 10:00"),
        ({"Shifts": DAY_SHIFT, "Zorb": "Date\n2027-01-05"}, ["closed=Zorb"], "Wed 10:00"),
        (
            {"Shifts": DAY_SHIFT, "Overtime": "Date|From|To\n2027-01-04|8:00|20:00"},
            [],
            "Mon 18:00",
        ),
        (
            {"Downtime": "Date|From|To|Type\n2027-01-04|0:00|2:00|repair\n2027-01-04|2:00|9:00|extra hours"},
            ["ignore=extra hours"],
            "Mon 12:00",
        ),
        (
            {"Shifts": DAY_SHIFT.replace("End", "End|On") + "\nDay|Mon|16:00|20:00|2027-01-11"},
            [],
            "Tue 10:00",
        ),
        ({"Shifts": DAY_SHIFT.replace("End", "End|Date") + "\nDay||16:00|20:00|2027-01-04"}, [], "Mon 18:00"),
        ({"Shifts": DAY_SHIFT.replace("End", "End|Valid from") + "|2027-01-06"}, [], "Thu 10:00"),
        (
            {
                "Shifts": DAY_SHIFT,
                "Exceptions": "Date|From|To|Type\n2027-01-04|16:00|19:00|Overtime\n"
                "2027-01-04|8:00|9:00|Repair",
            },
            [],
            "Mon 19:00",
        ),
        (
            {
                "Shifts": DAY_SHIFT,
                "Machines": "Machine|Count\nsaw|2",
                "Downtime": "Machine|Unit|Date\nsaw|1|2027-01-04",
            },
            [],
            "Tue 10:00",
        ),
        ({"Downtime": "Machine|Date|From|Hours\nsaw|2027-01-04|1:00|2"}, [], "Mon 12:00"),
    ],
)
def test_when_ten_hours_are_done(finish, sheets, answers, end):
    assert finish(sheets, answers) == end


@pytest.mark.parametrize(
    ("time", "answers", "end"),
    [
        ("Days\na|saw|2", ["working_days=Ops:Days"], "Tue 16:00"),
        ("Days\na|saw|1", ["as_written=Ops:Days"], "Wed 16:00"),
        ("Time\na|saw|1.5 d", ["working_days=Time"], "Tue 12:00"),
        ("Time (working days)\na|saw|2", [], "Tue 16:00"),
    ],
)
def test_days_of_work_beside_shifts(finish, time, answers, end):
    assert finish({"Shifts": DAY_SHIFT}, answers, time) == end


@pytest.mark.parametrize(
    ("end", "expected"), [(datetime.datetime(2027, 1, 5), "Tue 01:00"), ("2027-01-05", "Wed 01:00")]
)
def test_a_stop_until_midnight_or_through_a_day(workbook, end, expected):
    def fill(book):
        page, form = book.get_worksheet_by_name("Downtime"), book.add_format({"num_format": "d/m/y h:mm"})
        page.write_row(1, 0, [datetime.datetime(2027, 1, 3, 18), end], form)

    path = workbook(
        {"Ops": [["Job", "Machine", "Hours"], ["a", "saw", 1]], "Downtime": [["From", "To"]]}, fill
    )
    [row] = jc.solve(jc.read(path, begin="2027-01-04"), iterations=0).solution["operations"]
    assert datetime.datetime.fromisoformat(row["end_at"]).strftime("%a %H:%M") == expected


@pytest.mark.parametrize("sheets", [{"Downtime": "Zorb|From|To\nSaw|0|4"}, {"Saw downtime": "From|To\n0|4"}])
def test_a_stop_closes_only_the_machine_that_it_is_about(read_book, sheets):
    shop = read_book({"Ops": "Job|Machine|Time\na|saw|1\nb|mill|1"} | sheets)
    assert [(own.name, own.closed) for own in shop.machines] == [("saw", ((0, 4),))]


def test_a_stop_closes_all_only_if_nothing_could_say_which(read_book):
    sheets = {"Ops": "Job|Machine|Time\na|saw|1\nb|mill|1", "Downtime": "Zorb|From|To\n4711|0|4"}
    assert asked(read_book, sheets, columns={"ignore": "Zorb"})
    assert read_book(sheets, columns={"ignore": "*"}).machines == ()


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"Ops": "Job|Machine|Hours|Skill\na|saw|1|cutter", "Staff": "Person|Shift\nAl|Day"}, "skills"),
        (
            {"Ops": "Job|Machine|Hours|Operator\na|saw|1|Al; Bo", "Staff": "Person|Shift\nAl|Day\nBo|Late"}
            | {"Absences": "Worker|Date\nBo|2027-01-05"},
            "work passes only",
        ),
        (
            {"Ops": "Job|Machine|Hours\na|saw|1\nb|mill|1", "Machines": "Machine|Shift\nsaw|Day\nmill|"},
            'none for: "mill"',
        ),
    ],
)
def test_whose_hours_count_is_never_guessed(read_book, sheets, cause):
    questions = asked(read_book, sheets | {"Shifts": DAY_SHIFT + "\nLate|Mon-Fri|16:00|22:00"})
    assert any(cause in question.text for question in questions)


def test_the_hours_are_told_as_understood(read_book):
    shop = read_book(
        {"Ops": "Job|Machine|Hours\na|saw|1", "Shifts": DAY_SHIFT + "\nLunch|Mon-Fri|12:00|12:30"}
    )
    assert 'calendar "Day": Mon-Fri 08:00-12:00, 12:30-16:00 (37.5 h a week)' in said(shop)


def test_a_break_takes_just_its_own_hours():
    draw = random.Random(0)

    def random_shift():
        start, end = (f"{draw.randrange(24)}:00" for _ in range(2))
        return {"days": draw.sample(DAYS, draw.randint(1, 7)), "from": start, "to": end}

    def hours(shifts):
        spans = (
            (DAYS.index(day), *(int(own[key][:-3]) for key in ("from", "to")))
            for own in shifts
            for day in own["days"]
        )
        return {(24 * day + a + i) % 168 for day, a, b in spans for i in range((b - a) % 24 or 24)}

    for _ in range(300):
        shift, pause = random_shift(), random_shift()
        if shift["days"] != pause["days"]:
            assert hours(weeks.without([shift], pause)) == hours([shift]) - hours([pause])


@pytest.fixture
def today(monkeypatch):
    monkeypatch.setattr(time_zero, "present_minute", lambda: datetime.datetime(2027, 3, 3, 9, 41))


RELEASED = "job,machine,hours,release\na,saw,3,2027-03-05\nb,saw,2,{}\n"


@pytest.mark.usefixtures("today")
def test_time_0_is_the_stated_start_or_the_first_release_or_the_present_minute(read, read_book):
    assert read(RELEASED.format("2027-03-04 08:00")).clock.start == "2027-03-04 08:00"
    assert read(RELEASED.format("2027-03-01").replace("release", "due")).clock.start == "2027-03-03T09:41"
    stated = {
        "Ops": RELEASED.format("2027-01-01").replace(",", "|"),
        "Settings": "Setting|Value\nPlan start|2027-02-01",
    }
    assert read_book(stated).clock.start == "2027-02-01"
    with pytest.raises(jc.InputError, match='--begin: must be "now", "today" or a date'):
        read(RELEASED.format(""), begin="soon")


@pytest.mark.usefixtures("today")
@pytest.mark.parametrize(
    ("word", "start"), [("now", "2027-03-03T09:41"), ("today", "2027-03-03"), ("2027-03-01", "2027-03-01")]
)
def test_nothing_is_planned_in_the_past_unasked(read, word, start):
    shop = answered(read, RELEASED.format("2027-03-01"), answers=[f"--begin {word}"], columns={"ignore": "*"})
    assert shop.clock.start == jc.solve(shop, iterations=0).read_with["begin"] == start


def test_a_day_marked_closed_and_a_column_of_hours_add_nothing(finish):
    shifts = "Day|Start|End|Hours\nMon|08:00|16:00|8\nTue|closed|closed|\nWed|08:00|12:00|4"
    assert finish({"Shifts": shifts}) == "Wed 10:00"


def test_non_working_days_are_closed(finish):
    assert finish({"Shifts": DAY_SHIFT, "Non-working days": "Date\n2027-01-05"}) == "Wed 10:00"


def test_shifts_on_a_holiday_are_not_taken_for_closed_time(finish):
    with pytest.raises(jc.InputError, match="Holiday shifts"):
        finish({"Holiday shifts": "Date|Start|End\n2027-01-04|08:00|12:00"})


@pytest.mark.parametrize(
    ("answer", "end"),
    [("as_written=Late (if approved)", "Mon 18:00"), ("omit=Shift=Late (if approved)", "Tue 10:00")],
)
def test_a_shift_with_a_proviso_is_a_question(finish, answer, end):
    assert finish({"Shifts": f"{DAY_SHIFT}\nLate (if approved)|Mon-Fri|16:00|22:00"}, [answer]) == end


@pytest.mark.parametrize("cell", [50, 0.5, "50%", "0,5"])
def test_an_efficiency_is_a_factor_or_a_percentage(read_book, cell):
    machines = [["Machine", "Efficiency %"], ["mill", cell]]
    shop = read_book({"Ops": "Job|Machine|Minutes\na|mill|60", "Machines": machines})
    assert jc.solve(shop, iterations=0).objective == 120


def test_an_efficiency_that_could_be_either_is_refused(read_book):
    with pytest.raises(jc.InputError, match="factor or a percentage"):
        read_book({"Ops": "Job|Machine|Minutes\na|mill|60", "Machines": "Machine|Efficiency\nmill|5"})


def test_days_of_a_wait_calendar_are_working_days_and_no_machine_works_them(read_book):
    operations = "Job|Machine|Hours|Wait (days)|Supplier calendar\na|saw|2|5|plater\na|saw|1||"
    shifts = "Shift|Days|Start|End\nDay|Mon-Sun|08:00|12:00\nPlater|Mon-Fri|09:00|17:00"
    shop = read_book({"Ops": operations, "Shifts": shifts}, begin="2027-01-04")
    rows = jc.solve(shop, iterations=0).solution["operations"]
    assert [row["end_at"] for row in rows] == ["2027-01-04T10:00", "2027-01-11T11:00"]
