"""The host side of a population algorithm. Its kernels are as `jaxopt_kernels.loops.evolve` says."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import placement
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Search

ROUND_LENGTH = 10
"""Generations between two collections of the best, unless a model's costs more than usual."""

_FOREVER = 2**31 - 1


@dataclass(frozen=True)
class Evolution:
    """An algorithm's two kernels, what they take, and when a run ends."""

    begin: Callable[..., Any]
    step: Callable[..., Any]
    shape: Any
    """What the kernels are compiled for."""
    tables: Any
    members: int
    """Arrays of the state with this many rows are split among the devices."""
    generations: int | None = None
    patience: int | None = None
    """Generations without gain."""


def key_of(seed: int) -> NDArray:
    return np.random.default_rng(seed).integers(2**32, size=2, dtype=np.uint32)


class Generations(Search):
    """An iteration is a generation. Making it compiles the kernels and makes the first generation.

    The best member is handed over only when a round or the run ends, never where a chunk
    happens to, so that the outcome does not follow the clock.
    """

    def __init__(self, config: LoopConfig, found: Findings, evolution: Evolution, seed: int) -> None:
        from jaxopt_cells.devices import compiling

        super().__init__(replace(config, selects_first=True, device=placement.backend()), found)
        self._evolution, self._mesh = evolution, placement.mesh_for(evolution.members)
        self._wide_numbers = compiling.has_wide_numbers(evolution.tables)
        self._levels: NDArray = np.zeros(len(config.schedules), np.float32)
        self._generation = self._last_gain = 0
        self._queues_generations = placement.backend() != "cpu"  # a loop would wait for the host after each
        self._replace_tables(evolution.tables)
        with self._precision():
            start, self._advance = self._compiled(key_of(seed))
            self._run = start(self._tables, key_of(seed))
        found.count(int(self._run.state.evaluations))

    @abstractmethod
    def collect(self, state: Any) -> None:
        """Offer the solutions that are worth it in the kernel's state."""

    @property
    def finished(self) -> bool:
        out_of_patience = self._generation - self._last_gain >= (self._evolution.patience or _FOREVER)
        return out_of_patience or self._generation == (self._evolution.generations or _FOREVER)

    def share_done(self) -> float | None:
        return self._evolution.generations and self._generation / self._evolution.generations

    def advance(self, iterations: int) -> int:
        before = self._generation
        stop = min(before + iterations, self._evolution.generations or _FOREVER)
        limits = np.int32(stop), np.int32(self._evolution.patience or _FOREVER)
        counts = []
        with self._precision():
            for _ in range(stop - before if self._queues_generations else 1):
                self._run, evaluations = self._advance(self._tables, self._run, *limits, self._levels)
                counts.append(evaluations)
        self._generation, self._last_gain = int(self._run.generation), int(self._run.last_gain)
        self._found.count(sum(map(int, counts)))
        return self._generation - before

    def select(self, *levels: float) -> None:
        self._levels = np.array(levels, np.float32)
        if self._collecting_is_due():
            self.collect(self._run.state)

    def conclude(self) -> None:
        self.collect(self._run.state)

    def _collecting_is_due(self) -> bool:
        return True

    def _precision(self) -> Any:
        import jax

        return jax.enable_x64(self._wide_numbers)

    def _replace_tables(self, tables: Any) -> None:
        """Use other tables of the same shapes and types."""
        with self._precision():
            self._tables = placement.on_every_device(tables, self._mesh)

    def _compiled(self, key: NDArray) -> tuple[Any, Any]:
        from jaxopt_cells.devices import compiling
        from jaxopt_kernels.loops import evolve

        begin, step, shape = self._evolution.begin, self._evolution.step, self._evolution.shape
        members, rest = self._evolution.members, (np.int32(0), np.int32(0), self._levels)

        once = self._queues_generations

        def make() -> tuple[Any, Any]:
            start, advance = evolve.start, evolve.advance_once if once else evolve.advance
            if self._mesh is not None:
                start, advance = evolve.sharded(begin, shape, self._tables, self._mesh, members, once=once)
            return compiling.both(
                start.lower(begin, shape, self._tables, key),
                lambda run: advance.lower(step, shape, self._tables, run, *rest),
            )

        return compiling.once(
            (begin, step, shape, members, once, compiling.signature(self._tables, rest)), make
        )
