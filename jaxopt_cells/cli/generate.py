"""`jaxopt-cells generate`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import Seed, named_values, outputs_option, refuse_outputs
from jaxopt_cells.core.errors import InputError, shown


def generate(
    context: typer.Context,
    model: Annotated[str, typer.Argument(metavar="MODEL", help="Such as job-shop.")],
    outputs: Annotated[list[Path], outputs_option("FILE", "Write the problem here.")],
    seed: Seed = 0,
) -> None:
    """Write a random problem.

    Size options follow the model, as in `generate job-shop --jobs 20 --machines 10 --output shop.json`.
    `info` lists them for each model.
    """
    from jaxopt_cells.api import problems
    from jaxopt_cells.api.problem_files import endings_for, write

    pairs, words = [], iter(context.args)
    for word in words:
        flag, equals, value = word.partition("=")
        if not flag.startswith("--"):
            raise InputError(f"expected a size option such as --jobs, not {shown(word)}")
        value = value if equals else next(words, "--")
        if value.startswith("--"):
            raise InputError(f"{flag} needs a value")
        pairs.append(f"{flag[2:].replace('-', '_')}={value}")
    problem = problems.generate(model, seed=seed, **named_values(pairs, "size options"))
    refuse_outputs([(outputs, endings_for(problem))])
    for path in outputs:
        write(problem, path)
        print(f"wrote {path}: {str(problem).strip('<>')}")
