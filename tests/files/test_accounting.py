"""Every sheet, column and line is used, harmless on evidence, or a question."""

import datetime
import random
import shlex

import pandas as pd
import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.files.conftest import answered, asked, routes, rows_of, said, with_answers

pytestmark = pytest.mark.filterwarnings("error")

HEADER, ROWS = "Order,Op,Machine,Minutes", ["W1,10,saw,5", "W1,20,mill,3", "W2,10,mill,4", "W3,10,saw,2"]
OPERATIONS = "\n".join([HEADER, *ROWS]).replace(",", "|")


def with_column(heading, cells):
    cells = cells.split("|") if "|" in cells else [cells] * len(ROWS)
    return "\n".join(f'{row},"{cell}"' for row, cell in zip([HEADER, *ROWS], [heading, *cells], strict=True))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Zorb", ""),
        ("Zorb", "-"),
        ("Customer", "North|North|South|North"),
        ("Customer no", "1|1|2|1"),
        ("Unit price (EUR)", "4.5|4.5|9|12"),
        ("Total cost", "40|10|9|12"),
        ("Drawing rev", "D-1|D-1|D-2|D-1"),
        ("Op description", "saw|mill|mill|deburr after sawing"),
        ("Weight (kg)", "2|2|9.5|1"),
        ("Created on", "2026-01-04"),
        ("Remarks", "call the buyer first||use the saw's guard|fragile, 2 boxes"),
        ("Zorb", "ring the buyer when it is packed|||handle it with gloves"),
        ("Site", "Leeds"),
        ("Status", "Released"),
        ("Priority", "2"),
        ("Ticket", "T1|T1|T2|T3"),
        ("#", "1|2|3|4"),
    ],
)
def test_a_harmless_column_is_carried_and_not_asked_about(read, heading, cells):
    assert read(with_column(heading, cells)) == read("\n".join([HEADER, *ROWS]))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Zorb", "3|1|4|1"),
        ("Zorb", "0"),
        ("Zorb", "||2027-01-08|"),
        ("Zorb", "2 h|||"),
        ("Zorb", "yes|no|no|no"),
        ("Zorb", "||on hold|"),
        ("Zorb", "||W1|"),
        ("Zorb", "||w1; W3|"),
        ("Zorb", "mill|||"),
        ("Zorb", "goes together with W2|||"),
        ("Zorb", "J-4|J-4|J-4|"),
        ("Zorb", "Anna|Ben|Anna|Ben"),
        ("Zorb", "rests for 20 min in between|||"),
        ("Fixture change", "long clamp with a soft jaw|||"),
        ("Customer priority", "1|1|2|3"),
        ("Customer pickup", "2027-01-08"),
        ("Drawing approved", "no|no|yes|yes"),
        ("Remarks", "||not before W1 is done|"),
        ("Remarks", "||cancelled|"),
        ("Description", "cut|bore|must wait for W1|bore"),
        ("Length", "4|5|6|7"),
        ("Reference", "||W1|"),
        ("Qty (done)", "1|0|0|0"),
        ("Lot time (min)", "9|9|9|9"),
        ("Resource", "crane|crane|crane|crane hook"),
    ],
)
def test_any_other_column_is_a_question_that_ignoring_answers(read, heading, cells):
    text = with_column(heading, cells)
    [question] = asked(read, text)
    assert heading in question.text
    problem = read(text, columns={"ignore": "*"})
    assert problem == read("\n".join([HEADER, *ROWS]))
    assert f'; ignored: "{heading}"' in said(problem).splitlines()[0]


@pytest.mark.parametrize(
    ("name", "rows", "is_harmless"),
    [
        ("Read me", "Exported for the weekly meeting", True),
        ("Customers", "Customer|City|Phone\nNorth|Leeds|113", True),
        ("Prices", "Order|Price\nW1|40", True),
        ("Template", "Machine|Start|End", True),
        ("Notes", "Notes\nThe mill is down", False),
        ("Notes", "Closed on Friday", False),
        ("Zorb", "Order|Reason\nW1|dented", False),
        ("Zorb", "Thing|How many\nclamp|1", False),
        ("Zorb", "Machine|Start|End\nsaw|1|9", False),
        ("Zorb", "Machine|Days|Start|End\nsaw|Mon|08:00|10:00", False),
        ("Parameters", "Name|Value\nMax WIP|3", False),
        ("Actuals", "Order|Machine|Minutes\nW1|saw|6", False),
        ("Stock", "Order|Qty\nW1|2\nW2|2\nW3|2", False),
        ("Travel", "From|saw|mill\nsaw||4\nmill|4|", False),
        ("Overtime", "Machine|Date|Start|End\nsaw|2027-01-09|08:00|12:00", False),
        ("Calendar", "Date|Start|End\n2027-01-09|08:00|12:00", False),
    ],
)
def test_a_further_sheet_is_harmless_or_a_question(read_book, name, rows, is_harmless):
    sheets, plain = {"Routings": OPERATIONS, name: rows}, read_book({"Routings": OPERATIONS})
    if is_harmless:
        assert read_book(sheets) == plain
    else:
        assert answered(read_book, sheets, answers=[f"--column ignore={name}"]) == plain


