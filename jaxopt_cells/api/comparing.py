"""The call that plans several scenarios of one shop, each from the others' best plans."""

import datetime
import os
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxopt_cells.api.checking import AnySolution, source_of
from jaxopt_cells.api.comparison import Comparison
from jaxopt_cells.api.converting import for_replanning
from jaxopt_cells.api.problem_files import read
from jaxopt_cells.api.restarting import restart_from
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits
from jaxopt_cells.api.stages import Stages
from jaxopt_cells.core.allowance import allowing
from jaxopt_cells.core.errors import InputError, InvalidSolution, located, shown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Number, Problem, Solution, fingerprint, parse
from jaxopt_cells.devices.placement import placed, placement_for
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.registry import model_of, model_that_replans
from jaxopt_cells.search.findings import is_better
from jaxopt_cells.search.stopping import Budget, catching_signals

Scenario = Problem | PathLike
_SHARES = (0.5, 0.25, 0.25)  # of a scenario's limit, for each round
_MOST_EXCHANGES = 20


def compare(
    *scenarios: Scenario | Sequence[Scenario | tuple[str, Scenario]] | Mapping[str, Scenario],
    start: AnySolution | None = None,
    now: float | str | datetime.date | None = None,
    freeze: float | str | datetime.timedelta | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    device: str = "auto",
) -> Comparison:
    """Plan two or more versions of a shop, and set them beside the first.

    Each also starts from the others' best plans, so one with more capacity is never worse.

    Args:
        *scenarios: Problems or paths, one by one, in a list, or in a dictionary by name.
        start: The earlier plan, from which all go on.
        now: The instant from which to plan, as for `solve`.
        freeze: For how long after `now` the work of `start` stays as it is.
        time_limit: Seconds of search for each scenario. By default 10.
        iterations: For each scenario. With this limit alone, the same seed gives the same comparison.
        seed: Any whole number from 0.
        device: "cpu", "gpu" or "auto".
    """
    named = _named(
        scenarios[0]
        if len(scenarios) == 1 and not isinstance(scenarios[0], Problem | str | os.PathLike)
        else scenarios
    )
    limits = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed})
    auto = model_that_replans().algorithms["auto"]
    seconds, source = (
        limits.time_limit if limits.given else auto.default_time_limit,
        start and source_of(start),
    )
    with (
        catching_signals() as interrupted,
        allowing(seconds, interrupted),
        placed(**placement_for(device, auto.runs_best_on)),
    ):
        digests, plans = [fingerprint(problem) for _, problem in named], dict[str, _Planning]()
        for (name, problem), digest in zip(named, digests, strict=True):
            with located(name):
                if digest not in plans:
                    plans[digest] = _Planning(
                        problem, restart_from(problem, source, now, freeze, calm=False), limits
                    )
        for number, share in enumerate(_SHARES):
            for own in plans.values():
                own.take_the_best_of(list(plans.values()))
                own.search(
                    seconds and share * seconds,
                    limits.iterations and int(share * limits.iterations),
                    interrupted,
                    number,
                )
        for _ in range(_MOST_EXCHANGES):
            if not sum(own.take_the_best_of(list(plans.values())) for own in plans.values()):
                break
        results = [
            (name, plans[digest].result(problem))
            for (name, problem), digest in zip(named, digests, strict=True)
        ]
    return Comparison(results, max(own.last_gain for own in plans.values()))


