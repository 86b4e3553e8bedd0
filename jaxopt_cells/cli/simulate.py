"""`jaxopt-cells simulate`"""

from pathlib import Path
from typing import Annotated

import typer

from jaxopt_cells.cli.options import (
    Device,
    Plots,
    ResultPath,
    Seed,
    faults_listed,
    outputs_option,
    refuse_outputs,
    start_jax,
)
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def simulate(
    problem: Source,
    result: ResultPath,
    samples: Annotated[int, typer.Option(metavar="N", help="How many replays.")] = 10_000,
    cv: Annotated[
        float | None,
        typer.Option(metavar="X", help="Each time's deviation over its mean: the shop's, or 0.1."),
    ] = None,
    deadline: Annotated[
        float | None,
        typer.Option(
            metavar="T", help="Also give the probability that a shop ends by T, or of a value up to T."
        ),
    ] = None,
    seed: Seed = 0,
    outputs: Annotated[list[Path] | None, outputs_option("FILE.json", "Write the figures here.")] = None,
    plots: Plots = None,
    device: Device = "auto",
) -> None:
    """Replay a plan with random times, arrivals or demands, to see how it holds up."""
    from jaxopt_cells.api.simulation import simulate as replay
    from jaxopt_cells.files.output import PICTURE_ENDINGS, write_or_divert
    from jaxopt_cells.files.plans.source import load_plan

    plan = load_plan(result)
    if problem.options["criterion"]:  # it may have nothing else that is uncertain
        problem.options["cv"] = cv
    loaded, outputs, plots = problem.read(plan), outputs or [], plots or []
    refuse_outputs([(outputs, [".json"]), (plots, PICTURE_ENDINGS)], problem=problem.files(), result=[result])
    start_jax(device)
    with faults_listed(result):
        outcome = replay(loaded, plan, samples=samples, cv=cv, deadline=deadline, seed=seed, device=device)
    written = [write_or_divert(path, outcome.save) for path in outputs]
    written += [write_or_divert(path, outcome.plot) for path in plots]
    print(outcome, *(f"wrote {path}" for path in written), sep="\n")
