"""The cellular flow shop: DIS against AIS and RIS, by their own rule and at equal effort."""

from experiments.studies.bench import Bench, by_problem, sizes

_MOVES = 2000


def run(bench: Bench) -> None:
    own_rule, equal = bench.sweep("published"), by_problem(bench.sweep("equal-moves", iterations=_MOVES))
    # DIS scores two neighbours for each move.
    halved = bench.sweep("half-the-moves", iterations=_MOVES // 2, algorithms=bench.study()["algorithms"][:1])
    auto = bench.rival("auto", 1).objective
    tables = {"own rule": by_problem(own_rule), "equal moves": equal}
    for name, table in (tables | {"equal evaluations": equal.assign(dis=by_problem(halved).dis)}).items():
        above = 100 * (table.assign(auto=auto).div(table.dis, axis=0) - 1)
        bench.show(f"Makespan above that of dis in %, {name}", above.groupby(sizes(above), sort=False).mean())
        for other in ("ais", "ris"):
            bench.compare(f"{other} above dis, {name}", above[other])
    bench.show(
        "Mean effort by their own rule", own_rule.groupby("label")[["iterations", "evaluations"]].mean()
    )
