"""The host side of a dense search. Its kernels are as `jaxopt_kernels.dense` says.

Its walks and its population stay on the device. After each stride the host fetches one cost, and one plan
if that is a new best.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices import compiling, memory, placement
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import GpuSearch
from jaxopt_kernels import dense as kernels
from jaxopt_kernels.operators.breeding import Population, bred


@dataclass(frozen=True)
class Tuning:
    """The numbers that all dense searches share. None could be tuned on a GPU."""

    most_walks: int = 1024
    walks_a_rival: int = 128
    """Parents win a tournament that grows with the population, which has few generations."""
    entries_a_step: int = 2**24
    """In the tables of all walks. More would leave a search too few steps."""
    entries_on_a_cpu: int = 2**15
    """The same where a CPU stands in, so that the tables stay in its cache."""
    most_entries: int = 2**26
    """In one walk's tables. A larger problem gets no dense search."""
    bytes_an_entry: int = 32
    """With the copies and the intermediate tables."""
    seconds_a_step: float = 1e-4
    """Assumed, to keep a dense search in step with the walks under an iteration limit."""


TUNING = Tuning()


def width_for(entries: int, most: int) -> int:
    """A power of two, up to `most`: how many of this size a step works on."""
    work = TUNING.entries_on_a_cpu if placement.backend() == "cpu" else TUNING.entries_a_step
    widest = 1 << int(np.clip(work // entries, 1, most)).bit_length() - 1
    return memory.width(widest, TUNING.bytes_an_entry * entries)


@dataclass(frozen=True)
class Sizes:
    entries: int
    """In the tables that a step of one walk works on."""
    moves: int
    """That such a step scores."""
    round_length: int
    """In steps."""
    seconds_an_iteration: float
    """Of the CPU's walks, roughly."""
    shared_entries: int = 0
    """In the tables of the problem, if those are larger than a walk's."""


class Form(ABC):
    """A model's side of a dense search."""

    method: kernels.Method
    sizes: Sizes

    def aim(self) -> Hashable:
        """What the tables depend on, of all that has been found."""
        return None

    @abstractmethod
    def tables(self) -> Any:
        """For the present aim. They always have the same shapes and types."""

    @abstractmethod
    def random_plans(self, count: int) -> NDArray:
        """Random plans."""

    @abstractmethod
    def plan_of(self, solution: Solution) -> NDArray: ...

    @abstractmethod
    def candidate(self, plan: NDArray, cost: float) -> Candidate | None:
        """None if the plan is not valid."""


class DenseWalks(GpuSearch):
    """Each round, every walk starts from a child of the population. A new aim begins a new population."""

    def __init__(self, form: Form, found: Findings, random: np.random.Generator) -> None:
        self._form, self._found, self._random = form, found, random
        self._migrant: NDArray | None = None
        self._walks: Any = None
        self._lowest, self._steps = np.inf, 0  # the cost since the aim was taken, and the steps of this round
        self._take_aim(form.random_plans(width_for(form.sizes.entries, TUNING.most_walks)).astype(np.int32))

    def adopt(self, solution: Solution) -> None:
        self._migrant = self._form.plan_of(solution)

    def advance(self) -> float:
        form, sizes = self._form, self._form.sizes
        if form.aim() != self._aim:
            self._take_aim(self._walks.best_plan if self._plans is None else self._plans)
        with jax.enable_x64(self._wide_numbers):
            if self._plans is None and self._steps >= sizes.round_length:
                self._breed()
            if self._plans is not None:
                self._begin_a_round()
            self._walks, cost, plan = kernels.stride(
                form.method, self._tables, self._walks, self._key, np.int32(self._steps)
            )
        self._steps += kernels.STRIDE
        self._found.count(kernels.STRIDE * len(self._walks.best) * sizes.moves)
        if (cost := cost.item()) < self._lowest:
            self._lowest = cost
            self._found.offer(form.candidate(np.asarray(plan), cost))
        return kernels.STRIDE * TUNING.seconds_a_step / sizes.seconds_an_iteration

    def _take_aim(self, plans: Any) -> None:
        self._aim, tables = self._form.aim(), self._form.tables()
        self._wide_numbers = compiling.has_wide_numbers(tables)
        with jax.enable_x64(self._wide_numbers):
            self._tables = jax.device_put(tables)
        self._plans: Any = plans  # from which the next round is to begin
        self._population: Population | None = None
        self._lowest, self._steps = np.inf, 0

    def _breed(self) -> None:
        new = Population(self._walks.best_plan, self._walks.best)
        self._population, self._plans = bred(
            self._form.method.child,
            max(len(new.costs) // TUNING.walks_a_rival, 2),
            self._tables,
            self._population or new,
            new,
            self._new_key(),
        )

    def _begin_a_round(self) -> None:
        plans, self._plans, self._walks = jax.device_put(self._plans), None, None
        if self._migrant is not None:
            plans, self._migrant = plans.at[0].set(self._migrant.astype(np.int32)), None
        self._walks = kernels.begin(self._form.method, self._tables, plans)
        self._key, self._steps = self._new_key(), 0

    def _new_key(self) -> NDArray:
        return self._random.integers(2**32, size=2, dtype=np.uint32)


def launch_dense(form: Form, found: Findings, random: np.random.Generator) -> DenseWalks | None:
    fits = max(form.sizes.entries, form.sizes.shared_entries) <= TUNING.most_entries
    return DenseWalks(form, found, random) if fits else None
