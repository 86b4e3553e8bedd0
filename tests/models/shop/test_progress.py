"""Planning from reported progress: facts stay, are never errors, and leave the right work."""

import random

import pytest

import jaxopt_cells as jc
from tests.models.shop import general_shops, shops
from tests.models.shop.test_replanning import FREE, job, plan, rows_of


def reported(fields, **progress):
    """Such as a1={"start": 0}."""
    for own in fields["jobs"]:
        for step, operation in enumerate(own["operations"], 1):
            if (key := f"{own['name']}{step}") in progress:
                operation["progress"] = progress[key]
    return jc.Shop(**fields)


def solved(problem, now, algorithm="exact", **options):
    result = jc.solve(problem, algorithm, now=now, **options)
    assert jc.check(problem, result) == result.objective
    return result


def spans(result):
    return {f"{name}{step}": (row["start"], row["end"]) for (name, step), row in rows_of(result).items()}


def pieces(name="a", **more):
    steps = [{"machine": "M", "time": 5, "time_each": 2}, {"machine": "N", "time": 1}]
    return {"name": name, "quantity": 10, "operations": steps, **more}


@pytest.mark.parametrize(
    ("progress", "first"),
    [
        ({"start": 1, "end": 7}, (1, 7)),
        ({"start": 1, "end": 30}, (1, 30)),
        ({"start": 1}, (1, 26)),
        ({"start": 1, "remaining": 4}, (1, 28)),
        ({"start": 1, "remaining": 0}, (1, 20)),
        ({"start": 1, "end": 7, "begun": True, "remaining": 4}, (1, 28)),
        ({"remaining": 4}, (20, 33)),
        ({"begun": True, "remaining": 4}, (3, 28)),
        ({"start": -30, "end": -2}, (-30, -2)),
        ({"start": -30}, (-30, 20)),
        ({"start": 22}, (22, 47)),
        ({}, (20, 45)),
    ],
)
def test_each_key_gives_the_times_that_it_states(progress, first):
    result = solved(reported({"jobs": [pieces()]}, a1=progress), 20)
    second = max(first[1], 20)
    assert spans(result) == {"a1": first, "a2": (second, second + 1)}


def test_work_without_progress_has_not_begun_whatever_the_plan_said():
    fields = {"jobs": [job("a", ("M", 4), ("N", 2)), job("b", ("M", 3))]}
    monday = plan(("a", 1, "M", 0, 4), ("a", 2, "N", 4, 6), ("b", 1, "M", 4, 7))
    result = solved(reported(fields, a1={"start": 1, "end": 6}), 9, start=monday)
    assert spans(result) == {"a1": (1, 6), "a2": (9, 11), "b1": (9, 12)}
    assert [row["job"] for row in result.solution["replanned"]["moved"]] == ["a", "b"]


def test_a_step_that_was_overtaken_is_still_done_before_the_rest():
    fields = {"jobs": [job("a", ("M", 4), ("N", 2), ("K", 1), release=8, deadline=40)]}
    result = solved(reported(fields, a2={"start": 1, "end": 2}), 5)
    assert spans(result) == {"a1": (5, 9), "a2": (1, 2), "a3": (9, 10)}


def test_a_machine_has_the_family_of_its_last_work_even_if_that_was_not_its_own():
    jobs = [job("a", ("N", 2), family="x"), job("b", ("M", 2), family="y"), job("c", ("M", 1), family="y")]
    fields = {
        "jobs": jobs,
        "setups": [{"from": "x", "to": "y", "time": 7}, {"from": "x", "to": "x", "time": 3}],
    }
    for end, start in (4, 12), (6, 13):
        problem = reported(fields, b1={"start": 0, "end": 2}, a1={"start": 2, "end": end, "machine": "M"})
        result = solved(problem, 5)
        assert spans(result)["c1"] == (start, start + 1)
        assert [(row["from"], row["to"]) for row in result.solution["changeovers"]] == [("x", "y")]


def test_two_jobs_under_way_on_one_machine_are_finished_one_after_the_other():
    fields = {"jobs": [pieces("a"), pieces("b"), job("c", ("M", 1))]}
    result = solved(reported(fields, a1={"start": 0, "remaining": 3}, b1={"start": 8, "remaining": 2}), 10)
    assert [spans(result)[key] for key in ("b1", "a1", "c1")] == [(8, 14), (0, 20), (20, 21)]


def test_a_wait_runs_from_the_real_end_and_lateness_before_time_0_is_kept():
    fields = {"jobs": [job("a", ("M", 1), ("N", 1), due=99), job("b", ("M", 1), due=-5, deadline=0)]}
    fields["jobs"][0]["operations"][0]["wait"] = 10
    result = solved(reported(fields, a1={"end": -2}, b1={"end": -3}), 1)
    assert (spans(result)["a2"], result.objective, result.solution["jobs"][1]["finish"]) == ((8, 9), 2, -3)


def test_a_fixed_start_that_has_passed_lapses_with_a_warning():
    fields = {"jobs": [job("a", ("M", 1)), job("b", ("M", 1))]}
    fields["jobs"][1]["operations"][0]["fixed"] = {"start": 2}
    result = solved(reported(fields, a1={"end": 1}), 5)
    assert (spans(result)["b1"], "its fixed start has passed" in result.notes[0]) == ((5, 6), True)


def test_the_first_lots_are_the_ones_that_are_done():
    result = solved(reported({"jobs": [pieces(lots=2)]}, a1={"start": 0, "remaining": 3}), 30)
    rows = {
        (row["step"], row["lot"]): (row["end"], row.get("progress")) for row in result.solution["operations"]
    }
    assert (rows[1, 1], rows[1, 2], result.objective) == ((15, "finished"), (36, "running"), 37)


