"""The search on samples, against a plain replay and against brute force."""

import json
import random
from dataclasses import replace
from functools import partial

import jax
import jax.extend
import numpy as np
import openpyxl
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.anneal import ANNEALING, open_annealing
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.engines.engine import Engine, first_of
from jaxopt_cells.models.shop.engines.robust import opening
from jaxopt_cells.models.shop.engines.robust.budget_split import budget_split
from jaxopt_cells.models.shop.engines.robust.evaluator import batch_scores
from jaxopt_cells.models.shop.engines.robust.sample_tables import SampleTables
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.stopping import Budget, Patience
from jaxopt_cells.search.walks import walks_of
from jaxopt_kernels.shop import sampled
from tests import ROOT, kernel_checks
from tests.models.shop.shops import FEATURES, awkward_shop
from tests.models.shop.uncertain_shops import (
    all_plans,
    at_confidence,
    made_fuzzy,
    planned_shops,
    replayed,
    with_keys,
)


def small_shop(seed, criterion, is_fuzzy=False):
    """Three jobs on two machines, of which some steps are far less sure than others."""
    draw = random.Random(seed)

    def step(machine):
        time, spread = draw.randint(4, 12), draw.choice([0.05, 0.3, 0.9])
        corners = [time * (1 - spread / 2), time, time * (1 + 2 * spread)]
        return {"machine": machine} | (
            {"time": {"triangular": corners}} if is_fuzzy else {"time": time, "cv": spread}
        )

    jobs = [
        {"name": name, "due": draw.randint(18, 34), "weight": draw.randint(1, 3)}
        | {"operations": list(map(step, draw.sample("AB", 2)))}
        for name in "xyz"
    ]
    return jc.Shop(jobs=jobs, criterion=criterion)


@pytest.mark.wide
@pytest.mark.parametrize("is_fuzzy", [False, True])
@pytest.mark.parametrize("criterion", ["expected", "chance=0.8", "budget=30"])
def test_the_plan_is_the_best_of_all_and_its_value_is_the_checkers(criterion, is_fuzzy):
    gains = 0
    for seed in range(4):
        problem = small_shop(seed, criterion, is_fuzzy)
        result, sign = jc.solve(problem, iterations=20_000), -1 if "budget" in criterion else 1
        least = min(sign * jc.check(problem, plan) for plan in all_plans(problem))
        assert least <= sign * result.objective <= least + 2 * result.solution["standard_error"] + 1e-9
        assert result.objective == jc.check(problem, result) == result.history[-1][1]
        assert result.solution["nominal"] == jc.check(with_keys(problem, criterion=None), result)
        assert is_fuzzy or (result.status, result.bound) == ("feasible", None)
        gains += sign * result.objective < sign * result.solution["for_mean_times"]["objective"]
    assert gains


def test_a_fuzzy_chance_value_is_solved_exactly_as_an_ordinary_shop():
    for seed in range(5):
        problem = made_fuzzy(
            awkward_shop(seed, 4, ["shifts", "options", "setups", "waits"]), seed, "chance=0.7"
        )
        best = min(replayed(problem, plan, at_confidence(0.7))[0] for plan in all_plans(problem))
        result = jc.solve(problem, "exact")
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    with pytest.raises(jc.InputError, match="exact needs certain times"):
        jc.solve(small_shop(0, "expected"), "exact")


def test_the_same_seed_gives_the_same_plan_and_a_start_is_never_lost():
    problem = small_shop(1, "expected")
    first, second = (jc.solve(problem, iterations=9000, seed=3) for _ in range(2))
    assert (first.solution, first.iterations) == (second.solution, 9000)
    for iterations in (0, 10):
        assert jc.solve(problem, start=first, iterations=iterations).objective <= first.objective
    plain = jc.solve(with_keys(problem, criterion=None), start=first, iterations=0)
    assert not plain.solution.keys() & {"nominal", "standard_error", "for_mean_times"}
    assert "--criterion expected" in plain.notes[0]


def test_bounds_for_mean_times_are_not_passed_off_and_an_impossible_deadline_is_proved():
    problem = small_shop(1, "budget=30")
    assert jc.bounds(problem)["lower"] == {"constructed": jc.solve(problem, iterations=0).objective}
    with pytest.raises(jc.InputError, match="is for mean times"):
        jc.batched_objective(problem)
    job = {"name": "J", "deadline": 1, "operations": [{"machine": "M", "time": 2}]}
    assert jc.solve(jc.Shop(jobs=[job], cv=0.1, criterion="expected")).status == "infeasible"


