"""The mean, spread and quantiles of a stream of values, in bounded memory."""

import math

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.monte_carlo.request import Estimate, Request

_KEPT = 2**17
_PAIRED = 2**14  # the draws from which the spread of a difference between two plans is estimated


class Tally:
    """The first values are kept. Later ones are counted in the gaps between those.

    So a quantile is exact for a short stream, and for a long one is off by about 1 / 131,072 in its level.
    """

    def __init__(self, request: Request) -> None:
        self.count = self._counted = 0
        self._request, self._deadline = request, request.deadline
        self._draws: list[NDArray] = []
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
        if self._request.draws or self.count < _PAIRED:
            self._draws.append(values if self._request.draws else values[: _PAIRED - self.count])
        self.count += len(values)
        shifted = values - self._origin
        self._sum += float(shifted.sum())
        self._squares += float(np.square(shifted).sum())
        self._in_time += 0 if self._deadline is None else int(self.in_time(values).sum())
        self._pending.append(values)
        if self.count - self._counted >= _KEPT and not self._request.draws:
            self._count_pending()

    def _count_pending(self) -> None:
        values, self._pending = np.sort(np.concatenate([[], *self._pending])), []
        self._counted = self.count
        if self._edges is None:
            self._edges, self._counts = values, np.zeros(len(values), np.int64)
        self._counts += np.searchsorted(values, self._edges, side="right")

    def _curve(self) -> NDArray:
        ranks = self._request.shares * self.count * (1 - 1e-12)
        if self._edges is None:
            return np.sort(np.concatenate(self._pending))[ranks.astype(int)]
        self._count_pending()
        return self._edges[np.minimum(np.searchsorted(self._counts, ranks), len(self._edges) - 1)]

    def estimate(self) -> Estimate:
        variance = max(self._squares - self._sum**2 / self.count, 0) / max(self.count - 1, 1)
        return Estimate(
            mean=self._origin + self._sum / self.count,
            standard_error=math.sqrt(variance / self.count) if self.count > 1 else None,
            curve=self._curve(),
            probability=None if self._deadline is None else self._in_time / self.count,
            draws=np.concatenate(self._draws),
        )