@pytest.mark.parametrize(
    ("line", "is_harmless"),
    [
        ("Orders of the saw shop", True),
        ("Printed:,2027-01-04", True),
        ("# exported on 2027-01-04", True),
        ("The mill is down today", False),
        ("Max wait:,30", False),
        ("# W2 only after W1", False),
    ],
)
def test_a_title_or_a_comment_may_state_a_rule(read, line, is_harmless):
    lines = [HEADER, *ROWS, line] if line.startswith("#") else [line, HEADER, *ROWS]
    if not is_harmless:
        assert "is no row of the table" in asked(read, "\n".join(lines))[0].text
    assert len(read("\n".join(lines), columns=None if is_harmless else {"ignore": "*"}).jobs) == 3


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("From,To,Zorb\na,b,2\nb,c,3\n", {"model": "colouring"}),
        ("From,To,Flow,Zorb\na,b,2,1\nb,c,3,5\n", {"grid": "2x2"}),
        ("Part,Machine,Zorb\np,saw,2\nq,mill,3\n", {"model": "cell-formation"}),
        ("Job,M1,M2,Zorb\na,1,2,2027-01-04\nb,3,4,2027-01-05\n", {}),
        ("Part,Machine,min/pc,Demand,Zorb\np,saw,2,9,4\n", {"model": "plant", "grid": "1x1"}),
        ("Job,Machine,Time,Zorb\na,saw,2,4\n", {"model": "job-shop"}),
        ("Job,Machine,Time,Zorb\na,saw,2,4\n", {"model": "agv-shop"}),
    ],
)
def test_every_model_asks(read, text, options):
    problem = answered(read, text, answers=["--column ignore=Zorb"], **options)
    assert 'ignored: "Zorb"' in said(problem)


def test_a_written_workbook_asks_about_what_a_person_adds():
    frames = pd.read_excel(ROOT / "examples" / "bicycles.xlsx", sheet_name=None, engine="openpyxl")
    frames["operations"]["Zorb"] = 3
    assert "Zorb" in asked(jc.from_frames, frames)[0].text


def test_all_questions_come_at_once_and_their_answers_can_be_pasted(read_book):
    sheets = {
        "Routings": "Order|Machine|Run|Qty|It's `5`!\nW1|saw|5|2|1",
        "Orders": "Order|Due|Zorb\nW1|03/04/2027|1",
        "Machines": "Machine|Zorb\nsaw|3",
        "Tools": "Tool|Qty\nclamp|1",
    }
    questions = asked(read_book, sheets)
    assert len(questions) == 7  # the date, each or lot, the unit, a sheet and three columns
    for answer in (answer for question in questions for answer in question.answers):
        assert shlex.split(str(answer))[1].endswith(answer.value)
    assert {"Orders:Zorb", "Machines:Zorb"} <= {own.ignoring.value for own in questions if own.ignoring}
    assert len(asked(read_book, sheets, columns={"ignore": "*"})) == 3


def test_ignoring_one_sheets_column_leaves_anothers(read_book):
    sheets = {"Routings": OPERATIONS.replace("Minutes", "min/pc"), "Orders": "Order|Qty\nW1|2\nW2|1\nW3|1"}
    shop = read_book(sheets | {"Machines": "Machine|Count|Qty\nsaw|1|9\nmill|1|9"}, columns={"ignore": "*"})
    assert routes(shop)["W1"] == [{"saw": 10}, {"mill": 6}]


def test_rows_can_be_left_out_by_their_status(read):
    text = with_column("Status", "Released|Released|On hold|Released")
    shop = answered(read, text, answers=['--column "omit=Status=On hold"'])
    assert (list(routes(shop)), "1 row with" in said(shop).splitlines()[0]) == (["W1", "W3"], True)


# The property: whatever is added under a heading that nobody has heard of, there is no plan without it.

MONDAY = datetime.datetime(2027, 1, 4)


def unheard_of(draw):
    words = (
        "".join(draw.choice("bgkvxz") + draw.choice("aeiou") for _ in range(3))
        for _ in range(draw.randint(1, 2))
    )
    return " ".join(words).title()


