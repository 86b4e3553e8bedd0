"""The dense forms of `auto`, for a GPU: wide beams for a plain shop, and many insertions for any other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.flow_shop.arrays import cells_of, mean_time, tables_of
from jaxopt_cells.models.flow_shop.auto.beams import Style, next_style
from jaxopt_cells.models.flow_shop.auto.tuning import BY_CELL, CELLULAR, DENSE, PERMUTATION
from jaxopt_cells.models.flow_shop.construct import random_decisions
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.search.dense import TUNING, Form, Sizes, launch_dense, width_for
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import GpuSearch
from jaxopt_kernels.flow_shop import by_cell, dense, greedy, grid, wide_beam


def dense_search(shop: FlowData, found: Findings, random: np.random.Generator) -> GpuSearch | None:
    if shop.plain and shop.machines <= PERMUTATION.most_beam_machines:
        return WideBeams(shop, found, random) if shop.parts <= DENSE.most_beam_parts else None
    return launch_dense(Insertions(shop, random), found, random)


class WideBeams(GpuSearch):
    """One beam after another, each in a style near that of the best."""

    def __init__(self, shop: FlowData, found: Findings, random: np.random.Generator) -> None:
        self._shop, self._coarse = shop, shop.coarsened(greedy.LONGEST)[0]
        self._found, self._random = found, random
        self.times = np.array([[time for _, time in route] for route in self._coarse.routes], np.float32)
        self.width = width_for(shop.parts + shop.machines, DENSE.widest_beam)
        self._ceiling = float(self._coarse.horizon + 1)
        self._style: Style | None = None

    def adopt(self, solution: Solution) -> None:
        self._ceiling = min(self._ceiling, self._coarse.makespan(self._shop.sequence_in(solution)))

    def rules(self, style: Style) -> wide_beam.Rules:
        levels = [style.at(depth, self._shop.parts) for depth in range(self._shop.parts)]
        return wide_beam.Rules._make([np.float32(self._ceiling), *np.array(levels, np.float32).T])

    def advance(self) -> float:
        style, parts = next_style(self._random, self._style, is_late=False), self._shop.parts
        key = self._random.integers(2**32, size=2, dtype=np.uint32)
        makespan, sequence = wide_beam.search(self.width, self.times, self.rules(style), key)
        self._found.count(self.width * parts * (parts + 1) // 2)
        if makespan.item() < self._ceiling:
            self._ceiling, self._style = makespan.item(), style
            self._found.offer(self._shop.candidate(sequence.tolist()))
        return parts * DENSE.steps_a_level * TUNING.seconds_a_step / PERMUTATION.seconds_an_iteration


class Insertions(Form):
    method = dense.METHOD

    def __init__(self, shop: FlowData, random: np.random.Generator) -> None:
        self._shop, self._random = shop, random
        operations, families = sum(map(len, shop.routes)) / len(shop.routes), len(shop.families)
        self.sizes = Sizes(
            entries=dense.TRIALS * shop.parts * shop.machines * min(shop.parts, grid.MOST_COMPARED),
            moves=dense.TRIALS - 1,
            round_length=DENSE.steps_a_gene * (shop.parts + shop.cells * families),
            seconds_an_iteration=(
                BY_CELL.seconds_a_step(shop.parts, len(shop.stages), shop.parts * operations)
                if shop.by_cell
                else CELLULAR.seconds_a_step(shop.parts, families, operations)
            ),
        )

    def tables(self) -> Any:
        shop = self._shop
        tables = tables_of(shop.coarsened(by_cell.LONGEST)[0])
        family = np.array(shop.family_of, np.int32)[shop.first_plan[:-1]]
        only_families = np.bool_(len(shop.routes) == len(shop.families))
        temperatures = np.array(DENSE.temperatures, np.float32) * np.float32(mean_time(tables))
        length = np.float32(self.sizes.round_length)
        return dense.Tables._make([tables, cells_of(shop), family, only_families, temperatures, length])

    def random_plans(self, count: int) -> NDArray:
        families, plans = random_decisions(self._shop, count, self._random)
        return np.hstack([np.tile(families, self._shop.cells), plans])

    def plan_of(self, solution: Solution) -> NDArray:
        return np.concatenate(self._shop.rows_in(solution))

    def candidate(self, plan: NDArray, cost: float) -> Candidate:
        return self._shop.candidate_of(plan[: -self._shop.parts], plan[-self._shop.parts :])
