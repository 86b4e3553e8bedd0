"""Matrices of times, of visits and of flows, with all that people add to them."""

import pytest

import jaxopt_cells as jc
from tests.files.conftest import answered, rows_of, said

pytestmark = pytest.mark.filterwarnings("ignore")

TIMES = {"a": [6, 9, 2], "b": [3, 4, 8], "c": [5, 7, 1]}


def times(shop):
    return {part.name: list(part.plans[0].values()) for part in shop.parts}


@pytest.mark.parametrize(
    "text",
    [
        "Order,Dye,Fold,Box,Unit price,Customer\na,6,9,2,5,North\nb,3,4,8,7,South\nc,5,7,1,9,North\n",
        "Part,A,B,C,Sum,Avg\na,6,9,2,17,5.7\nb,3,4,8,15,5\nSubtotal,9,13,10,32,\nc,5,7,1,13,4.3\nMean,4.7,6.7,3.7,,\n",
        "Part,A,B,C,Throughput\na,6,9,2,17\nb,3,4,8,15\nc,5,7,1,13\nBusy,14,20,11,45\n",
        "Part,A,B,C\na,6,9,2\nb,3,4,8\nc,5,7,1\n,14,20,11\n",
        "Work center,a,b,c,Total\nA,6,3,5,14\nB,9,4,7,20\nC,2,8,1,11\n",
        ",a,b,c\nM1,6,3,5\nM2,9,4,7\nM3,2,8,1\n",
        "Widget,Cut [h],Weld (min),pack_minutes\na,0.1,9,2\nb,0.05,4,8\nc,0:05,7,1\n",
        "Part,A,B,C\n,h,min,min\na,0.1,9,2\nb,0.05,4,8\nc,5 min,7,1\n",
        "Part (min/pc),Lot size,A,B,C\na,2,3,4.5,1\nb,1,3,4,8\nc,10,0.5,0.7,0.1\n",
        "Part,Loading,Big oven,Inspection date stamp\na,6,9,2\nb,3,4,8\nc,5,7,1\n",
        "Job,Saw time,Mill time,Pack time\na,6,9,2\nb,3,4,8\nc,5,7,1\n",
        "Job,Preparation,Processing,Packing\na,6,9,2\nb,3,4,8\nc,5,7,1\n",
        "Job,Machine 1,Machine 2,Machine 3\na,6,9,2\nb,3,4,8\nc,5,7,1\n",
    ],
)
def test_only_machines_become_machines_and_only_parts_parts(read, text):
    assert times(read(text)) == TIMES


@pytest.mark.parametrize(
    ("text", "answers"),
    [
        (
            "Order,Dye,Fold,Box,Deadline,Rank\na,6,9,2,30,1\nb,3,4,8,12,3\nc,5,7,1,20,2\n",
            ["ignore=Deadline", "ignore=Rank"],
        ),
        ("Job,Due,A,B,C\na,2027-01-04,6,9,2\nb,2027-01-05,3,4,8\nc,2027-01-06,5,7,1\n", ["ignore=Due"]),
        ("Work center,a,b,c\nA,6,3,5\nB,9,4,7\nC,2,8,1\nDue,9,9,9\n", ["ignore=Due"]),
        ("Part,Qty,A,B,C\na,2,3,4.5,1\nb,1,3,4,8\nc,10,0.5,0.7,0.1\n", ["quantity=Qty"]),
        ("Part,Qty,A,B,C\na,2,6,9,2\nb,1,3,4,8\nc,10,5,7,1\n", ["as_written=Qty"]),
        ("Job,Cut,Weld,Zorb,Paint\na,6,9,1,2\nb,3,4,1,8\nc,5,7,2,1\n", ["ignore=Zorb"]),
        ("Job,Cut,Heidelberg,Paint\na,6,9,2\nb,3,4,8\nc,5,7,1\n", ["machine=Heidelberg"]),
        ("job,p,r,w\na,6,9,2\nb,3,4,8\nc,5,7,1\n", ["machine=p", "machine=r", "machine=w"]),
    ],
)
def test_a_line_that_may_be_no_machine_is_a_question(read, text, answers):
    assert times(answered(read, text, answers=[f"--column {own}" for own in answers])) == TIMES


