"""`jaxopt-cells solve`"""

import signal
from typing import Annotated

import typer

from jaxopt_cells.cli.options import Device, Plots, Quiet, Seed, named_values, start_jax
from jaxopt_cells.cli.planning import (
    Destinations,
    Freeze,
    Iterations,
    Now,
    Reports,
    Results,
    Start,
    seconds_option,
    tell,
)
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def solve(
    problem: Source,
    algorithm: Annotated[str, typer.Option(metavar="NAME", help="`info` lists the algorithms.")] = "auto",
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting of the algorithm.")
    ] = None,
    time_limit: Annotated[float | None, seconds_option("Wall time. With no limit, auto takes 10 s.")] = None,
    iterations: Iterations = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The most evaluations to make.")
    ] = None,
    seed: Seed = 0,
    start: Start = None,
    now: Now = None,
    freeze: Freeze = None,
    calm: Annotated[
        bool, typer.Option(help="With --now, move work only for a gain that is worth it.")
    ] = True,
    outputs: Results = None,
    plots: Plots = None,
    reports: Reports = None,
    device: Device = "auto",
    quiet: Quiet = False,
) -> None:
    """Solve a problem. Ctrl-C keeps the best solution so far."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.api import solving
        from jaxopt_cells.files.plans.source import load_plan

        earlier, destinations = load_plan(start) if start else None, Destinations(outputs, plots, reports)
        destinations.refuse_unusable(problem)
        loaded = problem.read(earlier, is_a_start=True, algorithm=algorithm, now=now)
        start_jax(device)
        result = solving.solve(
            loaded,
            algorithm,
            settings=named_values(settings or [], "--set"),
            time_limit=time_limit,
            iterations=iterations,
            evaluations=evaluations,
            seed=seed,
            start=earlier,
            now=now,
            freeze=freeze,
            calm=calm,
            device=device,
            progress=not quiet,
        )
        done = destinations.write(result, start)
    tell(result, done, problem, quiet)
