"""`mpso` and `ga`, with the published settings for the nearest of three sizes."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Whole
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.opening import report_first_design
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import ROUND_LENGTH, Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task

_TUNED_AT = 8 * 11, 9 * 18, 16 * 30
"""Machines times parts, in the three problems on which the publication chose the settings below."""
_MPSO = {"population": (400, 1400, 6400), "generations": (50, 100, 100)}
_GA = {
    "population": (400, 1300, 6400),
    "generations": (50, 110, 110),
    "crossover": (0.6, 0.6, 0.7),
    "mutation": (0.3, 0.5, 0.3),
}
_USUAL_PAIRS = 10**8
_MOST_NUMBERS = 10**8


class MpsoSettings(Breakdowns):
    population: Whole | None = Field(None, ge=2, le=10**7, description="members: 400 to 6,400, by the size")
    generations: Whole | None = Field(None, ge=1, le=10**9, description="the length of a run: by the size")


class GaSettings(MpsoSettings):
    crossover: Amount | None = Field(None, le=1, description="the share of pairs that cross: by the size")
    mutation: Amount | None = Field(None, le=1, description="the share of children that mutate: by the size")


def open_mpso(task: Task, found: Findings) -> Opening:
    return _open(task, found, _MPSO)


def open_ga(task: Task, found: Findings) -> Opening:
    return _open(task, found, _GA)


def _open(task: Task, found: Findings, published: dict[str, Any]) -> Opening:
    shop = Workshop(task.problem)
    settings = _filled_in(task.settings, shop, published, found)
    # A better design to fall back on would hide what the run finds.
    if (first := report_first_design(shop, found, passes=1)) is None:
        return Opening(settings)
    return Opening(settings, lambda: _Published(shop, first, settings, task.seed, found))


def _filled_in(settings: Any, shop: Workshop, published: dict[str, Any], found: Findings) -> Any:
    pairs, given = shop.machines * shop.parts, settings.model_dump(exclude_none=True)
    nearest = min(range(len(_TUNED_AT)), key=lambda i: abs(math.log(pairs / _TUNED_AT[i])))
    filled = {name: values[nearest] for name, values in published.items()}
    numbers_a_member = len(shop.part_of) + 6 * (shop.machines + shop.parts + shop.cells)
    most = max(_MOST_NUMBERS // numbers_a_member, 2)
    refuse_unfitting("population", settings.population, most)
    usual = max(min(_USUAL_PAIRS // pairs, most), 2)
    if settings.population is None and filled["population"] > usual:
        filled["population"] = usual
        found.note(f"the population is {usual:,}, since the problem is large")
    return settings.model_copy(update=filled | given)


class _Published(Generations):
    def __init__(self, shop: Workshop, first: NDArray, settings: Any, seed: int, found: Findings) -> None:
        from jaxopt_cells.models.cell_formation.arrays import demand_of, rules_of, workshop_of
        from jaxopt_kernels.cell_formation import published

        self._shop, tables = shop, workshop_of(shop)
        demand = demand_of(shop, tables)
        if isinstance(settings, GaSettings):
            step, rates = published.ga_step, (settings.crossover, settings.mutation)
        else:
            step, rates = published.mpso_step, (0, 0)
        problem = published.Problem._make([tables, demand, first.astype(np.int32), *map(np.float32, rates)])
        shape = published.Shape(rules_of(shop), members := settings.population)
        evolution = Evolution(published.begin, step, shape, problem, members, settings.generations)
        super().__init__(LoopConfig(settings, ROUND_LENGTH), found, evolution, seed)

    def collect(self, state: Any) -> None:
        self._found.offer(self._shop.candidate(np.array(state.best)))
