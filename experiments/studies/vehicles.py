"""The shop with vehicles: GA against PSO, the L9 tuning, and the effect of alpha."""

import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes

_SHOPS = {
    "small": {"jobs": 10, "stations": 5, "vehicles": 2},
    "large": {"jobs": 50, "stations": 15, "vehicles": 6},
}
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
    _compare(bench)
    _tune(bench)
    _vary_alpha(bench)


def _compare(bench: Bench) -> None:
    runs, auto = bench.sweep("published"), bench.rival("auto", 8).objective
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
