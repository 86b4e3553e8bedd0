"""The Python calls: each assembles the parts that a model's record names."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from pydantic import Field

from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError, InvalidSolution, located, rounded, unknown
from jaxopt_cells.core.schema import Amount, Number, Problem, Record, Solution, Whole, fingerprint, parse
from jaxopt_cells.devices.machine import versions
from jaxopt_cells.devices.placement import backend, devices_for, placed
from jaxopt_cells.files.solutions import read_document, solution_in
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.record import Algorithm, BatchedObjective, Bounds, Model
from jaxopt_cells.models.registry import model_named, model_of
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.loop import run
from jaxopt_cells.search.progress import progress_bar
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.stopping import Budget, catching_signals

AnySolution = Result | Mapping[str, Any] | PathLike


class Limits(Record):
    time_limit: Amount | None = None
    iterations: Whole | None = Field(None, ge=0)
    seed: Whole = Field(0, ge=0)


def solve(
    problem: Problem,
    algorithm: str = "auto",
    *,
    settings: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    start: AnySolution | None = None,
    device: str = "auto",
    progress: bool = False,
) -> Result:
    """Search for the best solution, and return it once the checker has accepted it.

    Args:
        problem: What `read` or `generate` returns, or a problem built directly.
        algorithm: "auto", "exact", or another that `jaxopt-cells info` lists.
        settings: The algorithm's settings, by name.
        time_limit: Seconds of wall time, compilation included.
        iterations: With this limit alone, the same seed gives the same solution.
        seed: Any whole number from 0.
        start: A result, a solution or the path of either. The answer is never worse.
        device: "cpu", "gpu", or "auto" for where the algorithm runs best. A population is shared
            among all of that kind.
        progress: Show a live bar on standard error, if that is a terminal.

    Ctrl-C ends the search and returns the best solution so far.
    """
    model = model_of(problem)
    method, chosen = algorithm_of(model, algorithm, settings)
    options = parse(Limits, {"time_limit": time_limit, "iterations": iterations, "seed": seed})

    limited = time_limit is not None or iterations is not None
    seconds = options.time_limit if limited else method.default_time_limit

    with catching_signals() as interrupted, ExitStack() as stack:
        budget = Budget(seconds, options.iterations, interrupted)
        stack.enter_context(placed(devices=devices_for(device, method.runs_best_on)))
        digest, given, problem = fingerprint(problem), problem, model.restated(problem, chosen)
        best = Incumbent(model.sense(problem), lambda solution: model.check(problem, solution), budget)
        task = Task(problem, chosen, options.seed, None, budget)
        if start is not None:
            try:
                objective, solution = checked(problem, start, source_of(start))
            except InvalidSolution as error:
                raise InputError(f"{source_of(start)}: cannot start from this solution: {error}") from None
            best.start_from(objective, solution)
            task = replace(task, start=solution)
        with progress_bar(model.objective_name(problem), best, budget, progress) as show:
            restart, narrower = limited and method.restarts, method.warm_up(problem)
            figures = run(method.search, task, best, restart=restart, on_chunk=show, warm_up=narrower)
        found = best.verified()
        if method.runs_best_on == "cpu" and backend() != "cpu":
            found["notes"].append(f'{algorithm} runs best on a CPU, which the device "auto" would choose')
        if found["solution"] is not None:
            found["solution"] = model.completed(given, found["solution"])
            found["notes"] += model.notes(given, found["solution"])
            found["notes"] += [] if problem is given else [_as_given(given, found["solution"])]
        result = Result(
            model=model.name,
            algorithm=algorithm,
            seed=options.seed,
            sense=model.sense(problem),
            versions=versions(),
            problem_sha256=digest,
            **found,
            **figures,
            seconds=round(budget.elapsed(), 3),
        )
    result._problem = given
    return result


def algorithm_of(model: Model, name: object, settings: Mapping[str, Any] | None) -> tuple[Algorithm, Record]:
    if not isinstance(name, str) or name not in model.algorithms:
        raise InputError(unknown(f"{model.name} algorithm", name, model.algorithms))
    method = model.algorithms[name]
    with located(f"settings of {name}"):
        return method, parse(method.settings, {} if settings is None else settings, "setting")


def _as_given(problem: Problem, solution: Solution) -> str:
    model = model_of(problem)
    try:
        verdict = f"has the {model.objective_name(problem)} {rounded(model.check(problem, solution))}"
    except InvalidSolution as violation:
        verdict = f"is invalid: {violation}"
    return f"the settings changed the problem; for the problem as given, this solution {verdict}"


def check(problem: Problem, solution: AnySolution) -> Number:
    """Verify a solution, a result or the path of either, and return its objective.

    Raises `InvalidSolution` with the broken rule, or `InputError` if it is not a solution at all.
    """
    return checked(problem, solution, source_of(solution))[0]


def bounds(problem: Problem) -> Bounds:
    """The bounds on the optimum that need no search, by name, under "lower" and "upper"."""
    return model_of(problem).bounds(problem)


def generate(model: str, /, *, seed: int = 0, **size: Any) -> Problem:
    """A random problem. `jaxopt-cells info` lists each model's size options."""
    record = model_named(model)
    return record.generate(parse(record.size, size, "size option"), parse(Limits, {"seed": seed}).seed)


def batched_objective(problem: Problem) -> BatchedObjective:
    """The objective of a whole population, as a function for your own `jit`, `vmap` and optimizer.

    It takes real keys shaped (..., size). Its `decode` turns one member into a solution, and its
    `sense` is "min" or "max". It can be pickled, to send it to another process.
    """
    model = model_of(problem)
    objective = model.batched_objective(problem)
    return replace(objective, sense=model.sense(problem), _recipe=(batched_objective, (problem,)))


def source_of(given: AnySolution) -> str:
    return os.fspath(given) if isinstance(given, str | os.PathLike) else "solution"


def checked(problem: Problem, given: AnySolution, source: str) -> tuple[Number, Any]:
    """The objective and the bare solution. `source` is the place to name in a message."""
    model = model_of(problem)
    document: object = given
    if isinstance(given, Result):
        document = {"model": given.model, "solution": given.solution}
    elif isinstance(given, str | os.PathLike):
        document = read_document(given)
    with located(source):
        solution = solution_in(document, model.name) if isinstance(document, Mapping) else document
        if solution is None:
            raise InvalidSolution("there is no solution")
        return model.check(problem, solution), solution