def test_the_summary_the_workbook_and_the_page_show_each_job_beside_the_plan_for_mean_times(tmp_path):
    problem = small_shop(1, "expected")
    result = jc.solve(problem, iterations=9000)
    own, other = (plan["jobs"][0] for plan in (result.solution, result.solution["for_mean_times"]))
    line = next(line for line in str(result).splitlines() if line.startswith("x "))
    assert all(f"{row['finish_low']:.5g} to {row['finish_high']:.5g}" in line for row in (own, other))
    for name in ("plan.json", "plan.xlsx"):
        result.save(tmp_path / name)
        assert jc.check(problem, tmp_path / name) == result.objective
    header, *rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["jobs"].values
    cells = dict(zip(header, next(row for row in rows if row[0] == "x"), strict=True))
    assert [cells["on time"], cells["on time (mean plan)"]] == [own["on_time"], other["on_time"]]
    assert cells["finish, 95%"] == own["finish_high"]
    jc.Result.load(tmp_path / "plan.json", problem).report(tmp_path / "plan.html")
    chances = (tmp_path / "plan.html").read_text().partition('id="chances"')[2].partition("</table>")[0]
    assert all(f"{row['finish_high']:.5g}" in chances for row in (own, other))


def test_begun_work_is_certain_when_a_shop_is_planned_again(tmp_path):
    problem = jc.read(ROOT / "examples" / "metal-works.json", cv=0.3, criterion="expected")
    monday = jc.solve(problem, iterations=0)
    again = jc.solve(problem, start=monday, now="2027-01-06T10:00", freeze="2 h", iterations=0)
    assert again.objective == jc.check(problem, again) < monday.objective
    again.save(tmp_path / "plan.xlsx")
    assert jc.check(problem, tmp_path / "plan.xlsx") == pytest.approx(again.objective)
    over = [job for job in again.solution["jobs"] if job["finish_at"] < "2027-01-06T10:00"]
    assert over
    assert all(job["finish_low"] == job["finish"] == job["finish_high"] for job in over)


@pytest.mark.slow
def test_a_fixed_start_that_just_fits_survives_rounded_times():
    def job(name, time, **keys):
        return {"name": name, "operations": [{"machine": "M", "time": time, **keys}]}

    first = job("first", 1 / 7 + 1e-11, fixed={"start": 0})
    second = job("second", 1, fixed={"start": 1 / 7 + 1e-11})
    others = [job(name, time) | {"due": 3} for name, time in zip("abc", (3, 1, 2), strict=True)]
    problem = jc.Shop(jobs=[first, second, *others], cv=0.3, criterion="expected")
    result = jc.solve(problem, iterations=5000)
    assert result.objective <= result.solution["for_mean_times"]["objective"]


def bench_of(problem):
    first = first_timetable(ShopData(problem), None)
    return SampleTables(Task(problem, None, 0, None, None), Findings("min"), first), first


