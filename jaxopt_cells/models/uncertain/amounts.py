"""An amount that may be fuzzy, such as a demand or a time, as it stands in a file. It is clipped at zero."""

import functools
import math
from dataclasses import asdict, astuple, fields
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import MAX_NUMBER
from jaxopt_cells.core.schema import Number, amount
from jaxopt_cells.core.ticks import exact, fraction
from jaxopt_cells.fuzzy.numbers import Bell, FuzzyNumber, Normal, Trapezoidal, Triangular

_FORMS: dict[str, Any] = {
    "triangular": Triangular,
    "trapezoidal": Trapezoidal,
    "normal": Normal,
    "bell": Bell,
}
_LISTED = (Triangular, Trapezoidal)
PLAIN = (int, float)
"""Asking for these types is far quicker than asking for an abstract one."""


def _parsed(given: object) -> FuzzyNumber | Number:
    if type(given) in PLAIN:
        return amount(given)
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
    if (peak := given._shape()[0]) < 0:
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


def _written(number: FuzzyNumber | Number) -> Any:
    if not isinstance(number, FuzzyNumber):
        return number
    return {
        type(number).__name__.lower(): list(astuple(number))
        if isinstance(number, _LISTED)
        else asdict(number)
    }


FuzzyAmount = Annotated[Any, PlainValidator(_parsed), PlainSerializer(_written)]


class Ends(NamedTuple):
    """Scenarios, in each of which all amounts are at the same end of the same level set."""

    levels: NDArray
    are_high: NDArray


def ends_at(confidences: NDArray) -> Ends:
    """Those that give the chance values."""
    return Ends(2 * np.minimum(confidences, 1 - confidences), confidences > 0.5)


def at_ends(given: FuzzyNumber | Number, ends: Ends) -> NDArray:
    if not isinstance(given, FuzzyNumber):
        return np.full(len(ends.levels), float(given))
    low, high = given.cut(ends.levels)
    return np.maximum(np.where(ends.are_high, high, low), 0)


def corners_of(number: FuzzyNumber) -> list[Any] | None:
    """Of a number with straight sides: the four points of its trapezoid, exactly."""
    if not isinstance(number, _LISTED):
        return None
    first, *middle, last = map(fraction, astuple(number))
    return [first, middle[0], middle[-1], last]


@functools.lru_cache(2**16, typed=True)
def exact_mean(given: FuzzyNumber | Number) -> int | Fraction:
    """The expected value, without rounding if the sides are straight."""
    if type(given) in PLAIN or not isinstance(given, FuzzyNumber):
        return exact(cast(Number, given))
    corners = corners_of(given)
    return _mean_of_trapezoid(*corners) if corners else exact(expected_value(given))


@functools.lru_cache(2**16, typed=True)
def exact_chance_value(given: FuzzyNumber | Number, confidence: Number) -> int | Fraction:
    """Without rounding if the sides are straight, and otherwise to four digits."""
    if not isinstance(given, FuzzyNumber):
        return exact(given)
    if (corners := corners_of(given)) is None:
        return exact(float(f"{at_ends(given, ends_at(np.array([confidence])))[0]:.4g}"))
    (a, b, c, d), twice = corners, 2 * exact(confidence)
    return max(a + (b - a) * twice if twice <= 1 else c + (d - c) * (twice - 1), 0)


def _mean_of_trapezoid(a: Any, b: Any, c: Any, d: Any) -> Any:
    return ((a + b if a >= 0 else b * b / (b - a)) + c + d) / 4


def expected_value(number: FuzzyNumber | Number) -> Number:
    """Half the integral, over the levels, of both ends of the level set."""
    if isinstance(number, Triangular):
        number = Trapezoidal(number.a, number.b, number.b, number.c)
    if isinstance(number, Trapezoidal):
        return _mean_of_trapezoid(number.a, number.b, number.c, number.d)
    # A symmetric number gains half the area of the tail that the clipping cuts off.
    if isinstance(number, Normal):
        tail = math.sqrt(math.pi / 2) * math.erfc(number.centre / number.sigma / math.sqrt(2))
        return number.centre + number.sigma * tail / 2
    if isinstance(number, Bell):
        return number.centre + number.width * _bell_tail(number.centre / number.width, 0.5 / number.slope) / 2
    assert not isinstance(number, FuzzyNumber)
    return number


def _bell_tail(start: float, power: float) -> float:
    """The integral of 1 / (1 + t^(1 / power)) from `start` on, as an incomplete beta function."""
    from scipy.special import betainc

    whole = math.pi * power / math.sin(math.pi * power)
    small = min(start, 1 / start) ** (1 / power) if start else 0.0
    if start >= 1:
        return whole * float(betainc(1 - power, power, small / (1 + small)))
    return whole - (start if small < 1e-30 else whole * float(betainc(power, 1 - power, small / (1 + small))))
