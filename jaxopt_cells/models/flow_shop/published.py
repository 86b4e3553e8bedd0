"""`sa`: the published annealer."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.devices.padding import padded
from jaxopt_cells.models.flow_shop.bounds import lower_bounds
from jaxopt_cells.models.flow_shop.construct import few_sequences, random_decisions
from jaxopt_cells.models.flow_shop.numbered import FlowData
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.generations import Evolution, Generations
from jaxopt_cells.search.protocol import LoopConfig, Opening, Task

_ROUND_LENGTH = 50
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


def open_sa(task: Task, found: Findings) -> Opening:
    shop, chains = FlowData.of(task.problem), task.settings.chains
    refuse_unfitting("chains", chains, _MOST_NUMBERS // max(shop.parts, shop.cells * len(shop.families)))
    families, plans = random_starts(shop, chains, task.seed)
    if task.start is not None:
        families[0], plans[0] = shop.rows_in(task.start)
    found.offer(shop.candidate_of(families[0], plans[0]))
    if few_sequences(shop, 1):
        found.prove_optimal()
    else:
        found.prove_bound(shop.ticks.time(max(lower_bounds(shop).values())))
    return Opening(task.settings, lambda: _Sa(task, found, shop, families, plans))


def random_starts(shop: FlowData, chains: int, seed: int) -> tuple[NDArray, NDArray]:
    """Each chain's orders of the families, at first the same in all cells, and its parts' plans."""
    families, plans = random_decisions(shop, chains, np.random.default_rng([seed, 1]))
    return np.tile(families, shop.cells), plans


def problem_of(shop: FlowData, settings: SaSettings, families: NDArray, plans: NDArray) -> Any:
    """The kernel's tables, with the lists from which it draws a kind of move and its subject."""
    from jaxopt_cells.models.flow_shop.arrays import cells_of, stages_of, tables_of
    from jaxopt_kernels.flow_shop import published

    shop = shop.coarsened(2**31)[0]
    crowded = [family for family in shop.families if len(shop.members(family)) > 1]
    flexible = [shop.first_plan[part] for part in range(shop.parts) if len(shop.plans(part)) > 1]
    kinds = np.flatnonzero([len(shop.families) > 1, len(crowded), len(flexible)])
    lists = [padded(values, max(shop.parts, 3), np.uint32) for values in (kinds, crowded, flexible)]
    counts = np.maximum([len(kinds), len(crowded), len(flexible)], 1).astype(np.uint32)
    rules = published.Rules._make(np.float32(getattr(settings, name)) for name in published.Rules._fields)
    starts = families.astype(np.uint32), plans.astype(np.uint32)
    return published.Problem._make(
        [tables_of(shop), cells_of(shop), *starts, *lists, counts, rules, stages_of(shop)]
    )


class _Sa(Generations):
    """An iteration is one attempted move in every chain."""

    def __init__(
        self, task: Task, found: Findings, shop: FlowData, families: NDArray, plans: NDArray
    ) -> None:
        from jaxopt_kernels.flow_shop import published

        self._shop, self._lowest_offered, self._all_frozen = shop, np.inf, False
        problem = problem_of(shop, task.settings, families, plans)
        shape = published.Shape(task.settings.neighbourhood)
        evolution = Evolution(published.begin, published.step, shape, problem, task.settings.chains)
        super().__init__(LoopConfig(task.settings, _ROUND_LENGTH), found, evolution, task.seed)

    @property
    def finished(self) -> bool:
        return self._all_frozen or super().finished

    def collect(self, state: Any) -> None:
        if state.best_cost.item() < self._lowest_offered:
            self._lowest_offered = state.best_cost.item()
            self._found.offer(self._shop.candidate_of(*map(np.array, state.best)))
        self._all_frozen = bool(np.all(np.asarray(state.thermometer.done)))
