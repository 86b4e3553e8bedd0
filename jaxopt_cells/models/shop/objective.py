"""The objective as users state it: a term, or a weight for each."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.schema import Number, amount

Term = Literal[
    "makespan", "tardiness", "late_jobs", "max_tardiness", "flow_time", "setup", "earliness", "cost"
]
TERMS: tuple[str, ...] = get_args(Term)


def _objective(value: object) -> Any:
    weights = value if isinstance(value, Mapping) else {value: 1} if isinstance(value, str) else None
    if weights is None:
        raise ValueError(f"must be the name of a term or a table of weights, not {shown(value)}")
    checked = {}
    for term, weight in weights.items():
        if term not in TERMS:
            raise ValueError(unknown("term", term, TERMS))
        try:
            checked[term] = amount(weight)
        except ValueError as error:
            raise ValueError(f"the weight of {term} {error}") from None
    if not any(checked.values()):
        raise ValueError("needs a term with a weight above 0")
    return value if isinstance(value, str) else checked


Objective = Annotated[str | dict[str, Number], BeforeValidator(_objective)]


def objective_in(text: str) -> str | dict[str, float]:
    """From a term, or from weights such as "tardiness=1,setup=2"."""
    if "=" not in text and "," not in text:
        return text
    weights: dict[str, float] = {}
    for term, _, weight in (part.partition("=") for part in text.split(",")):
        if term.strip() in weights:
            raise InputError(f"objective: {shown(term.strip())} is given twice")
        try:
            weights[term.strip()] = float(weight or 1)
        except ValueError:
            raise InputError(
                f"objective: the weight of {term} must be a number, not {shown(weight)}"
            ) from None
    return weights
