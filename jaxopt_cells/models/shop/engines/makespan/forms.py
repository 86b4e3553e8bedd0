"""What one of these kinds of shop gives the search. A plan is a start for each operation."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.ticks import plain
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.drafts import Draft
from jaxopt_cells.models.shop.general.insertion import Inserter, Wish
from jaxopt_cells.search.findings import Candidate

if TYPE_CHECKING:
    from jaxopt_cells.search.walks import Walker, Walks

Starts = dict[int, int]

LONGEST = 2**28
"""Ticks, so that no sum overflows in the kernels."""


class Form(ABC):
    seconds_a_step: float
    """Roughly, for sizing a search."""

    def __init__(self, data: GeneralData) -> None:
        self.data = data
        self._best: tuple[int, Starts] = LONGEST, {}

    @abstractmethod
    def first_starts(self) -> Starts:
        """Of a valid plan that needs no search."""

    @abstractmethod
    def walker(self, share: float, steps: float) -> "Walker":
        """For when this share is done of a run of so many steps."""

    @abstractmethod
    def rows(self, starts: Starts) -> tuple[NDArray, ...]:
        """What a walk begins from, but for its seed."""

    @abstractmethod
    def starts_of(self, walks: "Walks", index: int) -> Starts:
        """The best of one walk."""

    def candidate(self, starts: Starts) -> Candidate:
        data = self.data
        makespan = max(start + data.least_time[node] + data.lag[node] for node, start in starts.items())
        self._best = min(self._best, (makespan, starts), key=lambda pair: pair[0])
        return Candidate(plain(makespan * data.ticks.length), lambda: self._draft(starts).solution())

    def _draft(self, starts: Starts) -> Draft:
        inserter = Inserter(self.data)
        inserter.follow({node: Wish(start) for node, start in starts.items()})
        return inserter.draft()

    @property
    def best_draft(self) -> Draft:
        return self._draft(self._best[1])


def cooled(heats: tuple[float, float], share: float) -> Any:
    return np.float32(heats[0] * (heats[1] / heats[0]) ** share)
