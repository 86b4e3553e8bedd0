"""The fuzzy layout: three criteria on six stations, and each sampler's error against the exact values."""

from typing import Any

import numpy as np
import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem
from jaxopt_cells import fuzzy

_BUDGET = 1.08  # times the least expected cost


def run(bench: Bench) -> None:
    [plant] = bench.problems().values()

    def under(**criterion: Any) -> Any:
        return jc.Layout(**dict(plant) | {"criterion": criterion})

    problems = {"expected": plant, "chance": under(kind="chance", confidence=0.9)}
    budget = round(_BUDGET * (jc.solve(plant, "exact").objective or 0))
    problems["budget"] = under(kind="budget", budget=budget)
    optima: dict[str, Any] = {name: jc.solve(problem, "exact") for name, problem in problems.items()}
    values = {
        name: {other: jc.check(problem, plan) for other, plan in optima.items()}
        for name, problem in problems.items()
    }
    bench.show(f"Each criterion's optimal plan under all three; the budget is {budget}", pd.DataFrame(values))

    _compare_evaluators(bench, {"expected": plant} if bench.quick else problems, optima)

    errors: dict[str, dict[str, float]] = {}
    for sampler in ("uniform", "levels"):
        for name, best in optima.items():
            estimates = _estimates(plant, best.solution, name, budget, sampler, bench.study()["seeds"])
            errors.setdefault(sampler, {})[name] = 100 * (float(np.mean(estimates)) / best.objective - 1)
    bench.show(
        "The mean error in % of each sampler on the optimal plan, at 3,000 samples", pd.DataFrame(errors)
    )


def _compare_evaluators(bench: Bench, problems: dict[str, Any], optima: dict[str, Any]) -> None:
    """Every plan is scored by its exact value, whatever the search took it to be worth."""
    runs = bench.sweep("published", generate=[], problems=problems)
    optimum = pd.Series({name: optima[name].objective for name in problems})
    runs = runs.assign(gap=100 * (runs.objective / runs.problem.map(optimum) - 1).abs())
    runs = runs.assign(optimal=runs.gap < 1e-7)
    auto = bench.rival("auto", 2, generate=[], problems=problems).objective
    bench.show("The mean value of the plans found", by_problem(runs).assign(auto=auto, optimum=optimum))
    bench.show("Their mean distance from the optimum, in %", by_problem(runs, "gap"))
    bench.show("The runs that reach the optimum", by_problem(runs, "optimal", "sum"))
    for name, own in runs.groupby("problem", sort=False):
        gaps = own.pivot_table("gap", "seed", "label")
        for sampler in ("uniform", "levels"):
            bench.compare(
                f"{name}: distance with {sampler} less that with exact values",
                gaps[sampler] - gaps["exact values"],
            )


def _cost(demands: Any, plan: Any) -> Any:
    return demands.clip(0) @ plan[:-1] + plan[-1]


def _estimates(
    plant: Any, solution: Any, criterion: str, budget: int, sampler: str, seeds: list[int]
) -> list[float]:
    """The cost is linear in the demands, so the checker gives its slopes and its constant."""

    def cost(demands: Any) -> float:
        rows = zip(plant.products, demands.reshape(len(plant.products), -1).tolist(), strict=True)
        return jc.check(
            jc.Layout(**dict(plant) | {"products": [dict(p) | {"demand": row} for p, row in rows]}), solution
        )

    demands = [demand for product in plant.products for demand in product.demand]
    moves = cost(np.zeros(len(demands)))
    plan = np.array([[*(cost(unit) - moves for unit in np.eye(len(demands))), moves]], float)
    found = (fuzzy.simulate(_cost, demands, population=plan, sampler=sampler, seed=seed) for seed in seeds)
    return [
        {"expected": one.expected(), "chance": one.critical(0.9), "budget": one.credibility(budget)}[
            criterion
        ].item()
        for one in found
    ]
