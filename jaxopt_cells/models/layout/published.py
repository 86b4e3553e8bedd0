"""`ga`: the published genetic algorithm, with exact values or with fuzzy simulation."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.layout.gathering import refuse_groups
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.opening import report_first_plan
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import ROUND_LENGTH, Evolution, Generations, key_of
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task

_SAMPLES, _SAMPLES_FOR_CHANCE = 3000, 300  # as published
_MOST_NUMBERS = 10**8


class GaSettings(Record):
    population: Whole | None = Field(None, ge=2, le=10**6, description="members: periods x facilities")
    pressure: Amount = Field(
        0.1, gt=0, le=1, description="p, where the k-th best is drawn with probability p(1-p)^(k-1)"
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


def open_ga(task: Task, found: Findings) -> Opening:
    refuse_groups(task.problem, '"ga"')
    plant = Plant(task.problem)
    settings = _with_population(_with_samples(task.settings, plant), plant, found)
    report_first_plan(plant, found)
    return Opening(settings, lambda: _Ga(plant, settings, task.seed, found))


def _with_samples(given: GaSettings, plant: Plant) -> GaSettings:
    if given.evaluator != "simulation":
        if given.samples or given.sampler:
            raise InputError('samples and sampler: have no effect unless the evaluator is "simulation"')
        return given
    samples = given.samples or (_SAMPLES_FOR_CHANCE if plant.problem.criterion.kind == "chance" else _SAMPLES)
    if samples * len(plant.shapes.low) > _MOST_NUMBERS:
        raise InputError(f"samples: at most {_MOST_NUMBERS // len(plant.shapes.low):,} fit in memory here")
    return given.model_copy(update={"sampler": given.sampler or "levels", "samples": samples})


def _with_population(given: GaSettings, plant: Plant, found: Findings) -> GaSettings:
    facilities = len(plant.pinned)
    numbers_a_period = len(plant.open) + plant.legs.shape[1] + (facilities**2 if plant.flows.size else 0)
    most = max(_MOST_NUMBERS // (2 * (plant.periods * numbers_a_period + (given.samples or 0))), 2)
    refuse_unfitting("population", given.population, most)
    members = given.population or max(plant.periods * facilities, 2)
    if members > most:
        found.note(f"ga used {most:,} members, since no more fit in memory")
    return given.model_copy(update={"population": min(members, most)})


class _Ga(Generations):
    def __init__(self, plant: Plant, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_cells.models.layout.arrays import criterion_of, plant_of
        from jaxopt_kernels.layout import published

        self._plant = plant
        simulated = settings.evaluator == "simulation" and plant.fuzzy
        criterion = _samples(plant, settings, seed) if simulated else criterion_of(plant, float)
        rates = np.array([settings.pressure, settings.crossover, settings.mutation], np.float32)
        problem = published.Problem._make([plant_of(plant, float), criterion, *rates])
        shape = published.Shape(members := settings.population, plant.periods, plant.sign)
        evolution = Evolution(
            published.begin, published.step, shape, problem, members, patience=settings.patience
        )
        super().__init__(LoopConfig(settings, ROUND_LENGTH), found, evolution, seed)

    def collect(self, state: Any) -> None:
        self._found.offer(self._plant.candidate(np.asarray(state.best)))


def _samples(plant: Plant, settings: Any, seed: int) -> Any:
    """The demands on which every member of every generation is scored, with the criterion's goal."""
    import jax

    from jaxopt_cells.fuzzy.simulation import sweep_plan
    from jaxopt_cells.models.layout.arrays import variables_of
    from jaxopt_kernels.layout.cost import draw_samples

    plan, uniform = sweep_plan(settings.samples, settings.sampler), settings.sampler == "uniform"
    key = key_of(seed)[::-1]  # not the one that the generations draw from
    with jax.enable_x64(True):
        samples = draw_samples(variables_of(plant, float), key, uniform, *plan)
    goals = {"confidence": plant.problem.criterion.confidence, "budget": plant.problem.criterion.budget}
    return samples._replace(**{name: np.float64(goal) for name, goal in goals.items() if goal is not None})
