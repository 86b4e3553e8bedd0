"""`relax`: gradient ascent on soft assignments, rounded and repaired."""

from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.schema import Amount
from jaxopt_cells.models.cell_formation.construct import repaired
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.opening import report_first_design
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task
from jaxopt_cells.search.schedules import geometric
from jaxopt_cells.search.settings import RelaxationSettings, with_relaxations

_ROUND_LENGTH = 40
_PARTS_TO_REPAIR = 2000  # after each round, in all the leading members together


class RelaxSettings(RelaxationSettings, Breakdowns):
    learning_rate: Amount = Field(0.2, gt=0, le=100, description="Adam's")
    penalty: Amount = Field(
        5, le=10**6, description="on overload and crowding at the end; it starts at a tenth"
    )


def open_relax(task: Task, found: Findings) -> Opening:
    shop = Workshop(task.problem)
    settings = with_relaxations(task.settings, (shop.machines + shop.parts) * shop.cells)
    if report_first_design(shop, found) is None:
        return Opening(settings)
    return Opening(settings, lambda: _Relax(shop, settings, task.seed, found))


class _Relax(Generations):
    """An iteration is one step of every relaxation."""

    def __init__(self, shop: Workshop, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_cells.models.cell_formation.arrays import rules_of
        from jaxopt_kernels.cell_formation import published, relax

        self._shop = shop
        problem = relax.Problem._make([shop.demand, np.float32(settings.learning_rate)])
        shape = published.Shape(rules_of(shop), settings.population)
        evolution = Evolution(relax.begin, relax.step, shape, problem, settings.population, settings.steps)
        penalty = geometric(settings.penalty / 10, settings.penalty)
        super().__init__(LoopConfig(settings, _ROUND_LENGTH, (penalty,)), found, evolution, seed)

    def collect(self, state: Any) -> None:
        leaders = np.argsort(state.costs, kind="stable")[: max(_PARTS_TO_REPAIR // self._shop.parts, 1)]
        for design in np.asarray(state.logits)[leaders].argmax(2):
            self._found.offer(self._shop.candidate(repaired(self._shop, design)))
