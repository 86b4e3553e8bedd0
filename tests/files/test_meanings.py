"""Cells with two readings: evidence decides, or else the user does."""

import pytest

import jaxopt_cells as jc
from tests.files.conftest import answered, asked, routes, said

pytestmark = pytest.mark.filterwarnings("error")

LOT = "Job,Machine,Qty,{}\na,saw,10,5\n"
BY_PRODUCT = "Product,Machine,Minutes\ncap,{0},3\ncap,{1},4\n"
SHARED = "Job,Op,Machine,Time,{}\na,1,K1,3,1\na,1,K2,4,2\na,2,K1,1,1\n"
COMPONENTS = "Order,Op,Machine,Time,Component\na,1,pack,2,box\na,1,pack,2,lid\n"
TWO_NAMES = "Job,Machine,Time\na,{},1\na,{},2\n"


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        (LOT.format("Run"), ["time_each=Run"], [{"saw": 50}]),
        (LOT.format("Run"), ["total=Run"], [{"saw": 5}]),
        (LOT.format("Rate"), ["rate=Rate"], [{"saw": 2}]),
        (LOT.format("Run each"), [], [{"saw": 50}]),
        (LOT.format("Time per lot"), [], [{"saw": 5}]),
        (LOT.format("Run").replace("10", "1"), [], [{"saw": 5}]),
        ("Job,Machine,Qty,Setup,Run,Zorb\na,saw,10,1,5,6\n", [], [{"saw": 6}]),
        ("Job,Machine,Qty,Setup (min),Run (min),Zorb (h)\na,saw,10,10,5,1\n", [], [{"saw": 60}]),
        ("Job,Machine,Qty,min/pc,Fixed hours\na,saw,10,2,1\n", [], [{"saw": 80}]),
        ("Job,Machine,min/pc\na,saw,2\n", ["as_written=min/pc"], [{"saw": 2}]),
        ("Job,Machine,Setup,Run\na,saw,2,n/a\nb,saw,1,1\n", ["ignore=missing times"], [{"saw": 2}]),
        (BY_PRODUCT.format("L1", "L2"), ["in_turn=Machine"], [{"L1": 3}, {"L2": 4}]),
        (BY_PRODUCT.format("L1", "L2"), ["alternatives=Machine"], [{"L1": 3, "L2": 4}]),
        (BY_PRODUCT.format("saw", "mill"), [], [{"saw": 3}, {"mill": 4}]),
        (BY_PRODUCT.format("L1", "L2") + "lid,L2,1\nlid,L1,1\n", [], [{"L1": 3}, {"L2": 4}]),
        (SHARED.format("Cost"), [], [{"K1": 3, "K2": 4}, {"K1": 1}]),
        (SHARED.format("Zorb"), ["alternatives=Op", "ignore=Zorb"], [{"K1": 3, "K2": 4}, {"K1": 1}]),
        (SHARED.format("Version"), ["omit=Version=2", "ignore=Version"], [{"K1": 3}, {"K1": 1}]),
        (COMPONENTS, ["repeated=Op"], [{"pack": 2}]),
        (COMPONENTS.replace("Component", "Note"), ["in_turn=Op"], [{"pack": 2}, {"pack": 2}]),
        ("Job,Op,Machine,Time\na,1.9,x,1\na,1.10,y,2\n", [], [{"x": 1}, {"y": 2}]),
        ("Job,Op,Machine,Time\na,1.25,x,1\na,1.5,y,2\n", [], [{"x": 1}, {"y": 2}]),
        ("Job,Op,Machine,Time\na,1.9,x,1\na,1.1,y,2\n", ["in_turn=Op"], [{"x": 1}, {"y": 2}]),
        (TWO_NAMES.format("Saw 2", "saw2"), [], [{"Saw 2": 1}, {"Saw 2": 2}]),
        (TWO_NAMES.format("saw", "ｓａｗ"), [], [{"saw": 1}, {"saw": 2}]),
        (TWO_NAMES.format("caf\u00e9", "cafe\u0301"), [], [{"caf\u00e9": 1}, {"caf\u00e9": 2}]),
        (TWO_NAMES.format("Lathe A", "Lathe B"), [], [{"Lathe A": 1}, {"Lathe B": 2}]),
        (TWO_NAMES.format("M1.1", "M11"), [], [{"M1.1": 1}, {"M11": 2}]),
        (TWO_NAMES.format("saw", "saw."), ["rename=saw. -> saw"], [{"saw": 1}, {"saw": 2}]),
        (TWO_NAMES.format("lathe", "lahte"), ["rename=lahte -> lathe"], [{"lathe": 1}, {"lathe": 2}]),
        (TWO_NAMES.format("M01", "M1"), ["as_written=M1"], [{"M01": 1}, {"M1": 2}]),
        (TWO_NAMES.format("Cut/Bend", "x"), ["machine=Machine"], [{"Cut/Bend": 1}, {"x": 2}]),
        (TWO_NAMES.format("saw + crane", "saw"), ["machine=Machine"], [{"saw + crane": 1}, {"saw": 2}]),
        ("Job,Machine,Time\n1.2E+11,saw,1\n", ["as_written=rounded names"], [{"saw": 1}]),
        ("Job,Machine,Time,Alt machine\na,saw,1,laser\n", [], [{"saw": 1, "laser": 1}]),
    ],
)
def test_the_first_jobs_route(read, text, answers, expected):
    pasted = [f'--column "{own}"' if " " in own else f"--column {own}" for own in answers]
    assert next(iter(routes(answered(read, text, answers=pasted)).values())) == expected


