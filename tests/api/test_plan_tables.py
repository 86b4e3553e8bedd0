"""Plans that come back from a workbook or CSV, as they were written or after a person has edited them."""

import csv
import datetime
import json
import shutil

import openpyxl
import pytest

import jaxopt_cells as jc
from jaxopt_cells.core.faults import Faults
from tests import ROOT
from tests.models.shop import shops
from tests.views.conftest import ROWS, week

EXAMPLES = sorted((ROOT / "examples").glob("*.json"))
SAMPLES = ROOT / "tests" / "samples" / "format1"


def solved(name):
    problem = jc.read(ROOT / "examples" / f"{name}.json")
    return problem, jc.solve(problem, iterations=0)


def edit(path, *changes, sheet="solution"):
    """Each change is the number of a row, a heading and a value. Without the last two, the row goes."""
    if path.suffix == ".csv":
        rows = list(csv.reader(path.open(encoding="utf-8-sig", newline="")))
        for row, *cell in changes:
            if cell:
                rows[row - 1][rows[0].index(cell[0])] = cell[1]
            else:
                del rows[row - 1]
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
        return path
    book = openpyxl.load_workbook(path)
    header = [cell.value for cell in book[sheet][1]]
    for row, *cell in changes:
        if cell:
            book[sheet].cell(row, header.index(cell[0]) + 1).value = cell[1]
        else:
            book[sheet].delete_rows(row)
    book.save(path)
    return path


def faults(problem, path):
    with pytest.raises(jc.InvalidSolution) as caught:
        jc.check(problem, path)
    return [fault.text for fault in Faults.of(caught.value)]


@pytest.fixture(params=["xlsx", "csv"])
def path(request, tmp_path):
    return tmp_path / f"plan.{request.param}"


@pytest.fixture
def planned(path):
    jc.solve(week(), start={"operations": ROWS}, now=7).save(path)
    return path


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_every_model_reads_its_table_back(example, path):
    problem, result = solved(example.stem)
    result.save(path)
    assert jc.check(problem, path) == result.objective
    assert jc.solve(problem, start=path, iterations=0).history[0][1] == result.objective


@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("tables/*")), ids=lambda path: path.name)
def test_the_tables_of_a_release_are_read(sample):
    name = sample.name.partition(".")[0]
    claimed = json.loads((SAMPLES / f"{name}.result.json").read_text(encoding="utf-8"))["objective"]
    assert jc.check(jc.read(SAMPLES / f"{name}.json"), sample) == pytest.approx(claimed)


def test_awkward_plans_come_back(path):
    problems = [shops.awkward_shop(seed, 8) for seed in range(10)]
    names = [
        "=1+1",
        "'=x",
        "007",
        "7",
        " padded ",
        "a;b,c",
        '"q"',
        "<r>x</r>",
        "two\nlines",
        "تراش",
        "TRUE",
        "1/2",
    ]
    thirds = [
        {"name": n, "operations": [{"name": n, "machine": n, "time": (i + 1) / 3}] * 2}
        for i, n in enumerate(names)
    ]
    problems.append(jc.Shop(jobs=thirds, clock={"start": "2027-01-04", "unit": "second"}))
    by_cell = jc.generate("flow-shop", parts=12, machines=6, cells=3).to_dict()
    problems.append(
        jc.FlowShop(**{k: by_cell[k] for k in ("machines", "parts", "setups")}, family_order="by_cell")
    )
    problems.append(
        jc.FlowShop(
            machines=[{"name": "m"}], parts=[{"name": n, "plans": [{"m": t}]} for t, n in enumerate("ab")]
        )
    )
    for problem in problems:
        if (result := jc.solve(problem, iterations=0)).solution:
            result.save(path)
            assert jc.check(problem, path) == result.objective


def at(day, hour):
    return datetime.datetime(2027, 1, day, hour)


@pytest.mark.parametrize(
    "changes",
    [
        [(4, "start_at", at(5, 9)), (4, "end_at", at(5, 13))],
        [(4, "start_at", "05/01/2027 09:00"), (4, "end_at", "01/05/2027 1:00 PM")],
        [(4, "start", 25), (4, "end", 29)],
        [(4, "start", 25), (4, "start_at", at(5, 9)), (4, "end_at", at(5, 13))],
    ],
)
def test_an_edit_counts_whether_it_is_to_the_date_or_the_number(changes, planned):
    assert jc.check(week(), edit(planned, *changes)) == 13


def test_an_edit_to_the_dispatch_list_counts(tmp_path):
    jc.solve(week(), start={"operations": ROWS}, now=0, freeze=100).save(path := tmp_path / "plan.xlsx")
    assert jc.check(week(), edit(path, (6, "start", at(5, 9)), (6, "end", at(5, 13)), sheet="dispatch")) == 13
    edit(path, (5, "unit", 3), sheet="dispatch")
    assert faults(week(), path) == [
        'sheet "dispatch", row 5: job "free" step 1 is on unit 3, but machine "mill" has 2'
    ]
    edit(path, (5, "unit", 2))
    with pytest.raises(jc.InputError, match='sheet "dispatch", row 5: this operation was also changed'):
        jc.check(week(), path)
    edit(path, (5, "unit", 2), (2, "start", "soon"), sheet="dispatch")
    with pytest.raises(jc.InputError, match=r'sheet "dispatch", cell D2 \("start"\): must be a date'):
        jc.check(week(), path)
    with pytest.warns(UserWarning, match="1 fewer operations"):
        assert jc.check(week(), edit(path, (2,), sheet="dispatch")) == 13


