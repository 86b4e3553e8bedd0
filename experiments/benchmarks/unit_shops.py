"""Generated assembly shops with unit times, at the published sizes."""

import math
import tempfile
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_solve
from experiments.benchmarks.sets import Target

_SIZES = ((5, 2, 10, 3), (8, 3, 8, 2), (12, 5, 10, 4), (20, 10, 10, 5))
_SMALL = ((2, 2, 4, 2), (2, 2, 5, 2), (3, 2, 3, 2), (2, 3, 3, 2), (5, 2, 2, 2))


def _shop(size: tuple[int, ...], seed: int) -> jc.JobShop:
    options = dict(zip(("products", "parts", "machines", "stations"), size, strict=True))
    shop = jc.generate("job-shop", max_time=1, seed=seed, **options)
    assert isinstance(shop, jc.JobShop)
    return shop


def unit_shops() -> list[Target]:
    print(
        "| Products, parts, machines, stations | Bound | auto | CP-SAT | hgapso | Its MB |\n|---"
        + "|--:" * 5
        + "|"
    )
    ahead = []
    with tempfile.TemporaryDirectory() as folder:
        for size in _SIZES:
            jc.write(_shop(size, 0), path := Path(folder) / "shop.json")
            ours, peer, published = (
                cold_solve(solver, path, 10, 0) for solver in ("auto", "cp-sat", "hgapso")
            )
            ahead.append(ours["objective"] <= (peer["objective"] or math.inf))
            cells = (
                size,
                ours["bound"],
                ours["objective"],
                peer["objective"] or "none",
                published["objective"],
            )
            print("|", " | ".join(map(str, cells)), f"| {published['megabytes']:.0f} |", flush=True)
    small = [_shop(size, seed) for size in _SMALL for seed in range(6)]
    optimal = sum(jc.solve(shop, "hgapso").objective == jc.solve(shop, "exact").objective for shop in small)
    return [
        ("auto never worse than CP-SAT", all(ahead)),
        ("auto within 1% of the bound at the largest size", ours["objective"] <= 1.01 * ours["bound"]),
        ("under 2 GB there", max(ours["megabytes"], published["megabytes"]) < 2000),
        (f"hgapso optimal on {optimal} of {len(small)} shops of up to 20 operations", optimal == len(small)),
    ]
