"""Workbooks and frames in, and workbooks out."""

import datetime
import json

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxopt_cells as jc
from jaxopt_cells.core.schema import fingerprint
from tests import ROOT

pytestmark = pytest.mark.filterwarnings("error")

BOOKS = sorted([*ROOT.glob("examples/*.xlsx"), *ROOT.glob("tests/samples/*/*.xlsx")])
BOOKS = [path for path in BOOKS if ".plan" not in path.suffixes]
ROWS = [["job", "machine", "time"], ["a", "saw", 2.5], ["a", "mill", 3]]
SHOP = jc.Shop(
    jobs=[{"name": "a", "operations": [{"machine": "saw", "time": 2.5}, {"machine": "mill", "time": 3}]}]
)
ODD = [
    "=1+1",
    "007",
    "NA",
    " lead",
    "a\nb",
    "\x01",
    "#N/A",
    "Total",
    "family",
    "plan",
    "period",
    "from",
    '"x"',
]
ODD += [
    '"Total"',
    "_x000D_",
    "تراش\u200cکاری",
    "1e3",
    "TRUE",
    "-",
    "x",
    "# note",
    "Date:",
    "job",
    "<b>",
    "1,5",
]


@pytest.mark.parametrize("path", BOOKS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_workbooks_match_their_json_and_convert_without_loss(path, tmp_path):
    problem = jc.read(path.with_suffix(".json"))
    jc.write(problem, tmp_path / "again.xlsx")
    frames = pd.read_excel(path, sheet_name=None, engine="openpyxl", dtype=object, keep_default_na=False)
    for other in (jc.read(path), jc.read(tmp_path / "again.xlsx"), jc.from_frames(frames)):
        assert (other, fingerprint(other)) == (problem, fingerprint(problem))


def test_every_example_has_a_workbook():
    assert {path.stem for path in ROOT.glob("examples/*.json")} <= {path.stem for path in BOOKS}


def renamed(value, names, fresh):
    if isinstance(value, list):
        return [renamed(item, names, fresh) for item in value]
    if isinstance(value, dict):
        return {
            names.get(key, key): item
            if key in ("model", "objective", "kind", "clock", "weekly", "closed", "due", "release")
            else renamed(item, names, fresh)
            for key, item in value.items()
        }
    if isinstance(value, str) and value not in names:
        names[value] = next(fresh, value + "'")
    return names[value] if isinstance(value, str) else value


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.stem)
@settings(max_examples=6)
@given(names=st.permutations(ODD))
def test_any_name_survives_and_none_becomes_a_formula(path, tmp_path, names):
    (tmp_path / "odd.json").write_text(json.dumps(renamed(jc.read(path).to_dict(), {}, iter(names))))
    problem = jc.read(tmp_path / "odd.json")
    jc.write(problem, tmp_path / "odd.xlsx")
    assert jc.read(tmp_path / "odd.xlsx") == problem
    book = openpyxl.load_workbook(tmp_path / "odd.xlsx")
    assert {cell.data_type for page in book for row in page.iter_rows() for cell in row} == {"s", "n"}


def test_any_number_survives(tmp_path):
    times = [0.1 + 0.2, 1 / 3, 10**18 - 1, 2**53 + 1, 1e-300, 1.234, 123456.789e-3, 0]
    shop = jc.JobShop(jobs=[{"name": "a", "operations": [{"machine": "m", "time": time} for time in times]}])
    jc.write(shop, tmp_path / "shop.xlsx")
    assert jc.read(tmp_path / "shop.xlsx") == shop


def test_what_excel_adds_is_understood(workbook):
    def finish(book):
        page = book.get_worksheet_by_name("Week 12")
        page.merge_range("A1:D1", "Orders")
        page.merge_range("B4:B5", "")
        page.write_number("B4", 7, book.add_format({"num_format": "000"}))
        page.write_formula("D5", "=1+2", None, 3)

    rows = [[], [], [None, *ROWS[0]], [None, None, "saw", "2,5"], [None, None, "mill"]]
    path = workbook({"Notes": [["Ask the planner"]], "Week 12": rows, "Empty": []}, finish)
    [job] = jc.read(path).jobs
    assert (job.name, job.operations) == ("007", SHOP.jobs[0].operations)


def test_one_of_several_problems_is_chosen_by_its_sheet(workbook):
    path = workbook({"May": ROWS[:2], "June": ROWS})
    with pytest.raises(jc.InputError, match='"May" and "June" each hold a problem; say which with --sheet'):
        jc.read(path)
    assert jc.read(path, sheet="June") == SHOP


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "formula without a value"),
        ("#DIV/0!", "the error #DIV/0!"),
        (datetime.date(2027, 2, 3), "is a date"),
    ],
)
def test_a_cell_without_a_usable_value_is_named(tmp_path, cell, message):
    book = openpyxl.Workbook()
    for row in ([*ROWS[0], "setup"], [*ROWS[1], cell]):
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    with pytest.raises(jc.InputError, match=rf'sheet "Sheet", cell D2 \("setup"\): .*{message}'):
        jc.read(tmp_path / "shop.xlsx", model="job-shop")


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"jobs": [["job"], ["b"]]}, 'sheet "jobs", cell A2 .*unknown job "b"'),
        ({"jobs": [["job"], ["a"], ["a"]]}, '"a" is listed twice'),
        ({"settings": [["key", "value"], ["assembly station", 2]]}, 'did you mean "assembly_stations"'),
        ({"settings": [["key", "value"], ["format", 2]]}, "reads format 1, not 2"),
        ({"settings": [["key", "value"], ["model", "jobshop"]]}, 'cell B2: unknown model "jobshop"'),
        ({"vehicles": [["vehicle"], ["cart"]]}, "vehicles need it"),
        ({"Operations ": ROWS}, "name the same table"),
    ],
)
def test_a_fault_in_a_further_sheet_is_named(workbook, sheets, message):
    with pytest.raises(jc.InputError, match=message):
        jc.read(workbook({"operations": ROWS} | sheets))


def test_frames_are_read_as_sheets_are():
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0])
    for form in (
        frame,
        frame.set_index(["job", "machine"]),
        frame.assign(release=pd.NA),
        frame.set_axis([7, 3]),
    ):
        assert jc.from_frames(form) == SHOP
    assert jc.from_frames(frame, assembly_stations=3).assembly_stations == 3
    chart = pd.DataFrame([[0, 5], [2, 0]], index=["A", "B"], columns=["A", "B"])
    assert jc.from_frames(chart, grid=(1, 2), cell_width=4).flows == (((0, 5), (2, 0)),)
    assert jc.from_frames(pd.DataFrame([[4, 5, 6], [2, 3, 1]])).parts[1].plans == ({"0": 2, "1": 3, "2": 1},)
    with pytest.raises(jc.InputError, match='frame "operations", row 2, column "time": must not be negative'):
        jc.from_frames({"operations": frame.assign(time=[1, -1])})
    with pytest.raises(jc.InputError, match="expected a DataFrame"):
        jc.from_frames(ROWS)


def test_convert_goes_both_ways(cli, tmp_path):
    (tmp_path / "chart.csv").write_text(",A,B,note\nA,,5,busy\nB,2,\n")
    first = cli("convert", "chart.csv", "--grid", "2x2", "--output", "chart.xlsx")
    assert (first.returncode, first.stderr) == (0, "")
    assert cli("convert", "chart.xlsx", "--output", "chart.json").returncode == 0
    assert jc.read(tmp_path / "chart.json").flows == (((0, 5), (2, 0)),)
    assert "would be overwritten" in cli("convert", "chart.xlsx", "--output", "chart.xlsx").stderr
