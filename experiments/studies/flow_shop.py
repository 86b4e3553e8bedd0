"""The cellular flow shop: DIS against AIS and RIS, and what an order of families in each cell gains."""

from typing import Any

import pandas as pd

from experiments.studies.bench import Bench, by_problem, sizes

_MOVES = 2000
_LARGER = 20  # parts, from which the publication finds DIS better


def run(bench: Bench) -> None:
    found = {}
    for order in ("by_cell", "shared"):
        shops = [table | {"family_order": order} for table in bench.study()["generate"]]
        found[order] = _compare_neighbourhoods(bench, order, shops)
    change = 100 * (found["by_cell"] / found["shared"].to_numpy() - 1)
    bench.show("Makespan by cell above that with a shared order, in %", _by_size(change))
    for label in ("dis", "auto"):
        bench.compare(f"by cell above shared, {label}", change[label])


def _by_size(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(sizes(table), sort=False).mean()


def _compare_neighbourhoods(bench: Bench, order: str, shops: list[dict[str, Any]]) -> pd.DataFrame:
    """Returns the mean makespans by the published stopping rule, beside those of `auto`."""
    runs = bench.sweep(f"published-{order}", generate=shops)
    own_rule = by_problem(runs).assign(auto=bench.rival("auto", 2, f"auto-{order}", generate=shops).objective)
    # DIS scores two neighbours for each move, so it gets half as many moves.
    dis, *others = bench.study()["algorithms"]
    halved = bench.sweep(f"equal-dis-{order}", generate=shops, iterations=_MOVES // 2, algorithms=[dis])
    whole = bench.sweep(f"equal-others-{order}", generate=shops, iterations=_MOVES, algorithms=others)
    equal = by_problem(pd.concat([halved, whole]))
    for name, table in (("own rule", own_rule), ("equal evaluations", equal)):
        above = 100 * (table.div(table.dis, axis=0) - 1)
        bench.show(f"Makespan above that of dis in %, {order}, {name}", _by_size(above))
        is_larger = pd.Series([int(size.split()[-3]) >= _LARGER for size in sizes(above)], above.index)
        for other in ("ais", "ris"):
            bench.compare(f"{other} above dis on the two small sizes", above[other][~is_larger])
            bench.compare(f"{other} above dis on the three larger sizes", above[other][is_larger])
    bench.show(
        f"Mean effort by their own rule, {order}", runs.groupby("label")[["iterations", "evaluations"]].mean()
    )
    return own_rule
