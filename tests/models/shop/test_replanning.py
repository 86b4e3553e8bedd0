"""Planning again: what stays, what may move, and what is refused."""

import copy
import datetime
import random

import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.engines.anneal.relaxation_alone import LagrangianSearch
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.lagrangian.tuning import RELAXATION
from jaxopt_cells.models.shop.problem import with_objective
from jaxopt_cells.models.shop.replan import tuning as replanning
from jaxopt_cells.search.stopping import Budget
from tests import ROOT
from tests.models.shop import shops

PLACE = ("machine", "unit", "worker", "worker_unit")
FREE = [name for name in shops.FEATURES if name not in ("limits", "fixed")]
CLOCK = {"start": "2027-01-04T00:00", "unit": "hour"}


def job(name, *steps, **more):
    return {"name": name, "operations": [{"machine": m, "time": t} for m, t in steps], **more}


def plan(*rows):
    keys = ("job", "step", "machine", "start", "end")
    return {"operations": [dict(zip(keys, row, strict=True)) for row in rows]}


def rows_of(result):
    return {(row["job"], row["step"]): row for row in result.solution["operations"]}


def starts(result):
    return {f"{name}{step}": row["start"] for (name, step), row in rows_of(result).items()}


def again(fields, start, now, algorithm="exact", **options):
    problem = jc.Shop(**fields)
    result = jc.solve(problem, algorithm, start=start, now=now, **options)
    assert jc.check(problem, result) == result.objective
    return result


JOBS = [job("a", ("M", 4), ("N", 2), due=6), job("b", ("M", 3), due=7), job("c", ("M", 2), due=20)]
MONDAY = plan(("a", 1, "M", 0, 4), ("a", 2, "N", 4, 6), ("b", 1, "M", 4, 7), ("c", 1, "M", 7, 9))


def test_a_rush_order_waits_for_begun_work_and_the_result_tells_what_it_costs():
    result = again({"jobs": [*JOBS, job("r", ("M", 2), due=0, weight=9)]}, MONDAY, 1)
    assert starts(result) == {"a1": 0, "a2": 4, "r1": 4, "b1": 6, "c1": 9}
    account = result.solution["replanned"]
    assert [(row["job"], row["was_start"]) for row in account["moved"]] == [("b", 4), ("c", 7)]
    assert (account["begun"], account["added"], account["newly_late"]) == (1, ["r"], ["b"])
    assert "moved: 2 operations of b, c; that gains 43 of tardiness (43%) over" in str(result)
    assert "\nnow late: b\nadded: r" in str(result)
    back = again({"jobs": JOBS}, result, 2)
    assert (back.solution["replanned"]["no_longer_late"], back.solution["replanned"]["cancelled"]) == (
        ["b"],
        ["r"],
    )
    assert starts(back) == {"a1": 0, "a2": 4, "b1": 4, "c1": 9}


def test_frozen_work_stays_but_its_gaps_may_be_used():
    jobs = [*JOBS, job("r", ("M", 2), due=0, weight=9), job("s", ("N", 3), due=4)]
    assert starts(again({"jobs": jobs}, MONDAY, 1, freeze=4)) == {
        "a1": 0,
        "a2": 4,
        "b1": 4,
        "r1": 7,
        "c1": 9,
        "s1": 1,
    }


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
def test_nothing_moves_where_that_gains_nothing(algorithm):
    cancelled = again({"jobs": [JOBS[0], JOBS[2]]}, MONDAY, 1, algorithm)
    assert (starts(cancelled)["c1"], cancelled.solution["replanned"]["moved"]) == (7, [])
    added = again({"jobs": [job("d", ("N", 2), ("M", 1), due=50), *JOBS]}, MONDAY, 1, algorithm)
    assert (starts(added)["d1"], starts(added)["d2"], added.solution["replanned"]["moved"]) == (1, 9, [])


@pytest.mark.parametrize("pausable", [True, False])
def test_work_that_is_caught_by_a_breakdown_pauses(pausable, tmp_path):
    fields = {"jobs": copy.deepcopy(JOBS), "machines": [{"name": "M", "closed": [[2, 5]]}]}
    fields["jobs"][0]["operations"][0]["pausable"] = pausable
    result = again(fields, MONDAY, 2)
    assert (rows_of(result)["a", 1]["start"], rows_of(result)["a", 1]["end"]) == (0, 7)
    assert any("interrupted" in note for note in result.notes) != pausable
    result.save(tmp_path / "plan.csv")
    assert jc.check(jc.Shop(**fields), tmp_path / "plan.csv") == result.objective
    assert jc.simulate(jc.Shop(**fields), result, cv=0, samples=2).mean == result.objective
    assert starts(again(fields, result, 3)) == starts(result)
    assert jc.solve(jc.Shop(**fields), "exact", start=result).status == "optimal"


