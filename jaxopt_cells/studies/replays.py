"""The `[simulate]` table of a study. A run's file keeps its outcomes, so more need no new solving."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from jaxopt_cells.api.outcome import figures_of
from jaxopt_cells.api.simulation import simulate
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_VARIANTS, refuse_above
from jaxopt_cells.core.schema import Problem, Record, parse
from jaxopt_cells.models.monte_carlo.request import USUAL_QUANTILES, Request

CROSSED = "cv", "samples", "deadline"
Asked = dict[str, Any]
"""The arguments of one call of `simulate`, in their JSON form."""


class _Table(Record):
    cv: Any = None
    samples: Any = 10_000
    deadline: Any = None
    quantiles: Any = USUAL_QUANTILES
    seed: Any = 0


def crossed_requests(table: Mapping[str, Any]) -> list[Asked]:
    form = parse(_Table, {key: own.tolist() if hasattr(own, "tolist") else own for key, own in table.items()})
    lists, count = [], 1
    for key in CROSSED:
        values = getattr(form, key)
        lists.append(values := values if isinstance(values, list | tuple | range) else [values])
        refuse_above(count := count * len(values), MAX_VARIANTS, "combinations")
        if not values or any(value in values[:index] for index, value in enumerate(values)):
            raise InputError(f"{key}: must not be empty, or hold a value twice")
    return [
        parse(Request, dict(form) | dict(zip(CROSSED, values, strict=True))).model_dump(
            mode="json", exclude={"draws"}
        )
        for values in itertools.product(*lists)
    ]


def _stored(document: Mapping[str, Any], asked: Asked) -> dict[str, Any]:
    return next((own for own in document.get("simulations", []) if own["asked"] == asked), {})


def lacking(document: Mapping[str, Any], wanted: Sequence[Asked]) -> list[Asked]:
    """A run without a solution has nothing to replay."""
    is_solved = document.get("solution") is not None
    return [asked for asked in wanted if is_solved and "outcome" not in _stored(document, asked)]


def first_error(document: Mapping[str, Any], wanted: Sequence[Asked]) -> str:
    errors = document.get("error"), *(_stored(document, asked).get("error") for asked in wanted)
    return next(filter(None, errors), "")


def replayed(
    problem: Problem, document: dict[str, Any], wanted: Sequence[Asked], device: str
) -> dict[str, Any]:
    """The run with the outcomes that it lacked. A replay that fails does not cost the solution."""
    if not (missing := lacking(document, wanted)):
        return document
    entries = [own for own in document.get("simulations", []) if own["asked"] not in missing]
    for asked in missing:
        try:
            outcome = simulate(problem, document, device=device, **asked)
            entries.append({"asked": asked, "outcome": outcome.to_dict()})
        except Exception as error:
            entries.append({"asked": asked, "error": f"simulate: {error}"})
    return document | {"simulations": entries}


def cells_of(document: Mapping[str, Any], asked: Asked) -> dict[str, Any]:
    """What one replay adds to its run's row."""
    stored, cells = _stored(document, asked), {key: asked[key] for key in CROSSED}
    if "outcome" not in stored:
        return cells | ({"error": stored["error"]} if stored else {})
    outcome = stored["outcome"]
    return cells | {"cv": outcome["cv"] if asked["cv"] is None else asked["cv"], **figures_of(outcome)}
