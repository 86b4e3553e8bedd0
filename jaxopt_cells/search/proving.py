"""Giving a stalled search's spare time to a prover, which raises the bound or finds a better solution.

The search goes on beside it. The clock decides when a search has stalled, so a run with an iteration
limit has no prover.
"""

from dataclasses import replace

from jaxopt_cells.devices import placement
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Search, Task
from jaxopt_cells.search.running import Running
from jaxopt_cells.search.stopping import Budget

_USUAL_PATIENCE = 0.25  # seconds
_GROWTH = 3  # the power of the size with which patience grows, as a proof gets unlikely and a gain likely
_LEAST_SECONDS = 1  # that must be left, since loading CP-SAT cannot be interrupted
_BOUNDING_FROM = 0.5  # of the time limit
_SHARE_OF_A_LONE_CORE = 0.5  # of the time left, during which the search waits for a prover


def patience_for(size: int, quickly_proved: int) -> float:
    """`quickly_proved` is the size of a problem that the prover usually settles in about a second."""
    return _USUAL_PATIENCE * max(size / quickly_proved, 1) ** _GROWTH


class Proving(Search):
    """To the host loop it is the search. Each best solution of that gets at most one prover."""

    def __init__(self, search: Search, found: Findings, opening: Opening, budget: Budget) -> None:
        super().__init__(search.config, found)
        self._search, self._proof, self._budget = search, opening.proof, budget
        self._bounder, self._bounded = opening.bounder, Findings(found.sense)
        self._bounding: Running | None = None
        self._proved = Findings(found.sense)
        self._prover: Running | None = None
        self._best, self._best_since, self._is_tried = found.best, budget.elapsed(), False
        self._search_waits_until, self._has_failed = 0.0, False

    @property
    def finished(self) -> bool:
        return self._search.finished

    def share_done(self) -> float | None:
        return self._search.share_done()

    def advance(self, iterations: int) -> int:
        waits = self._prover is not None and self._budget.elapsed() < self._search_waits_until
        done = 0 if waits else self._search.advance(iterations)
        if self._found.best is not self._best:  # a proof from the better solution will be shorter
            self._best_since, self._is_tried = self._budget.elapsed(), False
        if self._prover:
            self._tend(self._prover, waits)
        elif self._has_stalled:
            self._begin_to_prove()
        self._tend_the_bounder()
        self._best = self._found.best
        return done

    def select(self, *levels: float) -> int | None:
        return self._search.select(*levels)

    def conclude(self) -> None:
        self._search.conclude()
        self._hear_the_prover()

    def close(self) -> None:
        for job in filter(None, (self._prover, self._bounding)):
            job.stop()
        self._search.close()

    @property
    def _has_stalled(self) -> bool:
        is_stale = (
            self._proof is not None and self._budget.elapsed() - self._best_since >= self._proof.patience
        )
        return (
            is_stale
            and not (self._is_tried or self._has_failed)
            and self._budget.seconds_left() >= _LEAST_SECONDS
        )

    def _begin_to_prove(self) -> None:
        budget, proof, self._is_tried = self._budget, self._proof, True
        assert proof is not None
        self._prover = Running(lambda: proof.prover(self._proved))
        if placement.cores() == 1:
            self._search_waits_until = budget.elapsed() + _SHARE_OF_A_LONE_CORE * budget.seconds_left()

    def _tend(self, prover: Running, search_waits: bool) -> None:
        has_had_its_turn = placement.cores() == 1 and not search_waits
        if has_had_its_turn or not self._is_tried:
            prover.ask_to_stop()
        try:
            if prover.has_ended(patiently=search_waits):
                self._prover = None
        except Exception as error:
            self._prover, self._has_failed = None, True
            self._found.tell_of_failure(error, "the prover")
        self._hear_the_prover()

    def _tend_the_bounder(self) -> None:
        if (bounder := self._bounder) and (self._budget.share_spent() or 0) >= _BOUNDING_FROM:
            self._bounder, self._bounding = None, Running(lambda: bounder(self._bounded))
        try:
            if self._bounding and self._bounding.has_ended():
                self._bounding = None
        except Exception as error:
            self._bounding = None
            self._found.tell_of_failure(error, "the search for a bound")
        if self._bounded.bound is not None:
            self._found.prove_bound(self._bounded.bound)

    def _hear_the_prover(self) -> None:
        proved, found = self._proved, self._found
        found.offer(proved.best)
        if proved.bound is not None:
            found.prove_bound(proved.bound)
        if proved.infeasible and found.best is None:
            found.prove_infeasible(proved.infeasible)


def with_proof(opening: Opening, task: Task, found: Findings) -> Opening:
    """The opening with its prover, if it has one and the run may depend on the clock."""
    if not (opening.proof or opening.bounder) or task.budget.iterations is not None:
        return opening

    def launch() -> Search | None:
        search = opening.launch()
        return search and Proving(search, found, opening, task.budget)

    return replace(opening, launch=launch)
