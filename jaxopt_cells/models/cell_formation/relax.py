"""`relax`: gradient ascent on soft assignments, rounded and repaired."""

from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.schema import Amount
from jaxopt_cells.models.cell_formation.bounds import obstacle, upper_bound
from jaxopt_cells.models.cell_formation.construct import first_design, repaired
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.generations import Generations, RelaxationSettings, relaxations
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.schedules import geometric

_PARTS_TO_REPAIR = 2000


class RelaxSettings(RelaxationSettings, Breakdowns):
    learning_rate: Amount = Field(0.2, gt=0, le=100, description="Adam's")
    penalty: Amount = Field(
        5, le=10**6, description="on overload and crowding at the end; it starts at a tenth"
    )


class Relax(Generations):
    """An iteration is one step of every relaxation."""

    sign = -1
    round_length = 40

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._shop = shop = Workshop(task.problem)
        self.settings = relaxations(task.settings, (shop.machines + shop.parts) * shop.cells)
        self.generations, self.infeasible = task.settings.steps, obstacle(shop)
        if not self.infeasible:
            self.best, self.bound = shop.candidate(first_design(shop, None)), upper_bound(shop)

    def prepare(self) -> None:
        from jaxopt_cells.models.cell_formation.arrays import rules_of
        from jaxopt_kernels.cell_formation import published, relax

        chosen = self.settings
        self.schedules = (geometric(chosen.penalty / 10, chosen.penalty),)
        problem = relax.Problem._make([self._shop.demand, np.float32(chosen.learning_rate)])
        self.launch(
            relax.begin, relax.step, published.Shape(rules_of(self._shop), chosen.population), problem
        )

    def harvest(self, state: Any) -> None:
        leaders = np.argsort(state.costs, kind="stable")[: max(_PARTS_TO_REPAIR // self._shop.parts, 1)]
        for design in np.asarray(state.logits)[leaders].argmax(2):
            self.offer(self._shop.candidate(repaired(self._shop, design)))