@pytest.mark.parametrize("example", ["bicycles", "valve-line", "pump-works"])
def test_no_edit_to_any_models_dispatch_list_is_overlooked(example, tmp_path):
    problem, result = solved(example)
    result.save(path := tmp_path / "plan.xlsx")
    header, *rows = openpyxl.load_workbook(path)["dispatch"].values
    decided = [(number, row) for number, row in enumerate(rows, 2) if row[-1] != "-"]
    edit(path, *((number, "end", row[header.index("end")] + 1) for number, row in decided), sheet="dispatch")
    assert sum("but takes" in line for line in faults(problem, path)) == len(decided)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([(3, "start_at", "soon")], r'3.*"start_at"\)?: must be a date and time such as .*, not "soon"'),
        ([(3, "start_at", None)], r'3.*"start_at"\)?: is empty'),
        ([(3, "start_at", datetime.time(9))], "must be a date and time"),
        ([(3, "unit", 1.5)], "must be a whole number"),
        ([(3, "unit", "x")], r'plan\.\w+: [^:]*: must be a number, not "x"'),
        ([(3, "end", "1,845")], "may be 1845 or 1.845; write it without"),
        ([(3, "start", 5), (3, "start_at", at(4, 14))], "is 2027-01-04 14:00, but the start is 5"),
        ([(1, "job", "order")], 'no plan for this problem: it has no column "job"'),
        ([(1, "name", "machine")], 'the column "machine" comes twice'),
    ],
)
def test_a_cell_that_cannot_be_read_is_named(changes, message, planned):
    with pytest.raises(jc.InputError, match=message):
        jc.check(week(), edit(planned, *changes))


def test_every_broken_rule_is_listed_with_its_rows(planned, cli, tmp_path):
    jc.write(week(), tmp_path / "week.json")
    edit(
        planned,
        (3, "start_at", at(4, 10)),
        (3, "end_at", at(4, 12)),
        (4, "worker", "nobody"),
        (5, "job", "ghost"),
    )
    done = cli("check", "week.json", planned.name)
    lines = [line.replace("line", "row") for line in done.stderr.splitlines()]
    assert (done.returncode, len(lines)) == (1, 4)
    assert (
        'row 3 and row 2: overlap on machine "saw", unit 1: job "late" step 1 starts at 2 (2027-01-04 10:00)'
        in lines[0]
    )
    assert 'row 4: job "late" step 2 has no option' in lines[1]
    assert 'row 5: unknown job "ghost"' in lines[2]
    assert lines[3] == f'invalid: {planned.name}: job "free" step 1 is missing'


@pytest.mark.parametrize(
    ("example", "heading", "value", "words"),
    [
        ("bicycles", "start", -5, "but takes"),
        ("pump-works", "machine", "none", "not one of its options"),
        ("valve-line", "end", 999, "but takes"),
        ("exams", "colour", 0, "colours count from 1"),
        ("seasons", "location", 99, "the locations are"),
        ("gear-shop", "cell", 0, "is in cell 0"),
    ],
)
def test_every_model_lists_several_faults(example, heading, value, words, tmp_path):
    problem, result = solved(example)
    result.save(path := tmp_path / "plan.csv")
    found = [
        line
        for line in faults(problem, edit(path, (2, heading, value), (4, heading, value)))
        if words in line
    ]
    assert [line[:7] for line in found] == ["line 2:", "line 4:"]


def test_a_flow_shop_takes_its_order_from_the_times(tmp_path):
    parts = [{"name": "a", "plans": [{"m": 1, "n": 4}]}, {"name": "b", "plans": [{"m": 3, "n": 1}]}]
    problem, path = jc.FlowShop(machines=[{"name": "m"}, {"name": "n"}], parts=parts), tmp_path / "plan.csv"

    def table(rows):
        path.write_text("part,machine,start,end\n" + rows.replace(" ", "\n"))
        return path

    assert jc.check(problem, table("a,m,3,4 a,n,4,8 b,m,0,3 b,n,3,4")) == 8
    with pytest.warns(UserWarning, match="no needless idle time"):
        assert jc.check(problem, table("a,m,0,1 a,n,1,5 b,m,1,4 b,n,8,9")) == 6
    assert "must keep one order" in faults(problem, table("a,m,0,1 a,n,5,9 b,m,1,4 b,n,4,5"))[0]
    assert 'before it leaves "m"' in faults(problem, table("a,m,0,1 a,n,0,4 b,m,1,4 b,n,4,5"))[0]
    assert "overlap" in faults(problem, table("a,m,0,1 a,n,1,5 b,m,1,4 b,n,4,5"))[0]
    assert "is missing on machine" in faults(problem, table("a,m,0,1 a,n,1,5 b,m,1,4"))[0]
    path.write_text("part,plan\nb,1\na,1\n")
    assert jc.check(problem, path) == 8


