"""Answers are given once: on a terminal, in a reading file, or by the result of an earlier run."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.files.conftest import asked

EXPORT = "Order,Machine,Run,Qty,Due,Customer,Jig\nA,saw,3,2,9,North,1\nB,saw,2,4,20,South,1\n"
ANSWERS = ["--column", "time_each=Run", "--column", "ignore=*"]
STORED = ROOT / "tests" / "samples" / "format1-tables"


@pytest.fixture
def export(tmp_path):
    (tmp_path / "orders.csv").write_text(EXPORT)
    return tmp_path / "orders.csv"


def test_with_a_question_open_nothing_waits_and_nothing_is_written(cli, export):
    done = cli("solve", export.name, "--output", "plan.json")
    assert (done.returncode, done.stdout, list(export.parent.glob("plan*"))) == (2, "", [])
    assert all(words in done.stderr for words in ("2 questions", "--column total=Run", "--column ignore=Jig"))


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("keys", "status"), [("7\n1\n2\n", 0), ("1\nq\n", 2), ("\x04", 2)])
def test_a_terminal_is_asked_one_by_one(export, environment, keys, status):
    keyboard, terminal = os.openpty()
    os.write(keyboard, keys.encode())
    command = [sys.executable, "-m", "jaxopt_cells", "inspect", export]
    done = subprocess.run(
        command, stdin=terminal, stderr=terminal, stdout=subprocess.PIPE, env=environment, timeout=100
    )
    screen = os.read(keyboard, 10_000).decode()
    os.close(keyboard), os.close(terminal)
    assert (done.returncode, "1  --column time_each=Run" in screen) == (status, True)
    assert (b'ignored: "Jig"' in done.stdout) == (status == 0)


def test_a_reading_file_answers_next_weeks_export_but_for_what_is_new(cli, export):
    reading = export.with_name("reading.toml")
    assert cli("inspect", export.name, *ANSWERS, "--output", reading.name).returncode == 0
    assert tomllib.loads(reading.read_text())["answers"] == ["time_each=Run", "ignore=Jig"]
    export.write_text(EXPORT.replace("B,saw,2,4", "C,mill,2,5"))
    assert jc.read(export, reading=reading).jobs[1].operations[0].time_each == 2
    export.write_text(EXPORT.replace("\n", ",5\n").replace("Jig,5", "Jig,Zorb"))
    [question] = asked(jc.read, export, reading=reading)
    assert "Zorb" in question.text
    assert cli("inspect", export.name, "--column", "ignore=*", "--output", reading.name).returncode == 0
    assert tomllib.loads(reading.read_text())["answers"] == ["time_each=Run", "ignore=Jig", "ignore=Zorb"]


def test_open_items_are_marked_and_answered_in_the_file(cli, export):
    export.write_text(EXPORT.replace(",9,", ",2027-01-05,").replace(",20,", ",2027-01-06,"))
    assert cli("inspect", export.name, "--output", "reading.toml").returncode == 2
    text = (reading := export.with_name("reading.toml")).read_text()
    assert (text.count("# OPEN"), len(asked(jc.read, export, reading=reading))) == (3, 3)
    for line in ('"total=Run"', '"ignore=Jig"', 'unit = "hour"'):
        text = text.replace(f"# {line}", line)
    reading.write_text(text.replace('"Due" = "due"', '"Due" = "deadline"'))
    shop = jc.read(export, reading=reading)
    assert (shop.clock.unit, shop.jobs[0].deadline, shop.jobs[0].operations[0].time) == (
        "hour",
        "2027-01-05",
        3,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("answers = [", "reading.toml: not valid TOML"),
        ("unti = 'hour'", 'reading.toml: unknown key "unti"; did you mean "unit"'),
        ("format = 2", "reading.toml: format"),
        ("answers = ['Jig']", "reading.toml: answers: expected ROLE=HEADING"),
        ("answers = ['ignore=Clamp']", 'reading.toml names "Clamp", which this file does not have'),
        (
            "[columns]\nRelease = 'release'",
            'reading.toml names the column "Release", which this file does not',
        ),
        ("[columns]\nDue = 3", 'reading.toml: columns: "Due" must have a role'),
        ("[columns]\nDue = 'dew'", 'unknown role "dew"'),
        (None, "reading.toml: cannot be read"),
    ],
)
def test_a_broken_reading_file_gets_one_message(export, text, message):
    if text:
        export.with_name("reading.toml").write_text(text)
    with pytest.raises(jc.InputError, match=message) as caught:
        jc.read(export, reading=export.with_name("reading.toml"))
    assert "\n" not in str(caught.value)


def test_a_result_keeps_its_answers_but_not_for_what_is_new(cli, export):
    assert cli("solve", export.name, *ANSWERS, "--iterations", 0, "--output", "plan.xlsx").returncode == 0
    export.write_text(EXPORT.replace("Jig", "Clamp"))
    again = ("solve", export.name, "--iterations", 0, "--start", "plan.xlsx", "--now", 1)
    assert "Clamp" in cli(*again).stderr
    assert cli(*again, "--column", "ignore=Clamp").stdout.splitlines()[0].endswith('ignored: "Clamp"')


def test_a_study_takes_a_reading_and_a_plainer_models_algorithm(export):
    export.with_name("reading.toml").write_text("answers = ['total=Run', 'ignore=Due', 'ignore=Jig']")
    study = (
        "problems = ['orders.csv']\nreading = 'reading.toml'\niterations = 1\n[[algorithms]]\nname = 'hgapso'"
    )
    export.with_name("study.toml").write_text(study)
    assert list(jc.sweep(export.with_name("study.toml"), export.with_name("runs"), workers=1).objective) == [
        5
    ]


@pytest.mark.parametrize(("algorithm", "model"), [("hgapso", "job-shop"), ("ga", "agv-shop")])
def test_an_algorithm_of_a_plainer_model_converts_a_shop_that_loses_nothing(export, algorithm, model):
    columns = {"time_each": "Run", "ignore": ["Jig"]}
    [question] = asked(jc.solve, jc.read(export, columns=columns), algorithm)
    assert (question.text.endswith("the due dates"), question.ignoring.value) == (True, "Due")
    assert [str(own) for own in asked(jc.read, export, columns=columns, model=model)[0].answers] == [
        "--model shop",
        "--column ignore=Due",
    ]
    shop = jc.read(export, columns=columns | {"ignore": ["Jig", "Due"]})
    result = jc.solve(shop, algorithm, iterations=1)
    assert (result.model, result.objective, jc.check(shop, result)) == (model, 14, 14)


@pytest.mark.parametrize("plan", sorted(STORED.glob("*.*.*")), ids=lambda path: path.name)
@pytest.mark.wide
def test_a_plan_of_release_0_1_checks_and_starts_without_questions(cli, plan):
    name = plan.name.partition(".")[0]
    objective = json.loads((STORED / f"{name}.plan.json").read_text())["objective"]
    assert cli("check", STORED / f"{name}.csv", plan).stdout == f"valid: makespan {objective}\n"
    assert cli("solve", STORED / f"{name}.csv", "--start", plan, "--iterations", 0).returncode == 0


def test_a_start_of_release_0_1_gets_the_new_rules_and_new_questions(cli, tmp_path):
    start = ("--start", STORED / "lots.plan.json", "--iterations", 0)
    lines = cli("solve", STORED / "lots.csv", *start).stdout.splitlines()
    assert lines[0].endswith('ignored: "Efficiency"')
    assert "makespan 75 minutes (optimal)" in lines[-1]  # the gearbox now waits for its shaft
    (tmp_path / "lots.csv").write_text((STORED / "lots.csv").read_text().replace("Efficiency", "Scrap"))
    assert "ignore=Scrap" in cli("solve", "lots.csv", *start).stderr


def test_a_job_shops_result_opens_with_the_shop_that_its_table_now_is():
    shop = jc.read(STORED / "plain.csv", columns={"ignore": ["Due", "Tool"]})
    result = jc.Result.load(STORED / "plain.plan.json", shop)
    assert (shop.model, jc.check(shop, result)) == ("shop", result.objective)


def test_a_plan_of_release_0_1_checks_without_the_rules_that_it_left_out(cli):
    folder = STORED / "unread-rules"
    done = cli("check", folder / "orders.xlsx", folder / "plan.json")
    assert (done.stdout, '"Max wait"' in done.stderr) == ("valid: tardiness 3\n", True)
