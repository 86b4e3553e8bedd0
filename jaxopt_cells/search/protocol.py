"""The life cycle of a search. Each stage is made by the one before, so none can run too early.

1. An `Opener` takes the `Task`. It is quick, and does not import JAX. It reports what needs no search,
   such as a constructed solution and a bound, and returns an `Opening`.
2. The opening's `launch` compiles, on another thread, and returns a `Search` that is ready to run.
   The loop leaves this out if the opener has settled the problem, and may give up waiting for it.
3. The loop calls `advance` in chunks and `select` after each round, and then `conclude` and `close`.

Settings are in frozen records, state is private to the search, and reports go to the `Findings`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.stopping import Budget

Schedule = Callable[[Any], Any]
"""An `optax.Schedule` over the share of the run that is done, from 0 to 1."""


@dataclass(frozen=True)
class Task:
    problem: Any
    settings: Any
    seed: int
    start: Solution | None
    budget: Budget
    """For sizing a search. Only the host loop stops one."""


@dataclass(frozen=True)
class LoopConfig:
    """How the loop is to drive a search."""

    settings: Any
    """The settings in force, with the automatic ones filled in."""
    round_length: int | None = None
    """The iterations of the first round. Without it there are no rounds, and `select` is never called."""
    schedules: tuple[Schedule, ...] = ()
    selects_first: bool = False
    """Whether `select` comes before the first iteration too."""
    first_chunk: int = 1
    """Iterations that are sure to take no more than a few milliseconds."""
    device: str = "cpu"


class Search(ABC):
    """The host side of a running algorithm: it holds the state that its pure kernels advance.

    How the iterations fall into chunks depends on the clock, so it must not change the outcome.
    """

    def __init__(self, config: LoopConfig, found: Findings) -> None:
        self._config, self._found = config, found

    @property
    def config(self) -> LoopConfig:
        return self._config

    @property
    def finished(self) -> bool:
        """Whether the search has ended by its own rule."""
        return False

    def share_done(self) -> float | None:
        """For a search of its own length. Otherwise the schedules follow the budget."""
        return None

    @abstractmethod
    def advance(self, iterations: int) -> int:
        """Run up to this many iterations, and say how many ran."""

    def select(self, *levels: float) -> int | None:
        """Choose what to go on from. `levels` are the schedules' present values.

        Returns the length of the next round, or None to keep that of the last.
        """
        return None

    def adopt(self, solution: Solution) -> None:  # noqa: B027
        """A GPU's search has a better solution. One that can goes on from it too, at the next `select`."""

    def conclude(self) -> None:  # noqa: B027
        """Report what the unfinished round has found. It is called only if `advance` has been."""

    def close(self) -> None:  # noqa: B027
        """Stop and release any threads."""


class GpuSearch(ABC):
    """A search that runs on a GPU beside a `Search`. It reports to findings of its own."""

    @abstractmethod
    def advance(self) -> float:
        """Do a piece of work. Returns how many iterations of the `Search` take about as long."""

    @abstractmethod
    def adopt(self, solution: Solution) -> None:
        """Take up the `Search`'s better solution."""


GpuLaunch = Callable[[Findings, np.random.Generator], GpuSearch | None]
"""Returns None if the problem is too large."""


class Job(ABC):
    """Work that takes a thread of its own."""

    @abstractmethod
    def run(self) -> None: ...

    @abstractmethod
    def stop(self) -> None:
        """Ask `run` to return. It is called from another thread, again and again until `run` has."""


@dataclass(frozen=True)
class Proof:
    """What to try once a search has stalled."""

    patience: float
    """The seconds without a gain after which it has."""
    prover: Callable[[Findings], Job | None]
    """Begins from the best so far, and reports to these findings of its own. None if it cannot help."""


@dataclass(frozen=True)
class Surrogate:
    """An easier problem, with a portion of the budget. The loop leaves its answer in `best`."""

    opener: "Opener"
    task: Task
    best: Incumbent


@dataclass(frozen=True)
class Opening:
    settings: Any
    """As far as they are known without compiling. A result has these if no search is launched."""
    launch: Callable[[], Search | None] = lambda: None
    """Returns None if there is nothing to search."""
    runs: int = 1
    """With no limit given, how many searches are run to their end."""
    surrogates: Iterable[Surrogate] = ()
    """They are solved before the launch. Each is asked for once the one before is done."""
    on_gpu: GpuLaunch | None = None
    """With a GPU, it runs beside the search."""
    proof: Proof | None = None
    bounder: Callable[[Findings], Job | None] | None = None
    """Raises the bound in these findings of its own. It runs once, when the search has a good solution."""


Opener = Callable[[Task, Findings], Opening]
