"""Cell formation on generated workshops: the published algorithms' time, and a large plant beside CP-SAT."""

import json
import tempfile
from pathlib import Path

import jaxopt_cells as jc
from experiments.benchmarks.quality import cold_run, cold_solve
from experiments.benchmarks.sets import Target


def cells() -> list[Target]:
    targets = []
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder) / "cells.json", Path(folder) / "result.json"
        jc.write(jc.generate("cell-formation", parts=43, machines=22, cells=5, max_machines_per_cell=7), path)
        for name in ("mpso", "ga", "relax", "auto"):
            cold_run(["-m", "jaxopt_cells", "solve", path, "--algorithm", name, "--output", output])
            found = json.loads(output.read_text(encoding="utf-8"))
            text = f"{name} at 22 x 43 reaches {found['objective']:.4f} in {found['seconds']:.1f} s"
            print(text)
            if name in ("mpso", "ga"):
                targets.append(
                    (
                        f"{text} with {found['settings']['population']:,} members, under 10 s",
                        found["seconds"] < 10,
                    )
                )
        jc.write(jc.generate("cell-formation", parts=2000, machines=200), path)
        ours, peer = (cold_solve(solver, path, 30, 0) for solver in ("auto", "cp-sat"))
    theirs = f"{peer['objective']:.4f}" if peer["objective"] else "none"
    return [
        *targets,
        (
            f"at 200 x 2,000 in 30 s, {ours['objective']:.4f} against CP-SAT's {theirs}",
            ours["objective"] > (peer["objective"] or 0),
        ),
        (f"peak memory there {ours['megabytes']:.0f} MB, under 1 GB", ours["megabytes"] < 1000),
    ]
