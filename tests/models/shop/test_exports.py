"""Planning again from exports, which drop finished work, and from plans with edited ends."""

import csv
import json
import random

import pytest

import jaxopt_cells as jc
from tests.models.shop.test_replanning import job, plan, rows_of

FAMILIES = ("red", "green", "blue")
DAYS = {
    "name": "days",
    "weekly": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "14:00"}],
}


def again(fields, start, now):
    return jc.solve(jc.Shop(**fields), start=start, now=now, iterations=0)


def saved(result, path):
    result.save(path)
    return path


def new_job(draw, name, release, is_named, part):
    steps = []
    for step, machine in enumerate(draw.choices("MNO", k=draw.randint(1, 4)), 1):
        time = draw.randint(20, 200) / part + step / 1000  # no two steps of a job are alike
        own = {
            "machine": machine,
            "time": 0 if draw.random() < 0.1 else time,
            "wait": draw.choice([0, 0, 90]),
        }
        steps.append(own | ({"name": str(10 * step)} if is_named else {}))
    keys = {"family": draw.choice(FAMILIES), "release": release, "due": release + draw.randint(100, 900)}
    return {"name": name, "operations": steps, **keys}


@pytest.mark.parametrize("ending", ["json", "xlsx"])
@pytest.mark.parametrize("seed", [*range(10), 22, 39, 119])
def test_the_work_of_several_days_is_one_valid_plan_of_all_orders(seed, ending, tmp_path):
    draw, is_named, part = random.Random(seed), seed % 2, (1, 3, 7.3, 1)[seed % 4]
    pairs = [(a, b) for a in FAMILIES for b in FAMILIES if a != b]
    shop = {"setups": [{"from": a, "to": b, "time": draw.choice([0, 5, 120])} for a, b in pairs]}
    shop["machines"] = [{"name": name, "family": "red", "count": 1 + (name == "O")} for name in "MNO"]
    if seed % 3:
        shop |= {"clock": {"start": "2027-01-04", "unit": "minute"}, "calendars": [DAYS]}
        shop["machines"][0]["calendar"] = "days"
    orders = [new_job(draw, f"J{number}", 0, is_named, part) for number in range(6)]
    result, dropped, done, now = jc.solve(jc.Shop(**shop, jobs=orders), iterations=0), {}, {}, 0

    def by_original_step():
        return {(name, step + dropped.get(name, 0)): row for (name, step), row in rows_of(result).items()}

    for day in range(4):
        rows = by_original_step()
        now = int(draw.choice([row["end"] for row in rows.values() if row["end"] >= now])) + 1
        for (name, step), row in sorted(rows.items()):
            if row["end"] < now and step == dropped.get(name, 0) + 1 and draw.random() < 0.8:
                dropped[name], done[name, step] = step, row
        orders.append(new_job(draw, f"new {day}", 0, is_named, part))
        export = [own | {"operations": own["operations"][dropped.get(own["name"], 0) :]} for own in orders]
        fields = shop | {"jobs": [own for own in export if own["operations"]]}
        result = again(fields, saved(result, tmp_path / f"{day}.{ending}"), now)
        assert not [note for note in result.notes if note.startswith("warning")]
        assert jc.check(jc.Shop(**fields), saved(result, tmp_path / f"new.{ending}")) == pytest.approx(
            result.objective
        )
        for key, row in by_original_step().items():
            if key in rows and rows[key]["start"] < now:
                assert [row[own] for own in ("start", "end")] == pytest.approx(
                    [rows[key]["start"], rows[key]["end"]]
                )
            else:
                assert row["start"] >= now
        whole = [row | {"step": step} for (_, step), row in (done | by_original_step()).items()]
        jc.check(jc.Shop(**shop, jobs=orders), {"operations": whole})