def walked(sample_tables, first, walker, vmap, steps):
    """Hot walks from the first plan, in two chunks."""
    cooling = np.tile(np.float32([sample_tables.worth, 256, 0]), (2, 1))
    starts = [np.tile(sample_tables.row(first), (2, 1)), cooling, np.uint32([1, 77])]
    walks = walks_of(walker, starts, vmap)
    for chunk in (steps // 3, steps - steps // 3):
        walks.advance(chunk)
    walks.close()
    return walks


@pytest.mark.slow
def test_the_kernels_agree_with_a_plain_replay_after_many_moves(retune):
    retune(TUNING, judging=1, pool=1, stay=10**6)
    _, crisp, _ = next(planned_shops(range(100), 14, FEATURES))
    problem = made_fuzzy(crisp, 0, "expected")
    sample_tables, first = bench_of(problem)
    assert sample_tables.traits.limits
    walks = walked(
        sample_tables, first, sample_tables.walker(np.zeros(sampled.LANES)), vmap=False, steps=3000
    )
    sample_tables.compile(vmap=False)
    rows = sample_tables.rows_of(walks, np.arange(2))
    scores = sample_tables.evaluator.scores(rows, sample_tables.samples_to_judge)
    for row, values, guide, energy in zip(rows, scores.values, scores.guide, walks.read("best"), strict=True):
        assert (row != sample_tables.row(first)).any()
        solution = sample_tables.timetable(row).solution()
        assert values[0] == pytest.approx(jc.check(crisp, solution), rel=1e-4)
        truth = [replayed(problem, solution, at_confidence((lane + 0.5) / 63))[0] for lane in range(63)]
        assert np.isclose(values[1:], truth, rtol=1e-3).sum() >= 60  # a rounded time may cost a night
        assert energy == pytest.approx(values[1:].sum() / 64 + guide, rel=1e-3)


@pytest.mark.slow
def test_a_batch_gives_the_same_walks_and_scores(retune):
    retune(TUNING, judging=2, pool=4, stay=7)
    _, crisp, _ = next(planned_shops(range(100), 14, FEATURES))
    sample_tables, first = bench_of(with_keys(crisp, cv=0.4, criterion="expected"))
    walker = sample_tables.walker(np.zeros(sampled.LANES))
    earliest_times, together = (
        sample_tables.rows_of(walked(sample_tables, first, walker, vmap, 60), np.arange(2))
        for vmap in (False, True)
    )
    assert (earliest_times == together).all()
    scores = []
    for vmap in (False, True):
        sample_tables.compile(vmap)
        scores.append(sample_tables.evaluator.scores(earliest_times, sample_tables.samples_to_judge).values)
    assert scores[0] == pytest.approx(scores[1], rel=1e-5)

    plans = jax.vmap(sampled.plan_in)(earliest_times)
    kernel_checks.assert_lowers_for_cuda(
        partial(batch_scores, sample_tables.traits),
        sample_tables.subproblem.arrays,
        sample_tables.samples_to_judge,
        plans,
    )
    starts = [
        earliest_times.astype(np.uint32),
        np.float32([[sample_tables.worth, 256, 0]] * 2),
        np.uint32([1, 2]),
    ]
    kernel_checks.assert_forms_agree(*walker, starts, 40)
    kernel_checks.assert_no_copies(*walker, starts)
    kernel_checks.assert_walks_lower_for_cuda(*walker, starts)


@pytest.mark.slow
@pytest.mark.parametrize(("anneals", "iterations"), [(True, 200), (False, 20)])
def test_a_large_shop_is_polished_or_else_gets_the_better_draft(anneals, iterations, monkeypatch):
    monkeypatch.setattr(
        opening, "budget_split", lambda *_: replace(TUNING.large_with_calendars, anneals=anneals)
    )
    monkeypatch.setattr(
        opening._Preparation,
        "_opener",
        lambda _: first_of("auto", Engine(ANNEALING.supports, partial(open_annealing, patience=Patience(0)))),
    )
    problem = jc.read(ROOT / "examples" / "metal-works.json", cv=0.3, criterion="expected")
    result = jc.solve(problem, iterations=iterations)
    gain = result.solution["for_mean_times"]["objective"] - result.objective
    assert gain > 0 if anneals else gain >= 0


def test_the_budget_is_shared_by_size_and_time(retune):
    data = ShopData(jc.read(ROOT / "examples" / "metal-works.json", cv=0.3, criterion="expected"))
    assert budget_split(data, Budget(0.001, None, None)) == TUNING.small_with_calendars
    retune(TUNING, most_nodes=data.nodes - 1)
    assert budget_split(data, Budget(10, None, None)) == TUNING.large_with_calendars
    assert not budget_split(data, Budget(0.001, None, None)).anneals


@pytest.mark.slow
def test_simulate_agrees_with_the_checker_under_all_the_rules():
    _, crisp, solution = next(planned_shops(range(100), 14, FEATURES))
    failing = [
        dict(crisp.machines[0]) | {"mtbf": 5, "mttr": 2},
        dict(crisp.machines[1]) | {"mtbf": 0.01, "mttr": 0.01},
    ]
    problem = with_keys(crisp, cv=0.5, machines=failing, criterion="expected", objective="flow_time")
    result = jc.solve(problem, start=solution, iterations=0)
    outcome = jc.simulate(problem, result, samples=20_000)
    assert (outcome.cv, outcome.objective) == (0.5, result.objective)
    assert outcome.mean == pytest.approx(result.objective, abs=4 * result.solution["standard_error"])
    for own, other in zip(outcome.details["jobs"], result.solution["jobs"], strict=True):
        assert own["on_time"] == pytest.approx(other["on_time"], abs=0.02)


def test_simulate_is_exact_under_fuzzy_times():
    problem = small_shop(2, "expected", is_fuzzy=True)
    result = jc.solve(problem, iterations=0)
    outcome = jc.simulate(problem, result, deadline=40)
    assert (outcome.mean, outcome.standard_error) == (pytest.approx(result.objective), 0)
    within = with_keys(problem, objective="makespan", criterion="budget=40")
    assert (outcome.measure, outcome.probability) == ("credibility", pytest.approx(jc.check(within, result)))
    assert json.dumps(outcome.to_dict())
    with pytest.raises(jc.InputError, match="random or fuzzy times, not both"):
        jc.simulate(problem, result, cv=0.1)
