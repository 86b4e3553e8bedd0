"""The assembly shop: the ranking of the bounds, and HGAPSO with and without our repair."""

import numpy as np
import pandas as pd

import jaxopt_cells as jc
from experiments.studies.bench import Bench, by_problem, sizes

_CONTROL = 30  # random colourings
_CLASSES = ("small", "medium", "large")
_SHOPS_IN_A_CLASS = 10
_LOWER, _UPPER = ["LB1", "LB2", "LB3", "LB4", "LB5"], ["UB1", "UB2", "UB3"]


def run(bench: Bench) -> None:
    shops = bench.problems()
    classes = pd.Series([_CLASSES[place // _SHOPS_IN_A_CLASS] for place in range(len(shops))], list(shops))
    exact, auto = bench.rival("exact", 5), bench.rival("auto", 3)
    best = pd.concat([exact.objective, auto.objective], axis=1).min(axis=1)
    proved = (exact.status == "optimal") | (auto.status == "optimal")
    bench.say(f"The best makespan is proved on {proved.sum()} of {len(shops)} shops.")
    _rank_the_bounds(bench, shops, classes, best)
    _without_the_swarm(bench, shops, classes)

    runs, seeds = bench.sweep("published"), bench.study()["seeds"]
    control = {name: np.mean([_best_repaired(shop, seed) for seed in seeds]) for name, shop in shops.items()}
    table = by_problem(runs).reindex(index=classes.index, columns=["as published", "repaired"])
    table = table.assign(control=control, exact=exact.objective, auto=auto.objective)
    bench.show("Makespans; NaN if no run found a valid colouring", table.set_axis(sizes(table)))
    above = 100 * (table.div(best, axis=0) - 1)
    bench.show("Their mean, in % above the best", above.groupby(classes, sort=False).mean())
    runs = runs.assign(valid=runs.objective.notna(), optimal=runs.objective == runs.problem.map(best))
    counts = runs.groupby([runs.problem.map(classes), "label"], sort=False)[["valid", "optimal"]].sum()
    bench.show(f"Of the {len(seeds)} runs on each shop", counts)
    bench.compare("control above repaired hgapso, in points", above.control - above.repaired)
    for name, own in above.groupby(classes, sort=False):
        bench.compare(f"the same on {name} shops", own.control - own.repaired)


def _without_the_swarm(bench: Bench, shops: dict[str, jc.JobShop], classes: pd.Series) -> None:
    """A slot that changes its rank shifts the colours of all later vertices, so a flight undoes much."""
    medium = {name: shop for name, shop in shops.items() if classes[name] != "large"}
    still = {"repair": False, "pull": 0, "inertia": 0, "final_inertia": 0}
    runs = bench.sweep(
        "no-flight", generate=[], problems=medium, algorithms=[{"name": "hgapso", "settings": still}]
    )
    valid = runs.objective.notna().groupby(runs.problem.map(classes), sort=False).sum()
    bench.show("Valid runs as published, but with particles that stay still", valid.to_frame("valid"))


def _best_repaired(shop: jc.JobShop, seed: int) -> int:
    """The control: the best of some random colourings, each repaired as `hgapso` repairs its own."""
    graph = jc.to_colouring(shop)
    objective = jc.batched_objective(graph)
    keys = np.random.default_rng(seed).random((_CONTROL, objective.size), np.float32)
    return int(min(jc.check(graph, objective.decode(row)) for row in keys))


def _rank_the_bounds(bench: Bench, shops: dict[str, jc.JobShop], classes: pd.Series, best: pd.Series) -> None:
    found = {name: jc.bounds(shop) for name, shop in shops.items()}
    table = pd.DataFrame.from_dict(
        {name: own["lower"] | own["upper"] for name, own in found.items()}, "index"
    )
    table = table[_LOWER + _UPPER]
    bench.show("Bounds", table.assign(best=best).set_axis(sizes(table)))
    share = 100 * table.div(best, axis=0)
    bench.show("Their mean, in % of the best makespan", share.groupby(classes, sort=False).mean())
    bench.say(
        f"LB3 is above LB2 on {(table.LB3 > table.LB2).sum()} shops. "
        f"LB2 equals the best makespan on {(best == table.LB2).sum()}."
    )
    larger = share[classes != "small"]
    for other in ("LB1", "LB3", "LB4", "LB5"):
        bench.compare(f"LB2 above {other}", share.LB2 - share[other])
    for other in ("LB1", "LB3", "LB5"):
        bench.compare(f"LB4 above {other} on medium and large shops", larger.LB4 - larger[other])
    for other in ("LB1", "LB4", "LB5"):
        bench.compare(f"LB3 above {other}", share.LB3 - share[other])
    for first, second in (("UB1", "UB2"), ("UB1", "UB3"), ("UB2", "UB3")):
        bench.compare(f"{first} above {second}", share[first] - share[second])
