"""Adaptive Simpson's rule for a function with kinks and jumps, which is cheapest to call on many points."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_FIRST_PANELS = 400
_SPLIT_AT_ONCE, _PARTS = 96, 5
_TOLERANCE = 1e-13
"""For one panel, as a share of the integral."""
_POINTS = np.arange(5) / 4
_FINE, _COARSE = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6


def integral(function: Callable[[NDArray], NDArray], most_calls: int) -> float:
    """From 0 to 1. Each call after the first splits the panels on which two rules differ most."""

    def panels(lefts: NDArray, widths: NDArray) -> NDArray:
        values = function(np.minimum(lefts[:, None] + widths[:, None] * _POINTS, 1).ravel()).reshape(-1, 5)
        return np.array(
            [lefts, widths, widths * (values @ _FINE), widths * np.abs(values @ (_FINE - _COARSE))]
        )

    table = panels(np.arange(_FIRST_PANELS) / _FIRST_PANELS, np.full(_FIRST_PANELS, 1 / _FIRST_PANELS))
    for _ in range(most_calls - 1):
        lefts, widths, areas, errors = table
        worst = np.argsort(-errors, kind="stable")[:_SPLIT_AT_ONCE]
        if not len(worst := worst[errors[worst] > _TOLERANCE * abs(areas.sum())]):
            break
        narrower = np.repeat(widths[worst] / _PARTS, _PARTS)
        offsets = narrower * np.tile(np.arange(_PARTS), len(worst))
        parts = panels(np.repeat(lefts[worst], _PARTS) + offsets, narrower)
        table = np.concatenate([np.delete(table, worst, axis=1), parts], axis=1)
    return float(table[2].sum())
