"""Uncertain times and criteria from tables, from options, and back."""

import json
import re

import pytest

import jaxopt_cells as jc
from jaxopt_cells.fuzzy import Triangular
from tests import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")


def read(tmp_path, text, **options):
    (path := tmp_path / "shop.csv").write_text(text)
    return jc.read(path, **options)


@pytest.mark.parametrize(
    ("header", "cells", "time", "time_each"),
    [
        ("low,time,high", "2,3,7", Triangular(2, 3, 7), 0),
        ("Optimistic,Most likely,Pessimistic", "2,3,7", Triangular(2, 3, 7), 0),
        ("Min time,Time (min),Max time", "2,3,7", Triangular(2, 3, 7), 0),
        ("Setup (min),Run (h),Low,High", "10,1,0.5,2", Triangular(40, 70, 130), 0),
        ("Time (min),Low (s),High (h)", "3,120,1", Triangular(2, 3, 60), 0),
        ("Qty,Setup,Run time each,low,high", "5,10,3,2,7", 10, Triangular(2, 3, 7)),
        ("quantity,low,time,high,time_each", "5,2,3,7,1", Triangular(2, 3, 7), 1),
        ("quantity,time,low,time_each,high", "5,1,2,3,7", 1, Triangular(2, 3, 7)),
        ("Qty,Pieces per hour,low,high", "5,20,10,30", 0, Triangular(2, 3, 6)),
    ],
)
def test_low_and_high_make_the_time_beside_them_triangular(tmp_path, header, cells, time, time_each):
    unit = "minute" if "(" in header or "hour" in header else None
    problem = read(tmp_path, f"job,machine,{header}\nA,saw,{cells}\n", unit=unit, criterion="chance=0.9")
    step = problem.jobs[0].operations[0]
    assert (problem.model, step.time, step.time_each) == ("shop", time, time_each)


def test_a_table_may_have_a_cv_and_the_failures_of_its_machines(tmp_path):
    text = "job,machine,time (min),CV,MTBF (h),MTTR (min)\nA,saw,3,20%,8,30\nA,drill,4,,,\nB,saw,5,0.1,,\n"
    problem = read(tmp_path, text, cv=0.3)
    assert [step.cv for job in problem.jobs for step in job.operations] == [0.2, None, 0.1]
    assert (problem.cv, [(own.name, own.mtbf, own.mttr) for own in problem.machines]) == (
        0.3,
        [("saw", 480, 30)],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("low,time,high\nA,saw,4,3,7", r"line 2.*must not fall, but are 4, 3, 7"),
        ("low,time,high\nA,saw,2,3,", r"line 2.*needs a low and a high"),
        ("time,cv\nA,saw,3,-1", r"line 2.*must not be negative"),
        ("time,mtbf,mttr\nA,saw,3,9,1\nB,saw,3,8,1", r'line 3.*elsewhere "saw" has 9'),
        ("time,mtbf\nA,saw,3,9", 'has an "mtbf", but no "mttr"'),
        ("low,time,high,cv\nA,saw,2,3,7,0.1", "random or fuzzy times, not both"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, text, message):
    with pytest.raises(jc.InputError, match=message):
        read(tmp_path, f"job,machine,{text}\n")


FORMS = [
    3,
    {"triangular": [-1, 2, 4.5]},
    {"trapezoidal": [1, 2, 3, 4]},
    {"normal": {"centre": 3, "sigma": 0.5}},
    {"bell": {"centre": 3, "width": 1, "slope": 2}},
]


@pytest.mark.parametrize("ending", [".json", ".xlsx"])
@pytest.mark.parametrize(
    ("ways", "keys"),
    [
        (
            [{"time": a, "time_each": b} for a in [0, *FORMS] for b in [0, *FORMS]],
            {"criterion": "chance=0.9"},
        ),
        ([{"time": form} for form in FORMS], {"criterion": "expected"}),
        ([{"time_each": form, "time": 1} for form in FORMS], {}),
        (
            [
                {"time": 1, "cv": 0},
                {"machine": None, "options": [{"machine": "M", "cv": 0.5}, {"machine": "N"}]},
            ],
            {"cv": 0.2, "criterion": "budget=0", "machines": [{"name": "M", "mtbf": 90, "mttr": 0}]},
        ),
    ],
)
def test_uncertainty_is_written_without_loss(tmp_path, ways, keys, ending):
    problem = jc.Shop(jobs=[{"name": "J", "operations": [{"machine": "M", **way} for way in ways]}], **keys)
    jc.write(problem, path := tmp_path / f"shop{ending}")
    assert jc.read(path).to_dict() == problem.to_dict()


def test_options_complete_or_replace_what_a_file_says(tmp_path):
    fields = {"model": "shop", "criterion": "expected", "jobs": [{"name": 1, "operations": [{"machine": 1}]}]}
    (path := tmp_path / "shop.json").write_text(json.dumps(fields))
    assert jc.read(path, cv=0.2).criterion.kind == "expected"
    assert jc.read(path, criterion="none").criterion is None
    assert jc.read(path, cv=0.2, criterion={"kind": "budget", "budget": 5}).criterion.budget == 5
    assert jc.read(ROOT / "examples" / "seasons.xlsx", criterion="chance=0.8").criterion.confidence == 0.8
    with pytest.raises(jc.InputError, match="job-shop problem has no uncertain objective; --cv"):
        jc.read(ROOT / "examples" / "bicycles.json", criterion="expected")
    with pytest.raises(jc.InputError, match="--cv is not for layout"):
        jc.read(ROOT / "examples" / "seasons.json", model="layout", cv=0.1)


@pytest.mark.slow
def test_a_result_remembers_its_options_for_the_other_commands(cli):
    shop = ROOT / "examples" / "bicycles.json"
    words = "--cv", 0.3, "--criterion", "chance=0.9", "--iterations", 0, "--output", "plan.xlsx"
    [headline] = re.findall(
        r"seed 0: (90%-confidence makespan [\d.]+) \(feasible", cli("solve", shop, *words).stdout
    )
    checked = cli("check", shop, "plan.xlsx")
    assert (checked.stdout[:36], checked.stderr) == (f"valid: {headline}"[:36], "")
    quantiles = cli("simulate", shop, "plan.xlsx").stdout.splitlines()[1]
    assert float(quantiles.split()[-1]) > float(headline.split()[-1])
