"""Mixtures of the general rules, against brute force and through every way in and out."""

import math
import random

import jax
import numpy as np
import pytest

import jaxopt_cells as jc
from tests.models.shop.general_shops import BruteForce, general_shop

HORIZON = 12


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_exact_and_the_bounds_agree_with_brute_force(first):
    for seed in range(first, first + 30):
        problem = general_shop(seed, 3, HORIZON)
        optimum, result = BruteForce(problem, HORIZON).optimum(), jc.solve(problem, "exact")
        assert (result.objective, result.status) == (
            optimum,
            "infeasible" if optimum is None else "optimal",
        ), seed
        assert optimum is None or max(jc.bounds(problem)["lower"].values()) <= optimum, seed


def test_auto_alone_nearly_always_finds_the_optimum():
    problems = [general_shop(seed, 3, HORIZON) for seed in range(100, 140)]
    pairs = [
        (jc.solve(own, iterations=600).objective, BruteForce(own, HORIZON).optimum()) for own in problems
    ]
    assert sum(found == optimum for found, optimum in pairs) >= 38


def test_the_checker_judges_random_plans_as_brute_force_does():
    verdicts = []
    for seed in range(200, 320):
        problem, draw = general_shop(seed, 3 + seed % 2, HORIZON), random.Random(seed)
        truth = BruteForce(problem, HORIZON)
        for _ in range(30 if all(truth.bookings) else 0):
            value, solution = truth.judged(tuple(map(draw.choice, truth.bookings)))
            try:
                found = jc.check(problem, solution)
            except jc.InvalidSolution:
                found = math.inf
            assert found == value, (seed, solution)
            verdicts.append(value < math.inf)
    assert 100 < sum(verdicts) < len(verdicts) - 100


def planned(seeds, operations=9):
    for seed in seeds:
        if (result := jc.solve(problem := general_shop(seed, operations), iterations=40)).solution:
            yield seed, problem, result


def test_problems_and_plans_survive_workbooks_and_show(tmp_path):
    for seed, problem, result in planned(range(25)):
        jc.write(problem, tmp_path / "shop.xlsx")
        assert jc.read(tmp_path / "shop.xlsx").to_dict() == problem.to_dict(), seed
        for name in ("plan.xlsx", "plan.csv", "plan.json"):
            result.save(tmp_path / f"{seed}{name}")
            assert jc.check(problem, tmp_path / f"{seed}{name}") == result.objective, seed
        if seed % 5 == 0:
            result.report(tmp_path / "plan.html")
            assert result.plot().axes


def test_planning_again_keeps_what_has_begun_and_is_no_worse():
    for seed, problem, monday in planned(range(60)):
        now = 1 + seed % 9
        again = jc.solve(problem, start=monday, now=now, iterations=30)
        assert again.objective <= monday.objective, seed
        assert jc.check(problem, again) == again.objective
        for before, after in zip(monday.solution["operations"], again.solution["operations"], strict=True):
            keys = "machine", "unit", "worker", "worker_unit", "start", "end"
            is_kept = all(before[key] == after[key] for key in keys)
            assert is_kept if before["start"] < now else after["start"] >= now, seed


def test_the_batched_objective_is_that_of_the_decoded_plan():
    valid = 0
    for seed in range(12):
        objective = jc.batched_objective(problem := general_shop(seed, 7))
        keys = np.random.default_rng(seed).random((2, 3, objective.size), np.float32)
        for own, value in zip(keys[0], jax.jit(jax.vmap(objective))(keys)[0], strict=True):
            try:
                solution = objective.decode(own)
            except jc.InvalidSolution:
                continue
            assert jc.check(problem, solution) == pytest.approx(float(value))
            valid += 1
    assert valid > 15


def test_a_generated_works_with_every_rule_is_planned_and_improved():
    problem = jc.generate("shop", jobs=30, rules=True, load=1.5)
    assert jc.solve(problem, iterations=300).objective < jc.solve(problem, iterations=0).objective
