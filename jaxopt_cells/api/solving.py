"""The call that solves a problem."""

import datetime
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any

from jaxopt_cells.api.checking import AnySolution
from jaxopt_cells.api.converting import for_algorithm, for_replanning, with_reading
from jaxopt_cells.api.evaluations import within_evaluations
from jaxopt_cells.api.restarting import restart_from
from jaxopt_cells.api.result import Result
from jaxopt_cells.api.searching import Limits, algorithm_of, answer_of, result_of, searched
from jaxopt_cells.core.allowance import allowing
from jaxopt_cells.core.errors import InputError, InvalidSolution, rounded
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.recall import recalling
from jaxopt_cells.core.schema import Problem, Solution, fingerprint, parse
from jaxopt_cells.devices.placement import backend, placed, placement_for
from jaxopt_cells.models.record import Algorithm
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search.stopping import Budget, catching_signals


def solve(
    problem: Problem,
    algorithm: str = "auto",
    *,
    objective: str | Callable[[Any], Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    start: AnySolution | None = None,
    now: float | str | datetime.date | None = None,
    freeze: float | str | datetime.timedelta | None = None,
    calm: bool = True,
    device: str = "auto",
    progress: bool = False,
) -> Result:
    """Search for the best solution, and return it once the checker has accepted it.

    Args:
        problem: What `read` or `generate` returns, or a problem built directly.
        algorithm: "auto", "exact", or another that `jaxopt-cells info` lists.
        objective: In place of the problem's own: the name of a term, or a JAX function that takes one plan
            as arrays and gives the number to minimise.
        settings: The algorithm's settings, by name.
        time_limit: Seconds of wall time, compilation included.
        iterations: With this limit alone, the same seed gives the same solution.
        evaluations: The most that the algorithm may make. Short trial runs find the iterations that fit.
        seed: Any whole number from 0.
        start: A result, a solution or the path of either. The answer is never worse. A schedule that
            is partial, or no longer fits, is repaired.
        now: Plan a shop from this instant. The progress that it reports stays as it is or, if it reports
            none, the work that `start` has begun by then.
        freeze: For how long after `now` the work of `start` stays too, such as 90 or "8 h".
        calm: With `now`, whether moving the work of `start` has a price. Otherwise any gain is taken.
        device: "cpu", "gpu", or "auto" for where the algorithm runs best. A population is shared
            among all of that kind.
        progress: Show a live bar on standard error, if that is a terminal.

    Ctrl-C ends the search and returns the best solution so far.
    """
    limits = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed})
    if evaluations is not None:
        options: dict[str, Any] = {
            "objective": objective,
            "settings": settings,
            "time_limit": time_limit,
            "seed": seed,
            "device": device,
        }
        options |= {"start": start, "now": now, "freeze": freeze, "calm": calm, "progress": progress}
        return within_evaluations(
            lambda own: solve(problem, algorithm, iterations=own, **options), evaluations, limits.iterations
        )
    if isinstance(objective, str) and (restate := model_of(problem).with_objective):
        problem = with_reading(restate(problem, objective), problem)
    elif objective is not None:
        from jaxopt_cells.api.goal_search import minimised

        if algorithm != "auto" or settings or now is not None or freeze is not None:
            raise InputError("an objective of your own is for auto, and takes no settings, now or freeze")
        return minimised(problem, objective, start, limits, device)
    problem = for_algorithm(problem, algorithm) if now is None else for_replanning(problem)
    model = model_of(problem)
    method, chosen = algorithm_of(model, algorithm, settings)
    seconds = limits.time_limit if limits.given else method.default_time_limit
    checks = recalling() if model.is_replayed(problem) else nullcontext()
    with catching_signals() as interrupted, allowing(seconds, interrupted), checks:
        budget = Budget(seconds, limits.iterations, interrupted, model.checks_to_finish)
        with placed(**placement_for(device, method.runs_best_on)):
            digest = fingerprint(problem)
            restated = model.restated(problem, chosen)
            restart = restart_from(restated, start, now, freeze, calm)
            best, figures = searched(restart, method, chosen, limits, budget, progress)
            answer = answer_of(problem, best, restart)
            notes = [*restart.notes, *best.notes(), *_device_notes(algorithm, method)]
            notes += _plan_notes(problem, restated, answer)
        terms = {"model": model.name, "algorithm": algorithm, "seed": limits.seed, "problem_sha256": digest}
        return result_of(problem, notes, **terms, **answer, **figures, seconds=round(budget.elapsed(), 3))


def _device_notes(name: str, method: Algorithm) -> list[Note]:
    if method.runs_best_on != "gpu" and backend() != "cpu":
        return [Note(f'{name} runs best on a CPU, which the device "auto" would choose')]
    return []


def _plan_notes(problem: Problem, searched: Problem, answer: dict[str, Any]) -> list[Note]:
    if (solution := answer["solution"]) is None:
        return []
    notes = model_of(problem).notes(problem, solution)
    return notes if searched is problem else [*notes, _as_given(problem, solution)]


def _as_given(problem: Problem, solution: Solution) -> Note:
    model = model_of(problem)
    try:
        verdict = f"has the {model.objective_name(problem)} {rounded(model.check(problem, solution))}"
    except InvalidSolution as violation:
        verdict = f"is invalid: {violation}"
    return Note(f"the settings changed the problem; for the problem as given, this solution {verdict}")
