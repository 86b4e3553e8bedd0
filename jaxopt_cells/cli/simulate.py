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
        list[float] | None,
        typer.Option(
            metavar="X", help="Each time's deviation over its mean: the shop's, or 0.1. May be repeated."
        ),
    ] = None,
    against: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="RESULT", readable=False, help="Another plan, on the same draws. May be repeated."
        ),
    ] = None,
    quantiles: Annotated[
        list[float] | None,
        typer.Option("--quantile", metavar="P", help="In place of 0.05, 0.5 and 0.95. May be repeated."),
    ] = None,
    draws: Annotated[bool, typer.Option("--draws", help="Put every sample's value in the output.")] = False,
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
    from jaxopt_cells.api.outcomes import OUTCOMES_ENDINGS
    from jaxopt_cells.api.simulation import simulate as replay
    from jaxopt_cells.files.output import PICTURE_ENDINGS, write_or_divert
    from jaxopt_cells.files.plans.source import load_plan
    from jaxopt_cells.models.monte_carlo.request import USUAL_QUANTILES

    paths, outputs, plots = [result, *(against or [])], outputs or [], plots or []
    plans, variations = list(map(load_plan, paths)), [*cv] if cv else [None]
    if problem.options["criterion"]:  # it may have nothing else that is uncertain
        problem.options["cv"] = max(cv) if cv else None
    loaded, is_one = problem.read(plans[0]), len(plans) == len(variations) == 1
    endings = [".json"] if is_one else OUTCOMES_ENDINGS
    refuse_outputs([(outputs, endings), (plots, PICTURE_ENDINGS)], problem=problem.files(), result=paths)
    start_jax(device)
    with faults_listed(result if len(paths) == 1 else ", ".join(map(str, paths))):
        outcome = replay(
            loaded,
            plans[0] if is_one else plans,
            samples=samples,
            cv=variations[0] if is_one else variations,
            deadline=deadline,
            quantiles=quantiles or USUAL_QUANTILES,
            draws=draws,
            seed=seed,
            device=device,
        )
    written = [write_or_divert(path, outcome.save) for path in outputs]
    written += [write_or_divert(path, outcome.plot) for path in plots]
    print(outcome, *(f"wrote {path}" for path in written), sep="\n")
