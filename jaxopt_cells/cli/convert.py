"""`jaxopt-cells convert`"""

from pathlib import Path
from typing import Annotated

from jaxopt_cells.cli.options import outputs_option, refuse_outputs
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def convert(
    problem: Source,
    outputs: Annotated[list[Path], outputs_option("FILE", "A .json or .xlsx file.")],
) -> None:
    """Write a problem in another format, without loss."""
    from jaxopt_cells.api.problem_files import endings_for, write

    loaded = problem.read()
    refuse_outputs([(outputs, endings_for(loaded))], problem=problem.files())
    for path in outputs:
        write(loaded, path)
        print(f"wrote {path}: {str(loaded).strip('<>')}")
