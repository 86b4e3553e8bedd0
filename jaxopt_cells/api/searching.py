"""One search and its result: the parts that `solve` shares with the other calls that search."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from jaxopt_cells.api.carried import with_carried
from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError, MissedByChance, located, unknown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Amount, Problem, Record, Whole, parse
from jaxopt_cells.devices.machine import versions
from jaxopt_cells.devices.memory import Narrowing
from jaxopt_cells.models.record import Algorithm, Model, Restart
from jaxopt_cells.models.registry import model_of
from jaxopt_cells.search import failures
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.loop import run
from jaxopt_cells.search.progress import progress_bar
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.stopping import Budget


class Limits(Record):
    time_limit: Amount | None = None
    iterations: Whole | None = Field(None, ge=0)
    seed: Whole = Field(0, ge=0)

    @property
    def given(self) -> bool:
        return self.time_limit is not None or self.iterations is not None


def algorithm_of(model: Model, name: object, settings: Mapping[str, Any] | None) -> tuple[Algorithm, Record]:
    if not isinstance(name, str) or name not in model.algorithms:
        raise InputError(unknown(f"{model.name} algorithm", name, model.algorithms))
    method = model.algorithms[name]
    with located(f"settings of {name}"):
        return method, parse(method.settings, {} if settings is None else settings, "setting")


def searched(
    restart: Restart,
    method: Algorithm,
    settings: Record,
    limits: Limits,
    budget: Budget,
    progress: bool = False,
) -> tuple[Incumbent, dict[str, Any]]:
    """The best solution, and the fields of the result that describe the run."""
    best = _incumbent(restart, budget)
    task = Task(restart.problem, settings, limits.seed, best.solution(), budget)
    figures = _search(method, task, best, restart=limits.given and method.restarts, progress=progress)
    if restart.minimise_changes and (found := best.solution()) is not None:
        try:
            best.exchange(restart.minimise_changes(found, best.aside()))
        except Exception as error:
            best.add_notes([failures.note_of(error, "taking back needless moves")])
    return best, figures


def _incumbent(restart: Restart, budget: Budget) -> Incumbent:
    """The keeper of the best solution, which holds the start if there is one."""
    problem, model = restart.problem, model_of(restart.problem)
    best = Incumbent(model.sense(problem), lambda solution: model.check(problem, solution), budget)
    if restart.solution is not None:
        began = budget.elapsed()
        try:
            objective = model.check(problem, restart.solution)
        except MissedByChance:
            return best
        checks = budget.checks_to_finish + (restart.minimise_changes is not None)
        budget.reserve = checks * (budget.elapsed() - began)
        best.start_from(objective, restart.solution)
    budget.seconds_to_minimise_changes = restart.seconds_to_minimise_changes
    return best


def _search(method: Algorithm, task: Task, best: Incumbent, restart: bool, progress: bool) -> dict[str, Any]:
    """Run the host loop. Returns the fields of the result that describe the run."""
    name, narrower = model_of(task.problem).objective_name(task.problem), method.warm_up(task.problem)
    with progress_bar(name, best, task.budget, progress) as show:
        return Narrowing().run(
            lambda: run(method.opener, task, best, restart=restart, on_chunk=show, warm_up=narrower)
        )


def answer_of(problem: Problem, best: Incumbent, restart: Restart) -> dict[str, Any]:
    """The fields of the result that describe the solution, which gets the figures that follow from it."""
    answer = best.verified()
    if (solution := answer["solution"]) is not None:
        model, account = model_of(problem), restart.account(solution)
        completed = model.completed(problem, solution | account)
        if account and model.is_replayed(problem):  # the search's copy may have settled a little more
            answer["objective"] = model.check(problem, completed)
        answer["solution"] = with_carried(completed, problem._reading)
    return answer


def result_of(problem: Problem, notes: list[Note], **fields: Any) -> Result:
    reading = problem._reading
    fields |= {"reading": reading.lines(), "read_with": dict(reading.options)}
    result = Result(versions=versions(), notes=[*reading.warnings(), *map(str, notes)], **fields)
    result._problem, result._warnings = problem, [note for note in notes if note.kind == "warning"]
    return result
