"""Times as exact whole numbers of a common tick."""

import functools
import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from jaxopt_cells.core.schema import Number

_FEW_DIGITS = 10**11
"""A decimal with a lower numerator is too far from any other simple fraction to have the same float."""


@functools.lru_cache(2**16, typed=True)
def fraction(value: Number | Fraction) -> Fraction:
    """The number that was meant: 0.1 is a tenth, and 0.3333333333333333 is a third."""
    if not isinstance(value, float):
        return Fraction(value)
    decimal = Fraction(Decimal(repr(value)))
    if abs(decimal.numerator) < _FEW_DIGITS:
        return decimal
    simple = decimal.limit_denominator(3600)
    return simple if float(simple) == value else decimal


def exact(value: Number | Fraction) -> int | Fraction:
    """`fraction`, except that whole numbers stay as they are, which is quicker."""
    return value if isinstance(value, int) else fraction(value)


def plain(value: int | Fraction) -> Number:
    """An exact integer if the value is whole, and otherwise the nearest float."""
    return value.numerator if value.denominator == 1 else float(value)


class Ticks:
    """The longest tick that divides every one of `values`."""

    def __init__(self, values: Iterable[Number | Fraction]) -> None:
        fractions = {value: value if type(value) is int else fraction(value) for value in set(values)}
        self._denominator = math.lcm(*{f.denominator for f in fractions.values()})
        scaled = {v: f.numerator * (self._denominator // f.denominator) for v, f in fractions.items()}
        self._numerator = math.gcd(*scaled.values()) or 1
        self._counts = {value: count // self._numerator for value, count in scaled.items()}

    @property
    def length(self) -> Fraction:
        return Fraction(self._numerator, self._denominator)

    def count(self, value: Number | Fraction) -> int:
        """The ticks in one of the given values."""
        return self._counts[value]

    def time(self, count: int) -> Number:
        """An exact integer if the time is whole, and otherwise the nearest float."""
        if self._denominator == 1:
            return count * self._numerator
        whole, rest = divmod(count * self._numerator, self._denominator)
        return count * self._numerator / self._denominator if rest else whole
