"""A schedule as the steps that `jaxopt_kernels.scheduling.replay` runs."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.monte_carlo.sampling import chunks, identities
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_kernels.scheduling.replay import Steps, makespans


class Precedences:
    """Steps in an order in which they can run. Slots have any names, and slot 0 is nobody's."""

    def __init__(self) -> None:
        self.slots: dict[Hashable, int] = {None: 0}
        self._releases: dict[int, float] = {}
        self._steps: list[tuple[int, int, float]] = []
        self._names: list[Hashable] = []

    def slot(self, name: Hashable) -> int:
        return self.slots.setdefault(name, len(self.slots))

    def release(self, name: Hashable, time: float) -> None:
        """The slot is free from this time."""
        self._releases[self.slot(name)] = time

    def add(self, first: Hashable, second: Hashable, time: float, name: Hashable) -> None:
        """The `name` tells the step from the others, whatever the plan."""
        self._steps.append((self.slot(first), self.slot(second), time))
        self._names.append(name)

    def by_step(self, values: Sequence[float], kind: Any = float) -> NDArray:
        return padded(values, 1 << max(len(self._steps), 1023).bit_length(), kind)

    def by_slot(self, values: dict[int, Any], otherwise: float = 0) -> NDArray:
        table = np.full(1 << max(len(self.slots) - 1, 7).bit_length(), otherwise, float)
        table[list(values)] = list(values.values())
        return table

    def steps(self, request: Request) -> Steps:
        first, second, times = ([step[i] for step in self._steps] for i in range(3))
        columns = self.by_step(first, np.int32), self.by_step(second, np.int32), self.by_step(times)
        identity = self.by_step(identities(self._names).tolist(), np.uint32)
        return Steps._make(
            [*columns, identity, np.int32(len(times)), self.by_slot(self._releases), request.sigma]
        )

    def makespan(self, request: Request) -> Estimate:
        steps, tally = self.steps(request), Tally(request)
        for values, _ in chunks(makespans, steps, len(steps.free), request):
            tally.add(values)
        return tally.estimate()
