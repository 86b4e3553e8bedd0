"""`relax`: gradient descent on soft assignments, rounded by the Hungarian method."""

from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.schema import Amount
from jaxopt_cells.models.layout.bounds import best_bound
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.generations import Generations, RelaxationSettings, relaxations
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.schedules import geometric


class RelaxSettings(RelaxationSettings):
    learning_rate: Amount = Field(0.2, gt=0, le=100, description="in standard deviations of the gradient")
    temperature: Amount = Field(
        0.3, le=100, description="the pull toward even shares at the start; falls to 1/50"
    )


class Relax(Generations):
    """An iteration is one step of every relaxation."""

    round_length = 20

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._plant = plant = Plant(task.problem)
        self.settings = relaxations(task.settings, plant.periods * max(len(plant.open), 1) ** 2)
        self.generations = task.settings.steps
        self.sign = plant.sign
        self.best, self.bound = plant.candidate(plant.first_plan(None)), best_bound(plant)

    def _problem(self) -> Any:
        from jaxopt_kernels.layout import relax

        assert self.best is not None
        confidence = self._plant.confidence_to_beat(min(max(self.best.objective, 0.05), 0.99))
        flows, distances, linear, move_cost = (
            table.astype(float) for table in self._plant.crisp(confidence)[:4]
        )
        reach = distances.max() or 1
        scale = max(flows.max() * reach, linear.max(), move_cost.max()) or 1
        tables = flows * reach / scale, distances / reach, linear / scale, move_cost / scale
        return relax.Problem._make(np.asarray(t, np.float32) for t in (*tables, self.settings.learning_rate))

    def prepare(self) -> None:
        from jaxopt_kernels.layout import relax

        self.schedules = (geometric(self.settings.temperature, self.settings.temperature / 50),)
        self.launch(relax.begin, relax.step, self.settings.population, self._problem())

    def harvest(self, state: Any) -> None:
        from scipy.optimize import linear_sum_assignment

        plant, before = self._plant, self.best
        plans = np.argsort(
            np.array([[linear_sum_assignment(-t)[1] for t in member] for member in np.asarray(state.logits)])
        )
        confidence = plant.confidence_to_beat(before.objective if before else 0)
        self.offer(plant.candidate(min(plans, key=lambda plan: plant.cost(plan)(confidence))))
        if plant.budget is not None and self.best is not before:
            self.replace_problem(self._problem())
