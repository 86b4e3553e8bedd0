"""The dense form of `auto`, for a GPU: tabu search with the gains of all moves."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation.arrays import dense_shop_of
from jaxopt_cells.models.cell_formation.auto.tuning import TUNING
from jaxopt_cells.models.cell_formation.construct import random_designs
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.search.dense import Form, Sizes
from jaxopt_cells.search.findings import Candidate
from jaxopt_kernels.cell_formation import dense


class Gains(Form):
    method = dense.METHOD

    def __init__(self, shop: Workshop, random: np.random.Generator) -> None:
        self._shop, self._random, genes = shop, random, shop.machines + shop.parts
        self.sizes = Sizes(
            entries=genes * (shop.cells + shop.machines),
            moves=genes * (shop.cells - 1) + shop.machines * (shop.machines - 1) // 2,
            round_length=TUNING.dense_steps_a_gene * genes,
            seconds_an_iteration=TUNING.seconds_a_step(len(shop.part_of), shop.parts),
        )

    def tables(self) -> Any:
        return dense_shop_of(self._shop)

    def random_plans(self, count: int) -> NDArray:
        return random_designs(self._shop, count, self._random)

    def plan_of(self, solution: Solution) -> NDArray:
        return self._shop.design(solution)

    def candidate(self, plan: NDArray, cost: float) -> Candidate | None:
        return self._shop.candidate(plan)
