"""Tables of operations, in the shapes and with the headings that people give them."""

import pytest

import jaxopt_cells as jc
from tests.files.conftest import answered, routes, rows_of, said, with_answers

pytestmark = pytest.mark.filterwarnings("ignore")

PLAIN = {"axle": [{"saw": 7}, {"mill": 9}], "hub": [{"mill": 4}, {"saw": 6}]}
BODY = "axle,10,saw,7\naxle,20,mill,9\nhub,10,mill,4\nhub,20,saw,6\n"
LOTS = {"axle": [{"saw": 25}, {"mill": 50}], "hub": [{"mill": 17}]}
LOT_BODY = "axle,saw,5,2,10\naxle,mill,20,3,10\nhub,mill,5,4,3\n"


@pytest.mark.parametrize(
    "header",
    [
        "WO #,Oper. No.,Work Ctr,Std Hours",
        "ProductionOrder,OperationSeq,ResourceId,ProcessingTime",
        "LOT_NO,STAGE,EQUIPMENT,PROC_TIME_MIN",
        "Auftrag,Arbeitsgang,Maschine,Dauer",
        "Part number,Op,M/C,Cycle time (s)",
        "Product,Task,Station,Minutes",
        "Shop order no,Routing step,Primary machine,Cutting time",
        "Job Name,Order,Machine Type,Est. duration",
    ],
)
def test_other_headings(read, header):
    problem = read(f"{header}\n{BODY}")
    assert (problem.model, routes(problem)) == ("shop", PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        "job,step,machine,time\naxle,OP10,mill,9\naxle,OP9,saw,7\nhub,OP1,mill,4\nhub,OP2,saw,6\n",
        "job,Operation,machine,time\naxle,cut,saw,7\naxle,bore,mill,9\nhub,bore,mill,4\nhub,cut,saw,6\n",
        "job,Operation,Op no,machine,time\naxle,bore,2,mill,9\n"
        "axle,cut,1,saw,7\nhub,x,1,mill,4\nhub,y,2,saw,6\n",
        'Job,Machine,Time\naxle,saw,7\n",mill,9\nhub,mill,4\n,saw,6\n'.replace('",', '"""",'),
        "Job,Machine,Time\naxle,,\n,saw,7\n,mill,9\nhub,,\n,mill,4\n,saw,6\n",
        "Job,Machine,Time\naxle,saw,7\naxle,mill,9\naxle Total,,16\n"
        "hub,mill,4\nhub,saw,6\nhub,Subtotal,10\nSum,-,26\n",
        "Job,Machine,Time\naxle,saw,7\naxle,mill,9\nhub,mill,4\nhub,saw,6\nTotal,saw,13\nTotal,mill,13\nAverage,all,6.5\n",
        "Job,Machine,Time\naxle,saw,7\naxle,mill,9\nhub,mill,4\nhub,saw,6\n,,26\n",
        "Job,Machine,Time\naxle,saw,7\naxle,mill,9\nhub,mill,4\nhub,saw,6\nWeek 12,All,26\n",
        "Job,Op1 Machine,Op1 Time,Op2 Machine,Op2 Time,Op3 Machine,Op3 Time\n"
        "axle,saw,7,mill,9\nhub,mill,4,saw,6,-,-\n",
        "Order,M1,T1,M2,T2\naxle,saw,7,mill,9\nhub,mill,4,saw,6\n",
        "Order,Machine,Time,Machine,Time\naxle,saw,7,mill,9\nhub,mill,4,saw,6\n",
        "Name,machine_1,machine_2,duration_1,duration_2\naxle,saw,mill,7,9\nhub,mill,saw,4,6\n",
        "Job,First,Second\naxle,saw (7),mill (9)\nhub,mill: 4,saw: 6\n",
        "Job,Machine,Time,Qty,Setup\naxle,saw,7,1,0\naxle,mill,9,1,0\nhub,mill,4,1,0\nhub,saw,6,1,0\n",
        "Job,Step,Machine,Time,Predecessor\naxle,1,saw,7,\naxle,2,mill,9,1\nhub,1,mill,4,-\nhub,2,saw,6,1\n",
        "Name,Batch,Material,Machine,Time\naxle,B7,steel,saw,7\naxle,B7,oil,mill,9\nhub,B8,oil,mill,4\nhub,B8,oil,saw,6\n",
        "Job,Machine,Time\naxle,saw,7\naxle,mill,9\nhub,mill,4\nhub,saw,6\nOverall,any,26\nMax,-,9\nMakespan,,16\n",
        "Job,Machine,Time,Unit\naxle,saw,7,min\naxle,mill,0.15,h\nhub,mill,4,MIN\nhub,saw,0.1,Hours\n",
        "Job,Machine,Time\naxle,saw,0:07\naxle,mill,9 min\nhub,mill,4m\nhub,saw,0.1 h\n",
    ],
)
def test_shapes_of_a_job_shop(read, text):
    problem = read(text)
    assert (problem.model, routes(problem)) == ("shop", PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        "job,machine,time\naxle,L1;L2,5\naxle,mill,3\n",
        "job,machine,time\naxle,L1/L2,5\naxle,mill,3\n",
        'job,machine,time\naxle,"L1, L2",5\naxle,mill,3\n',
        "job,machine,time\naxle,L1 or L2,5\naxle,mill,3\n",
        "job,Eligible machines,time\naxle,L1 L2,5\naxle,mill,3\n",
        "job,machine,time\naxle,\"['L1', 'L2']\",5\naxle,[mill],3\n",
        "job,machine,time\naxle,L1|L2,5|5\naxle,mill,3\n",
        "job,op,machine,time\naxle,O2,mill,3\naxle,O1,L1,5\naxle,O1,L2,5\n",
        "Job,Op,L1,L2,mill\naxle,1,5,5,-\naxle,2,,0,3\n",
        "Job,Step,Machine 1,Time 1,Machine 2,Time 2\naxle,1,L1,5,L2,5\naxle,2,mill,3\n",
    ],
)
def test_shapes_of_a_flexible_shop(read, text):
    problem = read(text)
    assert (problem.model, routes(problem)) == ("shop", {"axle": [{"L1": 5, "L2": 5}, {"mill": 3}]})


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Order,Work centre,Set-up,Run,Order Qty\n" + LOT_BODY, {}),
        ("MO,Resource,setup_min,run_min_per_pc,Qty to make (pcs)\n" + LOT_BODY, {}),
        ("Job,Machine,S/U,Run,Qty\n" + LOT_BODY, {}),
        ("Job,Machine,Teardown,Run,Parts\n" + LOT_BODY, {}),
        ("Part,Machine,Setup,Run,Batch\n" + LOT_BODY, {}),
        ("Job,Machine,Changeover,Duration,Lot size\n" + LOT_BODY, {}),
        (
            "A,B,C,D,E\n" + LOT_BODY,
            {
                "columns": dict(
                    zip(["job", "machine", "setup", "time_each", "quantity"], "ABCDE", strict=True)
                )
            },
        ),
        (
            "Job,Machine,Setup (min),Run (h/100 pcs),Qty\naxle,saw,5,3:20,10\n"
            "axle,mill,20,5,10 pcs\nhub,mill,5,6:40,3\n",
            {},
        ),
        (
            "Job,Machine,Setup (min),Rate (pcs/h),Qty\naxle,saw,5,30,10\n"
            "axle,mill,20,20,10\nhub,mill,5,15,3\n",
            {"unit": "minute"},
        ),
        (
            "JOB,MACHINE,SETUP (M),RUN_H,QTY\naxle,saw,5,0:02,10\naxle,mill,20,0.05,10\nhub,mill,5,0:04,3\n",
            {},
        ),
        ("Job,Machine,Setup,Run (min),Qty\n" + LOT_BODY, {"unit": "min"}),
        (
            "Job,Machine,Setup,Run time per lot,Qty\naxle,saw,5,20,10\naxle,mill,20,30,10\nhub,mill,5,12,3\n",
            {},
        ),
        (
            "Job,Machine,Setup,Run,Total,Qty\naxle,saw,5,20,25,10\naxle,mill,20,30,50,10\nhub,mill,5,12,17,3\n",
            {},
        ),
        (
            "Job,Machine,Setup,Run,Total,Qty\naxle,saw,5,2,25,10\naxle,mill,20,3,50,10\nhub,mill,5,4,17,3\n",
            {},
        ),
        (
            "Job,Machine,Setup,Run,Total run time,Qty\naxle,saw,5,2,20,10\n"
            "axle,mill,20,3,30,10\nhub,mill,5,4,12,3\n",
            {},
        ),
        ("Job,Machine,Setup,Total time,Qty\naxle,saw,5,25,10\naxle,mill,20,50,10\nhub,mill,5,17,3\n", {}),
        (
            "Job,Machine,Time,Qty\naxle,saw,25,10\naxle,mill,50,10\nhub,mill,17,3\n",
            {"columns": {"total": "Time"}},
        ),
        ("Job,Op,Machine,Setup,Run,Qty\naxle,1,saw,5,2,10\naxle,2,mill,20,5,6\nhub,1,mill,5,4,3\n", {}),
        ("Job,Machine,Setup,Run,Qty\naxle,saw,5,2,10\n,mill,20,3\nhub,mill,5,4,3\nTotal,,30,9,13\n", {}),
        (
            "Job,Qty,Machine 1,Setup 1,Time 1,Machine 2,Setup 2,Time 2\n"
            "axle,10,saw,5,2,mill,20,3\nhub,3,mill,5,4\n",
            {},
        ),
        (
            "Job,Machine,Setup,Unit,Run,Unit,Qty\naxle,saw,5,min,120,sec,10\naxle,mill,20,min,3,min,10\nhub,mill,5,min,4,min,3\n",
            {"unit": "minute"},
        ),
    ],
)
def test_quantities_and_setups_make_a_shop(read, text, options):
    try:
        problem = read(text, **options)
    except jc.InputError as error:
        [question] = error.questions
        assert "for each piece or for the whole lot" in question.text
        problem = read(text, **with_answers(options, question.answers[:1]))
    assert (problem.model, routes(problem)) == ("shop", LOTS)