def _named(given: Any) -> list[tuple[str, Problem]]:
    """Files are read with the first one's time 0 and unit."""
    pairs = list(
        given.items()
        if isinstance(given, Mapping)
        else (own if isinstance(own, tuple) else (None, own) for own in given)
    )
    if len(pairs) < 2:
        raise InputError("a comparison needs two or more scenarios")
    named: list[tuple[str, Problem]] = []
    for number, (name, own) in enumerate(pairs, 1):
        if isinstance(own, str | os.PathLike):
            name, own = name or os.fspath(own), read(own, **clock_of(named[0][1] if named else None, own))
        problem = for_replanning(own)
        files = problem._reading.files
        named.append(
            (str(name or (Path(files[0]).name if len(files) == 1 else f"scenario {number}")), problem)
        )
    first, terms = named[0][0], [_terms_of(name, problem) for name, problem in named]
    for (name, _), own in zip(named, terms, strict=True):
        for what in (what for what in own if own[what] != terms[0][what]):
            values = f"{shown(terms[0][what])} and {shown(own[what])}"
            raise InputError(
                f"{first} and {name} cannot be compared, since they differ in their {what}: {values}"
            )
    return named


def clock_of(first: Problem | None, path: PathLike) -> dict[str, Any]:
    """The option with which a further table gets the time 0 that the first one was given."""
    begin = first and first._reading.options.get("begin")
    return {"begin": begin} if begin and Path(path).suffix.lower() != ".json" else {}


def _terms_of(name: str, problem: Any) -> dict[str, Any]:
    model = model_of(problem)
    if model.replan is None:
        raise InputError(
            f"{name}: only {model_that_replans().name} problems can be compared, not {model.name} problems"
        )
    clock, objective = problem.clock, problem.objective
    weights = (
        ", ".join(f"{term}={weight}" for term, weight in sorted(objective.items()))
        if isinstance(objective, dict) and len(objective) > 1
        else ""
    )
    return {
        "objective": weights or model.objective_name(problem),
        "unit": clock.unit if clock else problem._reading.unit,
        "time 0": clock and datetime.datetime.fromisoformat(clock.start).isoformat(),
    }


class _Planning:
    """Of one scenario."""

    def __init__(self, problem: Problem, restart: Restart, limits: Limits) -> None:
        self._restart, self._stages, self._model = restart, Stages(limits), model_of(problem)
        self._shop, self._sense = restart.problem, self._model.sense(problem)
        self.solution: Solution | None = restart.solution
        self._objective: Number | None = None
        self._verdict: dict[str, Any] = {}
        self._notes, self._seconds, self._tried = list[Note](), 0.0, list[Solution]()
        self.last_gain: Number = 0
        """Of the last search, which shows how much mere searching still changes."""

    def search(
        self, seconds: float | None, iterations: int | None, interrupted: threading.Event, seed: int
    ) -> None:
        if self._verdict.get("status") in ("optimal", "infeasible"):
            self.last_gain = 0
            return
        began, before = time.perf_counter(), self._objective
        best = self._stages.search(
            Restart(self._shop, self.solution), Budget(seconds, iterations, interrupted), seed=seed
        )
        self._verdict, self._notes = best.verified(), best.notes()
        self.solution, self._objective = best.solution(), best.objective
        self.last_gain = (
            0 if before is None or best.objective is None or best.optimal else abs(before - best.objective)
        )
        self._seconds += time.perf_counter() - began

    def take_the_best_of(self, others: list["_Planning"]) -> bool:
        """Whether one of their plans, repaired for this scenario, is better than its own."""
        assert self._model.repair is not None
        before = self.solution
        for plan in (own.solution for own in others if own is not self):
            if plan is not None and not any(plan is tried for tried in self._tried):
                self._tried.append(plan)
                with suppress(InputError, InvalidSolution):  # it is too unlike this scenario
                    if repaired := self._model.repair(self._shop, plan).solution:
                        objective = self._model.check(self._shop, repaired)
                        if is_better(self._sense, objective, self._objective):
                            self.solution, self._objective = repaired, objective
        return self.solution is not before

    def result(self, problem: Problem) -> Result:
        if self.solution is None:
            return self._stages.of_verdict(problem, self._verdict, self._notes, self._seconds)
        solution = self.solution | self._restart.account(self.solution)
        return self._stages.result(
            problem, solution, [*self._restart.notes], self._seconds, self._verdict["bound"]
        )
