"""CSV files as people save them."""

import pytest

import jaxopt_cells as jc
from tests.files.conftest import said

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "job,machine,time\n007,saw,2.5\n007,NA,1200\nfork,NA,4\n"
SHOP = jc.Shop(
    jobs=[
        {"name": "007", "operations": [{"machine": "saw", "time": 2.5}, {"machine": "NA", "time": 1200}]},
        {"name": "fork", "operations": [{"machine": "NA", "time": 4}]},
    ]
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r").rstrip(),
    "semicolons": GERMAN,
    "thousands": GERMAN.replace("1200", "1.200"),
    "english thousands": CLEAN.replace("1200", '"1,200"'),
    "spaced thousands": GERMAN.replace("1200", "1\xa0200"),
    "declared": "sep=;\n" + GERMAN,
    "quoted comma": CLEAN.replace("2.5", '"2,5"'),
    "header": CLEAN.replace("job,machine,time", " Job  Name, MACHINE_ID ,Processing time (min)"),
    "title": "Orders, week 12\n\nMachine list;;\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "persian digits": CLEAN.replace("2.5", "۲٫۵").replace("1200", "\u200f۱۲۰۰"),
    "header again": CLEAN.replace("fork", "# page 2\njob,machine,time\nfork"),
    "steps": "time,step,machine,job\n1200,2,NA,007\n4,1,NA,fork\n2.5,1,saw,007\n",
    "row of units": CLEAN.replace("time\n", "time\n-,,[min]\n"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
}


@pytest.mark.parametrize("name", ["shop.csv", "shop.txt"])
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_untidy_files_give_the_clean_problem(read, content, name):
    assert read(content, name) == SHOP


@pytest.mark.parametrize(
    ("page", "job", "machine"),
    [
        ("cp1252", "Tür", "Fräse"),
        ("cp1252", "façade", "perceuse électrique"),
        ("cp932", "歯車", "旋盤"),
        ("cp1250", "wałek", "piła"),
        ("cp1250", "hřídel", "svářečka"),
        ("cp1251", "вал", "Станок"),
        ("cp1256", "چرخ دنده", "تراش"),
    ],
)
def test_code_pages_are_recognised(read, page, job, machine):
    text = CLEAN.replace("fork", job).replace("saw", machine)
    with pytest.warns(UserWarning, match=f"read as {page}"):
        assert read(text.encode(page)) == read(text)
    assert read(text.encode(page), encoding=page) == read(text)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("".join(f"{line},note\n" for line in CLEAN.splitlines()), 'carried to the result\'s table: "note"'),
        (CLEAN + "Total,,1206.5\n", "line 5: left out a row of totals"),
        ("".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())), '"column 1"'),
        (CLEAN.replace("fork,NA", "fork,n a"), '"n a" and "NA" are one name'),
    ],
)
def test_what_cannot_change_the_plan_is_told_without_a_warning(read, content, message):
    assert (read(content), message in said(read(content))) == (SHOP, True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.5", "-1"), 'line 2, column "time": must not be negative'),
        (CLEAN.replace("2.5", "NaN"), 'line 2, column "time": must be a number, not "NaN"'),
        (CLEAN.replace("2.5", "1e999"), "must be a finite number"),
        (CLEAN.replace("2.5", "2,5"), "line 2: has 4 cells, but the header has 3; a decimal comma"),
        (CLEAN[:-3], 'line 4, column "time": is empty'),
        (CLEAN.replace("fork", '"fork'), "line 4: a quotation mark is not closed"),
        (CLEAN.replace("machine", "machin"), "--column machine=machin"),
        ("job,machine\na,saw\n", 'line 1: the column "time" is missing'),
        ("job,machine,time,relase\na,saw,1,3\n", "--column release=relase"),
        ("job,machine,time,Time\na,saw,1,3\n", 'both "time" and "Time"'),
        ("job,machine,time\n", "no rows below the header"),
        ("job,step,machine,time\na,1,saw,1\na,1,saw,2\n", '"a" has the step 1 twice'),
        ("job,step,machine,time\na,1,saw,1\na,,mill,2\n", 'line 3, column "step": is empty'),
        ("job,machine,time,due\na,saw,1,5\na,mill,2,6\n", 'is 6, but elsewhere "a" has 5'),
        ("job;machine;time\na;saw;1.200\n", 'line 2.*--decimal . +it is 1.200.*--decimal "," +it is 1200'),
        ('job,machine,time\na,saw,"1,200"\n', "--decimal"),
        (CLEAN.replace("fork", "Tür").encode() + b"\xc3", "byte 52: broken utf-8; is the file cut off"),
        ("a,b\nc,d\n", "no table fits a model"),
        ("part,A,B\np,1,\nq,1,1\n", "fits cell-formation and flow-shop; say which with --model"),
        ("part,A,B\np,3,2\np,1,4\n", 'line 3, column 1: "p" is listed twice'),
        ("part,A,A\np,3,2\n", '"A" heads two columns'),
        ("part,A,B\np,3,2\nq\n", '"q" has no time on any machine'),
        ("3,4\n5,6\n", "expected a matrix with a row of names"),
        (",A,B\nA,,3\nB,2,\n", "add --grid ROWSxCOLUMNS"),
        (",p,q\nA,x,-2\nB,1,x\nC,x,x\nD,x,x\nE,x,x\n", 'part "q" on machine "A": must be a number or x'),
        ("from,to,kind\na,b,ark\n", 'did you mean "arc"'),
        (b"\xd0\xcf\x11\xe0rest", "not a workbook, or a damaged one"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_fault_is_named_with_its_place(read, content, message):
    with pytest.raises(jc.InputError, match=rf"(?s)shop\.csv: .*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    text = "job;machine;time\na;saw;1.200\n"
    assert [read(text, decimal=mark).jobs[0].operations[0].time for mark in ".,"] == [1.2, 1200]
    assert read("1 1\n0 2,5\n", "shop.jsp", decimal=",").jobs[0].operations[0].time == 2.5
    assert read("part,A,B\np,1,\nq,1,1\n", model="flow-shop").parts[0].plans == ({"A": 1},)
    for options, message in [
        ({"decimal": ";"}, "decimal: must be"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "base64"}, "unknown encoding"),
        ({"grid": "2x2"}, "--grid is for layouts"),
        ({"grid": "big"}, "such as 3x4"),
        ({"sheet": "one"}, "unknown sheet"),
    ]:
        with pytest.raises(jc.InputError, match=message):
            read(CLEAN, **options)


def test_one_table_holds_releases_and_products(read):
    shop = read("job,machine,time,release,product,assembly time\na,saw,1,5,P,7\na,mill,2\nb,saw,3,,Q\n")
    assert [(job.release, job.product) for job in shop.jobs] == [(5, "P"), (0, "Q")]
    assert [product.assembly_time for product in shop.products] == [7, 0]


def test_several_machines_for_a_step_are_its_options(read):
    shop = read("job,step,machine,time\na,2,saw,1\na,1,mill,2\na,1,lathe,3\n")
    assert [[option.machine for option in step.ways] for step in shop.jobs[0].operations] == [
        ["mill", "lathe"],
        ["saw"],
    ]


@pytest.mark.parametrize(
    "text",
    [
        ",p,q\nsaw,1,0\nmill,1,1\n",
        "Cell study\nDate:,today\n\nMachine;p;q;Total\nsaw;x;;1\nmill;X;x;2\nTotal;2;1;3\n".replace(";", ","),
        "part,saw,mill\np,x,x\nq,-,x\n",
        "part,machine\np,saw\np,mill\nq,mill\n",
    ],
)
def test_an_incidence_matrix(read, text):
    parts = [{"name": "p", "machines": ["saw", "mill"]}, {"name": "q", "machines": ["mill"]}]
    machines = [{"name": "saw"}, {"name": "mill"}]
    assert read(text) == jc.CellFormation(objective="efficacy", machines=machines, parts=parts)


@pytest.mark.parametrize(
    "text",
    [
        "Part,1,2\n1,3,2.5\n2,,4\n",
        "Times\n;1;2;Remark\n1;3;2,5;urgent\n2;-;4;\n".replace(";1;2", "part;1;2"),
        "machine,1,2\n1,3,\n2,2.5,4\n",
    ],
)
def test_a_matrix_of_times(read, text):
    parts = [{"name": 1, "plans": [{"1": 3, "2": 2.5}]}, {"name": 2, "plans": [{"2": 4}]}]
    assert read(text) == jc.FlowShop(machines=[{"name": 1}, {"name": 2}], parts=parts)


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C\nA,0,5,0\nB,2,0,7\nC,0,0,0\n",
        "From/To\tC\tB\tA\nA\t\t5\t-\nB\t7\t-\t2\n",
        "from,to,flow\nA,B,5\nB,A,2\nB,C,7\n",
    ],
)
def test_a_from_to_chart(read, text):
    assert read(text, grid="1x3") == jc.Layout(
        grid={"rows": 1, "columns": 3},
        facilities=[{"name": name} for name in "ABC"],
        flows=[[[0, 5, 0], [2, 0, 7], [0, 0, 0]]],
    )


def test_a_list_of_links(read):
    graph = read("From,To,Kind\na,b,Arc\nb,c,\n")
    assert graph == jc.Colouring(vertices=["a", "b", "c"], arcs=[["a", "b"]], edges=[["b", "c"]])
