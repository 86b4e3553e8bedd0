"""`ga`: the published genetic algorithm, with exact values or with fuzzy simulation."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.layout.bounds import best_bound
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.generations import Generations
from jaxopt_cells.search.protocol import Task

_MOST_NUMBERS = 10**8


class GaSettings(Record):
    population: Whole | None = Field(None, ge=2, le=10**6, description="members: periods x facilities")
    pressure: Amount = Field(
        0.1, gt=0, le=1, description="p, where the k-th best is drawn with odds p(1-p)^(k-1)"
    )
    crossover: Amount = Field(0.8, le=1, description="the share of pairs that cross")
    mutation: Amount = Field(0.2, le=1, description="the share of members that mutate")
    patience: Whole = Field(20, ge=1, le=10**9, description="generations without gain that end a run")
    evaluator: Literal["exact", "simulation"] = Field("exact", description="exact or simulation")
    sampler: Literal["levels", "uniform"] | None = Field(
        None, description="of a simulation: levels, or uniform"
    )
    samples: Whole | None = Field(
        None, ge=64, le=10**7, description="of a simulation: 3,000, or 300 for chance"
    )


class Ga(Generations):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._plant = plant = Plant(task.problem)
        chosen, facilities = task.settings, len(plant.pinned)
        size = plant.periods * (
            len(plant.open) + plant.legs.shape[1] + (facilities**2 if plant.flows.size else 0)
        )
        filled = {"population": chosen.population or max(plant.periods * facilities, 2)}
        if chosen.evaluator == "simulation":
            published = 300 if task.problem.criterion.kind == "chance" else 3000
            filled |= {"sampler": chosen.sampler or "levels", "samples": chosen.samples or published}
            size += filled["samples"]
            if filled["samples"] * len(plant.shapes.low) > _MOST_NUMBERS:
                raise InputError(
                    f"samples: at most {_MOST_NUMBERS // len(plant.shapes.low):,} fit in memory here"
                )
        elif chosen.samples or chosen.sampler:
            raise InputError('samples and sampler: have no effect unless the evaluator is "simulation"')
        if filled["population"] > (most := max(_MOST_NUMBERS // (2 * size), 2)):
            refuse_unfitting("population", chosen.population, most)
            filled["population"], self.notes = (
                most,
                (f"ga used {most:,} members, since no more fit in memory",),
            )
        self.settings, self.patience = chosen.model_copy(update=filled), chosen.patience
        self.sign = plant.sign
        self.best, self.bound = plant.candidate(plant.first_plan(None)), best_bound(plant)

    def prepare(self) -> None:
        from jaxopt_cells.models.layout.arrays import criterion_of, plant_of
        from jaxopt_kernels.layout import published as ga

        plant, chosen = self._plant, self.settings
        simulated = chosen.evaluator == "simulation" and plant.fuzzy
        criterion = self._samples() if simulated else criterion_of(plant, float)
        rates = np.array([chosen.pressure, chosen.crossover, chosen.mutation], np.float32)
        problem = ga.Problem._make([plant_of(plant, float), criterion, *rates])
        self.launch(ga.begin, ga.step, ga.Shape(chosen.population, plant.periods, plant.sign), problem)

    def _samples(self) -> Any:
        import jax

        from jaxopt_cells.fuzzy.simulation import sweep_plan
        from jaxopt_cells.models.layout.arrays import variables_of
        from jaxopt_kernels.layout.cost import draw_samples

        sampler, criterion = self.settings.sampler, self._plant.problem.criterion
        plan = sweep_plan(self.settings.samples, sampler)
        with jax.enable_x64(True):
            samples = draw_samples(
                variables_of(self._plant, float), self.key[::-1], sampler == "uniform", *plan
            )
        goals = {"confidence": criterion.confidence, "budget": criterion.budget}
        return samples._replace(
            **{name: np.float64(goal) for name, goal in goals.items() if goal is not None}
        )

    def harvest(self, state: Any) -> None:
        self.offer(self._plant.candidate(np.asarray(state.best)))