@pytest.mark.parametrize("keeps", ["changeovers", "nothing"])
def test_an_earlier_release_s_plan_shows_a_gone_order_s_family_by_the_changeover(keeps):
    fields = {
        "setups": [{"from": "black", "to": "white", "time": 60}],
        "jobs": [job("B", ("M", 10), family="white")],
    }
    start = plan(("A", 1, "M", 0, 10), ("B", 1, "M", 70, 80))
    if keeps == "changeovers":
        start["changeovers"] = [{"job": "B", "step": 1, "from": "black", "to": "white"}]
    assert [again(fields, start, now).objective for now in (10, 30)] == [80, 80]


def test_a_new_step_of_no_time_starts_no_sooner_than_now():
    rush = {
        "name": "rush",
        "due": 110,
        "operations": [{"machine": "S", "wait": 48}, {"machine": "M", "time": 5}],
    }
    assert again({"jobs": [job("A", ("M", 5)), rush]}, plan(("A", 1, "M", 0, 5)), 100).objective == 43


@pytest.mark.parametrize("has_clock", [False, True])
@pytest.mark.parametrize("ending", ["csv", "json"])
@pytest.mark.parametrize(("end", "makespan"), [(180, 240), (20, 100)])
def test_an_edited_end_of_begun_work_counts_from_then_on(end, makespan, ending, has_clock, tmp_path):
    fields = {"jobs": [job("A", ("M", 60), ("N", 60))]}
    fields |= {"clock": {"start": "2027-01-04", "unit": "minute"}} if has_clock else {}
    path = saved(jc.solve(jc.Shop(**fields), iterations=0), tmp_path / f"plan.{ending}")
    if ending == "json":
        document = json.loads(path.read_text())
        document["solution"]["operations"][0]["end"] = end
        path.write_text(json.dumps(document))
    else:
        rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        rows[1][rows[0].index("end")] = str(end)
        path.write_text("\n".join(map(",".join, rows)))
    result = again(fields, path, 40)
    assert result.objective == jc.check(jc.Shop(**fields), saved(result, path)) == makespan
    assert again(fields, path, 45).objective == makespan


def test_a_shorter_time_in_the_problem_is_no_edited_end(tmp_path):
    monday = jc.solve(jc.Shop(jobs=[job("A", ("M", 180), ("N", 60))]), iterations=0)
    for start in (monday, saved(monday, tmp_path / "plan.csv")):
        assert again({"jobs": [job("A", ("M", 60), ("N", 60))]}, start, 40).objective == 120


def test_the_pieces_left_are_made_from_now_on_day_after_day(tmp_path):
    def fields(quantity):
        return {
            "jobs": [
                {
                    "name": "A",
                    "quantity": quantity,
                    "operations": [{"machine": "M", "time": 30, "time_each": 6}],
                }
            ]
        }

    result = jc.solve(jc.Shop(**fields(100)), iterations=0)
    for now, quantity, end in ((400, 60, 760), (500, 60, 760), (800, 5, 830)):
        result = again(fields(quantity), saved(result, tmp_path / "plan.xlsx"), now)
        assert result.objective == end


def test_steps_keep_their_numerals_when_an_export_drops_the_first(tmp_path):
    (path := tmp_path / "steps.csv").write_text("Job,Step,Machine,Time\nA,1,M,10\nA,2,M,10\nA,3,M,10\n")
    monday = jc.solve(jc.read(path), iterations=0)
    path.write_text("Job,Step,Machine,Time\nA,2,M,10\nA,3,M,10\nA,4,M,10\n")
    assert jc.solve(jc.read(path), start=monday, now=15, iterations=0).objective == 40


@pytest.mark.parametrize("now", [20270105, "20270105", "202701050000"])
def test_a_date_without_dashes_is_a_date(now):
    fields = {"jobs": [job("A", ("M", 5)), job("B", ("M", 5))]}
    start = plan(("A", 1, "M", 0, 5))
    assert again(fields | {"clock": {"start": "2027-01-04", "unit": "minute"}}, start, now).objective == 1445
    with pytest.raises(jc.InputError, match="looks like a date"):
        again(fields, start, now)
