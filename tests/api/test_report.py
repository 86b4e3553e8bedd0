"""Results as tables, and as a page in a real browser."""

import csv
import os
import shutil

import openpyxl
import pytest
from selenium import webdriver
from selenium.webdriver.common.action_chains import ActionChains

import jaxopt_cells as jc
from tests import ROOT

NAMES = ["=1+1", "<b>bold</b>", "$x$", "007", "تراش", '"><img src=x>']


@pytest.fixture(scope="module")
def result():
    jobs = [{"name": name, "operations": [{"machine": name, "time": 2 + i}]} for i, name in enumerate(NAMES)]
    return jc.solve(jc.JobShop(jobs=jobs))


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    if not (program and driver):
        assert "JAXOPT_CELLS_NEEDS_BROWSER" not in os.environ
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = (
        "headless disable-gpu disable-background-networking disable-component-update window-size=1400,1200"
    )
    # Chromium will not start as root, as in a container, with its sandbox on.
    for flag in flags.split() + ["no-sandbox"] * (getattr(os, "geteuid", lambda: 1)() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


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
    assert dict(book["summary"].values)["objective"] == 7
    with pytest.raises(jc.InputError, match="read from JSON only"):
        jc.Result.load(tmp_path / "plan.xlsx")


def test_names_stay_text_in_a_notebook(result):
    for shown in (result._repr_html_(), result._problem._repr_html_()):
        assert "&lt;b&gt;bold" in shown
        assert "<img" not in shown


def test_pointing_at_a_bar_or_a_machine_shows_its_details(result, browser, tmp_path):
    result.report(tmp_path / "plan.html")
    browser.get((tmp_path / "plan.html").as_uri())
    for number, name in enumerate(NAMES):
        path = f"//*[name()='text'][.='{name}' or .='machine {name}']"
        lane, bar = browser.find_elements("xpath", path)[:2]
        assert f"{name}\ntasks: 1\nworking: {2 + number}" in hint_over(browser, lane)
        assert f"{name}, step 1" in hint_over(browser, bar)
        assert f"start: 0\nend: {2 + number}" in hint_over(browser, bar)
    assert hint_over(browser, browser.find_element("tag name", "h1")) == ""
    assert not browser.find_elements("css selector", "b, img")
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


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
    browser.get((tmp_path / "plan.html").as_uri())
    path = f"//*[name()='text'][.='{label}']" if label else "//*[@class='hints']/*"
    hint = hint_over(browser, browser.find_element("xpath", path))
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