def test_a_named_time_is_for_the_lot(read):
    assert routes(read(LOT.format("Zorb"), columns={"time": "Zorb"})) == {"a": [{"saw": 5}]}


def test_ignoring_everything_picks_no_meaning(read):
    assert (
        "each piece or for the whole lot" in asked(read, LOT.format("Run"), columns={"ignore": "*"})[0].text
    )


@pytest.mark.parametrize("heading", ["Prod. order", "Shop floor order", "Ticket", "Sales order", "Customer"])
def test_two_orders_for_one_part_never_merge(read, heading):
    text = f"{heading},Material,Machine,Time\nK1,cap,saw,2\nK2,cap,mill,2\n"
    try:
        assert len(read(text).jobs) == 2
    except jc.InputError:
        assert len(read(text, columns={"job": heading}).jobs) == 2


def optimum(problem):
    return jc.solve(problem, "exact", settings={"workers": 1}).objective


def test_rows_of_one_step_may_be_done_side_by_side(read):
    rows = "a,1,left,6,{0}\na,1,right,9,{1}\na,2,join,4,{2}\n"
    by_evidence = read("Job,Op,Machine,Time,Predecessors\n" + rows.format("", "", "left; right"))
    text = "Job,Op,Machine,Time,Zorb\n" + rows.format(1, 2, 1)
    by_answer = answered(read, text, answers=["--column parallel=Op", "--column ignore=Zorb"])
    assert optimum(by_evidence) == optimum(by_answer) == 9 + 4


def test_an_empty_predecessor_may_be_none_or_the_step_before(read):
    text = "Job,Op,Machine,Time,After\na,1,x,1,\na,2,y,2,1\na,3,z,4,\n"
    found = [
        optimum(answered(read, text, answers=[f"--column {own}=After"])) for own in ("in_turn", "parallel")
    ]
    assert found == [7, 4]


ROUTINGS = "Part|Op|Machine|min/pc\npump|10|bench|3\nrotor|10|lathe|5\ncase|10|mill|2"
ORDERS = "Order|Part|Qty\nP1|pump|2\nR1|rotor|2\nC1|case|2"
BILL = "Parent part|Component|Qty per\npump|rotor|1\npump|case|1\npump|bolt|8"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Orders": "Order|Part|Qty|Parent order\nP1|pump|2|\nR1|rotor|2|p1\nC1|case|2|P1"},
        {"Orders": "Order|Part|Qty|Depends on\nP1|pump|2|R1, C1\nR1|rotor|2|\nC1|case|2|"},
        {"BOM": BILL},
        {"Sheet3": BILL},
        {
            "Orders": "Order|Part|Qty|Parent\nP1|pump|2|\nR1|rotor|2|P1\nC1|case|2|P1\nR2|rotor|9|",
            "BOM": BILL,
        },
    ],
)
def test_an_assembly_follows_its_parts(read_book, sheets):
    assert read_book({"Routings": ROUTINGS, "Orders": ORDERS} | sheets).jobs[0].after == ("R1", "C1")


@pytest.mark.parametrize(
    ("orders", "after"),
    [(ORDERS + "\nR2|rotor|9", ("R1", "R2", "C1")), (ORDERS.replace("R1|rotor|2\n", ""), ("C1",))],
)
def test_a_component_needs_just_one_order(read_book, orders, after):
    sheets = {"Routings": ROUTINGS, "Orders": orders, "BOM": BILL}
    assert answered(read_book, sheets, answers=["--column as_written=BOM"]).jobs[0].after == after


