"""`mpso` and `ga`, with the published settings for the nearest of three sizes."""

import math
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Whole
from jaxopt_cells.models.cell_formation.bounds import obstacle, upper_bound
from jaxopt_cells.models.cell_formation.construct import first_design
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.generations import Generations
from jaxopt_cells.search.protocol import Task

_TUNED_AT = 8 * 11, 9 * 18, 16 * 30
_USUAL_PAIRS = 10**8
_MOST_NUMBERS = 10**8


class MpsoSettings(Breakdowns):
    population: Whole | None = Field(None, ge=2, le=10**7, description="members: 400 to 6,400, by the size")
    generations: Whole | None = Field(None, ge=1, le=10**9, description="the length of a run: by the size")


class GaSettings(MpsoSettings):
    crossover: Amount | None = Field(None, le=1, description="the share of pairs that cross: by the size")
    mutation: Amount | None = Field(None, le=1, description="the share of children that mutate: by the size")


class _Published(Generations):
    sign = -1
    step: ClassVar[str]
    tuned: ClassVar[dict[str, tuple[float, float, float]]]

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._shop = shop = Workshop(task.problem)
        pairs, given = shop.machines * shop.parts, task.settings.model_dump(exclude_none=True)
        nearest = min(range(3), key=lambda i: abs(math.log(pairs / _TUNED_AT[i])))
        filled = {name: values[nearest] for name, values in self.tuned.items()} | given
        most = max(_MOST_NUMBERS // (len(shop.part_of) + 6 * (shop.machines + shop.parts + shop.cells)), 2)
        refuse_unfitting("population", given.get("population"), most)
        if "population" not in given and filled["population"] > (
            usual := max(min(_USUAL_PAIRS // pairs, most), 2)
        ):
            filled["population"], self.notes = (
                usual,
                (f"the population is {usual:,}, since the problem is large",),
            )
        self.settings = task.settings.model_copy(update=filled)
        self.generations, self.infeasible = self.settings.generations, obstacle(shop)
        if not self.infeasible:
            self._first = first_design(shop, None, passes=1)  # a better one would hide what the run finds
            self.best, self.bound = shop.candidate(self._first), upper_bound(shop)

    def prepare(self) -> None:
        from jaxopt_cells.models.cell_formation.arrays import rules_of, workshop_of
        from jaxopt_kernels.cell_formation import published

        shop, tables = self._shop, workshop_of(self._shop)
        demand = np.zeros((shop.machines, shop.parts), np.int32)
        demand[shop.machine_of, shop.part_of] = tables.rate[shop.part_of]
        rates = (np.float32(getattr(self.settings, name, 0)) for name in ("crossover", "mutation"))
        problem = published.Problem._make([tables, demand, self._first.astype(np.int32), *rates])
        shape = published.Shape(rules_of(shop), self.settings.population)
        self.launch(published.begin, getattr(published, self.step), shape, problem)

    def harvest(self, state: Any) -> None:
        self.offer(self._shop.candidate(np.array(state.best)))


class Mpso(_Published):
    step = "mpso_step"
    tuned: ClassVar = {"population": (400, 1400, 6400), "generations": (50, 100, 100)}


class Ga(_Published):
    step = "ga_step"
    tuned: ClassVar = {
        "population": (400, 1300, 6400),
        "generations": (50, 110, 110),
        "crossover": (0.6, 0.6, 0.7),
        "mutation": (0.3, 0.5, 0.3),
    }