def test_the_user_can_make_a_machine_of_any_column_or_drop_any(read):
    text = "Part,A,Weight,Total,Junk\na,6,9,2,1\nb,3,4,8,1\nc,5,7,1,1\n"
    assert times(read(text, columns={"machine": ["Weight", "Total"], "ignore": "Junk"})) == TIMES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Sales,Returns\nJan,5,2\nFeb,7,3\n", "no table fits"),
        ("SO,Units,Rush,Promised day,Margin\nA,50,1,5,3\nB,20,2,8,4\n", '"machine" and "time" are missing'),
        ("Part,Setup,Saw,Mill\na,5,1,2\nb,6,3,4\n", "--column ignore=Setup"),
        ("Machine,p,q,r\nsaw,1,,2\nmill,2,1,\ndrill,,2,1\n", "fits cell-formation and flow-shop"),
        ("Job,Cut,Weld,Delivery\na,5,1,2\nb,6,3,4\n", "--column machine=Delivery"),
        ("Part,Machine,How long\na,saw,1\nb,saw,3\n", "fits cell-formation and shop"),
        ("Job,Saw,Mill\na,5,3\nb,2,6\nCapacity,480,480\n", "seems to be no part"),
        ("Job,Setup M1,Time M1,Setup M2,Time M2\na,1,5,2,3\n", "ignore=Setup M2"),
        ("Job,Setup M1,Time M1,Setup M2,Time M2\na,1,5,0,3\n", "ignore=Setup M1"),
        ("From,To,Crates\na,b,4\nb,c,5\n", "fits colouring and layout"),
    ],
)
def test_no_model_is_the_fall_back(read, text, message):
    with pytest.raises(jc.InputError, match=message):
        read(text)


STOPS = {"p": ("saw", "mill"), "q": ("drill", "saw", "mill")}


@pytest.mark.parametrize(
    "text",
    [
        "Component,Routing,Volume\np,saw > mill,5\nq,drill -> saw -> mill,2\n",
        "Job,Machine sequence,Qty\np,saw-mill,5\nq,drill-saw-mill,2\n",
        "Part,Machines,Demand\np,saw \u2192 mill,5\nq,drill \u2192 saw \u2192 mill,2\n",
        "Part,Step,Machine,Qty\np,20,mill,5\np,10,saw,5\nq,1,drill,2\nq,2,saw,2\nq,3,mill,2\n",
        "Article,mill,saw,drill,Qty\np,2,1,,5\nq,3,2,1,2\n",
        "Machine,p,q\nmill,20,30\nsaw,10,20\ndrill,,10\nQty,5,2\n",
    ],
)
def test_routes_serve_cells_and_layouts(read, text):
    assert {
        part.name: part.machines for part in read(text, model="cell-formation", columns={"ignore": "*"}).parts
    } == STOPS
    products = read(text, model="layout", grid="1x3").products
    assert {product.name: (product.route, product.demand) for product in products} == {
        "p": (STOPS["p"], (5,)),
        "q": (STOPS["q"], (2,)),
    }


@pytest.mark.parametrize("corner", ["SKU", "Product", "Part \\ Machine", ""])
def test_parts_and_machines_keep_their_places(read, corner):
    assert [part.name for part in read(f"{corner},Saw,Lathe\nP1,x,\nP2,x,x\n").parts] == ["P1", "P2"]


def flows(layout):
    names = [facility.name for facility in layout.facilities]
    return {
        (a, b): flow
        for a, row in zip(names, layout.flows[0], strict=True)
        for b, flow in zip(names, row, strict=True)
        if flow
    }