@pytest.mark.parametrize(
    "sheets",
    [
        {"Orders": "Order|Part|Qty|Release|Material available\nP1|pump|2|2027-01-05|2027-01-11"},
        {"Orders": "Order|Part|Qty|Release|Material date\nP1|pump|2|2027-01-11|2027-01-05"},
        {"Purchases": "PO|Order|Item|Qty|Due date\n7|P1|bar|4|2027-01-11\n8|P1|seal|4|2027-01-06"},
        {"Parts": "Part|Price|Material date\npump|9|2027-01-11\nvalve|3|2027-02-01"},
    ],
)
def test_a_job_waits_for_its_material(read_book, sheets):
    [job, *_] = read_book({"Routings": ROUTINGS, "Orders": ORDERS} | sheets, begin="2027-01-04").jobs
    assert (job.release, job.due) == ("2027-01-11", None)


def test_a_machine_has_its_own_setup_stand_in_and_capacity(read_book):
    machines = "Machine|Setup (min)|Stand-in|Job capacity\nold|10|new|1\nnew|2||3"
    shop = read_book({"Ops": "Job|Machine|Minutes\na|old|5\nb|new|5", "Machines": machines})
    assert (routes(shop), shop.machines[1].count) == ({"a": [{"old": 15, "new": 7}], "b": [{"new": 7}]}, 3)


PAINTED = "Job|Machine|Minutes|Shade\na|booth|5|red\nb|booth|5|{}"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Changeovers": "From shade|To shade|Setup (min)\nred|blue|9\nblue|red|4"},
        {"Wash times": "From/To (min)|Red|Blue\nRed|0|9\nBlue|4|0"},
        {"Booth cleaning": "To (min)|red|blue\nred||4\nblue|9|"},
    ],
)
def test_changeovers_in_several_shapes(read_book, sheets):
    assert optimum(read_book({"Ops": PAINTED.format("blue")} | sheets)) == 5 + 4 + 5


@pytest.mark.parametrize("shade", ["", "green"])
def test_work_that_the_changeovers_do_not_know_is_a_question(read_book, shade):
    sheets = {
        "Ops": PAINTED.format(shade).replace("Shade", "Family"),
        "Setups": "From|To|Minutes\nred|blue|9",
    }
    shop = answered(read_book, sheets, answers=['--column "ignore=missing changeovers"'])
    assert "ignored: the changeovers of" in said(shop)


@pytest.mark.parametrize(
    "sheets",
    [
        {"Steps": "Job|Code|Seq\na|K2|2\na|K1|1", "Ways": "Code|Machine|Time\nK1|x|4\nk1|y|6\nK2|y|3"},
        {
            "A": "Job|Op\na|1\na|2",
            "B": "Op|Machine\n1|x\n1|y\n2|y",
            "C": "Op|Machine|Time\n1|x|4\n1|y|6\n2|y|3",
        },
        {"A": "Job|Op|Machine\na|1|x\na|1|y\na|2|y", "B": "Op|Machine|Time\n2|y|3\n1|x|4\n1|y|6"},
    ],
)
def test_tables_are_joined_by_the_keys_that_they_share(read_book, sheets):
    assert routes(read_book(sheets, columns={"ignore": "*"})) == {"a": [{"x": 4, "y": 6}, {"y": 3}]}


def test_a_row_without_its_partner_is_refused(read_book):
    with pytest.raises(jc.InputError, match='row 3: the sheet "Ways" has no row with "K2"'):
        read_book({"Steps": "Job|Code\na|K1\na|K2", "Ways": "Code|Machine|Time\nK1|x|4"})


def test_a_folder_or_several_files_are_one_workbook(tmp_path, read_book, cli):
    whole, folder = read_book({"Routings": ROUTINGS, "Orders": ORDERS}), tmp_path / "export"
    folder.mkdir()
    (folder / "routings.csv").write_text(ROUTINGS.replace("|", ";"))
    (folder / "orders.tsv").write_bytes(ORDERS.replace("|", "\t").encode("utf-16"))
    (folder / "downtime.csv").write_text("")
    jc.solve(whole, iterations=0).save(folder / "plan.xlsx")
    assert jc.read(folder) == jc.read([folder / "orders.tsv", folder / "routings.csv"]) == whole
    assert cli("check", "export/orders.tsv", "export/routings.csv", "export/plan.xlsx").returncode == 0
    assert "would be overwritten" in cli("solve", "export", "--output", "export/routings.csv").stderr
    assert cli("solve", "export", "--iterations", 0, "--output", "export/plan.xlsx").returncode == 0
