"""Progress and pins as exports and planners state them."""

import datetime

import openpyxl
import pytest

import jaxopt_cells as jc

HEAD = ["Work Order", "Op", "Work Center", "Setup (min)", "Run (min/pc)", "Qty", "Release", "Due Date"]
STEPS = [["A", 10, "Saw", 0, 1.2], ["A", 20, "Mill", 30, 6], ["A", 30, "QC", 0, 0.6], ["B", 10, "Mill", 0, 1]]
SHIFTS = [["Shift", "Days", "Start", "End"], ["Day", "Mon-Fri", "07:00", "15:00"]]
MONDAY, TUESDAY = "2027-01-04", "2027-01-05T07:00"


DUE = {"A": "2027-01-05", "B": "2027-01-08"}


def at(hour):
    return datetime.datetime(2027, 1, 4, hour)


@pytest.fixture
def export(tmp_path):
    def read(columns=(), *cells, options=None, **sheets):
        rows = [
            [*step, 100, MONDAY, DUE[step[0]], *own]
            for step, own in zip(STEPS, [*cells, *[[]] * 4], strict=False)
        ]
        book = openpyxl.Workbook()
        del book["Sheet"]
        for name, table in {"Operations": [[*HEAD, *columns], *rows], "Shifts": SHIFTS, **sheets}.items():
            sheet = book.create_sheet(name)
            for row in table:
                sheet.append(row)
        book.save(tmp_path / "export.xlsx")
        return jc.read(tmp_path / "export.xlsx", begin=MONDAY, columns=options)

    return read


def done(problem, **options):
    result = jc.solve(problem, "exact", now=TUESDAY, **options)
    assert jc.check(problem, result) == result.objective
    return result.solution["jobs"][0]["finish_at"]


SAWN, FORTY_MILLED = "2027-01-06T10:30", "2027-01-05T14:00"


@pytest.mark.parametrize(
    ("columns", "cells", "finish"),
    [
        (["Status"], [["Complete"], ["Not started"], ["Not started"], ["Not started"]], SAWN),
        (["Op status"], [["CNF"]], SAWN),
        (["Actual Start", "Actual Finish"], [[at(11), at(14)]], SAWN),
        (["Date completed"], [["2027-01-05"]], SAWN),
        (["Qty Done"], [[100], [0], [0], [0]], SAWN),
        (["Qty remaining"], [[0], [100], [100], [100]], SAWN),
        (["Status", "Qty complete"], [["Done", 98], ["In progress", 40]], FORTY_MILLED),
        (["Actual start", "Remaining"], [[at(7), 0], [at(9), 60]], FORTY_MILLED),
        (["Qty done"], [[100], [40]], "2027-01-05T14:30"),
        (
            ["Status", "Actual start", "Actual end"],
            [["In progress", at(7), at(9)], *[["In progress"]] * 2, ["Open"]],
            SAWN,
        ),
    ],
)
def test_columns_of_the_operations(export, columns, cells, finish):
    assert done(export(columns, *cells)) == finish


@pytest.mark.parametrize("name", ["Bookings", "Rückmeldungen", "Tuesday"])
def test_bookings_add_up(export, name):
    rows = [
        ["Work Order", "Op", "Actual start", "Actual end", "Qty done", "Operator"],
        ["A", "0020", at(12), at(14), 15, "Ann"],
        ["A", "0010", at(7), at(9), 100, "Bo"],
        ["A", "0020", at(9), at(12), 25, "Ann"],
    ]
    problem = export(**{name: rows})
    assert (done(problem), problem.jobs[0].operations[1].progress.start) == (FORTY_MILLED, "2027-01-04T09:00")


def test_a_booking_may_name_its_step_by_the_machine(export):
    assert done(export(Progress=[["Order", "Machine", "Start", "End"], ["A", "Saw", at(7), at(9)]])) == SAWN


def test_an_export_in_which_nothing_has_begun_overrules_the_plan_unless_it_says_nothing(export):
    monday = jc.solve(export(), "exact")
    assert (
        done(export(["Status"], *[["Released"]] * 4), start=monday) == monday.solution["jobs"][0]["finish_at"]
    )
    for problem in export(["Status"], *[["Not started"]] * 4), export(["Actual start"]):
        assert done(problem, start=monday) == "2027-01-06T12:30"
        assert jc.solve(problem, "exact").objective == monday.objective


