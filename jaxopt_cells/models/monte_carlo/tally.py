"""The mean, spread and quantiles of a stream of values, in bounded memory."""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.monte_carlo.request import SHARES, Estimate

_KEPT = 2**16


class Tally:
    """The first values are kept. Later ones are counted in the gaps between those.

    So a quantile is exact for a short stream, and for a long one is off by about 1 / 65,536 in its level.
    """

    def __init__(self, deadline: float | None) -> None:
        self.count = self._counted = 0
        self._deadline = deadline
        self._origin = self._sum = self._squares = 0.0
        self._in_time = 0
        self._pending: list[NDArray] = []
        self._edges: NDArray | None = None
        self._counts = np.zeros(0, np.int64)

    def in_time(self, values: NDArray) -> NDArray:
        """To within the rounding of a sum of times."""
        deadline = math.inf if self._deadline is None else self._deadline
        return values <= deadline + 1e-12 * abs(deadline)

    def add(self, values: NDArray) -> None:
        values = np.asarray(values, float)
        self._origin = self._origin if self.count else float(values[0])
        self.count += len(values)
        self._sum += float((values - self._origin).sum())
        self._squares += float(np.square(values - self._origin).sum())
        self._in_time += int(self.in_time(values).sum())
        self._pending.append(values)
        if self.count - self._counted >= _KEPT:
            self._count_pending()

    def _count_pending(self) -> None:
        values, self._pending = np.sort(np.concatenate([[], *self._pending])), []
        self._counted = self.count
        if self._edges is None:
            self._edges, self._counts = values, np.zeros(len(values), np.int64)
        self._counts += np.searchsorted(values, self._edges, side="right")

    def estimate(self) -> Estimate:
        self._count_pending()
        assert self._edges is not None
        places = np.searchsorted(self._counts, SHARES * self.count * (1 - 1e-12))
        variance = max(self._squares - self._sum**2 / self.count, 0) / max(self.count - 1, 1)
        return Estimate(
            mean=self._origin + self._sum / self.count,
            standard_error=math.sqrt(variance / self.count) if self.count > 1 else None,
            curve=self._edges[np.minimum(places, len(self._edges) - 1)],
            probability=None if self._deadline is None else self._in_time / self.count,
        )
