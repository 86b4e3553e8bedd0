"""The call that replays plans."""

import time
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, overload

import numpy as np

from jaxopt_cells.api.checking import AnySolution, checked
from jaxopt_cells.api.outcome import Outcome
from jaxopt_cells.api.outcomes import Outcomes
from jaxopt_cells.core.errors import InputError, InvalidSolution, located
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.limits import MAX_DRAWS, MAX_VARIANTS, refuse_above
from jaxopt_cells.core.schema import Number, Problem, parse
from jaxopt_cells.devices.memory import Narrowing
from jaxopt_cells.devices.placement import devices_named, placed
from jaxopt_cells.models.monte_carlo.request import SHARES, USUAL_QUANTILES, Request
from jaxopt_cells.models.registry import model_of


@overload
def simulate(
    problem: Problem, solution: AnySolution, *, cv: float | None = None, **options: Any
) -> Outcome: ...


@overload
def simulate(problem: Problem, solution: Any, *, cv: Any = None, **options: Any) -> Outcomes: ...


def simulate(  # type: ignore[misc]
    problem: Problem,
    solution: AnySolution | Sequence[AnySolution],
    *,
    samples: int = 10_000,
    cv: float | Sequence[float] | None = None,
    deadline: float | None = None,
    quantiles: Iterable[float] = USUAL_QUANTILES,
    draws: bool = False,
    seed: int = 0,
    device: str = "auto",
) -> Outcome | Outcomes:
    """Keep a plan's decisions, draw its uncertain inputs, and replay it.

    With a list of plans or of values of `cv`, the answer is a list with an outcome for each plan at each
    value. All are replayed on the same random numbers.

    Args:
        problem: Of any model but colouring.
        solution: A result, a solution or the path of either, or a list of them. Each must be valid.
        samples: How many replays.
        cv: In a shop, each time's standard deviation over its mean, or a list of them. Unless given, it
            is the problem's own, or 0.1 if that states no uncertainty.
        deadline: Also estimate the probability that a shop ends by this time. For cells and layouts it
            is a limit on the utilisation or the cost.
        quantiles: The shares at which to give the value, each between 0 and 1.
        draws: Keep the value of every sample, as the outcome's `draws`.
        seed: Any whole number from 0.
        device: "cpu", "gpu" or "auto".
    """
    model, plans, variations = model_of(problem), _listed(solution, "solution"), _listed(cv, "cv")
    given: dict[str, Any] = {"samples": samples, "deadline": deadline, "seed": seed, "draws": draws}
    given["quantiles"] = _listed(quantiles, "quantiles")
    requests = [parse(Request, given | {"cv": own}) for own in variations]
    if model.replay is None:
        raise InputError(f"a {model.name} problem has nothing uncertain to simulate")
    refuse_above(len(plans) * len(requests), MAX_VARIANTS, "combinations of a plan and a cv")
    refuse_above(len(plans) * len(requests) * requests[0].samples if draws else 0, MAX_DRAWS, "draws to keep")
    valid = [_checked(problem, plan, number if len(plans) > 1 else 0) for number, plan in enumerate(plans, 1)]
    with placed(devices=devices_named(device)):
        found = [_outcome(*plan, request) for plan in valid for request in requests]
    return Outcomes(found, len(plans)) if _is_a_list(solution) or _is_a_list(cv) else found[0]


def _is_a_list(given: object) -> bool:
    is_an_array = np.ndim(given) > 0 if hasattr(given, "__array__") else False
    return is_an_array or type(given) is tuple or isinstance(given, list | range)


def _listed(given: Any, name: str) -> list[Any]:
    items = np.asarray(given).tolist() if hasattr(given, "__array__") else given
    if not (items := list(items) if _is_a_list(items) else [items]):
        raise InputError(f"{name}: must not be empty")
    return items


def _checked(problem: Problem, plan: AnySolution, number: int) -> tuple[Number, Any, Problem]:
    """A message names the plan by its `number`, unless that is 0."""
    try:
        with located(f"plan {number}") if number else nullcontext():
            return checked(problem, plan)
    except InvalidSolution as violation:
        if not number:
            raise
        raise InvalidSolution(
            "\n".join(f"plan {number}: {own.text}" for own in Faults.of(violation))
        ) from None


def _outcome(objective: Number, solution: Any, problem: Problem, request: Request) -> Outcome:
    began, model = time.perf_counter(), model_of(problem)
    assert model.replay is not None
    quantity, estimate = Narrowing().run(partial(model.replay, problem, solution, request))
    if request.draws and estimate.draws is None:
        raise InputError("draws: there are none, since fuzzy numbers are evaluated at levels")
    unused = request.cv is not None and not estimate.varies_times
    notes = [f"cv has no effect on a {model.name} problem, which states its own uncertainty"] * unused
    details = dict(estimate.details)
    if (makespan := estimate.makespan) is not None:
        details["makespan"] = {"mean": makespan.mean, "quantiles": makespan.quantiles(request)}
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
        quantiles=estimate.quantiles(request),
        deadline=request.deadline,
        probability=estimate.probability,
        details=details,
        notes=[*filter(None, [problem._reading.ignored]), *notes, *estimate.notes],
        seconds=round(time.perf_counter() - began, 3),
    )
    outcome._curve, outcome._draws, outcome._has_all_draws = (
        estimate.curve[: len(SHARES)],
        estimate.draws,
        request.draws,
    )
    outcome._makespan_curve = makespan and makespan.curve[: len(SHARES)]
    return outcome
