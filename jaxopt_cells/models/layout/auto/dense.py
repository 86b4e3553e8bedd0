"""The dense form of `auto`, for a GPU: tabu search with the gains of all swaps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.layout.arrays import dense_floor_of
from jaxopt_cells.models.layout.auto.population import random_plans
from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.dense import Form, Sizes
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_kernels.layout import dense


class Swaps(Form):
    method = dense.METHOD

    def __init__(self, plant: Plant, found: Findings, random: np.random.Generator) -> None:
        self._plant, self._found, self._random = plant, found, random
        periods, locations = plant.periods, len(plant.open)
        self.sizes = Sizes(
            entries=periods * locations**2,
            moves=periods * locations * (locations - 1) // 2,
            round_length=TUNING.dense_steps_a_location * locations * periods,
            seconds_an_iteration=TUNING.seconds_a_step(locations, periods),
        )

    def aim(self) -> float | None:
        return self._plant.confidence_to_beat(self._found.objective)

    def tables(self) -> Any:
        return dense_floor_of(self._plant.crisp(self.aim()))

    def random_plans(self, count: int) -> NDArray:
        return random_plans(count, self._plant.periods, len(self._plant.open), self._random)

    def plan_of(self, solution: Solution) -> NDArray:
        return self._plant.plan(solution)

    def candidate(self, plan: NDArray, cost: float) -> Candidate:
        return self._plant.candidate(plan)
