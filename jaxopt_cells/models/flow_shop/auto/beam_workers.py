"""Runs of beams, one on each thread, that learn how wide a beam to use and in which style.

How much idle time should weigh against the bound differs widely between shops, and a wrong
weight costs more than a narrow beam. So many narrow beams try weights, and wide ones use the best.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

import numpy as np

from jaxopt_cells.devices.placement import cores, threads
from jaxopt_cells.models.flow_shop.auto.levels import BeamSearch
from jaxopt_cells.models.flow_shop.auto.tuning import BEAMS, PERMUTATION
from jaxopt_cells.search.paced import Paced
from jaxopt_cells.search.stopping import Budget

_PRIOR_ITERATIONS = 1000  # to steady the measured speed at first


class BeamWorker(Paced):
    """One thread's run of beams."""

    def __init__(self, beams: BeamSearch, seed: int, left: Callable[[float], float]) -> None:
        """`left(spent)` estimates the iterations that remain for beams."""
        self._beams, self._random, self._left = beams, np.random.default_rng(seed), left
        self.makespan, self.lowest = math.inf, 0.0
        self.sequence: list[int] | None = None
        self.style: Any = None
        super().__init__(self._run())

    def _run(self) -> Generator[tuple[float, int], None, None]:
        while self.lowest < self.makespan and (left := self._left(self.spent)) >= self._beams.cost(1):
            style = self._beams.next_style(self._random, self.style, is_late=self.spent > left)
            outcome = yield from self._beams.search(self._next_tiles(left), self._next_ceiling(), style)
            if outcome.exhaustive:
                self.lowest = max(self.lowest, outcome.makespan)
            if outcome.sequence is not None and outcome.makespan < self.makespan:
                self.makespan, self.sequence, self.style = outcome.makespan, outcome.sequence, style

    def _next_tiles(self, left: float) -> int:
        """Each beam takes a share of what is spent already, and the last one all that is left."""
        beams = self._beams
        tiles = int(np.clip(beams.tiles_for(self.spent * BEAMS.width_share), 1, beams.most_tiles))
        is_last = left < 2 * beams.cost(tiles)
        return int(np.clip(beams.tiles_for(left), 1, beams.most_tiles)) if is_last else tiles

    def _next_ceiling(self) -> float:
        if self._random.random() >= BEAMS.bold_probability:
            return self.makespan
        room = min(self.makespan - self.lowest, BEAMS.boldest * self.makespan)
        return math.ceil(self.makespan - room * self._random.random() ** 2 / 2)


class BeamWorkers:
    """One for each seed. They begin once `share` has given them a makespan to beat."""

    def __init__(self, beams: BeamSearch, seeds: Iterable[int], budget: Budget) -> None:
        self._all = [BeamWorker(beams, seed, self._left) for seed in seeds]
        self._budget, self._threads = budget, threads(cores())
        self._began: float | None = None

    def __iter__(self) -> Iterator[BeamWorker]:
        return iter(self._all)

    @property
    def begun(self) -> bool:
        return self._began is not None

    @property
    def ended(self) -> bool:
        return all(worker.ended for worker in self)

    def share(self, makespan: int, lowest: int) -> None:
        """Tell all the best makespan and the bound, and the style of the one that leads."""
        self._began = self._began or self._budget.elapsed()
        style = min(self, key=lambda worker: worker.makespan).style
        for worker in self:
            worker.makespan, worker.style, worker.lowest = makespan, style, max(worker.lowest, lowest)

    def advance(self, iterations: int) -> int:
        """Returns the children that they scored."""
        return sum(self._threads.map(lambda worker: worker.advance(iterations), self))

    def close(self) -> None:
        self._threads.shutdown()

    def _left(self, spent: float) -> float:
        budget, share = self._budget, PERMUTATION.beam_share
        if budget.iterations is not None:
            return share * budget.iterations - spent
        prior_seconds = _PRIOR_ITERATIONS * PERMUTATION.seconds_an_iteration * BEAMS.first_caution
        seconds = budget.elapsed() - (self._began or 0) + prior_seconds
        rate = (spent + _PRIOR_ITERATIONS) / seconds
        return rate * (budget.seconds_left() - (1 - share) * (budget.seconds or 0))
