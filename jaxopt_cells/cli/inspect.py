"""`jaxopt-cells inspect`"""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import refuse_outputs
from jaxopt_cells.cli.source import Source, takes_problem
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.reading import Unanswered


@takes_problem
def inspect(
    problem: Source,
    output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.toml", readable=False, help="Keep the reading and its answers, for --reading."
        ),
    ] = None,
) -> None:
    """Say how a file is read, and ask what is open, without solving."""
    from jaxopt_cells.api import reading_file
    from jaxopt_cells.files.output import write_atomically

    if output:
        refuse_outputs([([output], reading_file.ENDINGS)], problem=problem.files())
        if output.exists() and problem.options["reading"] is None:
            problem.options["reading"] = str(output)  # so that no answer in it is lost
    unanswered = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are among the lines
        try:
            reading = problem.read()._reading
        except Unanswered as error:
            unanswered, reading = error, error.journal.closed("read so far, with questions open")
    print(*reading.lines(), sep="\n", flush=True)
    if output:
        if not (reading.uses or unanswered):
            raise InputError(f"--output is for tables, and {problem} is none")
        text = reading_file.dumps(str(problem), reading, unanswered.questions if unanswered else ())
        write_atomically(output, text.encode(errors="backslashreplace"))
        print(f"wrote {output}", flush=True)
    if unanswered:
        raise unanswered
