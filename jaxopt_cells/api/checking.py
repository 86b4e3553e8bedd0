"""The call that verifies a solution, wherever it comes from."""

import os
from collections.abc import Mapping
from typing import Any

from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InvalidSolution, located
from jaxopt_cells.core.schema import Number, Problem
from jaxopt_cells.files.solutions import read_document, solution_in
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.registry import model_of

AnySolution = Result | Mapping[str, Any] | PathLike


def check(problem: Problem, solution: AnySolution) -> Number:
    """Verify a solution, a result or the path of either, and return its objective.

    Raises `InvalidSolution` with the broken rule, or `InputError` if it is not a solution at all.
    """
    return checked(problem, solution, source_of(solution))[0]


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
