"""`jaxopt-cells solve`"""

import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import (
    Device,
    Plots,
    Quiet,
    Seed,
    named_values,
    outputs_option,
    refuse_outputs,
    start_jax,
)
from jaxopt_cells.cli.source import Source, takes_problem
from jaxopt_cells.core.errors import InputError


@takes_problem
def solve(
    problem: Source,
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="`info` lists the algorithms.")] = "auto",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting of the algorithm.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Wall time. With no limit, auto takes 10 s.")
    ] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", help="A limit that is repeatable.")] = None,
    seed: Seed = 0,
    start: Annotated[
        Path | None,
        typer.Option(metavar="RESULT", readable=False, help="Go on from this .json, .xlsx or .csv."),
    ] = None,
    now: Annotated[
        str | None, typer.Option(metavar="INSTANT", help="Plan again from then. Begun work of --start stays.")
    ] = None,
    freeze: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Also keep what starts so soon after --now.")
    ] = None,
    outputs: Annotated[
        list[Path] | None, outputs_option("FILE", "The result, as .json, .csv or .xlsx.")
    ] = None,
    plots: Plots = None,
    reports: Annotated[
        list[Path] | None, outputs_option("FILE.html", "A page with the picture and figures.", "--report")
    ] = None,
    device: Device = "auto",
    quiet: Quiet = False,
) -> None:
    """Solve a problem. Ctrl-C keeps the best solution so far."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.api import solving
        from jaxopt_cells.api.result import REPORT_ENDINGS, RESULT_ENDINGS
        from jaxopt_cells.files.output import PICTURE_ENDINGS
        from jaxopt_cells.files.plans.source import load_plan

        earlier = load_plan(start) if start else None
        outputs, plots, reports = outputs or [], plots or [], reports or []
        refuse_outputs(
            [(outputs, RESULT_ENDINGS), (plots, PICTURE_ENDINGS), (reports, REPORT_ENDINGS)],
            problem=problem.files(),
        )
        loaded = problem.read(earlier, is_a_start=True, algorithm=algorithm)
        start_jax(device)
        result = solving.solve(
            loaded,
            algorithm,
            settings=named_values(settings or [], "--set"),
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            start=earlier,
            now=now,
            freeze=freeze,
            device=device,
            progress=not quiet,
        )
        writers = (
            (outputs, result.save),
            (plots if result.solution else [], result.plot),
            (reports, result.report),
        )
        done = _write(
            [(path, write) for paths, write in writers for path in paths], start, bool(result.solution)
        )
    if not quiet:
        print(result, *done, sep="\n")
    else:
        lines = filter(None, [loaded._reading.ignored, *map(str, result._warnings)])
        sys.stderr.writelines(f"{line}\n" for line in lines)
    if result.solution is None:
        print(problem, f"no feasible solution ({result.status})", *result.notes, sep=": ", file=sys.stderr)
        raise typer.Exit(1)


def _write(files: list[tuple[Path, Callable[[Path], object]]], start: Path | None, solved: bool) -> list[str]:
    """A failure must not cost an earlier plan: without a solution none is replaced, and the start is last."""
    from jaxopt_cells.files.output import write_or_divert

    done: list[str] = []
    errors: list[str] = []
    is_the_start = {path: bool(start and path.exists() and path.samefile(start)) for path, _ in files}
    for path, write in sorted(files, key=lambda pair: is_the_start[pair[0]]):
        if (start and path.exists() and not solved) or (errors and is_the_start[path]):
            done.append(f"left {path} as it was")
            continue
        try:
            done.append(f"wrote {write_or_divert(path, write)}")
        except InputError as error:  # the other outputs may still hold the result
            errors.append(str(error))
    if errors:
        raise InputError("\n".join([*errors, *done]))
    return done
