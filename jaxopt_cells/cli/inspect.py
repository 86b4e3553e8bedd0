"""`jaxopt-cells inspect`"""

import warnings

from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def inspect(problem: Source) -> None:
    """Say what is read from a file, and what is left out, without solving."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are among the lines
        loaded = problem.read()
    print(*loaded._reading.lines(), sep="\n")