def test_progress_without_now_is_a_question():
    problem = reported({"jobs": [pieces()]}, a1={"start": 3})
    for call in (jc.solve, jc.bounds, jc.batched_objective):
        with pytest.raises(jc.InputError, match="from when") as error:
            call(problem)
        assert [str(answer) for answer in error.value.questions[0].answers] == ["--now 3"]
    assert jc.solve(reported({"jobs": [pieces()]}, a1={}), "exact").objective == 26


@pytest.mark.parametrize(
    ("progress", "message"),
    [
        ({"start": 5, "end": 4}, "ends at 4, before its start at 5"),
        ({"remaining": 11}, "11 pieces remain, but the quantity is 10"),
        ({"unit": 2}, 'unit 2, but "M" has 1'),
        ({"start": "2027-01-04"}, "needs a .clock"),
    ],
)
def test_bad_progress_gets_one_clear_message(progress, message):
    with pytest.raises(jc.InputError, match=f'"a", operations #1, progress: .*{message}'):
        reported({"jobs": [pieces()]}, a1=progress)


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        (("a", 1), {"start": 2}, "its reported start is 1"),
        (("a", 1), {"end": 27}, "still takes 8"),
        (("a", 1), {"machine": "N"}, "has no such option"),
        (("b", 1), {"start": 19, "end": 20}, "not reported as begun"),
        (("b", 1), {"start": 22, "end": 23}, "overlap on machine"),
        (("c", 1), {"end": 21}, "was finished by 20"),
    ],
)
def test_the_checker_holds_a_plan_to_the_reports(key, change, message):
    fields = {"jobs": [pieces(), job("b", ("M", 1)), job("c", ("N", 1))]}
    problem = reported(fields, a1={"start": 1, "remaining": 4}, c1={"remaining": 0})
    result = solved(problem, 20)
    rows = [row | change if own == key else row for own, row in rows_of(result).items()]
    with pytest.raises(jc.InvalidSolution, match=message):
        jc.check(problem, result.solution | {"operations": rows})


def fields_of(problem):
    return {key: value for key, value in problem.to_dict().items() if key not in ("format", "model")}


def test_what_is_left_after_a_day_that_went_to_plan_has_the_optimum_of_brute_force():
    compared = 0
    for seed in range(60):
        problem = shops.awkward_shop(seed, 4, FREE)
        monday, fields = jc.solve(problem, iterations=0), fields_of(problem)
        now = random.Random(seed).randint(1, int(monday.solution["terms"]["makespan"]) + 1)
        begun = [row for row in monday.solution["operations"] if row["start"] < now]
        keys = {
            f"{r['job']}{r['step']}": {k: r[k] for k in ("start", "end", "machine", "unit")} for r in begun
        }
        if (
            keys
            and "setup" not in problem.objective
            and not any(r["worker"] and r["end"] > now for r in begun)
        ):
            result = solved(reported(fields, **keys), now, settings={"workers": 1})
            assert result.objective == pytest.approx(shops.brute_force(problem, begun, now)), seed
            compared += 1
    assert compared > 20


def with_wild_reports(fields, draw, now):
    """Out of order, in closed time, on any machine, and several at once."""
    for own in fields["jobs"]:
        own.pop("deadline", None)
        for operation in own["operations"]:
            operation.pop("fixed", None)
            operation.pop("max_wait", None)
            start = draw.randint(-3, now + 1)
            keys = {
                "start": start,
                "end": start + draw.choice([0, 1, 2.5, 9]),
                "machine": draw.choice("ABZ"),
                "remaining": draw.choice([0, 0.5, 1]),
                "begun": True,
            }
            if draw.random() < 0.6:
                operation["progress"] = {key: value for key, value in keys.items() if draw.random() < 0.5}
    return jc.Shop(**fields)


def some_shop(kind, seed):
    if kind == "general":
        return general_shops.general_shop(seed, 6)
    return shops.awkward_shop(seed, 9, FREE)


@pytest.mark.parametrize("kind", ["usual", "general"])
def test_facts_are_never_errors(kind, tmp_path):
    planned = 0
    for seed in range(70):
        before, draw = some_shop(kind, seed), random.Random(seed)
        monday, now = jc.solve(before, iterations=0), draw.randint(0, 12)
        problem = with_wild_reports(fields_of(before), draw, now)
        earlier = {"start": monday, "freeze": draw.choice([0, 4])} if monday.solution and seed % 2 else {}
        result = jc.solve(problem, now=now, iterations=0, **earlier)
        if result.solution is None:
            assert kind == "general"
            continue
        planned += 1
        assert jc.check(problem, result) == pytest.approx(result.objective), seed
        assert all(row["start"] >= now or "progress" in row for row in result.solution["operations"])
        assert str(result)
        if seed % 10 < 2:
            for name in ("plan.xlsx", "plan.csv"):
                result.save(tmp_path / name)
                assert jc.check(problem, tmp_path / name) == pytest.approx(result.objective), seed
            jc.write(problem, tmp_path / "problem.xlsx")
            assert jc.read(tmp_path / "problem.xlsx") == problem
    assert planned > 60


def test_a_simulation_varies_only_the_work_that_is_left():
    problem = reported({"jobs": [pieces()]}, a1={"start": 1, "remaining": 4})
    outcome = jc.simulate(problem, solved(problem, 20), cv=0.5, samples=20_000)
    assert outcome.mean == pytest.approx(29, abs=0.02)
    assert outcome.quantiles["0.05"] > 28


def test_under_a_criterion_the_facts_are_certain():
    problem = reported({"jobs": [pieces()], "cv": 0.5, "criterion": "expected"}, a1={"start": 1, "end": 30})
    assert solved(problem, 20, "auto", iterations=0).objective == pytest.approx(31, abs=0.02)