def test_work_that_cannot_have_begun_is_planned_anew_with_a_warning():
    result = again({"jobs": JOBS, "machines": [{"name": "M", "closed": [[2, 8]]}]}, MONDAY, 5)
    assert starts(result) == {"a1": 0, "a2": 10, "b1": 10, "c1": 13}
    assert 'planned anew: job "a" step 2, job "b" step 1' in result.notes[0]
    longer = again({"jobs": [job("a", ("M", 5), ("N", 2)), *JOBS[1:]]}, MONDAY, 6)
    assert (starts(longer)["b1"], "began later than planned" in longer.notes[0]) == (5, True)


def test_a_changeover_starts_no_sooner_than_now_unless_it_had_to():
    setups = [{"from": "*", "to": "y", "time": 3}]
    old, rush = job("a", ("M", 2), family="x"), job("r", ("M", 1), family="y", due=0)
    result = again({"jobs": [old, rush], "setups": setups}, plan(("a", 1, "M", 0, 2)), 10)
    assert (starts(result)["r1"], result.solution["changeovers"][0]["start"]) == (13, 10)
    midway = again({"jobs": [old, rush], "setups": setups}, plan(("a", 1, "M", 0, 2), ("r", 1, "M", 5, 6)), 4)
    assert (starts(midway)["r1"], midway.solution["changeovers"][0]["start"]) == (5, 2)


def test_steps_are_matched_by_name():
    def named(*steps):
        return {"jobs": [{"name": "a", "operations": [{"name": n, "machine": n, "time": 2} for n in steps]}]}

    result = again(named("20", "25", "30"), jc.solve(jc.Shop(**named("10", "20", "30"))), 3)
    assert starts(result) == {"a1": 2, "a2": 4, "a3": 6}
    with pytest.raises(
        jc.InputError, match=r'now follows job "a" step 1 \("15"\), which is not in the earlier'
    ):
        again(named("15", "20", "25", "30"), result, 3)


def test_the_dates_count_if_the_clock_has_changed():
    monday = jc.solve(jc.Shop(clock=CLOCK, jobs=JOBS), start=MONDAY)
    sooner = {"clock": CLOCK | {"start": "2027-01-03T22:00"}, "jobs": [j | {"due": 99} for j in JOBS]}
    result = again(sooner, monday, datetime.datetime(2027, 1, 4, 1), freeze=datetime.timedelta(hours=4))
    assert starts(result) == {"a1": 2, "a2": 6, "b1": 6, "c1": 9}
    for freeze in ("4 h", "240 min", "4:00", "4", 4):
        assert again(sooner, monday, "2027-01-04 01:00", freeze=freeze).solution == result.solution
    with pytest.raises(jc.InputError, match="before the problem's time 0"):
        again({"clock": CLOCK | {"start": "2027-01-04T01:00"}, "jobs": JOBS}, monday, 1)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        (
            {"clock": CLOCK},
            {"now": "2027-01-03"},
            "--now: 2027-01-03 is before the clock's start, 2027-01-04",
        ),
        ({}, {"now": -1}, "before time 0"),
        ({}, {"now": "2027-01-05"}, "no clock"),
        ({}, {"now": float("nan")}, "must be a number"),
        ({"clock": CLOCK}, {"now": "Tuesday"}, "must be a date"),
        ({"clock": CLOCK}, {"now": "05/01/2027"}, "may be on 2027-01-05 or 2027-05-01"),
        ({"clock": CLOCK}, {"now": "2027-01-05T10:00+01:00"}, "must be a date"),
        ({"clock": CLOCK}, {"now": "9999-01-05"}, "more than 1,000 years"),
        ({}, {"now": 1, "freeze": -1}, "--freeze: must not be negative"),
        ({}, {"now": 1, "freeze": "2 h"}, "--freeze: the problem has no clock"),
        ({}, {"now": 1, "freeze": "soon"}, "--freeze: must be a number or a length"),
        ({"clock": CLOCK}, {"now": 1, "freeze": 1e17}, "--freeze: reaches more than"),
        ({}, {"freeze": 1}, "--freeze counts from --now"),
        ({}, {"now": 1, "start": None, "freeze": 1}, "give that with --start"),
        ({"jobs": [job("z", ("M", 1))]}, {"now": 1}, "for another problem"),
        (
            {"jobs": [job("a", ("K", 4), ("N", 2))]},
            {"now": 1},
            'step 1 began at 0 on machine "M", which the problem no',
        ),
    ],
)
def test_bad_input_gets_one_clear_message(fields, options, message):
    with pytest.raises(jc.InputError, match=message):
        jc.solve(jc.Shop(**{"jobs": JOBS} | fields), **{"start": MONDAY} | options)


