"""Generated cellular flow shops in which each cell orders the families itself."""

import math
import tempfile
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_solve
from experiments.benchmarks.sets import Target

_SIZES = ((8, 5, 2), (20, 20, 5), (40, 24, 7), (200, 40, 10))
_RUNS = (("auto", "shared"), ("auto", "by_cell"), ("sa", "by_cell"), ("cp-sat", "by_cell"))


def by_cell() -> list[Target]:
    print("| Parts, machines, cells | auto, shared | auto | sa | CP-SAT |\n|---" + "|--:" * len(_RUNS) + "|")
    ahead = []
    with tempfile.TemporaryDirectory() as folder:
        for parts, machines, cells in _SIZES:
            found = {}
            for solver, order in _RUNS:
                shop = jc.generate(
                    "flow-shop", parts=parts, machines=machines, cells=cells, family_order=order
                )
                jc.write(shop, path := Path(folder) / "shop.json")
                found[solver, order] = cold_solve(solver, path, 10, 0)["objective"] or math.inf
            ahead.append(found["auto", "by_cell"] <= found["cp-sat", "by_cell"])
            print(f"| {parts}, {machines}, {cells} |", " | ".join(map(str, found.values())), "|", flush=True)
    return [("auto never worse than CP-SAT", all(ahead))]
