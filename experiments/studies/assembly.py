"""The assembly shop: HGAPSO against the optimum and against every bound."""

import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes


def run(bench: Bench) -> None:
    runs, exact, auto = bench.sweep("published"), bench.rival("exact", 15), bench.rival("auto", 5)
    table = by_problem(runs).assign(
        seconds=by_problem(runs, "seconds").hgapso,
        exact=exact.objective,
        exact_status=exact.status,
        auto=auto.objective,
        auto_status=auto.status,
    )
    bench.show("Makespans", table.set_axis(sizes(table)))
    bounds = {name: jc.bounds(problem) for name, problem in bench.problems().items()}
    table = pd.DataFrame.from_dict(
        {name: own["lower"] | own["upper"] for name, own in bounds.items()}, "index"
    )
    table = table.loc[:, ~table.columns.str.endswith("scaled")]
    bench.show("Bounds", table.set_axis(sizes(table)))
    bench.show(
        "Their mean, in % of the best makespan",
        100 * table.div(auto.objective, axis=0).mean().to_frame("%").T,
    )
