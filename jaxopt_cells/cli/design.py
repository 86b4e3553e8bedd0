"""`jaxopt-cells design`"""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import Quiet, Seed, start_jax
from jaxopt_cells.cli.source import Source, takes_plant
from jaxopt_cells.core.errors import located


@takes_plant
def design(
    plant: Source,
    output: Annotated[Path, typer.Option(metavar="DIR", readable=False, help="The folder for all files.")],
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time for all stages. The default is 30 s.")
    ] = None,
    seed: Seed = 0,
    quiet: Quiet = False,
) -> None:
    """Design a plant: its cells, floor, schedule and risk. Ctrl-C keeps the stages so far."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.designer import stages
        from jaxopt_cells.designer.result import refuse_folder
        from jaxopt_cells.designer.summary import notes_on, verdict

        for file in plant.files():
            refuse_folder(output, file)
        loaded = plant.read()
        start_jax("auto")
        with located(plant):
            result = stages.design(loaded, output, time_limit=time_limit, seed=seed, progress=not quiet)
    if quiet:
        warnings = [str(note) for note in notes_on(result._proposal) if note.kind == "warning"]
        unpaid = [f"warning: {verdict(result._proposal)}"] if result.pays is False else []
        sys.stderr.writelines(f"{line}\n" for line in [loaded._reading.ignored, *unpaid, *warnings] if line)
    else:
        print(result, *loaded._reading.facts, f"wrote {result._folder} in {result._seconds:.0f} s", sep="\n")
    if result.schedule is not None and result.schedule.solution is None:
        raise typer.Exit(1)
