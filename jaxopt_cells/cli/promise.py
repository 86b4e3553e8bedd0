"""`jaxopt-cells promise`"""

import signal
from typing import Annotated

import typer

from jaxopt_cells.cli.options import Plots, Quiet, Seed, start_jax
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
def promise(
    problem: Source,
    job: Annotated[str, typer.Option(metavar="NAME", help="The order to quote a date for.")],
    start: Start = None,
    now: Now = None,
    freeze: Freeze = None,
    time_limit: Annotated[
        float | None, seconds_option("Wall time. By default 1 s, or 7 s for a large shop.")
    ] = None,
    iterations: Iterations = None,
    seed: Seed = 0,
    outputs: Results = None,
    plots: Plots = None,
    reports: Reports = None,
    quiet: Quiet = False,
) -> None:
    """Find the earliest finish of one order that makes no other late, or later."""
    from jaxopt_cells.search.stopping import catching_signals

    with catching_signals(signal.SIGTERM):
        from jaxopt_cells.api import promising
        from jaxopt_cells.files.plans.source import load_plan

        earlier, destinations = load_plan(start) if start else None, Destinations(outputs, plots, reports)
        destinations.refuse_unusable(problem)
        loaded = problem.read(earlier, is_a_start=True, now=now)
        start_jax("cpu")
        result = promising.promise(
            loaded,
            job,
            start=earlier,
            now=now,
            freeze=freeze,
            seed=seed,
            time_limit=time_limit,
            iterations=iterations,
        )
        done = destinations.write(result, start)
    tell(result, done, problem, quiet)