def test_due_dates_are_planned_for_and_a_deadline_is_kept(read):
    text = "job,machine,time,Promised\naxle,saw,7,9\n"
    assert said(read(text)).startswith("read as shop, for tardiness")
    late = text.replace("Promised", "Deadline")
    assert (read(late, objective="tardiness").jobs[0].due, read(late).jobs[0].deadline) == (9, 9)


@pytest.mark.parametrize(
    ("heading", "answers", "weights"),
    [
        ("Priority", ["--column ignore=Priority"], [1, 1, 1]),
        ("Priority", ["--column weight=Priority"], [1, 5, 2]),
        ("Priority", ["--column rank=Priority"], [3, 1, 2]),
        ("Priority (1 = highest)", [], [3, 1, 2]),
        ("Priority (1 = low)", ['--column "weight=Priority (1 = low)"'], [1, 5, 2]),
        ("Weight", ["--column weight=Weight"], [1, 5, 2]),
        ("Weight (kg)", [], [1, 1, 1]),
        ("Tardiness weight", [], [1, 5, 2]),
        ("weight", [], [1, 5, 2]),
    ],
)
def test_a_priority_counts_as_its_heading_or_the_user_says(read, heading, answers, weights):
    text = f"job,machine,time,due,{heading}\na,saw,1,1,1\nb,saw,1,1,5\nc,saw,1,1,2\n"
    assert [job.weight for job in answered(read, text, answers=answers).jobs] == weights


