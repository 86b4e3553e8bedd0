"""Results as tables, and as a page in a real browser."""

import csv

import openpyxl
import pytest
from selenium.webdriver.common.action_chains import ActionChains

import jaxopt_cells as jc
from tests import ROOT
from tests.browser import Page

NAMES = ["=1+1", "<b>bold</b>", "$x$", "007", "تراش", "</script><img src=x>"]


@pytest.fixture(scope="module")
def result():
    jobs = [{"name": name, "operations": [{"machine": name, "time": 2 + i}]} for i, name in enumerate(NAMES)]
    return jc.solve(jc.JobShop(jobs=jobs))


def hint_over(browser, element):
    ActionChains(browser, duration=0).move_to_element(element).perform()
    return browser.find_element("id", "hint").text


def test_names_stay_text_in_csv_and_excel(result, tmp_path):
    result.save(tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig", newline="") as file:
        assert [row["job"] for row in csv.DictReader(file)] == ["'=1+1", *NAMES[1:]]
    result.save(tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert [(cell.value, cell.data_type) for cell in book["solution"]["A"][1:]] == [
        (name, "s") for name in NAMES
    ]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n"}
    assert dict(book["summary"].values)["objective"] == 7
    with pytest.raises(jc.InputError, match="read from JSON only"):
        jc.Result.load(tmp_path / "plan.xlsx")


def test_names_stay_text_in_a_notebook(result):
    for shown in (result._repr_html_(), result._problem._repr_html_()):
        assert "&lt;b&gt;bold" in shown
        assert "<img" not in shown


def test_names_stay_text_on_the_page(result, browser, tmp_path):
    result.report(tmp_path / "plan.html")
    page = Page(browser, tmp_path / "plan.html")
    for number, name in enumerate(NAMES):
        assert f"{name}\ntasks: 1\nworking: {2 + number}" in page.hint(page.on_name(number))
        assert f"{name}, step 1" in page.hint(page.on_bar(number))
        page.on_bar(number).click().perform()
        assert page["#details h3"].text == f"{name}: done at {2 + number}"
    assert not browser.find_elements("css selector", "b, img")
    page.assert_is_sound()


@pytest.mark.parametrize(
    ("example", "label", "detail"),
    [
        ("bicycles", "paint", "utilisation"),
        ("valve-line", "grinder", "utilisation"),
        ("pump-works", "forklift", "utilisation"),
        ("gear-shop", "hobber", "total load"),
        ("seasons", "laser", "location"),
        ("exams", None, "colour"),
    ],
)
def test_every_model_goes_from_a_workbook_to_a_report(example, label, detail, browser, cli, tmp_path):
    book = ROOT / "examples" / f"{example}.xlsx"
    done = cli("solve", book, "--iterations", 0, "--output", "plan.xlsx", "--report", "plan.html")
    assert (done.returncode, done.stderr) == (0, "")
    page = Page(browser, tmp_path / "plan.html")
    if detail == "utilisation":
        hint = page.hint(page.on_name(list(page.rows()).index(label)))
        page.on_bar(0).click().perform()
        assert "Route" in page["#details"].text
    else:
        path = f"//*[name()='text'][.='{label}']" if label else "//*[@class='hints']/*"
        hint = hint_over(browser, browser.find_element("xpath", path))
    page.assert_is_sound()
    assert (label or "algebra") in hint
    assert detail in hint
    assert "Convergence" in browser.find_element("tag name", "body").text


def test_a_result_without_a_solution_says_why(tmp_path):
    result = jc.solve(jc.Colouring(vertices=["a", "b"], arcs=[["a", "b"], ["b", "a"]]))
    result.report(tmp_path / "plan.html")
    for name in ("plan.csv", "plan.xlsx"):
        result.save(tmp_path / name)
    assert "cycle" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "infeasible" in (tmp_path / "plan.csv").read_text()
    assert result.to_frame().empty