@pytest.mark.parametrize(
    ("columns", "cells", "sheets", "message", "answer"),
    [
        (["Status"], [["Done"], ["Parked"]], {}, 'status "Parked" is unknown', "not_begun=Parked"),
        (["Qty done"], [[120]], {}, '120 pieces are more than the 100 of "A"', "as_written=Qty done"),
        (["Status"], [*[["In progress"]] * 3, ["Open"]], {}, "seems to be the order's", "ignore=Status"),
        (["% done"], [[100], [40]], {}, "% done", "ignore=% done"),
        (["Remaining (h)"], [[0], [6]], {}, "Remaining", "ignore=Remaining (h)"),
        (["Done"], [[1], [0]], {}, "Done", "status=Done"),
        (
            [],
            [],
            {"Bookings": [["Order", "Op", "Status"], ["Z", 10, "done"]]},
            'unknown job "Z"',
            "ignore=unknown names",
        ),
        (
            [],
            [],
            {"Bookings": [["Order", "Op", "Status"], ["A", 15, "done"]]},
            "has no step",
            "ignore=unknown names",
        ),
    ],
)
def test_what_is_unclear_is_one_question(export, columns, cells, sheets, message, answer):
    with pytest.raises(jc.InputError, match=message) as error:
        export(columns, *cells, **sheets)
    [question] = error.value.questions
    assert answer in [f"{own.role}={own.value}" for own in question.answers]
    assert done(export(columns, *cells, options=dict([answer.split("=")]), **sheets))


def test_an_end_before_its_start_names_its_cell(export):
    with pytest.raises(jc.InputError, match=r"J2.*Actual end.*before the start"):
        export(["Actual start", "Actual end"], [at(9), at(8)])


WEDNESDAY = "2027-01-06T09:00"


@pytest.mark.parametrize(
    ("sheets", "step"),
    [
        ({"Orders": [["Work Order", "Fixed start"], ["A", WEDNESDAY], ["B"]]}, 0),
        ({"Pins": [["Order", "Op", "Start", "Machine"], ["A", 20, WEDNESDAY, "Mill"]]}, 1),
        ({"Agreed": [["Order", "Op", "Fixed start"], ["A", 20, WEDNESDAY]]}, 1),
    ],
)
def test_a_pin_for_an_order_or_on_its_own_sheet(export, sheets, step):
    assert jc.solve(export(**sheets), "exact").solution["operations"][step]["start_at"] == WEDNESDAY


def test_a_pin_on_a_machine_that_cannot_do_it_is_refused(export):
    with pytest.raises(jc.InputError, match='"QC" cannot do any step of "B"'):
        export(Pins=[["Order", "Machine"], ["B", "QC"]])


@pytest.mark.parametrize("sheet", ["solution", "dispatch"])
def test_a_row_that_is_marked_in_the_plan_stays_through_the_next_exports(export, tmp_path, sheet):
    jc.solve(export(), "exact").save(path := tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(path)
    header, *rows = book[sheet].iter_rows()
    places = {cell.value: place for place, cell in enumerate(header)}
    row = next(row for row in rows if row[places["job"]].value == "B")
    row[places["pin"]].value = "x"
    row[places["start_at" if sheet == "solution" else "start"]].value = datetime.datetime(2027, 1, 7, 9)
    book.save(path)
    for problem, now in (
        (export(), None),
        (export(["Status"], ["Complete"]), TUESDAY),
        (export(["Qty done"], [100], [9]), WEDNESDAY),
    ):
        (result := jc.solve(problem, start=path, now=now, iterations=0)).save(path)
        assert [result.solution["operations"][3][key] for key in ("start_at", "pin")] == [
            "2027-01-07T09:00",
            "yes",
        ]
    late = jc.solve(export(["Status"], ["Complete"]), start=path, now="2027-01-08T07:00", iterations=0)
    assert "pin" not in late.solution["operations"][3]
    assert "its fixed start has passed" in late.notes[0]