def random_book(draw):
    jobs, machines = [f"W{i}0{i}" for i in range(draw.randint(2, 6))], ["saw", "mill", "press 2"]
    steps = [
        [job, 10 * step, machine, draw.randint(1, 90)]
        for job in jobs
        for step, machine in enumerate(draw.sample(machines, draw.randint(1, 3)), 1)
    ]
    return {
        "Routings": [["Order", "Op", "Machine", "Run (min/pc)"], *steps],
        "Orders": [["Order", "Qty", "Due"], *([job, draw.randint(1, 9), MONDAY] for job in jobs)],
        "Machines": [["Machine", "Count"], *([name, draw.randint(1, 2)] for name in machines)],
        "Shifts": rows_of("Shift|Days|Start|End\nDay|Mon-Fri|07:00|15:00"),
        "Downtime": [["Machine", "Date"], [steps[0][2], MONDAY]],
    }


def bearing_cell(draw, book, kind):
    return {
        "number": draw.randint(2, 500),
        "share": draw.randint(1, 99) / 100,
        "date": MONDAY + datetime.timedelta(draw.randrange(20)),
        "duration": f"{draw.randint(1, 9)} h",
        "answer": draw.choice(["yes", "no", "x", True]),
        "status": draw.choice(["On hold", "Cancelled", "done", "In progress"]),
        "jobs": "; ".join(row[0] for row in book["Orders"][1:3]),
        "sentence": f"with {book['Orders'][1][0]} and {book['Orders'][2][0]}",
    }[kind]


KINDS = ["number", "share", "date", "duration", "answer", "status", "jobs", "sentence"]


def add_a_column(draw, book):
    header, *rows = book[draw.choice(list(book))]
    kind, place, filled = draw.choice(KINDS), draw.randint(0, len(header)), draw.choice(rows)
    cells = [bearing_cell(draw, book, kind) if row is filled or draw.random() < 0.5 else None for row in rows]
    for row, cell in zip([header, *rows], [unheard_of(draw), *cells], strict=True):
        row.insert(place, cell)


def add_a_sheet(draw, book):
    keys = draw.choice([book["Orders"], book["Machines"]])
    kinds = draw.choices(KINDS, k=draw.randint(1, 3))
    rows = (
        [row[0], *(bearing_cell(draw, book, kind) for kind in kinds)] for row in keys[1 : draw.randint(2, 4)]
    )
    header = [draw.choice([keys[0][0], unheard_of(draw)]), *(unheard_of(draw) for _ in kinds)]
    book[unheard_of(draw)] = [header, *rows]


def add_a_row(draw, book):
    machine, word = book["Routings"][1][2], unheard_of(draw)
    name, row = draw.choice(
        [
            ("Shifts", [word, "Mon-Fri", "12:00", "12:30"]),
            ("Downtime", [word, MONDAY]),
            ("Routings", [word, 10, machine, 5]),
            ("Routings", [*book["Routings"][1][:3], 500]),
            ("Routings", [f"{machine} is down {word}"]),
            ("Machines", [f"{machine} is down {word}"]),
            ("Machines", [f"{machine}.", 4]),
            ("Orders", [word, 3, MONDAY]),
        ]
    )
    book[name].append(row)


def as_frames(book):
    return {
        name: pd.DataFrame(
            [row + [None] * (len(rows[0]) - len(row)) for row in rows[1:]], columns=rows[0], dtype=object
        )
        for name, rows in book.items()
    }


def read_frames(book, **options):
    return jc.from_frames(as_frames(book), begin=MONDAY, **options)


@pytest.mark.parametrize("add", [add_a_column, add_a_sheet, add_a_row])
def test_nothing_that_bears_on_the_plan_is_passed_over(add):
    for seed in range(120):
        draw = random.Random(seed)
        clean = read_frames(book := random_book(draw))
        add(draw, book)
        with pytest.raises(jc.InputError) as caught:
            read_frames(book)
        if add is not add_a_row:
            assert caught.value.questions, seed
            assert read_frames(book, columns={"ignore": "*"}) == clean, seed


@pytest.mark.parametrize("add", [add_a_column, add_a_sheet, add_a_row])
def test_every_offered_answer_settles_its_question(add):
    for seed in range(40):
        draw = random.Random(seed)
        add(draw, book := random_book(draw))
        for question in questions_of(book, {}):
            for answer in question.answers:
                assert question not in questions_of(book, with_answers({}, [answer])), (seed, answer)


def questions_of(book, options):
    try:
        read_frames(book, **options)
    except jc.InputError as error:
        return error.questions
    return []