@pytest.mark.parametrize(
    "text",
    [
        "From|cut|bend|ship\nstore|8|1|\ncut||6|2",
        "To \\ From|store|cut\ncut|8|\nbend|1|6\nship||2",
        "|store|cut|bend|ship|Total\nstore|***|8|1||9\ncut||\\|6|2|8\nbend|||n/a||0\nship||||x|0\nTotal|0|8|7|2|17",
        "Trips a day\n||To\n||store|cut|bend|ship\nFrom|store|-|8|1\n|cut||-|6|2\n|bend|||-\n|ship||||-",
        "||From\n||store|cut|bend|ship\nTo|store\n|cut|8\n|bend|1|6\n|ship||2",
        "Origin|Destination|Cost|Bins a week\nstore|cut|3|8\nstore|bend|3|1\ncut|bend|3|6\ncut|ship|3|2",
    ],
)
def test_untidy_charts(workbook, text):
    layout = jc.read(workbook({"Sheet1": rows_of(text)}), grid="2x2")
    assert flows(layout) == {
        ("store", "cut"): 8,
        ("store", "bend"): 1,
        ("cut", "bend"): 6,
        ("cut", "ship"): 2,
    }


def test_a_slip_in_a_charts_names_makes_no_new_facility(read):
    with pytest.raises(jc.InputError, match="rename=Weldng -> Welding"):
        read("From,Saw,Weldng,Paint\nSaw,,3,\nWelding,,,4\nPaint,1,,\n", grid="2x2")


COLLECTION = """Our own shops, 3 of them.
 +++++++++
 instance tiny
 +++++++++
 2x2, for a start
 2 2
 0 4 1 6
 0 3 1 5
 +++++++++
 instance mixed
 +++++++++
 1 2
 1 7 0 x
 +++ EOF +++
"""


def test_an_instance_is_picked_by_number_or_by_name(read):
    assert read(COLLECTION, "all.txt", instance=1) == read(COLLECTION, "all.jsp", instance="TINY")
    assert 'instance 1 of 2, "tiny"' in said(read(COLLECTION, "all.txt", instance="1"))
    assert times(read(COLLECTION, "all.txt", instance="tiny", model="flow-shop")) == {
        "1": [4, 6],
        "2": [3, 5],
    }
    for instance, message in [
        (None, "from 1 to 2, or by a name"),
        ("tinny", 'did you mean "tiny"'),
        (3, "no instance 3"),
        (2, "line 13"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            read(COLLECTION, "all.jsp", instance=instance)
    block = "Nb of jobs, Nb of Machines, Time seed\n1 2 7\nTimes\n{} 4\nMachines\n2 1\n"
    assert read(block.format(3) + block.format(9), "tai.txt", instance=2).jobs[0].operations[0].time == 9


def test_pairs_are_a_flow_shop_only_if_all_routes_are_alike(read):
    with pytest.raises(jc.InputError, match="line 3: in a flow shop every part has the machines 0 1"):
        read("2 2\n0 4 1 6\n1 3 0 5\n", "shop.pfsp")


def test_changeovers_may_follow_the_jobs_of_a_flexible_shop(read):
    text = "2 1\n1 1 1 5\n1 1 1 6\n0 4\n9 0\n"
    with pytest.raises(jc.InputError, match="give --model shop"):
        read(text, "shop.fjs")
    result = jc.solve(read(text, "shop.fjs", model="shop"), "exact")
    assert (result.objective, result.solution["changeovers"][0]["from"]) == (15, "1.1")


def test_loops_are_dropped_on_request(read):
    text = "p edge 2 2\ne 1 1\ne 1 2\n"
    assert "--drop-loops" in jc.solve(read(text, "a.col")).notes[0]
    assert read(text, "a.col", drop_loops=True).edges == (("1", "2"),)


def test_another_table_about_the_same_names_is_no_matrix_of_routes(workbook):
    info = {"Times": "Job|Saw|Mill\na|5|3\nb|2|6", "Info": "Job|Region|Buyer\na|North|X\nb|South|Y"}
    cells = {"routes": "Machine|p|q\nsaw|1|0\nmill|1|1", "machines": "machine|mtbf|mttr\nsaw|90|2\nmill|80|3"}
    floor = {"flows": "|A|B\nA||5\nB|2|", "distances": "|A|B\nA|0|1\nB|1|0"}
    for sheets, model in ((info, "flow-shop"), (cells, "cell-formation"), (floor, "layout")):
        assert jc.read(workbook({name: rows_of(text) for name, text in sheets.items()})).model == model
