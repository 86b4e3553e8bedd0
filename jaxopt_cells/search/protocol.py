"""What the host loop asks of a search."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.search.stopping import Budget


@dataclass(frozen=True)
class Task:
    problem: Any
    settings: Any
    seed: int
    start: Solution | None
    budget: Budget
    """For sizing a search. Only the host loop stops one."""


class Candidate(NamedTuple):
    """A solution whose named form is built only if it is needed."""

    objective: Number
    decode: Callable[[], Solution]


class Search(ABC):
    """The host side of an algorithm: it holds the state that its pure kernels advance.

    Construction is quick, does not import JAX, and leaves a constructed solution in `best`
    where the model allows one. The loop then calls `prepare`, and `advance` in chunks, with
    `select` after every `round_length` iterations. How the iterations fall into chunks depends
    on the clock, so it must not change the outcome.
    """

    settings: Any
    """The settings in force, with the automatic ones filled in."""
    sign: int = 1
    """-1 where the objective is maximised."""
    best: Candidate | None = None
    bound: Number | None = None
    infeasible: str | None = None
    """Why no solution exists, once that is proved."""
    finished: bool = False
    """Whether the search has ended by its own rule."""
    runs: int = 1
    """With no limit given, how many times it does so."""
    iterative: bool = True
    """False for a solver that runs by itself and counts its own `iterations`."""
    iterations: int = 0
    evaluations: int = 0
    device: str = "cpu"
    first_chunk: int = 1
    """Iterations that are sure to take no more than a few milliseconds."""
    round_length: int | None = None
    round_is_due: bool = False
    """Whether `select` comes before the first iteration too."""
    schedules: tuple[Callable[[Any], Any], ...] = ()
    """Each an `optax.Schedule` over the share of the run that is done, from 0 to 1."""
    notes: tuple[str, ...] = ()
    """What the user should be told beside the result."""
    reword: Callable[[Solution], Solution] | None = None
    """For a search that runs on another model's form of the problem: the way back."""

    @abstractmethod
    def prepare(self) -> None:
        """Import and compile. This runs on another thread, and the loop may give up waiting."""

    @abstractmethod
    def advance(self, iterations: int) -> int | None:
        """Run this many iterations, and update `best` and `evaluations`. If fewer ran, say how many."""

    def select(self, *levels: float) -> None:  # noqa: B027
        """Choose what to go on from. `levels` are the schedules' present values."""

    def share_done(self) -> float | None:
        """For a search of its own length. Otherwise the schedules follow the budget."""
        return None

    def offer(self, candidate: Candidate | None) -> None:
        """Keep `candidate` if it is the best so far."""
        if candidate and (
            self.best is None or self.sign * candidate.objective < self.sign * self.best.objective
        ):
            self.best = candidate

    def close(self) -> None:  # noqa: B027
        """Stop and release any threads."""
