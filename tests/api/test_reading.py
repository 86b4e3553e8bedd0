"""What was read comes first in every output, and a result's table is read in the same way again."""

import json
import pickle

import openpyxl
import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.headings import page

pytestmark = pytest.mark.filterwarnings("ignore")

ORDERS = "Order,Op,Machine,Time,Customer,Name,Jig\nA,O10,saw,3,North,x,7\nA,O20,mill,4,North,y,7\n"
ORDERS += "B,O10,saw,2,<b>,z,7\n"


@pytest.mark.parametrize("model", ["job-shop", "agv-shop", "shop"])
def test_every_output_has_the_reading_and_keeps_names_and_extra_columns(model, tmp_path):
    (path := tmp_path / "orders.csv").write_text(ORDERS)
    result = jc.solve(
        pickle.loads(pickle.dumps(jc.read(path, model=model, columns={"ignore": "*"}))), iterations=0
    )
    headline = f"read as {model}, for makespan: jobs: 2"
    assert str(result).splitlines()[0].endswith('; ignored: "Jig"')
    assert headline in str(result)
    assert (result.reading[0].endswith('; ignored: "Jig"'), result.read_with) == (
        True,
        {"columns": {"ignore": ["Jig"]}},
    )
    result.save(tmp_path / "plan.json")
    frame = jc.Result.load(tmp_path / "plan.json").to_frame().sort_values(["job", "step"])
    assert frame[["name", "Customer", "Name (as read)"]].values.tolist() == [
        ["O10", "North", "x"],
        ["O20", "North", "y"],
        ["O10", "<b>", "z"],
    ]
    result.save(tmp_path / "plan.xlsx")
    assert openpyxl.load_workbook(tmp_path / "plan.xlsx")["summary"]["B2"].value.endswith('ignored: "Jig"')
    result.report(tmp_path / "plan.html")
    html = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert headline in html
    assert '"O20"' in html
    assert "<b>" not in html


def test_inspect_says_the_same_without_solving(cli, tmp_path):
    (tmp_path / "orders.csv").write_text(ORDERS)
    said = cli("inspect", "orders.csv", "--column", "ignore=Jig", "--column", "job=Order")
    problem = jc.read(tmp_path / "orders.csv", columns={"ignore": "Jig", "job": "Order"})
    assert (said.stdout.splitlines(), said.stderr) == (jc.solve(problem, iterations=0).reading, "")
    assert "expected ROLE=HEADING" in cli("inspect", "orders.csv", "--column", "job").stderr


def test_check_reads_a_table_as_it_was_read_for_the_result(cli, tmp_path):
    (path := tmp_path / "orders.csv").write_text(
        "Ref,Machine,Run,Qty,Due\nA,saw,30,2,02/03/2027\nB,saw,1,2,\n"
    )
    options = {"columns": {"job": "Ref", "time_each": "Run"}}
    plain = jc.read(path, model="job-shop", columns=options["columns"] | {"ignore": "Due"})
    jc.solve(plain, iterations=0).save(tmp_path / "plain.json")
    assert cli("check", "orders.csv", "plain.json").stdout == "valid: makespan 62\n"
    shop = jc.read(path, unit="hour", dates="dmy", begin="2027-03-01", objective="max_tardiness", **options)
    jc.solve(shop, iterations=0).save(tmp_path / "new.json")
    assert cli("check", "orders.csv", "new.json").stdout == "valid: max tardiness 12\n"


def test_a_result_keeps_the_day_on_which_its_clock_began(tmp_path):
    (path := tmp_path / "orders.csv").write_text("job,machine,time (h),due\nA,saw,3,2027-03-02\n")
    shop = jc.read(path)
    jc.solve(shop, iterations=0).save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["read_with"] == {"begin": shop.clock.start}


def test_the_manual_lists_the_headings_that_the_reader_knows():
    assert (ROOT / "docs" / "headings.md").read_text(encoding="utf-8") == page()
