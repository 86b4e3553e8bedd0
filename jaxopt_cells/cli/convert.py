"""`jaxopt-cells convert`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import refuse_outputs
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def convert(
    problem: Source,
    output: Annotated[Path, typer.Option(metavar="FILE", readable=False, help="A .json or .xlsx file.")],
) -> None:
    """Write a problem in another format, without loss."""
    from jaxopt_cells.io.problems import endings_for, write

    loaded = problem.read()
    refuse_outputs([(output, endings_for(loaded))], problem=problem.path)
    write(loaded, output)
    print(f"wrote {output}: {str(loaded).strip('<>')}")
