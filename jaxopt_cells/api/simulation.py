"""The call that replays a plan."""

import time
from functools import partial

from jaxopt_cells.api.checking import AnySolution, checked
from jaxopt_cells.api.outcome import Outcome
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Problem, parse
from jaxopt_cells.devices.memory import Narrowing
from jaxopt_cells.devices.placement import devices_named, placed
from jaxopt_cells.models.monte_carlo.request import Request
from jaxopt_cells.models.registry import model_of


def simulate(
    problem: Problem,
    solution: AnySolution,
    *,
    samples: int = 10_000,
    cv: float | None = None,
    deadline: float | None = None,
    seed: int = 0,
    device: str = "auto",
) -> Outcome:
    """Keep a plan's decisions, draw its uncertain inputs, and replay it.

    Args:
        problem: Of any model but colouring.
        solution: A result, a solution or the path of either. It must be valid.
        samples: How many replays.
        cv: In a shop, each time's standard deviation over its mean. Unless given, it is the problem's
            own, or 0.1 if that states no uncertainty.
        deadline: Also estimate the probability that a shop ends by this time. For cells and layouts it
            is a limit on the utilisation or the cost.
        seed: Any whole number from 0.
        device: "cpu", "gpu" or "auto".
    """
    began, model = time.perf_counter(), model_of(problem)
    request = parse(Request, {"samples": samples, "cv": cv, "deadline": deadline, "seed": seed})
    if model.replay is None:
        raise InputError(f"a {model.name} problem has nothing uncertain to simulate")
    objective, solution, problem = checked(problem, solution)
    model = model_of(problem)
    assert model.replay is not None
    with placed(devices=devices_named(device)):
        quantity, estimate = Narrowing().run(partial(model.replay, problem, solution, request))
    unused = cv is not None and not estimate.varies_times
    notes = [f"cv has no effect on a {model.name} problem, which states its own uncertainty"] * unused
    details = dict(estimate.details)
    if (makespan := estimate.makespan) is not None:
        details["makespan"] = {"mean": makespan.mean, "quantiles": makespan.quantiles()}
    outcome = Outcome(
        model=model.name,
        quantity=quantity,
        measure=estimate.measure,
        objective=objective,
        samples=0 if estimate.is_exact else request.samples,
        seed=request.seed,
        cv=(request.variation if estimate.cv is None else estimate.cv) if estimate.varies_times else None,
        mean=estimate.mean,
        standard_error=estimate.standard_error,
        quantiles=estimate.quantiles(),
        deadline=request.deadline,
        probability=estimate.probability,
        details=details,
        notes=[*filter(None, [problem._reading.ignored]), *notes, *estimate.notes],
        seconds=round(time.perf_counter() - began, 3),
    )
    outcome._curve, outcome._makespan_curve = estimate.curve, makespan and makespan.curve
    return outcome
