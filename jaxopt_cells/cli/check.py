"""`jaxopt-cells check`"""

import math
import sys

import typer

from jaxopt_cells.cli.options import ResultPath
from jaxopt_cells.cli.source import Source, takes_problem
from jaxopt_cells.core.errors import InvalidSolution


@takes_problem
def check(
    problem: Source,
    result: ResultPath,
) -> None:
    """Verify a solution from any source, and print its objective."""
    from jaxopt_cells.api.checking import checked
    from jaxopt_cells.files.solutions import read_document
    from jaxopt_cells.models.registry import model_of

    loaded = problem.read(result)
    document = read_document(result)
    try:
        objective, _ = checked(loaded, document, str(result))
    except InvalidSolution as violation:
        print(f"invalid: {result}: {violation}", file=sys.stderr)
        raise typer.Exit(1) from None
    print(f"valid: {model_of(loaded).objective_name(loaded)} {objective}")
    claimed = document.get("objective")
    if isinstance(claimed, int | float) and not (abs(claimed) < 1e100 and math.isclose(claimed, objective)):
        print(f"warning: {result} claims the objective {claimed}", file=sys.stderr)
