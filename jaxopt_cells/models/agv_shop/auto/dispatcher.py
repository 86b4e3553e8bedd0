"""One thread's run of beams. Luck matters more than their assumptions, so each draws its own afresh."""

import itertools
from collections.abc import Iterator

import numpy as np

from jaxopt_cells.models.agv_shop.auto.beams import Beams
from jaxopt_cells.models.agv_shop.auto.tuning import DISPATCHING
from jaxopt_cells.models.agv_shop.numbered import FleetData, Plan
from jaxopt_cells.models.agv_shop.timetable import candidate_of
from jaxopt_cells.search.findings import Candidate, is_better
from jaxopt_cells.search.paced import Paced
from jaxopt_cells.search.stopping import Budget


class Dispatcher(Paced):
    """It runs beams while their `share` of the budget lasts. A level costs `cost` iterations."""

    def __init__(
        self,
        shop: FleetData,
        beams: Beams,
        cost: float,
        budget: Budget,
        share: float,
        random: np.random.Generator,
    ) -> None:
        self._shop, self._beams, self._cost = shop, beams, cost
        self._budget, self._share, self._random = budget, share, random
        self.best: tuple[Plan, Candidate] | None = None
        super().__init__(self._run())

    def _run(self) -> Iterator[tuple[float, int]]:
        began = self._budget.elapsed()
        for done in itertools.count(1):
            assumptions = DISPATCHING.assumptions * self._random.lognormal(0, DISPATCHING.spreads)
            plan = yield from self._beams.search(*assumptions, cost=self._cost)
            lowest = self.best[1].objective if self.best else None
            if plan and (own := candidate_of(self._shop, plan)) and is_better("min", own.objective, lowest):
                self.best = plan, own
            if not self._another_fits(done, self._budget.elapsed() - began):
                return

    def _another_fits(self, done: int, seconds: float) -> bool:
        budget = self._budget
        if budget.iterations is not None:
            return (done + 1) * self._shop.operations * self._cost <= self._share * budget.iterations
        return seconds * (done + 1) / done <= self._share * (seconds + budget.seconds_left())
