"""The call that verifies a solution, wherever it comes from."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any

from jaxopt_cells.api.converting import for_result
from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InvalidSolution, located
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.reading import reading
from jaxopt_cells.core.schema import Number, Problem
from jaxopt_cells.files.plans.documents import refuse_other_model, solution_in
from jaxopt_cells.files.plans.source import PRESENT, PlanSource, load_plan
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_of

AnySolution = Result | Mapping[str, Any] | PathLike | PlanSource


def check(problem: Problem, solution: AnySolution) -> Number:
    """Verify a solution, a result or the path of either, and return its objective.

    The file may be JSON, a workbook or CSV. Raises `InvalidSolution` with a line for each broken rule, or
    `InputError` if it is not a solution at all.

    Args:
        problem: The one that it is to solve.
        solution: A dictionary, a `Result` or a path.
    """
    return checked(problem, solution)[0]


def source_of(given: AnySolution) -> PlanSource:
    if isinstance(given, Result):
        return PlanSource("solution", {"model": given.model, "solution": given.solution})
    if isinstance(given, str | os.PathLike):
        return load_plan(given)
    return given if isinstance(given, PlanSource) else PlanSource("solution", given)


@uncollected()
def solution_from(problem: Problem, source: PlanSource, as_a_start: bool = False) -> Any:
    """The bare solution, unchecked.

    It may be for a model that the problem's adopts, and a start may be partial.
    """
    model, document = model_of(problem), source.document
    with reading(source.name):
        if isinstance(document, Mapping):
            refuse_other_model(document, [model.name, *model.adopts])
        if source.table is None:
            solution = solution_in(document) if isinstance(document, Mapping) else document
        else:
            must_be_whole = not (as_a_start and model.repair)
            solution = source.table.read(partial(model.from_table, problem), must_be_whole)
            solution |= {"samples": document["samples"]} if "samples" in document else {}
            present = {key: document[key] for key in (*PRESENT, "set_ups") if key in document}
            solution |= {"replanned": present} if "now" in present else {}
    if solution is None:
        raise InvalidSolution("there is no solution")
    return solution


def verified(problem: Problem, source: PlanSource, solution: Any) -> Number:
    """The objective. If the solution is from a table, each fault names its rows."""
    faults = Faults(source.table.faults if source.table else ())
    try:
        with located(source.name):
            objective = model_of(problem).check(problem, solution)
    except InvalidSolution as error:
        faults += Faults.of(error)
    (source.table.placed(dict.fromkeys(faults)) if source.table else faults).raise_any()
    return objective


def checked(problem: Problem, given: AnySolution) -> tuple[Number, Any, Problem]:
    """The objective, the bare solution, and the problem as the model that the solution is for."""
    model_of(problem)
    source = source_of(given)
    if isinstance(source.document, Mapping):
        problem = for_result(problem, source.document.get("model"))
    solution = solution_from(problem, source)
    return verified(problem, source, solution), solution, problem
