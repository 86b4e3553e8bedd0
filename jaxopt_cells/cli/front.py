"""`jaxopt-cells front`"""

import signal
from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import Device, Plots, Quiet, Seed, outputs_option, refuse_outputs, start_jax
from jaxopt_cells.cli.planning import Iterations, Reports, Start, seconds_option
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def front(
    problem: Source,
    objective: Annotated[list[str], typer.Option(metavar="TERM", help="Give it two or three times.")],
    time_limit: Annotated[
        float | None, seconds_option("Wall time. By default 10 s for each objective.")
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    start: Start = None,
    outputs: Annotated[
        list[Path] | None, outputs_option("FILE", "The plans as .json, or the table as .csv or .xlsx.")
    ] = None,
    plots: Plots = None,
    reports: Reports = None,
    device: Device = "auto",
    quiet: Quiet = False,
) -> None:
    """Find the plans that no other beats in all of two or three objectives."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.api.result import REPORT_ENDINGS, RESULT_ENDINGS
        from jaxopt_cells.files.output import PICTURE_ENDINGS, write_or_divert
        from jaxopt_cells.files.plans.source import load_plan

        earlier, paths = load_plan(start) if start else None, [outputs or [], plots or [], reports or []]
        endings = zip(paths, (RESULT_ENDINGS, PICTURE_ENDINGS, REPORT_ENDINGS), strict=True)
        refuse_outputs(endings, problem=problem.files(), plan=[start] if start else [])
        loaded = problem.read(earlier, is_a_start=True)
        start_jax(device)
        from jaxopt_cells.api import fronts

        names = [name.strip() for own in objective for name in own.split(",")]
        found = fronts.front(
            loaded,
            names,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            start=earlier,
            device=device,
        )
        writers = zip(paths, (found.save, found.plot, found.report), strict=True)
        written = [write_or_divert(path, write) for own, write in writers for path in own if found]
    if not (quiet and found):
        print(found, *(f"wrote {path}" for path in written), sep="\n")
    if not found:
        raise typer.Exit(1)