@pytest.mark.parametrize("name", ["Total", "Sum pump", "Average Joe", "Mean"])
def test_a_job_may_be_named_like_a_total(read, name):
    problem = read(f"job,step,machine,time\n{BODY}".replace("hub", name))
    assert routes(problem)[name] == PLAIN["hub"]


@pytest.mark.parametrize("name", ["Press (50 t)", "Paint & dry"])
def test_a_machine_may_have_a_sign_in_its_name(read, name):
    assert routes(read(f'job,machine,time\na,"{name}",3\na,mill,2\n')) == {"a": [{name: 3}, {"mill": 2}]}


def test_the_parts_of_one_order_are_jobs_of_their_own(read):
    problem = read("Order,Part,Op,Machine,Time\nA,p,1,saw,1\nA,p,2,mill,2\nA,q,1,mill,3\nB,p,1,saw,4\n")
    assert routes(problem) == {"A / p": [{"saw": 1}, {"mill": 2}], "A / q": [{"mill": 3}], "B": [{"saw": 4}]}


def test_workers_waits_predecessors_and_assemblies(read):
    shop = read(
        "job,op,machine,time,Operator,Cooling time,Depends on\n"
        "a,A,saw,1,Ann;Bo,2,\na,B,mill,1,-,,\na,C,bench,1,,,A;B\n"
    )
    first, second, third = shop.jobs[0].operations
    assert ([way.worker for way in first.options], first.wait) == (["Ann", "Bo"], 2)
    assert (second.after, third.after, third.name) == ((), (1, 2), "C")
    assert read("job,machine,time,after\na,saw,1,\nb,saw,1,a\n").jobs[1].after == ("a",)
    assembled = read("job,machine,time,worker,product,assembly time\na,saw,1,Al,P,7\nb,saw,2,,P,\n")
    assert (routes(assembled)["P"], assembled.jobs[2].after) == ([{"assembly": 7}], ("a", "b"))


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        (
            "Ref,Pos,Where,How long\n" + BODY,
            'headings are "Ref", "Pos".*--column job=',
            {"columns": {"job": "Ref", "machine": "Where", "time": "How long"}},
            PLAIN,
        ),
        (
            "n,a,b,c,d\n1,7,1,3,5\n2,7,2,4,6\n3,8,1,4,2\n4,8,2,3,1\n",
            "no table fits",
            {"columns": {"job": "a", "machine": "c", "time": "d", "step": "b", "ignore": "n"}},
            {"7": [{"3": 5}, {"4": 6}], "8": [{"4": 2}, {"3": 1}]},
        ),
        (
            "job,Pos,machine,time\na,2,mill,1\na,1,saw,2\n",
            "--column step=Pos",
            {"columns": {"step": "Pos"}},
            {"a": [{"saw": 2}, {"mill": 1}]},
        ),
        (
            "job,Operation,machine,time\na,cut,S1,1\na,cut,S2,2\n",
            "--column step=Operation",
            {"columns": {"step": "Operation"}},
            {"a": [{"S1": 1, "S2": 2}]},
        ),
        (
            "job,Operation,machine,time\na,cut,S1,1\na,cut,S2,2\n",
            "--column in_turn=Operation",
            {"columns": {"in_turn": "Operation"}},
            {"a": [{"S1": 1}, {"S2": 2}]},
        ),
        (
            "job,Op,machine,time\na,K2,saw,1\na,K1,mill,2\nb,K1,mill,3\n",
            "--column in_turn=Op ",
            {"columns": {"in_turn": "Op"}},
            {"a": [{"saw": 1}, {"mill": 2}], "b": [{"mill": 3}]},
        ),
        (
            "job,machine,time\na,drill/tap,1\na,drill,2\n",
            "--column options=machine",
            {"columns": {"options": "machine"}},
            {"a": [{"drill": 1, "tap": 1}, {"drill": 2}]},
        ),
        (
            "job,machine,time\na,drill/tap,1\na,drill,2\n",
            "--column machine=machine",
            {"columns": {"machine": "machine"}},
            {"a": [{"drill/tap": 1}, {"drill": 2}]},
        ),
        (
            "Part,Order,Machine,Time\np,1,saw,1\np,2,mill,2\nq,1,mill,3\n",
            "--column job=Part",
            {"columns": {"job": "Part"}},
            {"p": [{"saw": 1}, {"mill": 2}], "q": [{"mill": 3}]},
        ),
        (
            "job,machine,Setup (min),Run\na,saw,30,2\n",
            "has no unit.*--unit",
            {"unit": "hour"},
            {"a": [{"saw": 2.5}]},
        ),
        (
            "job,machine,time\na,saw,1:30\na,mill,2\n",
            "has no unit.*--unit",
            {"unit": "hour"},
            {"a": [{"saw": 1.5}, {"mill": 2}]},
        ),
        (
            "job,machine,Run,Total,Qty\na,saw,2,70,10\n",
            "is 70, but the other times give 20",
            {"columns": {"ignore": "Run"}},
            {"a": [{"saw": 70}]},
        ),
        (
            "job,machine,Run each,Qty,Order qty\na,saw,2,3,4\n",
            '"Qty" and "Order qty"',
            {"columns": {"quantity": "Order qty", "ignore": "Qty"}},
            {"a": [{"saw": 8}]},
        ),
        (
            "Part,Route,Times\np,saw > mill,3 > 4\n",
            "no table fits|missing",
            {"model": "job-shop"},
            {"p": [{"saw": 3}, {"mill": 4}]},
        ),
        (
            "Job,Saw,Mill,Release\na,3,4,2\n",
            "--model shop",
            {"model": "shop"},
            {"a": [{"Saw": 3}, {"Mill": 4}]},
        ),
    ],
)
def test_a_refusal_gives_the_option_that_settles_it(read, text, message, options, expected):
    with pytest.raises(jc.InputError, match=f"(?s){message}"):
        read(text)
    assert routes(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Job,Machine,Time\na,saw,1\nb,saw,1\n,mill,2\na,mill,2\n", {}, 'line 4, column "Job": is empty'),
        ("Job,Machine,Run,Qty\na,saw,1,5\nb,saw,1,\n", {}, 'line 3, column "Qty": is empty'),
        ("Job,Machine,Run,Qty\na,saw,1,many\n", {}, 'must be a number, not "many"'),
        ("Job,Machine,Time (min)\na,saw,1:30\n", {}, r"\(hh:mm\) or \(mm:ss\)"),
        ("Job,Machine,Time\na,saw,1\na,-,3\n", {}, '"-" names no machine'),
        ("Job,Machine,Time\na,saw > mill,3\n", {}, "seems to be a route"),
        ("Job,Machine,Time\na,L1;L2,3;4;5\n", {}, "3 times for 2 machines"),
        ('Job,Machine,Time\na,"L1,L2","3,4"\n', {}, "one time or two"),
        ("Job,M1,T1,M2,T2\na,saw,1,mill,2\na,saw,1,mill,2\n", {}, '"a" is listed twice'),
        ("Job,Processing time,Due date\na,3,9\nb,4,5\n", {}, 'the column "machine" is missing'),
        ("job,machine,time\na,saw,1\n", {"columns": {"job": "Jbo"}}, 'unknown heading "Jbo"'),
        ("job,machine,time\na,saw,1\n", {"columns": {"jbo": "job"}}, 'unknown role "jbo"'),
        ("job,machine,time\na,saw,1\n", {"columns": "job"}, "columns: expected"),
        ("job,machine,time,x\na,saw,1,2\n", {"columns": {"count": "x"}}, "has no use for a count"),
        ("job,machine,time\na,saw,1\n", {"unit": "fortnight"}, "unknown unit"),
    ],
)
def test_what_cannot_be_meant_is_refused(read, text, options, message):
    with pytest.raises(jc.InputError, match=message):
        read(text, **options)


