"""Bad input, workbooks, and other models' files read as shops."""

import copy
import datetime
import json

import pytest

import jaxopt_cells as jc
from tests import ROOT
from tests.models.shop import shops
from tests.models.shop.test_check import SHOP


def changed(path, value):
    fields = place = copy.deepcopy(SHOP)
    *keys, last = [int(key) if key.isdigit() else key for key in path.split()]
    for key in keys:
        place = place[key]
    place[last] = value
    return fields


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (
            "machines 0 calendar",
            "day",
            'machines #1 "lathe": calendar: unknown calendar "day"; did you mean "days"',
        ),
        ("jobs 0 after", ["C"], 'after: a circle: "A" after "C" after "A"'),
        ("jobs 0 after", ["Q"], 'jobs #1 "A", after: unknown job "Q"'),
        ("jobs 0 operations 0 after", [2], "operations #1: after: 2 is neither"),
        ("jobs 0 operations 1 after", ["10"], 'after: "10" is neither'),
        ("clock", None, 'need a "clock"'),
        ("jobs 0 due", "4.1.2027", 'jobs #1 "A", due: must be a date'),
        ("jobs 0 due", "2027-01-04T08:00+01:00", "without a zone"),
        ("jobs 0 operations 0 pausable", False, "takes 9 without a pause, but the longest shift"),
        ("jobs 1 operations 1 fixed", {"start": 1}, "is before the job's release"),
        ("jobs 1 operations 1 fixed", {"unit": 2}, "no option with the machine, worker and units"),
        ("jobs 0 operations 1 fixed", {"start": 29}, "not open all the time from its fixed start"),
        ("jobs 1 operations 0 fixed", {"start": 6, "machine": "lathe"}, 'collides on the worker "fitter"'),
        ("jobs 1 operations 0 machine", "lathe", 'has "options"'),
        ("jobs 2 operations 0", {"time": 1}, 'needs a "machine"'),
        ("jobs 2 operations 0", {"options": [{"machine": "a"}] * 2}, "same machine and worker"),
        ("jobs 2 operations 0 time", 10**7, "more than the limit of 1,000"),
        ("jobs 2 release", 10**17, "more than the limit of 1,000"),
        ("setups 0 machine", "lath", 'setups #1, machine: unknown machine "lath"'),
        ("setups 0 to", "*", "must name a family"),
        ("workers 0 closed", [[5, 4]], "closed #1: ends at 4, before it begins"),
        ("workers 0 closed", [5], "must be a date, or a list"),
        ("calendars 0 weekly 0 from", "8h", "must be a time of day"),
        ("calendars 0 weekly 0 days", ["monday"], 'did you mean "mon"'),
        ("objective", "lateness", "objective: unknown term"),
        ("objective", {"setup": 0}, "a weight above 0"),
    ],
)
def test_bad_input_is_named_with_its_place(path, value, message):
    with pytest.raises(jc.InputError, match=message):
        jc.Shop(**changed(path, value))


def test_a_machine_and_a_worker_that_are_never_open_together():
    fields = changed("jobs 2 operations 0 worker", "owl")
    fields["calendars"].append(
        {"name": "nights", "weekly": [{"days": ["mon"], "from": "22:00", "to": "06:00"}]}
    )
    fields["workers"].append({"name": "owl", "calendar": "nights"})
    with pytest.raises(jc.InputError, match=r'jobs #3 "C", operations #1: .* never open together'):
        jc.Shop(**fields)


def test_dates_may_be_objects_and_steps_may_be_named():
    assert jc.Shop(**changed("jobs 0 due", datetime.date(2027, 1, 4))) == jc.Shop(**SHOP)
    steps = [{"name": name, "machine": name, "time": 2, "after": []} for name in "ab"]
    steps.append({"machine": "c", "time": 1, "after": ["a", 2]})
    assert jc.solve(jc.Shop(jobs=[{"name": 1, "operations": steps}])).objective == 3


@pytest.mark.parametrize("ending", [".json", ".xlsx"])
def test_a_shop_is_written_and_read_without_loss(ending, tmp_path):
    for problem in [jc.Shop(**SHOP), jc.generate("shop", jobs=9), *map(shops.awkward_shop, range(8))]:
        jc.write(problem, tmp_path / f"shop{ending}")
        assert jc.read(tmp_path / f"shop{ending}").to_dict() == problem.to_dict()


def test_a_table_with_due_dates_is_planned_for_them_or_for_another_objective(tmp_path):
    (path := tmp_path / "orders.csv").write_text("job,machine,time,due\na,saw,5,9\nb,saw,2,2\n")
    assert jc.solve(jc.read(path)).objective == 0
    assert jc.solve(jc.read(path, objective="flow_time=2,makespan"), "exact").objective == 2 * (2 + 7) + 7
    for objective, message in (("setup=x", "must be a number"), ("late", "unknown term")):
        with pytest.raises(jc.InputError, match=message):
            jc.read(path, objective=objective)


@pytest.mark.parametrize("name", ["bicycles.json", "bicycles.xlsx", "a.jsp", "a.fjs"])
def test_job_shops_and_flexible_shops_keep_their_plans_as_shops(name, tmp_path):
    path = ROOT / "examples" / name
    if name.startswith("a."):
        flexible = jc.generate("agv-shop", jobs=6, vehicles=0, stations=2)
        jobs = jc.generate("job-shop", jobs=10, machines=10)
        jc.write(jobs if name == "a.jsp" else _numbered(flexible), path := tmp_path / name)
    own, shop = (jc.solve(jc.read(path, model=model), iterations=500) for model in (None, "shop"))
    assert (shop.model, shop.objective, shop.bound) == ("shop", own.objective, own.bound)
    assert jc.solve(jc.read(path, model="shop"), iterations=1, start=shop).objective <= shop.objective


def _numbered(problem):
    number = {name: i for i, name in enumerate(problem.machines, 1)}
    jobs = [
        [
            {"options": [{"machine": number[o.machine], "time": o.time} for o in step.options]}
            for step in job.operations
        ]
        for job in problem.jobs
    ]
    return jc.AgvShop(jobs=[{"name": i, "operations": steps} for i, steps in enumerate(jobs, 1)])


def test_what_a_shop_cannot_state_is_refused():
    with pytest.raises(jc.InputError, match="has vehicles"):
        jc.read(ROOT / "examples" / "pump-works.json", model="shop")
    with pytest.raises(jc.InputError, match='says "layout", not "shop"'):
        jc.read(ROOT / "examples" / "seasons.json", objective="tardiness")


@pytest.mark.slow
def test_the_command_takes_an_objective_and_draws_the_plan(cli, tmp_path):
    example, objective = ROOT / "examples" / "metal-works.json", ["--objective", "tardiness=1,setup=0.5"]
    outputs = [
        "--output",
        "plan.json",
        "--output",
        "plan.xlsx",
        "--plot",
        "plan.svg",
        "--report",
        "plan.html",
    ]
    done = cli("solve", example, *objective, "--iterations", 0, *outputs)
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (
        result["objective"]
        == result["solution"]["terms"]["tardiness"] + result["solution"]["terms"]["setup"] / 2
    )
    assert all(
        word in (tmp_path / "plan.svg").read_text() for word in ("changeover", "Tue 05 Jan", "lathe #2")
    )
    assert cli("check", example, "plan.json", *objective).returncode == 0
