"""Fuzzy numbers, and fuzzy simulation of any JAX function of them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxopt_cells.fuzzy.numbers import Bell, Normal, Trapezoidal, Triangular

if TYPE_CHECKING:
    from jaxopt_cells.fuzzy.simulation import Simulation, simulate

__all__ = ["Bell", "Normal", "Simulation", "Trapezoidal", "Triangular", "simulate"]


def __getattr__(name: str) -> Any:
    # Problem files use the numbers, and reading one should not wait for JAX.
    if name in __all__:
        return getattr(import_module("jaxopt_cells.fuzzy.simulation"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
