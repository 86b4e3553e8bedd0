"""The four kinds of fuzzy number, in float64."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number, finite
from jaxopt_cells.files.text import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LINEAR, NORMAL, BELL = range(3)


def is_traced(value: object) -> bool:
    """Whether JAX is tracing it, as under `jit` or `vmap`. Asking does not import JAX."""
    return (
        not isinstance(value, int | float)
        and "jax.core" in sys.modules
        and isinstance(value, sys.modules["jax.core"].Tracer)
    )


def parameter(value: Any) -> Any:
    """One finite number, or one that is being traced. Raises `ValueError` otherwise."""
    if is_traced(value) and not value.ndim:
        return value
    return finite(value.item() if getattr(value, "ndim", None) == 0 else value)


class Shapes(NamedTuple):
    """Fuzzy numbers as columns. A level set is the core, widened by `left` and `right` times a spread."""

    low: NDArray
    high: NDArray
    left: NDArray
    right: NDArray
    form: NDArray
    power: NDArray

    @classmethod
    def of(cls, numbers: Iterable[FuzzyNumber | Number]) -> Shapes:
        rows = [n._shape() if isinstance(n, FuzzyNumber) else (n, n, 0, 0, LINEAR, 1) for n in numbers]
        arrays = sys.modules["jax"].numpy if any(is_traced(own) for row in rows for own in row) else np
        return cls(*arrays.array(rows, float).reshape(-1, 6).T)

    def cut(self, level: ArrayLike) -> tuple[NDArray, NDArray]:
        level = np.asarray(level, float)
        with np.errstate(divide="ignore", over="ignore"):
            curved = np.where(self.form == NORMAL, np.sqrt(-2 * np.log(level)), (1 / level - 1) ** self.power)
        spread = np.where(
            self.form == LINEAR, 1 - level, np.where(level > 0, np.minimum(curved, 1e200), curved)
        )
        return self.low - self.left * spread, self.high + self.right * spread

    def critical(self, confidence: float) -> NDArray:
        """The least value that each number stays within, with this credibility."""
        return self.cut(2 - 2 * confidence)[1] if confidence > 0.5 else self.cut(2 * confidence)[0]


@dataclass(frozen=True)
class FuzzyNumber(ABC):
    def __post_init__(self) -> None:
        for field in fields(self):
            try:
                object.__setattr__(self, field.name, parameter(getattr(self, field.name)))
            except ValueError as error:
                raise InputError(f"{field.name} {error}") from None
        if not any(is_traced(getattr(self, field.name)) for field in fields(self)):
            self._check()

    def _check(self) -> None:
        if (points := list(astuple(self))) != sorted(points):
            raise InputError(
                f"the points of a {type(self).__name__.lower()} number must not fall, but are {points}"
            )

    @abstractmethod
    def _shape(self) -> tuple[float, ...]: ...

    def cut(self, level: ArrayLike) -> tuple[Any, Any]:
        """The ends of the set in which membership is at least `level`."""
        if not np.all((np.asarray(level) >= 0) & (np.asarray(level) <= 1)):
            raise InputError("level: must be from 0 to 1")
        return Shapes(*map(np.asarray, self._shape())).cut(level)

    def membership(self, x: ArrayLike) -> Any:
        """From 0 to 1, for a number or an array."""
        low, high, left, right, form, power = self._shape()
        x = np.asarray(x, float)
        with np.errstate(all="ignore"):
            spread = np.where(x < low, (low - x) / left, np.where(x <= high, 0, (x - high) / right))
            if form == LINEAR:
                return np.maximum(1 - spread, 0)
            return np.exp(-(spread**2) / 2) if form == NORMAL else 1 / (1 + spread ** (1 / power))

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw its membership and credibility, and save them if a path is given."""
        from jaxopt_cells.fuzzy.plot import curves

        levels = np.linspace(0 if self._shape()[4] == LINEAR else 0.01, 1, 400)
        return curves(levels, *self.cut(levels), path)


def _positive(number: FuzzyNumber, *names: str) -> None:
    for name in names:
        if getattr(number, name) <= 0:
            raise InputError(f"{name} must be above 0, but is {getattr(number, name)}")


@dataclass(frozen=True)
class Triangular(FuzzyNumber):
    """Membership rises in a line from `a` to `b`, and falls to `c`."""

    a: float
    b: float
    c: float

    def _shape(self) -> tuple[float, ...]:
        return self.b, self.b, self.b - self.a, self.c - self.b, LINEAR, 1


@dataclass(frozen=True)
class Trapezoidal(FuzzyNumber):
    """Membership rises in a line from `a` to `b`, is 1 up to `c`, and falls to `d`."""

    a: float
    b: float
    c: float
    d: float

    def _shape(self) -> tuple[float, ...]:
        return self.b, self.c, self.b - self.a, self.d - self.c, LINEAR, 1


@dataclass(frozen=True)
class Normal(FuzzyNumber):
    """Membership is exp(-(x - centre)^2 / (2 sigma^2))."""

    centre: float
    sigma: float

    def _check(self) -> None:
        _positive(self, "sigma")

    def _shape(self) -> tuple[float, ...]:
        return self.centre, self.centre, self.sigma, self.sigma, NORMAL, 1


@dataclass(frozen=True)
class Bell(FuzzyNumber):
    """Membership is 1 / (1 + |(x - centre) / width|^(2 slope))."""

    centre: float
    width: float
    slope: float

    def _check(self) -> None:
        _positive(self, "width", "slope")

    def _shape(self) -> tuple[float, ...]:
        return self.centre, self.centre, self.width, self.width, BELL, 0.5 / self.slope
