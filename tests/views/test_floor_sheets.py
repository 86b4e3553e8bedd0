"""The sheets of a schedule's workbook."""

import datetime
import io

import openpyxl
import pytest

import jaxopt_cells as jc
from tests import ROOT


def book_of(result, folder):
    result.save(folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def at(day, hour, minute=0):
    return datetime.datetime(2027, 1, day, hour, minute)


def test_dispatch_lists_jobs_and_loads(monday, tmp_path):
    book = book_of(monday, tmp_path)
    assert book.sheetnames == [
        "summary",
        "solution",
        "history",
        "dispatch",
        "dispatch by worker",
        "jobs",
        "loads",
        "loads by day",
        "loads by week",
    ]
    assert [
        [row[key] for key in ("machine", "unit", "job", "task", "start", "end")]
        for row in records(book["dispatch"])
    ] == [
        ["saw", None, "first", None, at(4, 8), at(4, 11)],
        ["saw", None, None, "changeover to y", at(4, 11), at(4, 12)],
        ["saw", None, "late", None, at(4, 12), at(4, 14)],
        ["mill", 1, "free", None, at(4, 8), at(4, 10)],
        ["mill", 2, "late", None, at(4, 14), at(5, 10)],
    ]
    assert [row[:7] for row in book["jobs"].values][1:] == [
        ("late", 2, at(4, 12), at(5, 10), at(4, 23, 59), 10, "10 h"),
        ("first", 1, at(4, 8), at(4, 11), at(4, 23, 59), -13, None),
        ("free", 1, at(4, 8), at(4, 10), None, None, None),
    ]
    assert list(book["loads"].values)[1] == ("saw", "machine", 1, 0.6, 2, 5, 1, 10, 4)
    assert records(book["solution"])[2]["end_at"] == at(5, 10)


def test_it_is_set_up_for_printing(monday, tmp_path):
    sheet = book_of(monday, tmp_path)["dispatch"]
    assert [page.id for page in sheet.row_breaks.brk] == [4, 5]
    assert (sheet.freeze_panes, sheet.print_title_rows, sheet.auto_filter.ref[:3]) == ("A2", "$1:$1", "A1:")
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
    assert sheet.column_dimensions["C"].width > len("Mon 04 Jan 08:00")


def test_a_new_plan_lists_its_changes(tuesday, tmp_path):
    book = book_of(tuesday, tmp_path)
    assert [(row["name"], row["was at"], row["now at"]) for row in records(book["changes"])] == [
        (None, at(4, 8), at(4, 8)),
        ("10", at(4, 12), at(4, 13)),
        ("20", at(4, 14), at(4, 15)),
    ]
    assert ("plan", "moved: 2 operations of late") in book["summary"].values


@pytest.mark.parametrize("example", ["bicycles", "valve-line", "pump-works", "metal-works"])
def test_every_scheduling_model_lists_all_its_work_in_order(example, tmp_path):
    result = jc.solve(jc.read(ROOT / "examples" / f"{example}.json"), iterations=0)
    book, solution = book_of(result, tmp_path), result.solution
    rows = records(book["dispatch"])
    lists = ("operations", "assemblies", "legs", "setups", "changeovers")
    assert len(rows) == sum(len(solution.get(key, ())) for key in lists) + sum(
        solution.get("maintenances", {}).values()
    )
    places = [(row["machine"], row.get("unit")) for row in rows]
    keys = [(places.index(place), row["start"]) for place, row in zip(places, rows, strict=True)]
    assert keys == sorted(keys)
    assert all(0 <= row["utilisation"] <= 1 for row in records(book["loads"]))


def test_the_loads_agree_with_the_result(tmp_path):
    result = jc.solve(jc.read(ROOT / "examples" / "metal-works.json"), iterations=0)
    loads = {row["resource"]: row["utilisation"] for row in records(book_of(result, tmp_path)["loads"])}
    for row in result.solution["machines"]:
        assert loads[row["machine"]] == pytest.approx(row["utilisation"])


def test_a_result_without_its_problem_has_the_plain_sheets(monday, tmp_path):
    monday.save(tmp_path / "plan.json")
    assert book_of(jc.Result.load(tmp_path / "plan.json"), tmp_path).sheetnames == [
        "summary",
        "solution",
        "history",
    ]


def test_a_thin_bar_does_not_vanish_from_the_picture():
    from matplotlib.image import imread

    times = {"long": 10**6, "short": 1}
    jobs = [
        {"name": n, "release": 450_000, "operations": [{"machine": n, "time": t}]} for n, t in times.items()
    ]
    figure = jc.solve(jc.JobShop(jobs=jobs)).plot()
    figure.savefig(buffer := io.BytesIO(), dpi=figure.dpi)
    x, y = map(round, figure.axes[0].transData.transform((450_000, 1)))
    around = imread(io.BytesIO(buffer.getvalue()))[-y, x - 2 : x + 3, :3]
    assert (around.max(axis=1) - around.min(axis=1)).max() > 0.2
