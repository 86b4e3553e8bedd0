"""Many walks of one local search: each on a thread of the CPU, or all as one batch on JAX's devices."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.devices import memory, placement
from jaxopt_cells.search import walk_batches
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Search
from jaxopt_cells.search.schedules import tabulated
from jaxopt_kernels.compiler.host import Packed, compiled

Kernel = Callable[..., Any]

_BYTES_OF_THE_MOST = 2e9  # about what as many walks take as a model allows


class Walker(NamedTuple):
    """A local search: `begin(tables, *start)` makes a walk, and `advance(tables, walk, steps)` moves it.

    A walk has the fields `steps`, `best` (its lowest cost) and `best_step` (when it got there).
    """

    begin: Kernel
    advance: Kernel
    tables: Any


def plan_walks(settings: Any, most: int) -> tuple[int, bool]:
    """The settings `walks` and `vmap`: a long walk on each core, or a wide batch if one is wanted
    on a GPU.
    """
    walks, most = settings.walks, max(most, 1)
    refuse_unfitting("walks", walks, most)
    if walks is None and settings.vmap and (devices := placement.batch_devices())[0].platform != "cpu":
        with placement.placed(devices=devices):
            walks = memory.width(min(walk_batches.GPU_WALKS, most), _BYTES_OF_THE_MOST / most) * len(devices)
    return min(walks or placement.cores(), most), bool(settings.vmap)


class Walks(ABC):
    """One walk for each row of `starts`. Making it compiles the kernels; the first `advance` begins them."""

    device = "cpu"

    def __init__(self, starts: Sequence[NDArray]) -> None:
        self.restart(starts)

    @abstractmethod
    def replace_problem(self, problem: Any) -> None:
        """Use other tables of the same shapes and types."""

    @abstractmethod
    def _run(self, starts: Sequence[NDArray] | None, steps: np.uint32) -> None: ...

    @abstractmethod
    def read(self, field: str) -> NDArray:
        """One field of every walk, stacked."""

    def restart(self, starts: Sequence[NDArray]) -> None:
        """Have the next `advance` begin each walk anew from its row of `starts`."""
        self._starts: Sequence[NDArray] | None = starts
        self._steps = 0  # of all walks, since they last began

    def advance(self, steps: int) -> int:
        """Returns the steps that all walks took together. A walk that has reached its goal takes none."""
        starts, self._starts = self._starts, None
        self._run(starts, np.uint32(steps))
        before, self._steps = self._steps, int(self.read("steps").sum())
        return self._steps - before

    def leader(self) -> tuple[int, Any]:
        """The best walk and its cost. The first to get there wins a tie, wherever the chunks end."""
        costs = self.read("best")
        index = int(np.lexsort((self.read("best_step"), costs))[0])
        return index, costs[index].item()

    def snapshot(self, index: int, fields: Iterable[str]) -> list[NDArray]:
        """These fields of one walk, as they are now."""
        return [self.read(field)[index].copy() for field in fields]

    def close(self) -> None:  # noqa: B027
        """Release any threads."""


class ThreadedWalks(Walks):
    def __init__(self, walker: Walker, starts: Sequence[NDArray]) -> None:
        super().__init__(starts)
        self.replace_problem(walker.tables)
        self._begin = compiled(walker.begin, self._tables, *(column[0] for column in starts))
        self._advance = compiled(walker.advance, self._tables, self._begin.result, np.uint32(0), updates=1)
        self._walks = [Packed(self._begin.result) for _ in starts[0]]
        threads = min(len(self._walks), placement.cores())
        self._threads = placement.threads(threads) if threads > 1 else None

    def replace_problem(self, problem: Any) -> None:
        self._tables = Packed.of(problem)

    def _run(self, starts: Sequence[NDArray] | None, steps: np.uint32) -> None:
        def run(number: int, walk: Packed) -> None:
            if starts is not None:
                self._begin(self._tables, *(column[number] for column in starts), out=walk)
            self._advance(self._tables, walk, packed_steps)

        packed_steps = Packed.of(steps)
        list((self._threads.map if self._threads else map)(run, range(len(self._walks)), self._walks))

    def read(self, field: str) -> NDArray:
        return np.array([getattr(walk.views, field) for walk in self._walks])

    def close(self) -> None:
        if self._threads:
            self._threads.shutdown()


class BatchedWalks(Walks):
    """The same walks as on threads. They stay on the devices, among which they are shared out."""

    def __init__(self, walker: Walker, starts: Sequence[NDArray]) -> None:
        super().__init__(starts)
        self._batch = walk_batches.Batch(*walker, starts, placement.batch_devices())
        self.device = placement.batch_devices()[0].platform

    def replace_problem(self, problem: Any) -> None:
        self._batch.replace_tables(problem)

    def _run(self, starts: Sequence[NDArray] | None, steps: np.uint32) -> None:
        if starts is not None:
            self._batch.begin(starts)
        self._batch.advance(steps)

    def read(self, field: str) -> NDArray:
        return np.asarray(getattr(self._batch.walks, field))


def walks_of(walker: Walker, starts: Sequence[NDArray], vmap: bool) -> Walks:
    return (BatchedWalks if vmap else ThreadedWalks)(walker, starts)


class Walking(Search):
    """A search in which an iteration is one step of every walk."""

    def __init__(
        self, config: LoopConfig, found: Findings, walker: Walker, starts: Sequence[NDArray]
    ) -> None:
        with placement.threads(1) as helper:  # importing Optax takes as long as compiling the walk
            if not placement.current().one_of_many:
                helper.map(tabulated, config.schedules)
            self._walks = walks_of(walker, starts, config.settings.vmap)
        super().__init__(replace(config, device=self._walks.device), found)

    def advance(self, iterations: int) -> int:
        self._found.count(self._walks.advance(iterations))
        return iterations

    def close(self) -> None:
        self._walks.close()


def seeds(count: int, random: np.random.Generator) -> NDArray:
    """One for each walk."""
    return random.integers(2**32, size=count, dtype=np.uint32)
