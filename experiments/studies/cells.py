"""Cell formation: MPSO and GA against the optimum, their tuning, and the effect of breakdowns."""

import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes

_MEDIUM = [{"model": "cell-formation", "parts": 18, "machines": 9, "cells": 3, "max_machines_per_cell": 5}]
_LEVELS = {"population": [400, 900, 1400], "generations": [50, 80, 110]}


def run(bench: Bench) -> None:
    runs, exact, auto = bench.sweep("published"), bench.rival("exact", 15), bench.rival("auto", 2)
    mean, best = by_problem(runs), by_problem(runs, how="max")
    table = mean.join(best, rsuffix=" best").assign(auto=auto.objective, exact=exact.objective)
    top, proved = table.max(axis=1), exact.status == "optimal"
    short = 100 * (1 - table.div(top, axis=0))
    times = by_problem(runs, "seconds").add_suffix(" s")
    bench.show("Utilisation", table.join(times).assign(proved=proved).set_axis(sizes(table)))
    bench.show("Mean shortfall in %, by whether the optimum is proved", short.groupby(proved).mean())
    bench.compare("shortfall of mpso less that of ga", short.mpso - short.ga)

    bench.tune(
        "ga-taguchi",
        "taguchi",
        "ga",
        _LEVELS | {"crossover": [0.6, 0.7, 0.8], "mutation": [0.1, 0.3, 0.5]},
        generate=_MEDIUM,
    )
    bench.tune("mpso-factorial", "factorial", "mpso", _LEVELS, generate=_MEDIUM)

    blind = [{"name": "auto", "settings": {"breakdowns": False}}]
    designs = bench.sweep("without-breakdowns", algorithms=blind, seeds=[0], time_limit=2).set_index(
        "problem"
    )
    rows = {}
    for name, problem in bench.problems().items():
        try:
            value = jc.check(problem, designs.file[name])
        except jc.InvalidSolution:
            value = None
        rows[name] = {
            "with": auto.objective[name],
            "without": designs.objective[name],
            "under breakdowns": value,
        }
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
    bench.show("Designs with and without breakdowns; NaN overloads a machine", table.set_axis(sizes(table)))
