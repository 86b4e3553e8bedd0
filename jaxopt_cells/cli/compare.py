"""`jaxopt-cells compare`"""

import signal
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxopt_cells.cli.options import Device, Quiet, Seed, outputs_option, refuse_outputs, start_jax
from jaxopt_cells.cli.planning import Freeze, Iterations, Now, Reports, Start, seconds_option
from jaxopt_cells.cli.source import Source, takes_scenarios


@takes_scenarios
def compare(
    problem: Source,
    start: Start = None,
    now: Now = None,
    freeze: Freeze = None,
    time_limit: Annotated[
        float | None, seconds_option("Of search for each scenario. By default 10 s.")
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    outputs: Annotated[
        list[Path] | None, outputs_option("FILE", "The comparison, as .json, .csv or .xlsx.")
    ] = None,
    reports: Reports = None,
    device: Device = "auto",
    quiet: Quiet = False,
) -> None:
    """Plan several versions of a shop, and set them beside the first."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.api import comparing
        from jaxopt_cells.api.comparison import COMPARISON_ENDINGS
        from jaxopt_cells.api.result import REPORT_ENDINGS
        from jaxopt_cells.files.output import write_or_divert
        from jaxopt_cells.files.plans.source import load_plan

        earlier, outputs, reports = load_plan(start) if start else None, outputs or [], reports or []
        endings = [(outputs, COMPARISON_ENDINGS), (reports, REPORT_ENDINGS)]
        refuse_outputs(endings, problem=problem.files(), plan=[start] if start else [])
        named: list[tuple[str, Any]] = []
        for path in problem.paths:
            options = problem.options | comparing.clock_of(named[0][1] if named else None, path)
            named.append((str(path), Source([path], options).read(earlier, is_a_start=True, now=now)))
        start_jax(device)
        comparison = comparing.compare(
            named,
            start=earlier,
            now=now,
            freeze=freeze,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            device=device,
        )
        written = [write_or_divert(path, comparison.save) for path in outputs]
        written += [write_or_divert(path, comparison.report) for path in reports]
    if not quiet:
        print(comparison, *(f"wrote {path}" for path in written), sep="\n")
    if not any(result.solution for result in comparison.results):
        raise typer.Exit(1)
