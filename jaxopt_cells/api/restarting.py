"""From the `start`, `now` and `freeze` of a solve to what its search begins with."""

from collections.abc import Mapping
from typing import Any

from jaxopt_cells.api.checking import AnySolution, solution_from, source_of, verified
from jaxopt_cells.core.errors import InputError, InvalidSolution, located
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Problem
from jaxopt_cells.files.plans.source import PlanSource
from jaxopt_cells.models.record import Replanning, Restart
from jaxopt_cells.models.registry import model_of, model_that_replans


def refuse_misuse(problem: Problem, start: object, now: Any, freeze: Any) -> None:
    model = model_of(problem)
    if freeze is not None and now is None:
        raise InputError("--freeze counts from --now, which is not given")
    if freeze is not None and start is None:
        raise InputError("--freeze keeps work of the earlier plan; give that with --start")
    if now is not None and model.replan is None:
        raise InputError(f"--now is for {model_that_replans().name} problems, not for {model.name} problems")
    if now is None:
        model.ask_for_now(problem)


def restart_from(
    problem: Problem, start: AnySolution | None, now: Any, freeze: Any, calm: bool = True
) -> Restart:
    model = model_of(problem)
    refuse_misuse(problem, start, now, freeze)
    if start is None:
        given = Replanning(None, "--now", now, freeze, calm)
        return model.replan(problem, given) if model.replan and now is not None else Restart(problem, None)
    source = source_of(start)
    try:
        earlier = solution_from(problem, source, as_a_start=True)
        if model.replan and now is not None:
            return model.replan(problem, Replanning(earlier, source.name, now, freeze, calm))
        if model.repair and model.has_pins(earlier):
            with located(source.name):
                return model.repair(problem, earlier)
        return _valid_or_repaired(
            problem, source, model.as_start(earlier) if isinstance(earlier, Mapping) else earlier
        )
    except InvalidSolution as error:
        raise InputError(f"{source.name}: cannot start from this solution: {in_short(error)}") from None


def _valid_or_repaired(problem: Problem, source: PlanSource, earlier: Any) -> Restart:
    repair = model_of(problem).repair
    try:
        verified(problem, source, earlier)
        return Restart(problem, earlier)
    except (InvalidSolution, InputError) as error:  # the latter if it leaves times or machines open
        if repair is None:
            raise
        cause = in_short(error) if isinstance(error, InvalidSolution) else "it leaves some decisions open"
    with located(source.name):
        restart = repair(problem, earlier)
    outcome = (
        "was repaired"
        if restart.solution is not None
        else "could not be repaired, so the search began afresh"
    )
    note = Note(f"the start {outcome}: {cause}", "remark" if restart.solution is not None else "warning")
    return restart._replace(notes=[note, *restart.notes])


def in_short(error: InvalidSolution) -> str:
    first, *others = Faults.of(error)
    return first.text + (f" (and {len(others):,} more)" if others else "")
