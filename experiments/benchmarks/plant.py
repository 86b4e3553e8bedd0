"""The design of a whole plant, on generated ones: its families, its floors, its time and its memory."""

import json
import sys
import tempfile
import threading
import time
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.one_run import peak_megabytes
from experiments.benchmarks.quality import cold_run
from experiments.benchmarks.sets import Target
from jaxopt_cells.api.result import Result
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.floor import FloorSearch
from jaxopt_cells.designer.forming import form_cells
from jaxopt_cells.designer.placing import Placed, placed_contenders
from jaxopt_cells.designer.problems import layout_problem, layout_solution
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.models.layout.auto.tuning import TUNING as LAYOUT_TUNING
from jaxopt_cells.models.plant.generate import Size, planted
from jaxopt_cells.search.stopping import Budget

_USUAL = {"machines": 30, "parts": 200, "periods": 4}
_FOR_CELLS, _FOR_A_FLOOR = 4, 6  # seconds


def plant() -> list[Target]:
    return [*_families(), _small_floors(), *_scale(), *_floors()]


def _seconds(limit: float) -> Budget:
    return Budget(limit, None, threading.Event())


def _rivals(given: Any) -> tuple[Rules, list[Placed]]:
    rules, random = Rules(Workload(given)), np.random.default_rng(0)
    return rules, placed_contenders(rules, form_cells(rules, _seconds(_FOR_CELLS), random), random)


def _families() -> list[Target]:
    """Every design that would go on to the floor must have the hidden cells."""
    targets = []
    for size in ({}, _USUAL, _USUAL | {"shared": 0.6, "noise": 0.1}):
        found = 0
        for seed in range(count := 8):
            hidden = planted(Size.model_validate(size), seed)
            rules, rivals = _rivals(hidden.plant)
            types = np.array([copy.machine.name for copy in rules.work.copies])
            designs = (
                sorted(sorted(types[cells.cell_of == cell]) for cell in range(cells.cell_count))
                for cells, _ in rivals
            )
            found += all(design == sorted(map(sorted, hidden.families)) for design in designs)
        targets.append(
            (f"{size or 'default size'}: the families of {found} of {count} plants", found == count)
        )
    return targets


def _small_floors() -> Target:
    """`auto` would use dynamic programming on the smallest, so it is made to anneal."""
    optimal = 0
    for seed in range(count := 12):
        size = {"machines": 8, "periods": 2} if seed % 2 else {"machines": 9, "periods": 1}
        rules, rivals = _rivals(jc.generate("plant", seed=seed, families=3, noise=0.3, **size))
        problem = layout_problem(rules.work, rivals[0].cells)
        with patch.dict(vars(LAYOUT_TUNING), small_effort=0):
            annealed = jc.solve(problem, iterations=500_000).objective or 0
        optimal += annealed <= (jc.solve(problem, "exact").objective or 0) * (1 + 1e-12)
    return f"annealing finds the optimal grouped floor of {optimal} of {count} small plants", optimal == count


def _scale() -> list[Target]:
    targets = []
    with tempfile.TemporaryDirectory() as folder:
        for size in (_USUAL, _USUAL | {"parts": 2000}, _USUAL | {"vehicles": 4}):
            jc.write(jc.generate("plant", **size), path := Path(folder) / "plant.json")
            began = time.perf_counter()
            peak, saved, notes = json.loads(cold_run(["-m", __name__, path, Path(folder) / "design"]))
            seconds = time.perf_counter() - began
            text = f"{size}: {seconds:.0f} s from start to exit, {peak:.0f} MB, saves {saved:.1%}; {notes}"
            targets.append((text, seconds < 60 and peak < 1000))
    return targets


def _free_floor(work: Workload, placed: Placed) -> Result:
    """Like a grouped one, it is first searched as one long period. The better of the two is its start."""
    free = layout_problem(work, placed.cells, is_grouped=False)
    totals = work.demands.sum(1).tolist()
    products = [dict(own) | {"demand": [total]} for own, total in zip(free.products, totals, strict=True)]
    steady = (
        jc.solve(jc.Layout(**dict(free) | {"products": products}), time_limit=_FOR_A_FLOOR).solution or {}
    )
    starts = layout_solution(work, placed.places), {"periods": steady["periods"] * free.periods}
    return jc.solve(free, time_limit=_FOR_A_FLOOR, start=min(starts, key=partial(jc.check, free)))


def _floors() -> list[Target]:
    """All get the same time, but the free floor gets twice as much."""
    print(
        "| Noise | Seed | Designs | One floor | One design | Several designs | Free floor |\n|--:|--:|"
        + "--:|" * 5
    )
    targets = []
    for noise in (0.03, 0.5):
        costs = []
        for seed in range(3):
            rules, rivals = _rivals(jc.generate("plant", seed=seed, noise=noise, **_USUAL))
            work, first = rules.work, rivals[0]
            alone, together = (FloorSearch(rules, own, 60, jc.solve) for own in ([first], rivals))
            single = jc.solve(layout_problem(work, first.cells), time_limit=_FOR_A_FLOOR)
            one = alone.run(_seconds(_FOR_A_FLOOR), 0)
            several = together.run(_seconds(_FOR_A_FLOOR), 0) if len(rivals) > 1 else one
            freed = _free_floor(work, several.placed)
            costs.append([own.objective or 0 for own in (single, one.result, several.result, freed)])
            print(
                f"| {noise} | {seed} | {len(rivals)} |", *(f"{cost:,.0f} |" for cost in costs[-1]), flush=True
            )
        single_pass, one_design, chosen, free_floor = np.array(costs).T
        text = (
            f"noise {noise}: the choice saves {np.mean(1 - chosen / single_pass):.1%} against a single pass, "
            f"and {np.mean(1 - chosen / one_design):.1%} against one design whose twins are refitted; "
            f"whole cells cost {np.mean(chosen / free_floor - 1):.1%} more than a free floor"
        )
        targets.append((text, np.mean(chosen / single_pass) <= 1))
    return targets


if __name__ == "__main__":
    design = jc.design(sys.argv[1], sys.argv[2])
    print(json.dumps([peak_megabytes(), -design.comparison.change["total cost"], design.notes]))
