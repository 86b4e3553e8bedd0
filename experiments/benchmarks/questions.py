"""How long `promise` takes as a command, and whether `compare` ever finds more capacity worse."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.replanning import NOW, rush
from experiments.benchmarks.sets import Target

_SECONDS_TO_PROMISE = {"works_120": 3, "works_1000": 10}
_SATURDAY = ["2027-01-09T06:00", "2027-01-09T14:00"]


def questions(data: Path, seeds: range) -> list[Target]:
    print("| Orders | Seconds | Promised | If others may be late | Those would be |\n|--:|--:|---|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        targets = [
            _promise(data / f"{name}.json", Path(folder), most) for name, most in _SECONDS_TO_PROMISE.items()
        ]
    print(
        "\n| Seed | As it is | A copy | With a Saturday | With one more mill | Noise |\n|--:"
        + "|--:" * 5
        + "|"
    )
    rows = [_comparison(data / "works_120.json", seed) for seed in seeds]
    return [
        *targets,
        ("two copies are equal", all(own[0] == own[1] for own in rows)),
        ("more capacity is never worse", all(max(own[2:]) <= own[0] for own in rows)),
    ]


def _promise(path: Path, folder: Path, most: float) -> Target:
    """The second run counts, since its cache is warm."""
    fields = json.loads(path.read_text())
    jc.solve(jc.read(path)).save(folder / "plan.json")
    rush(fields, {})
    (folder / "orders.json").write_text(json.dumps(fields))
    words = f"promise orders.json --start plan.json --now {NOW.isoformat()} --job rush --output out.json"
    environment = os.environ | {"XDG_CACHE_HOME": str(folder)}
    for limit in (["--time-limit", "20"], []):
        began = time.perf_counter()
        command = [sys.executable, "-m", "jaxopt_cells", *words.split(), *limit]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        seconds = time.perf_counter() - began
    promise = json.loads((folder / "out.json").read_text())["solution"]["promise"]
    sooner, orders = promise.get("sooner", promise | {"late": []}), len(fields["jobs"]) - 1
    cells = f"{orders:,}", f"{seconds:.1f}", promise["finish_at"], sooner["finish_at"], len(sooner["late"])
    print(f"| {' | '.join(map(str, cells))} |")
    return f"a promise among {orders:,} orders takes {seconds:.1f} s", seconds <= most


def _comparison(path: Path, seed: int) -> list[Any]:
    versions = [json.loads(path.read_text()) for _ in range(4)]
    for machine in versions[2]["machines"]:
        machine["open"] = [_SATURDAY]
    next(machine for machine in versions[3]["machines"] if machine["name"] == "mill")["count"] += 1
    shops = [jc.Shop(**{key: own[key] for key in own.keys() - {"format", "model"}}) for own in versions]
    comparison = jc.compare(shops, seed=seed)
    values = [row["objective"] for row in comparison.scenarios]
    print(
        f"| {seed} | " + " | ".join(f"{value:,.0f}" for value in (*values, comparison.noise)) + " |",
        flush=True,
    )
    return values
