"""An output never replaces what a person has made."""

import shutil

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference

import jaxopt_cells as jc
from tests import ROOT

SHOP = jc.Shop(jobs=[{"name": "=1+1", "operations": [{"machine": "M", "time": 5}]}])


@pytest.mark.parametrize("name", ["bicycles.xlsx", "bicycles.json"])
def test_a_result_is_not_saved_over_its_problem(name, tmp_path):
    path = shutil.copy(ROOT / "examples" / name, tmp_path)
    with pytest.raises(jc.InputError, match="this is the problem file"):
        jc.solve(jc.read(path), iterations=0).save(path)
    assert jc.read(path) == jc.read(ROOT / "examples" / name)


def with_notes(path, has_a_chart=False):
    jc.solve(SHOP, iterations=0).save(path)
    book = openpyxl.load_workbook(path)
    (notes := book.create_sheet("My notes")).append(["ring the buyer", 2, "=B1*2"])
    if has_a_chart:
        (chart := BarChart()).add_data(Reference(notes, 2, 1))
        notes.add_chart(chart)
    book.save(path)
    return path


def test_an_added_sheet_stays_when_the_plan_is_written_again(tmp_path):
    path = with_notes(tmp_path / "plan.xlsx")
    longer = jc.Shop(jobs=[{"name": "=1+1", "operations": [{"machine": "M", "time": 7}]}])
    jc.solve(longer, start=path, iterations=0).save(path)
    book = openpyxl.load_workbook(path)
    assert list(book["My notes"].values) == [("ring the buyer", 2, "=B1*2")]
    assert book["solution"]["A2"].data_type == "s"
    assert jc.check(longer, path) == 7


def test_a_workbook_with_an_added_chart_is_left_alone(tmp_path):
    before = (path := with_notes(tmp_path / "plan.xlsx", has_a_chart=True)).read_bytes()
    with pytest.raises(jc.InputError, match="would be lost"):
        jc.solve(SHOP, iterations=0).save(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["_x000D_", "a_x005F_b", 'say "so"', "tab\there"])
def test_our_own_workbook_is_accepted_whatever_the_names(name, tmp_path):
    shop = jc.Shop(jobs=[{"name": name, "operations": [{"name": name, "machine": name, "time": 1}]}])
    jc.solve(shop, iterations=0).save(tmp_path / "plan.xlsx")
    assert jc.check(shop, tmp_path / "plan.xlsx") == 1
