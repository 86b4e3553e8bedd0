"""Thousands of walks on a GPU, in a population that breeds there.

After each call the host fetches one cost.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices import memory, placement
from jaxopt_cells.search import walk_batches
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import GpuSearch
from jaxopt_cells.search.stopping import Budget
from jaxopt_cells.search.walks import Walker
from jaxopt_kernels import noise
from jaxopt_kernels.compiler.host import compiled
from jaxopt_kernels.operators.breeding import Population, bred
from jaxopt_kernels.scheduling import crossing


@dataclass(frozen=True)
class Tuning:
    """None of these could be measured on a GPU."""

    walks_on_a_cpu: int = 16
    """Where a CPU stands in."""
    slowdown: int = 40
    """A step takes this many times as long as on a core."""
    seconds_a_call: float = 0.05
    rounds: int = 25
    """That the budget should allow."""
    shortest_walk: int = 200
    rivals: int = 6
    """In a tournament. Walks that are not crossed go on from the best few instead."""
    walks_a_migrant: int = 128
    """One of so many begins its next round from the CPU's better plan."""
    copies: int = 5
    """Of a walk in memory: before a call, during it, after it, and its scratch space."""


TUNING = Tuning()


class WalkForm(ABC):
    """A model's side of the search."""

    walker: Walker
    tasks: crossing.Tasks
    coding: crossing.Coding
    seconds_a_step: float
    """On a core, roughly."""
    longest_walk: int
    is_crossed = True

    @abstractmethod
    def starts(self, count: int, length: int, first: Solution | None) -> list[NDArray]:
        """For walks of this `length`, the first of them from that solution. The last column is the seed.

        The columns that the coding does not give stay with their walks from round to round.
        """

    @abstractmethod
    def candidate(self, walk: Any) -> Candidate | None:
        """Its best plan, if that is valid."""


@partial(jax.jit, static_argnums=(0, 1, 2))
def next_round(
    coding: crossing.Coding,
    child: Callable[..., Any],
    rivals: int,
    tasks: crossing.Tasks,
    old: Population | None,
    walks: Any,
    key: jax.Array,
) -> tuple[Population, tuple[jax.Array, ...], jax.Array]:
    """The population, and the first columns and the seeds of the next starts."""
    new = Population(jax.vmap(coding.plan_of, (None, 0))(tasks.own, walks), walks.best)
    population, children = bred(child, rivals, tasks, old or new, new, key)
    seeds = noise.below(noise.fold_in(key, 1), walks.best.shape, 2**31 - 1).astype(np.uint32)
    return population, jax.vmap(coding.start_of, (None, 0))(tasks.own, children), seeds


class GpuWalks(GpuSearch):
    def __init__(self, form: WalkForm, budget: Budget, found: Findings, random: np.random.Generator) -> None:
        self._form, self._found, self._random = form, found, random
        seconds_a_step = TUNING.slowdown * form.seconds_a_step
        fitting = budget.steps(form.seconds_a_step) / TUNING.slowdown / TUNING.rounds
        self._length = int(max(min(fitting, form.longest_walk), TUNING.shortest_walk))
        self._calls = -(-self._length // max(int(TUNING.seconds_a_call / seconds_a_step), 1))  # in a round
        starts = form.starts(self._width(), self._length, found.best and found.best.decode())
        self._batch = walk_batches.Batch(*form.walker, starts, placement.devices())
        self._batch.begin(starts)
        with self._batch.precision():
            self._tasks, self._columns = jax.device_put((form.tasks, starts[:-1]))
        self._population: Population | None = None
        self._migrant: Solution | None = None
        self._lowest, self._calls_made = np.inf, 0

    def _width(self) -> int:
        walker, start = self._form.walker, [column[0] for column in self._form.starts(1, self._length, None)]
        size = compiled(walker.begin, walker.tables, *start).result.offsets[-1]
        widest = TUNING.walks_on_a_cpu if placement.backend() == "cpu" else walk_batches.GPU_WALKS
        return memory.width(widest, TUNING.copies * size)

    def adopt(self, solution: Solution) -> None:
        self._migrant = solution

    def advance(self) -> float:
        if self._calls_made == self._calls:
            self._breed()
        self._batch.advance(steps := -(-self._length // self._calls))
        self._calls_made += 1
        costs = np.asarray(self._batch.walks.best)
        self._found.count(steps * len(costs))
        if costs.min() < self._lowest:
            self._lowest = costs.min()
            self._found.offer(self._form.candidate(self._batch.fetch(int(costs.argmin()))))
        return steps * TUNING.slowdown

    def _breed(self) -> None:
        form, count = self._form, len(self._columns[0])
        child, rivals = (
            (crossing.crossed, TUNING.rivals) if form.is_crossed else (crossing.copied, count // 8 + 1)
        )
        key = self._random.integers(2**32, size=2, dtype=np.uint32)
        with self._batch.precision():
            self._population, plans, seeds = next_round(
                form.coding, child, rivals, self._tasks, self._population, self._batch.walks, key
            )
            if self._migrant is not None:
                pairs = zip(plans, form.starts(1, self._length, self._migrant), strict=False)
                plans = [own.at[:: TUNING.walks_a_migrant].set(row[0]) for own, row in pairs]
        self._batch.begin([*plans, *self._columns[len(plans) :], seeds])
        self._migrant, self._calls_made = None, 0
