"""The manual's examples and the notebooks run as they are written, with smaller time limits."""

import json
import re

import nbformat
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

import jaxopt_cells as jc
from tests import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def quick(code):
    return re.sub(r"time_limit=\d+", "time_limit=0.2", code)


def run_quickly(cells):
    names = {}
    for cell in cells:
        exec(quick(cell), names)
    return names


@pytest.mark.parametrize(
    "page", [page for page in PAGES if len(blocks(page, "json")) > 1], ids=lambda page: page.name
)
def test_the_solution_on_a_models_page_solves_its_problem(page, tmp_path):
    problem, solution = blocks(page, "json")[:2]
    (tmp_path / "problem.json").write_text(problem, encoding="utf-8")
    problem = jc.read(tmp_path / "problem.json")
    assert jc.check(problem, json.loads(solution)) == pytest.approx(
        jc.solve(problem, iterations=2000).objective
    )


@pytest.mark.parametrize("name", ["README.md", "docs/python.md", "docs/objectives.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    assert run_quickly(blocks(ROOT / name, "python"))["result"].solution


def test_the_plant_on_its_page_is_one(tmp_path):
    (tmp_path / "plant.json").write_text(blocks(ROOT / "docs" / "plant.md", "json")[0], encoding="utf-8")
    assert jc.read(tmp_path / "plant.json").periods == 2


@pytest.mark.slow
def test_notebooks_run_in_a_kernel_and_show_pictures(tmp_path, environment):
    """They share one kernel and its compiled code, which is optimised as a user's is, but no variables."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "notebooks").mkdir()
    books, whole = [], nbformat.v4.new_notebook()
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        cells = [
            new_code_cell(quick(c.source)) for c in nbformat.read(path, 4).cells if c.cell_type == "code"
        ]
        books.append(cells)
        whole.cells += [new_code_cell("%reset -f"), *cells]
    place = {"metadata": {"path": tmp_path / "notebooks"}}
    NotebookClient(whole, kernel_name="python3", timeout=200, resources=place).execute(env=environment)
    assert len(books) == 16
    for cells in books:
        assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_is_stored_with_its_outputs_and_is_small(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for cell in cells for output in cell.outputs)
    assert path.stat().st_size < 200_000


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.json")), ids=lambda path: path.name)
def test_examples_are_solved(path):
    assert jc.solve(jc.read(path), time_limit=0.2).solution


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.slow
def test_the_week_goes_as_told(cli, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    commands = re.findall(
        r"^jaxopt-cells (.*)", (ROOT / "docs" / "week.md").read_text(encoding="utf-8"), re.M
    )
    monday, checked, tuesday, wednesday, thursday, friday = runs = [cli(*own.split()) for own in commands]
    assert [run.returncode for run in runs] == [0] * 6
    assert monday.stdout.startswith("late: 0 of 8")
    assert checked.stdout == "valid: tardiness 0\n"
    assert all(
        words in tuesday.stdout for words in ("is down", "\nmoved: ", "\nnow late: ", "\nadded: WO-2109")
    )
    assert wednesday.stdout.startswith("WO-2110 can be promised for ")
    assert "Nine times in ten" in wednesday.stdout
    assert thursday.stdout.startswith("examples/planner/saturday.xlsx is better than")
    assert "planned again from Fri 8 Jan 2027, 06:00" in friday.stdout
    assert cli("check", "examples/planner/friday.xlsx", "friday.xlsx").returncode == 0
