"""The best solution and the best bound of a solve, across restarts."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from jaxopt_cells.core.errors import InputError, InvalidSolution, MissedByChance
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Number, Sense, Solution
from jaxopt_cells.search import failures
from jaxopt_cells.search.findings import Candidate, Findings, is_better
from jaxopt_cells.search.stopping import Budget


def _same(a: Number, b: Number) -> bool:
    """Whole numbers compare exactly, and fractional ones to twelve digits."""
    return a == b if isinstance(a, int) and isinstance(b, int) else math.isclose(a, b, rel_tol=1e-12)


def _near(a: Number, b: Number) -> bool:
    """A root, such as a credibility, magnifies the rounding of the sums behind it."""
    return max(abs(a), abs(b)) <= 1 and abs(a - b) < 1e-8


class Incumbent:
    def __init__(self, sense: Sense, check: Callable[[Solution], Number], budget: Budget) -> None:
        self.objective: Number | None = None
        self.bound: Number | None = None
        self.infeasible: str | None = None
        self.sense: Sense = sense
        self._check = check
        self._budget = budget
        self._unchecked: Candidate | None = None
        self._notes: dict[Note, None] = {}
        self._nearest_miss: str | None = None
        self._solution: Solution | None = None
        self._accepted: tuple[Number, Solution] | None = None
        """The best that the checker has accepted."""
        self._preferred: Candidate | None = None
        self._attached: Solution = {}
        self._aside: Callable[[], Solution] | None = None
        self._history: list[tuple[float, Number]] = []

    def _record(self, objective: Number) -> None:
        self.objective = objective
        self._history.append((round(self._budget.elapsed(), 3), objective))

    def start_from(self, objective: Number, solution: Solution) -> None:
        """Take a solution that the checker has already accepted."""
        self._solution = copy.deepcopy(dict(solution))
        self._accepted = objective, self._solution
        self._record(objective)

    def exchange(self, solution: Solution) -> None:
        """Take this solution in place of the best, even if it is worse."""
        if solution != self._solution:
            objective, self._solution = self._check(solution), solution
            if objective != self.objective:
                self._record(objective)
                self._drop_flattering_history()

    def aside(self) -> Solution | None:
        return self._aside and self._aside()

    def update(self, found: Findings) -> None:
        best, bound = found.best, found.bound  # a solver's threads may report meanwhile
        if best is not None and (
            best is not self._preferred
            if best.is_estimate
            else is_better(self.sense, best.objective, self.objective)
        ):
            self._unchecked = self._preferred = best
            self._record(best.objective)
        if (own := found.fallback) and is_better(
            self.sense, own.objective, self._accepted and self._accepted[0]
        ):
            self._accepted = own.objective, own.decode()
        self._attached |= found.attached
        self._aside = found.aside or self._aside
        if bound is not None and (self.bound is None or is_better(self.sense, self.bound, bound)):
            self.bound = bound
        self.infeasible = self.infeasible or found.infeasible
        self._nearest_miss = found.nearest_miss or self._nearest_miss
        self.add_notes(found.notes)

    def notes(self) -> list[Note]:
        miss = [Note(self._nearest_miss)] if self._nearest_miss and self.objective is None else []
        return [Note(self.infeasible), *miss] if self.infeasible else [*miss, *self._notes]

    def add_notes(self, notes: Iterable[Note]) -> None:
        self._notes |= dict.fromkeys(notes)

    @contextmanager
    def narrowed(self) -> Iterator[None]:
        """For a search of a narrower problem. Its solutions stay, but what it proves and says does not."""
        kept = self.bound, self.infeasible, dict(self._notes)
        yield
        self.bound, self.infeasible, self._notes = kept

    def solution(self) -> Solution | None:
        self.verify()
        return self._solution

    @property
    def is_estimate(self) -> bool:
        return self._unchecked is not None and self._unchecked.is_estimate

    @property
    def optimal(self) -> bool:
        if self.objective is None or self.bound is None or self.is_estimate:
            return False
        return _same(self.objective, self.bound)

    @uncollected()
    def verify(self) -> None:
        """Decode the best solution, and let the checker say what its objective is."""
        if self._unchecked is None:
            return
        claimed, is_estimate = self._unchecked.objective, self.is_estimate
        try:
            objective, solution = self.checked(self._unchecked)
        except Exception as error:
            if self._accepted is None:
                raise
            if not isinstance(error, MissedByChance):
                self.add_notes([failures.note_of(error, "the search")])
            (objective, solution), is_estimate = self._accepted, True
        if self.bound == claimed and (not is_estimate or math.isclose(objective, claimed, rel_tol=1e-9)):
            self.bound = objective
        if is_estimate and self._accepted and is_better(self.sense, self._accepted[0], objective):
            objective, solution = self._accepted
        self.objective, self._solution, self._unchecked = objective, solution, None
        self._accepted = objective, solution
        self._history[-1] = (self._history[-1][0], objective)
        if is_estimate:
            self._drop_flattering_history()

    def checked(self, candidate: Candidate) -> tuple[Number, Solution]:
        """It raises an error unless the checker agrees."""
        claimed, solution = candidate.objective, candidate.decode()
        try:
            objective = self._check(solution)
        except MissedByChance:
            raise
        except (InvalidSolution, InputError) as error:
            raise RuntimeError(f"internal error: the search gave an invalid solution: {error}") from error
        if not (candidate.is_estimate or _same(objective, claimed) or _near(objective, claimed)):
            raise RuntimeError(f"internal error: the search claimed {claimed}, the checker found {objective}")
        return objective, solution

    def _drop_flattering_history(self) -> None:
        kept = [self._history.pop()]
        for point in reversed(self._history):
            kept += [point] if is_better(self.sense, kept[-1][1], point[1]) else []
        self._history = kept[::-1]

    def verified(self) -> dict[str, Any]:
        """The fields of the result that describe the solution."""
        self.verify()
        if self.objective is None:
            status = "infeasible" if self.infeasible else "unknown"
        elif self.optimal:
            status, self.bound = "optimal", self.objective
        elif self.bound is not None and is_better(self.sense, self.objective, self.bound):
            error = RuntimeError(f"internal error: {self.objective} is better than the bound {self.bound}")
            self.add_notes([failures.note_of(error, "the bound")])
            status, self.bound = "feasible", None
        else:
            status = "feasible"
        return {
            "status": status,
            "sense": self.sense,
            "objective": self.objective,
            "bound": self.bound,
            "history": self._history,
            "solution": self._solution and self._solution | self._attached,
        }
