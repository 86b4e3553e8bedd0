"""What lies ahead of each job: its chances of being on time and within its deadline, and its finish."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.check.working_hours import ROUNDING

RANGE = (0.05, 0.95)
"""The confidences of the two ends of a range."""
_MOST_KEPT, _FEWEST_SAMPLES, _MOST_SAMPLES = 10**7, 256, 10**4


class Prospects(NamedTuple):
    """By job."""

    on_time: NDArray
    within_deadline: NDArray
    low: NDArray
    high: NDArray
    at_confidence: NDArray
    """The finish that holds with the criterion's confidence."""


class Finishes:
    """A tally in bounded memory. The chances are of all samples, and the ranges of the first ones."""

    def __init__(self, deadlines: Sequence[float]) -> None:
        self._deadlines, jobs = np.array(deadlines), len(deadlines)
        self._limited = np.flatnonzero(np.isfinite(self._deadlines))
        self._room = int(np.clip(_MOST_KEPT // jobs, _FEWEST_SAMPLES, _MOST_SAMPLES))
        self._kept: list[NDArray] = []
        self._on_time, self._missed, self._count = np.zeros(jobs, int), np.zeros(jobs, int), 0

    def add(self, finishes: NDArray, is_late: NDArray) -> None:
        """Both are shaped (jobs, samples)."""
        if self._count < self._room:
            self._kept.append(np.ascontiguousarray(finishes[:, : self._room - self._count]))
        self._on_time += (~is_late).sum(1)
        limits = self._deadlines[self._limited, None] * (1 + ROUNDING)
        self._missed[self._limited] += (finishes[self._limited] > limits).sum(1)
        self._count += finishes.shape[1]

    def prospects(self, confidence: float | None = None) -> Prospects:
        rows = (np.concatenate(parts) for parts in zip(*self._kept, strict=True))
        places = (
            np.ceil(np.multiply([*RANGE, confidence or 0.5], min(self._count, self._room))).astype(int) - 1
        )
        chances = self._on_time / self._count, (self._count - self._missed) / self._count
        return Prospects(*chances, *np.array([np.sort(row)[places] for row in rows]).T)
