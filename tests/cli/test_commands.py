"""The command, in processes of its own."""

import itertools
import json
import os
import select
import signal
import subprocess
import sys

import pytest

import jaxopt_cells as jc


@pytest.fixture
def shop(tmp_path):
    jc.write(jc.generate("job-shop", jobs=20, machines=20), tmp_path / "shop.jsp")
    return "shop.jsp"


def test_generate_solve_check_and_go_on(cli, tmp_path):
    size = ["--products", 4, "--machines=9", "--max-assembly-time", 200]
    assert cli("generate", "job-shop", *size, "--seed", 1, "--output", "shop.json").returncode == 0
    solved = cli(
        "solve",
        "shop.json",
        "--iterations",
        2000,
        "--set",
        "walks=3",
        "--output",
        "r.json",
        "--plot",
        "r.png",
    )
    result = json.loads((tmp_path / "r.json").read_text())
    assert (solved.returncode, solved.stderr) == (0, "")
    assert f"makespan {result['objective']}" in solved.stdout
    assert (result["format"], result["sense"], result["settings"]["walks"]) == (1, "min", 3)
    assert (tmp_path / "r.png").stat().st_size > 10_000

    checked = cli("check", "shop.json", "r.json")
    assert (checked.returncode, checked.stdout) == (0, f"valid: makespan {result['objective']}\n")

    again = cli("solve", "shop.json", "--iterations", 9, "--start", "r.json", "--output", "r.json", "--quiet")
    assert (again.returncode, again.stdout, again.stderr) == (0, "", "")
    assert jc.Result.load(tmp_path / "r.json").objective <= result["objective"]


def test_check_tells_a_violation_from_bad_input_and_from_a_false_claim(cli, shop, tmp_path):
    solution = jc.solve(jc.read(tmp_path / shop), iterations=0).solution
    for document, status, message in [
        ({"solution": solution, "objective": 1}, 0, "claims the objective 1"),
        ({"solution": {"operations": solution["operations"][1:]}}, 1, 'job "1" step 1 is missing'),
        ({"solution": None}, 1, "there is no solution"),
        ({"solution": {"operations": 5}}, 2, "r.json: operations: must be a list"),
    ]:
        (tmp_path / "r.json").write_text(json.dumps(document))
        run = cli("check", shop, "r.json")
        assert (run.returncode, message in run.stderr) == (status, True), run.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "missing.jsp"], "missing.jsp: cannot be read"),
        (["solve", "cut.jsp"], "cut.jsp: line 2: the file ends"),
        (["solve", "shop.jsp", "--model", "jobshop"], 'did you mean "job-shop"'),
        (["solve", "shop.jsp", "--set", "walks"], "expected KEY=VALUE"),
        (["solve", "shop.jsp", "--start", "old.json"], "old.json: line 1"),
        (["solve", "shop.jsp", "--plot", "no/plan.png"], "the folder no does not exist"),
        (["solve", "shop.jsp", "--plot", "plan.gif"], "must end in .png"),
        (["generate", "job-shop", "--job", "3"], 'did you mean "jobs"'),
        (["generate", "job-shop", "--stations", "3"], "no effect without products"),
        (["generate", "job-shop", "--jobs=3", "4"], "expected a size option"),
    ],
)
def test_bad_input_gets_one_message_and_overwrites_nothing(cli, shop, tmp_path, words, message):
    (tmp_path / "cut.jsp").write_text("2 2\n0 1 1 1\n")
    (tmp_path / "old.json").write_text("old")
    limit = ["--time-limit", 1000] * (words[0] == "solve")  # the refusal must come before the search
    run = cli(*words, *limit, "--output", "old.json")
    assert (run.returncode, run.stdout, run.stderr.count("\n")) == (2, "", 1), run.stderr
    assert message in run.stderr
    assert (tmp_path / "old.json").read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["cut.jsp", "old.json", "shop.jsp"]


def test_the_problem_file_is_not_taken_as_the_output(cli, tmp_path):
    jc.write(problem := jc.generate("job-shop"), tmp_path / "shop.json")
    assert cli("solve", "shop.json", "--output", "./shop.json").returncode == 2
    assert jc.read(tmp_path / "shop.json") == problem


def test_a_limit_too_short_to_compile_in_still_gives_a_plan(cli, shop, tmp_path):
    run = cli("solve", shop, "--time-limit", 0.1, "--output", "r.json")
    assert (run.returncode, run.stderr, "makespan" in run.stdout) == (0, "", True)
    assert jc.check(jc.read(tmp_path / shop), tmp_path / "r.json") > 0


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("algorithm", "number"), [("auto", signal.SIGINT), ("exact", signal.SIGTERM)])
def test_a_terminal_shows_progress_and_a_signal_keeps_the_best(
    shop, tmp_path, environment, algorithm, number
):
    screen, terminal = os.openpty()
    words = ["solve", shop, "--algorithm", algorithm, "--time-limit", "1000", "--output", "r.json"]
    command = [sys.executable, "-m", "jaxopt_cells", *words]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment | {"TERM": "xterm"}, stderr=terminal
    ) as process:
        try:
            seen = b""
            while len({text.split()[0] for text in seen.split(b"makespan")[1:-1]}) < 2:
                assert select.select([screen], [], [], 100)[0], seen
                seen += os.read(screen, 65536)
            process.send_signal(number)
            assert process.wait(100) == 0
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    result = jc.Result.load(tmp_path / "r.json")
    assert result.stopped_by == "interrupt"
    assert jc.check(jc.read(tmp_path / shop), result) == result.objective < result.history[0][1]


def test_info_lists_models_algorithms_and_settings(cli):
    run = cli("info")
    assert run.returncode == 0
    for word in ("jaxlib", "cpu", "job-shop", "exact", "walks", "--max-time"):
        assert word in run.stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "jaxopt_cells", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"jax", "numpy", "pydantic", "matplotlib", "pandas"}


_WRITING = ("--output", "--plot", "--report")


@pytest.mark.slow
def test_every_repeated_output_is_written(cli, tmp_path):
    commands = [
        "generate flow-shop --parts 3 --machines 2 --output a.json --output a.xlsx",
        "convert a.json --output b.json --output b.xlsx",
        "solve a.json --output c.json --output c.csv --plot c.png --plot c.svg --report c.htm --report d.htm",
        "simulate a.json c.json --samples 9 --output d.json --output e.json --plot d.png --plot d.svg",
    ]
    for words in map(str.split, commands):
        done, names = cli(*words), [word for flag, word in itertools.pairwise(words) if flag in _WRITING]
        assert done.returncode == 0, done.stderr
        assert [name for name in names if not (tmp_path / name).exists() or name not in done.stdout] == []


def test_a_sweep_says_that_it_uses_only_the_last_folder(cli):
    assert "only b is used" in cli("sweep", "missing.toml", "--output", "a", "--output", "b").stderr
