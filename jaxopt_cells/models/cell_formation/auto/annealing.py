"""Annealing from a population of good designs. A design is the cell of each machine and then of each part."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation.arrays import POINTS, annealer_of
from jaxopt_cells.models.cell_formation.auto.tuning import TUNING
from jaxopt_cells.models.cell_formation.construct import random_designs
from jaxopt_cells.models.cell_formation.numbered import Workshop, in_order
from jaxopt_cells.search.annealing import Annealing, Breeder, Pace, Start, annealing_config
from jaxopt_cells.search.elite import Elite, differences_in
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.cell_formation import anneal


def launch_annealing(task: Task, found: Findings, shop: Workshop, first: NDArray) -> Annealing:
    genes, visits = len(first), len(shop.part_of)
    length = max(TUNING.fewest_sweeps, TUNING.sweeps_a_gene * genes) * genes
    most_walks = TUNING.most_entries // (4 * shop.machines * shop.cells + 4 * genes)
    pace = Pace(TUNING.seconds_a_step(visits, shop.parts), most_walks, (length, 2 * length))
    config = annealing_config(task, pace)
    if shop.efficacy:
        start = Start(first, TUNING.efficacy_heats, TUNING.first_temperature)
    else:
        coldest = float(np.clip(genes / TUNING.genes_a_heat, *TUNING.coldest_heats))
        start = Start(first, (coldest, TUNING.hottest), TUNING.first_temperature * POINTS / visits)
    designs = _Designs(shop, config.settings.population, task.seed, found)
    begin, advance = (partial(own, efficacy=shop.efficacy) for own in (anneal.begin, anneal.advance))
    return Annealing(task, found, config, Walker(begin, advance, annealer_of(shop)), designs, start)


class _Designs(Breeder):
    def __init__(self, shop: Workshop, members: int, seed: int, found: Findings) -> None:
        super().__init__(Elite(members, differences_in("plans")), np.random.default_rng(seed))
        self._shop, self._found = shop, found

    def random_plans(self, count: int) -> NDArray:
        return random_designs(self._shop, count, self.random)

    def plan_of(self, solution: Solution) -> NDArray:
        return self._shop.design(solution)

    def children(self, mothers: NDArray, fathers: NDArray) -> NDArray:
        children = mothers.copy()
        for child, father in zip(children, fathers, strict=True):
            self._bring_together(child, father == father[self.random.integers(self._shop.machines)])
        return children

    def _bring_together(self, design: NDArray, group: NDArray) -> None:
        """Move a group into the cell that it best matches. Other machines there take the places it left."""
        cells, machines = self._shop.cells, self._shop.machines
        members_over_strangers = 2 * np.bincount(design[group], minlength=cells)
        members_over_strangers -= np.bincount(design, minlength=cells)
        home = members_over_strangers.argmax()
        evicted = self.random.permutation(np.flatnonzero(((design == home) & ~group)[:machines]))
        vacated = design[:machines][(group & (design != home))[:machines]]
        count = min(len(evicted), len(vacated))
        design[group], design[evicted[:count]] = home, vacated[:count]

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs = walks.read("best")[chosen]
        if (feasible := np.isfinite(costs)).any():
            designs = walks.read("best_cell")[chosen[feasible], : self._shop.machines + self._shop.parts]
            designs = np.array([in_order(design) for design in designs])
            self.elite.admit(costs[feasible], {"plans": designs, "heat": heat[feasible]}, radius)
            self._found.offer(self._shop.candidate(designs[0]))