TIMES_BY_STEP = "Job|O1|O2\naxle|7|9\nhub|4|6"


@pytest.mark.parametrize(
    "sheets",
    [
        {"Processing Time": TIMES_BY_STEP, "Machines Sequence": "Job|O1|O2\naxle|saw|mill\nhub|mill|saw"},
        {"A": "Job|1|2\nhub|mill|saw\naxle|saw|mill", "B": "Job|1|2\naxle|7|9\nhub|4|6"},
        {
            "Machines": "|Step 1|Step 2\naxle|saw|mill\nhub|mill|saw",
            "Times": "|mill|saw|Total\naxle|9|7|16\nhub|4|6|10",
        },
        {"Routing": "Part|saw|mill\naxle|1|2\nhub|2|1", "Durations": "Part|saw|mill\naxle|7|9\nhub|6|4"},
    ],
)
def test_a_matrix_of_machines_and_one_of_times(workbook, sheets):
    path = workbook({name: rows_of(text) for name, text in sheets.items()})
    assert routes(jc.read(path)) == routes(jc.read(path, sheet=next(iter(sheets)))) == PLAIN


def test_numbers_below_numbered_machines_may_be_steps_or_machines(workbook):
    path = workbook(
        {
            "Sequence": rows_of("Job|M1|M2|M3\na|2|3|1\nb|1|2|3"),
            "Times": rows_of("Job|M1|M2|M3\na|5|6|7\nb|8|9|4"),
        }
    )
    with pytest.raises(jc.InputError, match=r"(?s)--column step=M1 .*--column machine=M1 "):
        jc.read(path)
    assert routes(jc.read(path, columns={"step": "M1"}))["a"] == [{"2": 5}, {"3": 6}, {"1": 7}]
    assert routes(jc.read(path, columns={"machine": "M1"}))["a"] == [{"M3": 7}, {"M1": 5}, {"M2": 6}]