def test_a_job_shop_is_planned_again_as_a_shop():
    path = ROOT / "examples" / "bicycles.json"
    monday = jc.solve(jc.read(path), iterations=0)
    result = jc.solve(jc.read(path), start=monday, now=monday.objective, iterations=0)
    assert (result.objective, result.solution["replanned"]["moved"]) == (monday.objective, [])


def changed(problem, draw, now):
    """With a rush order, a cancellation or a breakdown from now on."""
    fields = {key: value for key, value in problem.to_dict().items() if key not in ("format", "model")}
    needed = {name for own in fields["jobs"] for name in own.get("after", ())}
    spare = [own for own in fields["jobs"] if own["name"] not in needed]
    kind = draw.choice(["rush", "down", "cancel"] if len(fields["jobs"]) > 1 else ["rush", "down"])
    if kind == "rush":
        fields["jobs"].append(job("R", (draw.choice("AB"), 2), due=now, weight=3, family=draw.choice("xyz")))
    elif kind == "cancel":
        fields["jobs"].remove(draw.choice(spare))
    else:
        machine = draw.choice(fields["machines"])
        machine["closed"] = [*machine.get("closed", ()), [now, now + draw.randint(1, 6)]]
    return jc.Shop(**fields)


def assert_respects_the_past(problem, monday, result, now, horizon):
    before, after = rows_of(monday), rows_of(result)
    excused = any(note.startswith("warning: work that") for note in result.notes)
    assert jc.check(problem, result) == result.objective
    for key, row in after.items():
        old = before.get(key)
        if old and old["start"] < horizon and not excused:
            assert [row[own] for own in ("start", *PLACE)] == [old[own] for own in ("start", *PLACE)]
        elif not old or old["start"] >= now:
            assert row["start"] >= now
    for changeover in result.solution["changeovers"]:
        row, old = (rows.get((changeover["job"], changeover["step"])) for rows in (after, before))
        if changeover["start"] < now <= row["start"]:
            assert (row["start"], row["machine"], row["unit"]) == (old["start"], old["machine"], old["unit"])
    differs = {
        key
        for key in after.keys() & before.keys()
        if any(after[key][k] != before[key][k] for k in ("start", *PLACE))
    }
    assert {(row["job"], row["step"]) for row in result.solution["replanned"]["moved"]} == differs


def mondays(seeds, operations, features=None):
    for seed in seeds:
        problem, draw = shops.awkward_shop(seed, operations, features), random.Random(seed)
        if (monday := jc.solve(problem, iterations=0)).solution:
            now = draw.randint(0, monday.solution["terms"]["makespan"])
            yield problem, monday, now, draw.choice([0, 0, 3, 8]), draw


def test_with_nothing_changed_the_plan_is_no_worse_and_moves_only_for_a_gain():
    for problem, monday, now, freeze, _ in mondays(range(120), 10):
        result = jc.solve(problem, start=monday, now=now, freeze=freeze, iterations=0)
        assert_respects_the_past(problem, monday, result, now, now + freeze)
        assert not any(note.startswith("warning: work") for note in result.notes)
        assert result.objective < monday.objective or rows_of(result) == rows_of(monday)


@pytest.mark.parametrize(
    "numbers",
    [
        {},
        {"most_hops": 1, "nodes_to_repair": 0, "nodes_to_restore": 0},
        {"most_to_fit_in": 0, "nodes_to_restore": 0},
    ],
    ids=["usual", "hasty", "no gaps"],
)
def test_after_any_change_the_past_is_respected(numbers, retune):
    retune(replanning.TUNING, **numbers)
    for problem, monday, now, freeze, draw in mondays(range(50 if numbers else 120), 10, FREE):
        tuesday = changed(problem, draw, now)
        result = jc.solve(tuesday, start=monday, now=now, freeze=freeze, iterations=0)
        assert_respects_the_past(tuesday, monday, result, now, now + freeze)


