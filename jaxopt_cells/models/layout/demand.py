"""A demand as it stands in a file, and its expected value once it is clipped at zero."""

import math
from dataclasses import asdict, astuple, fields
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import MAX_NUMBER
from jaxopt_cells.core.schema import Number, amount
from jaxopt_cells.fuzzy.numbers import Bell, FuzzyNumber, Normal, Trapezoidal, Triangular

_FORMS: dict[str, Any] = {
    "triangular": Triangular,
    "trapezoidal": Trapezoidal,
    "normal": Normal,
    "bell": Bell,
}
_LISTED = (Triangular, Trapezoidal)


def _parsed(given: object) -> FuzzyNumber | Number:
    if isinstance(given, dict):
        if len(given) != 1:
            raise InputError(f"must have exactly one of the keys {', '.join(_FORMS)}")
        [(name, values)] = given.items()
        if name not in _FORMS:
            raise InputError(unknown("form", name, _FORMS))
        with located(name):
            given = _FORMS[name](*_arguments(_FORMS[name], values))
    if not isinstance(given, FuzzyNumber):
        return amount(given)
    if (peak := given.cut(1)[0]) < 0:
        raise InputError(f"its most plausible value must not be negative, but is {peak:g}")
    if max(map(abs, astuple(given))) > MAX_NUMBER:
        raise InputError(f"its numbers must be at most {MAX_NUMBER:.0e}")
    return given


def _arguments(form: Any, values: object) -> list[Any]:
    names = [field.name for field in fields(form)]
    if form in _LISTED:
        if not isinstance(values, list | tuple) or len(values) != len(names):
            raise InputError(f"must be a list of {len(names)} numbers")
        return list(values)
    if not isinstance(values, dict):
        raise InputError(f"must be an object with the keys {', '.join(names)}")
    for key in [*values, *names]:
        if key not in names or key not in values:
            raise InputError(
                f"the key {shown(key)} is missing" if key in names else unknown("key", key, names)
            )
    return [values[name] for name in names]


def _written(demand: FuzzyNumber | Number) -> Any:
    if not isinstance(demand, FuzzyNumber):
        return demand
    return {
        type(demand).__name__.lower(): list(astuple(demand))
        if isinstance(demand, _LISTED)
        else asdict(demand)
    }


Demand = Annotated[Any, PlainValidator(_parsed), PlainSerializer(_written)]


def expected_demand(demand: FuzzyNumber | Number) -> Number:
    """Half the integral, over the levels, of both ends of the level set."""
    if isinstance(demand, Triangular):
        demand = Trapezoidal(demand.a, demand.b, demand.b, demand.c)
    if isinstance(demand, Trapezoidal):
        a, b = demand.a, demand.b
        return ((a + b if a >= 0 else b * b / (b - a)) + demand.c + demand.d) / 4
    # A symmetric number gains half the area of the tail that the clipping cuts off.
    if isinstance(demand, Normal):
        tail = math.sqrt(math.pi / 2) * math.erfc(demand.centre / demand.sigma / math.sqrt(2))
        return demand.centre + demand.sigma * tail / 2
    if isinstance(demand, Bell):
        return demand.centre + demand.width * _bell_tail(demand.centre / demand.width, 0.5 / demand.slope) / 2
    assert not isinstance(demand, FuzzyNumber)
    return demand


def _bell_tail(start: float, power: float) -> float:
    """The integral of 1 / (1 + t^(1 / power)) from `start` on, as an incomplete beta function."""
    from scipy.special import betainc

    whole = math.pi * power / math.sin(math.pi * power)
    small = min(start, 1 / start) ** (1 / power) if start else 0.0
    if start >= 1:
        return whole * float(betainc(1 - power, power, small / (1 + small)))
    return whole - (start if small < 1e-30 else whole * float(betainc(power, 1 - power, small / (1 + small))))
