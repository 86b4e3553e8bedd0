"""The cellular flow shop: DIS against AIS and RIS, and what an order of families in each cell gains."""

import pandas as pd

from experiments.studies.bench import Bench, by_problem, sizes

_TWICE_AS_SLOW = {"epoch": 30, "accepted": 300, "attempts": 3000}
_LARGER = 20  # parts, from which the publication finds DIS better


def run(bench: Bench) -> None:
    runs, (_, *others) = bench.sweep("published"), bench.study()["algorithms"]
    shared = by_problem(runs).assign(auto=bench.rival("auto", 1).objective)
    _compare(bench, "as published", runs, shared)

    # DIS scores two neighbours for each move, so the others get twice as long at each temperature.
    slower = [entry | {"settings": entry["settings"] | _TWICE_AS_SLOW} for entry in others]
    equal = pd.concat([runs[runs.label == "dis"], bench.sweep("slower", algorithms=slower)])
    _compare(bench, "at equal evaluations", equal, by_problem(equal))

    shops = [table | {"family_order": "by_cell"} for table in bench.study()["generate"]]
    auto = bench.rival("auto", 1, "auto-by-cell", generate=shops).objective
    change = 100 * (auto / shared.auto.to_numpy() - 1)
    bench.show("Makespan of auto by cell above that with a shared order, in %", _by_size(change.to_frame()))
    bench.compare("by cell above shared", change)


def _by_size(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(sizes(table), sort=False).mean()


def _compare(bench: Bench, name: str, runs: pd.DataFrame, makespans: pd.DataFrame) -> None:
    above = 100 * (makespans.div(makespans.dis, axis=0) - 1)
    bench.show(f"Makespan above that of dis in %, {name}", _by_size(above))
    bench.show("Mean evaluations", _by_size(by_problem(runs, "evaluations")))
    is_larger = pd.Series([int(size.split()[-3]) >= _LARGER for size in sizes(above)], above.index)
    for other in ("ais", "ris"):
        bench.compare(f"{other} above dis on the two small sizes", above[other][~is_larger])
        bench.compare(f"{other} above dis on the three larger sizes", above[other][is_larger])