@pytest.mark.slow
def test_exact_agrees_with_brute_force_on_what_is_left():
    compared = 0
    for problem, monday, now, _, draw in mondays(range(60), 4, FREE):
        tuesday = changed(problem, draw, now)
        result = jc.solve(tuesday, "exact", start=monday, now=now, settings={"workers": 1})
        assert_respects_the_past(tuesday, monday, result, now, now)
        after = rows_of(result)
        is_prepared = any(
            c["start"] < now <= after[c["job"], c["step"]]["start"] for c in result.solution["changeovers"]
        )
        if not is_prepared:
            begun = [row for row in after.values() if row["start"] < now]
            assert result.objective == pytest.approx(shops.brute_force(tuesday, begun, now))
            compared += 1
    assert compared > 40


@pytest.mark.slow
@pytest.mark.parametrize("most_nodes", [10**4, 10], ids=["whole", "windows"])
def test_the_annealing_respects_the_past_and_gains(most_nodes, retune):
    retune(TUNING, most_nodes=most_nodes, most_nodes_with_calendars=most_nodes, window=40, stride=10)
    problem = jc.read(ROOT / "examples" / "metal-works.json")
    monday = jc.solve(problem, iterations=0)
    for now, freeze in ((300, 0), (400, 200)):
        result = jc.solve(problem, start=monday, now=now, freeze=freeze, iterations=20_000)
        assert_respects_the_past(problem, monday, result, now, now + freeze)
        assert result.objective < monday.objective


@pytest.mark.slow
@pytest.mark.parametrize("freeze", [0, 300])
def test_the_relaxation_alone_respects_the_past_and_gains(freeze, retune, monkeypatch):
    """Only the market's plans move the clock, so the machine's speed has no say."""
    retune(RELAXATION, hurried_seconds=100, annealing_is_slower=1e12)
    plans, advance = [], LagrangianSearch.advance
    monkeypatch.setattr(
        LagrangianSearch, "advance", lambda self, count: plans.append(count) or advance(self, count)
    )
    monkeypatch.setattr(Budget, "elapsed", lambda _: len(plans) / 16)
    problem = jc.generate("shop", jobs=60)
    monday = jc.solve(problem, iterations=0)
    result = jc.solve(problem, start=monday, now=600, freeze=freeze, time_limit=8)
    assert_respects_the_past(problem, monday, result, 600, 600 + freeze)
    assert result.evaluations == result.iterations > 0
    assert result.objective < result.history[0][1]


@pytest.mark.parametrize("algorithm", ["auto", "exact"])
@pytest.mark.parametrize(("overdue", "moves"), [(200, 0), (5, 2)])
def test_with_nothing_changed_a_move_must_gain_one_in_a_hundred(algorithm, overdue, moves):
    fields = {"jobs": [job("a", ("M", 2), due=-overdue), job("b", ("M", 1), due=-overdue)]}
    monday = plan(("a", 1, "M", 1, 3), ("b", 1, "M", 3, 4))
    result = again(fields, monday, 1, algorithm)
    assert len(result.solution["replanned"]["moved"]) == moves
    assert (result.solution["replanned"]["gain"], result.status) == (
        (1, "optimal") if moves else (0, "feasible")
    )
    assert again(fields, monday, 1, algorithm, calm=False).objective == 2 * overdue + 6


def test_interrupted_work_counts_as_changed():
    result = again({"jobs": JOBS[:1], "machines": [{"name": "M", "closed": [[2, 5]]}]}, MONDAY, 2)
    assert result.solution["replanned"]["prolonged"] == [{"job": "a", "step": 1, "was_end": 4}]


@pytest.mark.slow
def test_a_calm_search_moves_less_of_the_next_day_than_a_free_one():
    problem = with_objective(jc.generate("shop", jobs=40), "flow_time")
    monday, fields = jc.solve(problem, iterations=30_000), problem.to_dict()
    fields["jobs"].append(fields["jobs"][0] | {"name": "rush", "due": 0, "release": 0, "after": []})
    tuesday = jc.Shop(**{key: fields[key] for key in fields.keys() - {"format", "model"}})
    calm, free = (
        jc.solve(tuesday, start=monday, now=600, calm=own, iterations=30_000) for own in (True, False)
    )
    soon = [
        sum(row["was_start"] < 2040 for row in own.solution["replanned"]["moved"]) for own in (calm, free)
    ]
    assert soon[0] < 0.8 * soon[1]
