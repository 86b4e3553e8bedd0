"""Cell formation: MPSO and GA against the exact solver and each other, their tuning, and breakdowns."""

import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes

_MEDIUM = [{"model": "cell-formation", "parts": 18, "machines": 9, "cells": 3, "max_machines_per_cell": 5}]
_LEVELS = {"population": [400, 900, 1400], "generations": [50, 80, 110]}


def run(bench: Bench) -> None:
    auto = bench.rival("auto", 2)
    _against_the_exact_solver(bench, auto.objective)
    _without_breakdowns(bench, auto.objective)
    _tune(bench)


def _against_the_exact_solver(bench: Bench, auto: pd.Series) -> None:
    """As published, a shortfall is from the exact solver's best solution, proved or not."""
    runs, exact = bench.sweep("published"), bench.rival("exact", 15)
    mean, best = by_problem(runs), by_problem(runs, how="max")
    table = mean.join(best, rsuffix=" best").assign(auto=auto, exact=exact.objective)
    proved, short = exact.status == "optimal", 100 * (1 - table.div(exact.objective, axis=0))
    times = by_problem(runs, "seconds").add_suffix(" s")
    bench.show("Utilisation", table.join(times).assign(proved=proved).set_axis(sizes(table)))
    bench.show("Mean shortfall in %, by whether the optimum is proved", short.groupby(proved).mean())
    bench.show("Over all sizes", short.mean().to_frame("%").T)
    for name in ("mpso", "mpso best", "ga", "ga best"):
        own = short[name][~proved]
        bench.compare(
            f"{name} beats the exact solver on {(own < 0).sum()} unproved sizes; its shortfall", own
        )
    bench.compare("shortfall of mpso less that of ga, in points", short.mpso - short.ga)
    bench.compare("the same for the best of their runs", short["mpso best"] - short["ga best"])


def _tune(bench: Bench) -> None:
    bench.tune(
        "ga-taguchi",
        "taguchi",
        "ga",
        _LEVELS | {"crossover": [0.6, 0.7, 0.8], "mutation": [0.1, 0.3, 0.5]},
        generate=_MEDIUM,
    )
    bench.tune("mpso-factorial", "factorial", "mpso", _LEVELS, generate=_MEDIUM)


def _without_breakdowns(bench: Bench, auto: pd.Series) -> None:
    blind = {"breakdowns": False}
    algorithms = [
        entry | {"label": entry["name"], "settings": blind} for entry in bench.study()["algorithms"]
    ]
    runs = bench.sweep("published-without-breakdowns", algorithms=algorithms)
    for name, table in (("mean", by_problem(runs)), ("best", by_problem(runs, how="max"))):
        bench.compare(
            f"without breakdowns, the {name} of mpso below that of ga, in %",
            100 * (1 - table.mpso / table.ga),
        )

    designs = bench.rival("auto", 2, "without-breakdowns", algorithms=[{"name": "auto", "settings": blind}])
    rows = {}
    for name, problem in bench.problems().items():
        try:
            value = jc.check(problem, designs.file[name])
        except jc.InvalidSolution:
            value = None
        rows[name] = {
            "with": auto[name],
            "without": designs.objective[name],
            "under breakdowns": value,
        }
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
    bench.show("Designs with and without breakdowns; NaN overloads a machine", table.set_axis(sizes(table)))