def test_a_table_of_ones_own_may_name_its_steps_and_use_decimal_commas(tmp_path):
    steps = [{"name": name, "machine": "m", "time": 1.125} for name in ("10", "20")]
    (path := tmp_path / "plan.csv").write_text(
        "Week 1\nJob;Step;Machine;Start;End\n7;10;M;0;1,125\n7;20;M;1,5;2,625\n"
    )
    assert jc.check(jc.Shop(jobs=[{"name": "007", "operations": steps}]), path) == 2.625


@pytest.mark.parametrize("example", ["bicycles", "valve-line", "pump-works", "metal-works"])
def test_a_partial_or_broken_start_is_repaired_with_a_note(example, path):
    problem, result = solved(example)
    result.save(path)
    edit(path, (2, "start_at" if problem.model == "shop" else "start", None), (3,), (4,))
    key = "sequence" if problem.model == "flow-shop" else "operations"
    rows, ghost = result.solution[key], {"job": "ghost", "part": "ghost"}
    for start in (path, {key: rows[::2]}, {key: []}, {key: [*rows[::-1], rows[0] | ghost, rows[0]]}):
        repaired = jc.solve(problem, start=start, iterations=0)
        assert jc.check(problem, repaired) == repaired.objective
        assert start is path or any(note.startswith("the start was repaired") for note in repaired.notes)
    with pytest.raises(jc.InputError, match="for another problem"):
        jc.solve(problem, start={key: [row | ghost for row in rows]})


def test_a_repair_keeps_the_order_of_the_start():
    problem = jc.generate("job-shop", jobs=6, machines=4)
    rows = [
        {"job": job.name, "step": step, "start": 10 * turn + step}
        for turn, job in enumerate(reversed(problem.jobs))
        for step in range(1, 5)
    ]
    free, ends = {}, []
    for job in reversed(problem.jobs):
        end = 0
        for operation in job.operations:
            end = free[operation.machine] = max(end, free.get(operation.machine, 0)) + operation.time
        ends.append(end)
    assert jc.solve(problem, start={"operations": rows}, iterations=0).history[0][1] == max(ends)
    other = jc.solve(jc.generate("job-shop", jobs=6, machines=4, seed=5), iterations=0)
    with pytest.raises(jc.InputError, match=r"another problem: .* machines that cannot do them"):
        jc.solve(problem, start=other)


def test_a_problem_or_an_empty_result_is_no_plan(path):
    problem = solved("bicycles")[0]
    with pytest.raises(jc.InputError, match='this is no plan: it has no sheet "solution"'):
        jc.check(problem, ROOT / "examples" / "bicycles.xlsx")
    jc.solve(jc.Colouring(vertices=["a", "b"], arcs=[["a", "b"], ["b", "a"]])).save(path)
    with pytest.raises(jc.InputError, match="there is no plan in it"):
        jc.check(problem, path)


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "xlsx", "json"])
def test_tuesday_keeps_mondays_time_zero_and_a_failure_keeps_its_plan(ending, cli, tmp_path):
    header, name = "job,machine,time (h),release,deadline\n", f"plan.{ending}"
    orders = ["a,m,30,2027-01-04,\n", "b,m,5,2027-01-05,\n"]
    (tmp_path / "monday.csv").write_text(header + "".join(orders))
    (tmp_path / "tuesday.csv").write_text(header + orders[1] + "c,m,2,2027-01-05,\n")
    (tmp_path / "hopeless.csv").write_text(header + "".join(orders) + "c,m,2,2027-01-05,2027-01-05T08:00\n")
    jc.solve(jc.read(tmp_path / "monday.csv"), iterations=0).save(tmp_path / name)
    shutil.copy(tmp_path / name, tmp_path / "copy")
    again = "--start", name, "--now", "2027-01-05T07:00", "--iterations", 0, "--output", name
    failed = cli("solve", "hopeless.csv", *again)
    assert (failed.returncode, f"left {name} as it was" in failed.stdout) == (1, True)
    assert (tmp_path / name).read_bytes() == (tmp_path / "copy").read_bytes()
    done = cli("solve", "tuesday.csv", *again)
    assert "makespan 37" in done.stdout
    assert "moved: nothing\nadded: c\ncancelled: a" in done.stdout


def test_a_plan_for_another_problem_gets_one_message(tmp_path):
    for example in EXAMPLES:
        problem = jc.read(example)
        periods = {"periods": problem.periods} if problem.model == "layout" else {}
        jc.solve(jc.generate(problem.model, **periods), iterations=0).save(tmp_path / "plan.csv")
        (fault,) = faults(problem, tmp_path / "plan.csv")
        assert fault.startswith("this plan is for another problem")
