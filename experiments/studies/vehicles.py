"""The shop with vehicles: GA against the exact solver and PSO, the L9 tuning, and the effect of alpha."""

from typing import Any

import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes

_SHOPS = {
    "small": {"jobs": 10, "stations": 5, "vehicles": 2},
    "large": {"jobs": 50, "stations": 15, "vehicles": 6},
}
_SMALLEST = (2, 2, 2), (2, 3, 1), (3, 2, 1), (3, 3, 2), (4, 2, 2)  # jobs, stations and vehicles
_BUDGETS = {"small": [(75, 200), (100, 150), (150, 100)], "large": [(100, 250), (125, 200), (200, 125)]}
_LEVELS = {
    ("small", "ga"): {
        "crossover": [0.75, 0.85, 0.95],
        "mutation": [0.05, 0.1, 0.15],
        "elite": [0.06, 0.08, 0.1],
    },
    ("small", "pso"): {"inertia": [0.75, 1, 1.25]},
    ("large", "ga"): {
        "crossover": [0.8, 0.9, 0.95],
        "mutation": [0.1, 0.15, 0.2],
        "elite": [0.07, 0.09, 0.1],
    },
    ("large", "pso"): {"inertia": [0.9, 1, 1.5]},
}


def run(bench: Bench) -> None:
    _against_the_exact_solver(bench)
    _compare(bench)
    _tune(bench)
    _vary_alpha(bench)


def _against_the_exact_solver(bench: Bench) -> None:
    """The publication's five smallest shops, without the maintenance and failures that `exact` refuses."""
    shops = {}
    for seed, (jobs, stations, vehicles) in enumerate(_SMALLEST[: 1 if bench.quick else None]):
        shop: Any = jc.generate(
            "agv-shop", jobs=jobs, stations=stations, vehicles=vehicles, operations=stations, seed=seed
        )
        fleet = [dict(vehicle) | {"maintenance": None, "failure": None} for vehicle in shop.vehicles]
        shops[f"S{seed + 1}"] = jc.AgvShop(**dict(shop) | {"vehicles": fleet, "min_reliability": 0})
    given: dict[str, Any] = {"generate": [], "problems": shops}
    runs, exact = bench.sweep("smallest", **given), bench.rival("exact", 60, **given)
    table = by_problem(runs).join(by_problem(runs, how="min"), rsuffix=" best")
    table["auto"] = bench.rival("auto", 5, "smallest-auto", **given).objective
    above = (100 * (table.div(exact.objective, axis=0) - 1)).round(6)
    bench.show("Above the exact solver, in %", above.join(exact[["objective", "status", "seconds"]]))


def _compare(bench: Bench) -> None:
    runs, auto = bench.sweep("published"), bench.rival("auto", 6).objective
    deviation, seconds = by_problem(runs, "deviation") / 100, by_problem(runs, "seconds")
    table = deviation.join(seconds.add_suffix(" s"))
    table["auto below the better, %"] = 100 * (1 - auto / by_problem(runs).min(axis=1))
    jobs = [size.split()[0] for size in sizes(table)]
    bench.show("Relative deviation from the best of their runs", table.set_axis(sizes(table)))
    bench.show("By the number of jobs", table.groupby(jobs, sort=False).mean())
    bench.show("Over all", table.mean().to_frame("mean").T)
    bench.compare("deviation of pso less that of ga", deviation.pso - deviation.ga)
    bench.compare("seconds of pso above those of ga, in %", 100 * (seconds.pso / seconds.ga - 1))


def _tune(bench: Bench) -> None:
    for (size, algorithm), levels in list(_LEVELS.items())[: 1 if bench.quick else None]:
        budgets = [{"population": members, "generations": length} for members, length in _BUDGETS[size]]
        shops = [{"model": "agv-shop", **_SHOPS[size]}]
        bench.tune(f"{algorithm}-{size}", "taguchi", algorithm, {"budget": budgets, **levels}, generate=shops)


def _vary_alpha(bench: Bench) -> None:
    shops = [{"model": "agv-shop", **_SHOPS["small"], "alpha": [0, 0.2, 0.5, 0.8, 1]}]
    runs = pd.concat(
        [
            bench.sweep("alpha", generate=shops),
            bench.sweep("alpha-auto", generate=shops, algorithms=[{"name": "auto"}], time_limit=2),
        ]
    )
    plans = [jc.Result.load(path).solution or {} for path in runs.file]
    runs = runs.assign(
        alpha=runs.problem.str.rpartition("=")[2],
        cost=[plan["cost"]["total"] for plan in plans],
        finish=[plan["mean_finish"] for plan in plans],
    )
    bench.show("Cost and mean finish by alpha", runs.pivot_table(["cost", "finish"], "alpha", "label"))
