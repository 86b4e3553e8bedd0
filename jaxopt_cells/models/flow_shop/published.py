"""`sa`: the published annealer."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.devices.padding import padded
from jaxopt_cells.models.flow_shop.bounds import lower_bounds
from jaxopt_cells.models.flow_shop.construct import few_sequences, random_decisions
from jaxopt_cells.models.flow_shop.numbered import Shop
from jaxopt_cells.search.generations import Generations
from jaxopt_cells.search.protocol import Task

_MOST_NUMBERS = 2 * 10**7


class SaSettings(Record):
    neighbourhood: Literal["dis", "ais", "ris"] = Field(
        "dis", description="swap with the better neighbour (dis), a random one (ais), or any position (ris)"
    )
    chains: Whole = Field(25, ge=1, le=10**6, description="independent runs, in one batch")
    cooling: Amount = Field(0.9, gt=0, lt=1, description="the factor from one temperature to the next")
    epoch: Whole = Field(15, ge=1, le=10**6, description="accepted moves between two tests of equilibrium")
    equilibrium: Amount = Field(0.005, description="an epoch whose mean is this close ends a temperature")
    accepted: Whole = Field(150, ge=1, le=10**7, description="accepted moves that end a temperature")
    attempts: Whole = Field(1500, ge=1, le=10**7, description="attempted moves that end a temperature")
    last_temperature: Amount = Field(0.08, gt=0, le=1, description="a chain stops at this share of its first")
    frozen: Amount = Field(0.01, description="it also stops when the variance ratio falls to this")


class Sa(Generations):
    """An iteration is one attempted move in every chain."""

    round_length = 50

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._shop = shop = Shop.of(task.problem)
        chains, random = task.settings.chains, np.random.default_rng([task.seed, 1])
        refuse_unfitting("chains", chains, _MOST_NUMBERS // max(shop.parts, shop.cells * len(shop.families)))
        families, self._plans = random_decisions(shop, chains, random)
        self._families = np.tile(families, shop.cells)  # at first all cells have the same order
        if task.start is not None:
            self._families[0] = np.ravel(shop.orders_in(task.start))
            self._plans[0] = shop.split(shop.sequence_in(task.start))[1]
        self._best_cost: Any = np.inf
        self.best = shop.candidate_of(self._families[0], self._plans[0])
        only = few_sequences(shop, 1)
        self.bound = self.best.objective if only else shop.ticks.time(max(lower_bounds(shop).values()))

    @property
    def members(self) -> int:
        return self.settings.chains

    def prepare(self) -> None:
        from jaxopt_cells.models.flow_shop.arrays import stages_of, tables_of
        from jaxopt_kernels.flow_shop import published

        shop = self._shop.coarsened(2**31)[0]
        crowded = [family for family in shop.families if len(shop.members(family)) > 1]
        flexible = [shop.first_plan[part] for part in range(shop.parts) if len(shop.plans(part)) > 1]
        kinds = np.flatnonzero([len(shop.families) > 1, len(crowded), len(flexible)])
        lists = kinds, crowded, flexible
        rules = published.Rules._make(
            np.float32(getattr(self.settings, name)) for name in published.Rules._fields
        )
        starts = self._families.astype(np.uint32), self._plans.astype(np.uint32)
        counts = np.maximum([len(values) for values in lists], 1).astype(np.uint32)
        tables = (padded(values, max(shop.parts, 3), np.uint32) for values in lists)
        problem = published.Problem._make([tables_of(shop), *starts, *tables, counts, rules, stages_of(shop)])
        self.launch(published.begin, published.step, published.Shape(self.settings.neighbourhood), problem)

    def harvest(self, state: Any) -> None:
        if state.best_cost.item() < self._best_cost:
            self._best_cost = state.best_cost.item()
            self.offer(self._shop.candidate_of(*map(np.array, state.best)))
        self.finished = bool(np.all(np.asarray(state.thermometer.done)))
