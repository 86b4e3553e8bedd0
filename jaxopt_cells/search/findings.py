"""What one run of an algorithm has found out, which is all that it tells the host loop."""

from collections.abc import Callable
from typing import NamedTuple

from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Number, Sense, Solution
from jaxopt_cells.search import failures


class Candidate(NamedTuple):
    """A solution whose named form is built only if it is needed."""

    objective: Number
    decode: Callable[[], Solution]
    is_estimate: bool = False
    """Whether the objective is from the search's own samples, so that the checker will find another."""


def is_better(sense: Sense, one: Number, other: Number | None) -> bool:
    """Any objective is better than none."""
    return other is None or (one < other if sense == "min" else one > other)


class Findings:
    """Its methods can only add knowledge: the best gets better, the bound tighter, the counts higher."""

    def __init__(self, sense: Sense) -> None:
        self._sense: Sense = sense
        self._best: Candidate | None = None
        self._own_best: Candidate | None = None
        self._fallback: Candidate | None = None
        self._bound: Number | None = None
        self._infeasible: str | None = None
        self._notes: list[Note] = []
        self._nearest_miss: tuple[Number, str] | None = None
        self._attached: Solution = {}
        self._aside: Callable[[], Solution] | None = None
        self._lowest_priced = float("inf")
        self._evaluations = 0
        self._own_iterations = 0
        self._reword: Callable[[Solution], Solution] = lambda solution: solution

    @property
    def sense(self) -> Sense:
        return self._sense

    @property
    def best(self) -> Candidate | None:
        return self._best

    @property
    def own_best(self) -> Candidate | None:
        """The best in the form of the model that is searched. See `reword`."""
        return self._own_best

    @property
    def fallback(self) -> Candidate | None:
        return self._fallback

    @property
    def objective(self) -> Number:
        """That of the best solution, for a model in which one can always be constructed."""
        assert self._best is not None, "no solution has been offered"
        return self._best.objective

    @property
    def bound(self) -> Number | None:
        return self._bound

    @property
    def infeasible(self) -> str | None:
        """Why no solution exists, once that is proved."""
        return self._infeasible

    @property
    def nearest_miss(self) -> str | None:
        """What the best of the invalid solutions lacks."""
        return self._nearest_miss and self._nearest_miss[1]

    @property
    def notes(self) -> tuple[Note, ...]:
        return tuple(self._notes)

    @property
    def attached(self) -> Solution:
        return self._attached

    @property
    def aside(self) -> Callable[[], Solution] | None:
        return self._aside

    @property
    def evaluations(self) -> int:
        return self._evaluations

    @property
    def own_iterations(self) -> int:
        """Those of a solver that runs by itself. The loop counts the ones that it hands out."""
        return self._own_iterations

    def offer(self, candidate: Candidate | None) -> bool:
        """Keep `candidate` if it is the best so far, and say whether it is."""
        known = None if self._best is None else self._best.objective
        if candidate is None or not is_better(self._sense, candidate.objective, known):
            return False
        self._best, self._own_best = self.reworded(candidate), candidate
        return True

    def reworded(self, candidate: Candidate) -> Candidate:
        return Candidate(candidate.objective, lambda: self._reword(candidate.decode()))

    def prefer(self, candidate: Candidate) -> None:
        """Keep `candidate`, whatever came before: estimates from unlike samples cannot be compared."""
        self._best, self._own_best = self.reworded(candidate)._replace(is_estimate=True), candidate

    def fall_back_on(self, candidate: Candidate) -> None:
        """Offer one with the checker's own value.

        It is the answer unless the checker finds another better.
        """
        self.offer(candidate)
        if self._fallback is None or is_better(self._sense, candidate.objective, self._fallback.objective):
            self._fallback = self.reworded(candidate)

    def set_aside(self, candidate: Candidate, priced: float) -> None:
        """Keep the one that is lowest when `priced` for moving the work of an earlier plan too."""
        if priced < self._lowest_priced:
            self._aside, self._lowest_priced = self.reworded(candidate).decode, priced

    def fall_short(self, distance: Number, what_it_lacks: str) -> None:
        """Tell of an invalid solution. The user hears of the nearest one if no valid one is found."""
        if self._nearest_miss is None or distance < self._nearest_miss[0]:
            self._nearest_miss = distance, what_it_lacks

    def prove_bound(self, bound: Number) -> None:
        """No solution is better than `bound`."""
        if self._bound is None or is_better(self._sense, self._bound, bound):
            self._bound = bound

    def prove_optimal(self) -> None:
        """No solution is better than the best one offered."""
        self._bound = self.objective

    def prove_infeasible(self, reason: str) -> None:
        self._infeasible, self._bound = reason, None

    def note(self, *texts: str) -> None:
        self._notes += map(Note, texts)

    def take_notes(self, other: "Findings") -> None:
        self._notes += other.notes

    def tell_of_failure(self, error: Exception, part: str) -> None:
        self._notes.append(failures.note_of(error, part))

    def attach(self, keys: Solution) -> None:
        """Add these to whichever solution is the answer."""
        self._attached = self._attached | keys

    def count(self, evaluations: int, own_iterations: int = 0) -> None:
        self._evaluations += evaluations
        self._own_iterations += own_iterations

    def reword(self, way_back: Callable[[Solution], Solution]) -> None:
        """For a search that runs on another model's form of the problem."""
        self._reword = way_back
