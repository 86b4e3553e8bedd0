"""A plant with groups as one long period, in which nothing moves after the start.

Whole groups can change places only while a walk is hot, and then they must do so in all periods at once.
One period makes that many times cheaper, so `auto` searches it first.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.limits import MAX_NUMBER
from jaxopt_cells.models.layout.auto.tuning import TUNING
from jaxopt_cells.models.layout.check import check
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.models.layout.opening import objective_to_beat
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.protocol import Opener, Surrogate, Task


class Steady:
    """`plan` is the one for the annealing to begin with. It becomes the steady one if that is better."""

    def __init__(self, plant: Plant, plan: NDArray) -> None:
        self._plant, self.plan = plant, plan

    def surrogates(self, opener: Opener, task: Task, found: Findings) -> Iterator[Surrogate]:
        plant = self._plant
        if not plant.groups or plant.periods == 1 or task.budget.reason_to_stop():
            return
        confidence = plant.confidence_to_beat(min(max(objective_to_beat(found), 0.05), 0.95))
        a_period = plant.cost(self.plan)(confidence) / plant.periods
        moves_are_cheap = plant.move_cost.sum() < TUNING.cheap_moves * a_period
        if moves_are_cheap or (problem := self._as_one_period(confidence)) is None:
            return
        start = task.start and {"periods": task.start["periods"][:1]}
        budget = task.budget.portion(TUNING.steady_share)
        best = Incumbent("min", partial(check, problem), budget)
        yield Surrogate(opener, replace(task, problem=problem, start=start, budget=budget), best)
        if (solution := best.solution()) is not None:
            plan = plant.plan({"periods": solution["periods"] * plant.periods})
            if found.offer(plant.candidate(plan)) or task.start is None:
                self.plan = plan

    def _as_one_period(self, confidence: float | None) -> Layout | None:
        """Each pair of facilities with a flow is a product. None if there are none, or too many."""
        problem, flows = self._plant.problem, self._plant.from_to(confidence).sum(0).astype(float)
        flows = np.triu(flows + flows.T, 1)
        if not 0 < np.count_nonzero(flows) <= TUNING.most_steady_pairs or flows.max() > MAX_NUMBER:
            return None
        names = [facility.name for facility in problem.facilities]
        products = [
            {"name": number, "route": [names[a], names[b]], "demand": [flows[a, b]]}
            for number, (a, b) in enumerate(np.argwhere(flows))
        ]
        return Layout(grid=problem.grid, facilities=problem.facilities, products=products)
