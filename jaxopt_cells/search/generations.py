"""The host side of a published population algorithm, whose kernels are as `jaxopt_kernels.loops.evolve` says."""

from abc import abstractmethod
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.devices import placement
from jaxopt_cells.search.protocol import Search, Task

_FOREVER = 2**31 - 1
_USUAL_SHARES = 100_000
_MOST_SHARES = 3 * 10**7


class RelaxationSettings(Record):
    population: Whole | None = Field(
        None, ge=1, le=10**6, description="relaxations at once: up to 64, by the size"
    )
    steps: Whole = Field(400, ge=1, le=10**9, description="the length of a run")


def relaxations(settings: Any, shares: int) -> Any:
    """The settings with their `population` filled in, for relaxations of this many numbers each."""
    members = settings.population or min(max(_USUAL_SHARES // shares, 1), 64)
    refuse_unfitting("population", members, max(_MOST_SHARES // shares, 1))
    return settings.model_copy(update={"population": members})


class Generations(Search):
    """An iteration is a generation. A run ends after `generations`, or `patience` without gain.

    The best member is handed over only when a round or the run ends, never where a chunk
    happens to, so that the outcome does not follow the clock.
    """

    round_length = 10
    generations: int | None = None
    patience: int | None = None

    def __init__(self, task: Task) -> None:
        self.settings = task.settings
        self.key = np.random.default_rng(task.seed).integers(2**32, size=2, dtype=np.uint32)
        self._run: Any = None
        self.generation = 0

    @property
    def members(self) -> int:
        """Arrays of the state with this many rows are split among the devices."""
        return self.settings.population

    @abstractmethod
    def harvest(self, state: Any) -> None:
        """`offer` the solutions that are worth it in the kernel's state."""

    def launch(self, begin: Callable[..., Any], step: Callable[..., Any], shape: Any, problem: Any) -> None:
        """Make the first generation and compile the step. Call this from `prepare`."""
        import jax

        from jaxopt_cells.devices import compiling
        from jaxopt_kernels.loops import evolve

        self._wide, self._mesh = compiling.has_wide_numbers(problem), placement.mesh_for(self.members)
        self.replace_problem(problem)
        self._levels: NDArray = np.zeros(len(self.schedules), np.float32)
        rest = np.int32(0), np.int32(0), self._levels

        def make() -> tuple[Any, Any]:
            start, advance = evolve.start, evolve.advance
            if self._mesh is not None:
                start, advance = evolve.sharded(begin, shape, self._tables, self._mesh, self.members)
            return compiling.both(
                start.lower(begin, shape, self._tables, self.key),
                lambda run: advance.lower(step, shape, self._tables, run, *rest),
            )

        with jax.enable_x64(self._wide):
            key = begin, step, shape, self.members, compiling.signature(self._tables, rest)
            start, self._advance = compiling.once(key, make)
            self._run = start(self._tables, self.key)
        self.evaluations, self.device = int(self._run.state.evaluations), placement.backend()
        self.round_is_due = True

    def replace_problem(self, problem: Any) -> None:
        """Use other tables of the same shapes and types."""
        import jax

        with jax.enable_x64(self._wide):
            self._tables = placement.on_every_device(problem, self._mesh)

    def advance(self, iterations: int) -> int:
        before, last = self.generation, self.generations or _FOREVER
        limits = np.int32(min(before + iterations, last)), np.int32(self.patience or _FOREVER)
        with import_module("jax").enable_x64(self._wide):
            self._run, evaluations = self._advance(self._tables, self._run, *limits, self._levels)
        self.generation = int(self._run.generation)
        self.evaluations += int(evaluations)
        idle = self.generation - int(self._run.last_gain)
        self.finished = self.generation == last or idle >= (self.patience or _FOREVER)
        return self.generation - before

    def share_done(self) -> float | None:
        return self.generations and self.generation / self.generations

    def select(self, *levels: float) -> None:
        self.steer(levels, harvest=True)

    def steer(self, levels: tuple[float, ...], *, harvest: bool) -> None:
        self._levels = np.array(levels, np.float32)
        if harvest:
            self.harvest(self._run.state)

    def close(self) -> None:
        if self.generation:
            self.harvest(self._run.state)
