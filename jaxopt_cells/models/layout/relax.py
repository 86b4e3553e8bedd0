"""`relax`: gradient descent on soft assignments, rounded by the Hungarian method."""

from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.schema import Amount
from jaxopt_cells.models.layout.gathering import refuse_groups
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.opening import report_first_plan
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task
from jaxopt_cells.search.schedules import geometric
from jaxopt_cells.search.settings import RelaxationSettings, with_relaxations

_ROUND_LENGTH = 20


class RelaxSettings(RelaxationSettings):
    learning_rate: Amount = Field(0.2, gt=0, le=100, description="in standard deviations of the gradient")
    temperature: Amount = Field(
        0.3, le=100, description="the pull toward even shares at the start; falls to 1/50"
    )


def open_relax(task: Task, found: Findings) -> Opening:
    refuse_groups(task.problem, '"relax"')
    plant = Plant(task.problem)
    settings = with_relaxations(task.settings, plant.periods * max(len(plant.open), 1) ** 2)
    report_first_plan(plant, found)
    return Opening(settings, lambda: _Relax(plant, settings, task.seed, found))


def _tables(plant: Plant, objective: float, learning_rate: float) -> Any:
    """Scaled to at most 1, and for the demands that matter for beating `objective`."""
    from jaxopt_kernels.layout import relax

    confidence = plant.confidence_to_beat(min(max(objective, 0.05), 0.99))
    flows, distances, linear, move_cost = (table.astype(float) for table in plant.crisp(confidence)[:4])
    reach = distances.max() or 1
    scale = max(flows.max() * reach, linear.max(), move_cost.max()) or 1
    tables = flows * reach / scale, distances / reach, linear / scale, move_cost / scale
    return relax.Problem._make(np.asarray(table, np.float32) for table in (*tables, learning_rate))


class _Relax(Generations):
    """An iteration is one step of every relaxation."""

    def __init__(self, plant: Plant, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_kernels.layout import relax

        self._plant, members = plant, settings.population
        tables = _tables(plant, found.objective, settings.learning_rate)
        evolution = Evolution(relax.begin, relax.step, members, tables, members, settings.steps)
        cooling = geometric(settings.temperature, settings.temperature / 50)
        super().__init__(LoopConfig(settings, _ROUND_LENGTH, (cooling,)), found, evolution, seed)

    def collect(self, state: Any) -> None:
        from scipy.optimize import linear_sum_assignment

        plant, found = self._plant, self._found
        spots = [[linear_sum_assignment(-period)[1] for period in own] for own in np.asarray(state.logits)]
        confidence = plant.confidence_to_beat(found.objective)
        cheapest = min(np.argsort(np.array(spots)), key=lambda plan: plant.cost(plan)(confidence))
        if found.offer(plant.candidate(cheapest)) and plant.budget is not None:
            self._replace_tables(_tables(plant, found.objective, self.config.settings.learning_rate))
