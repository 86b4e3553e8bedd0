"""Deadlines that must hold with a confidence, as earlier deadlines at mean times."""

import math
from typing import Any

from jaxopt_cells.models.shop.bounds import EarliestTimes
from jaxopt_cells.models.shop.check.evaluation import Evaluation
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.timetable import Timetable

_SLACK_TO_USE = 0.5  # a plan that uses its slack also varies more


class Targets:
    """By when each job with a deadline should finish at mean times, in ticks."""

    def __init__(self, data: ShopData) -> None:
        self._data, self._soonest = data, EarliestTimes(data).finishes
        self._deadlines = {
            number: job.deadline for number, job in enumerate(data.jobs) if job.deadline is not None
        }
        self._targets, self._weights = dict(self._deadlines), dict.fromkeys(self._deadlines, 1)

    def _slacks(self, evaluation: Evaluation) -> dict[int, float]:
        length, finishes = float(self._data.ticks.length), evaluation.prospects.at_confidence
        return {number: deadline - finishes[number] / length for number, deadline in self._deadlines.items()}

    def tighten(self, plan: Timetable, evaluation: Evaluation, missed: list[int]) -> bool:
        """By the margins that this plan would need. Returns whether any job that missed can be sooner."""
        finishes = plan.finishes()
        for number, slack in self._slacks(evaluation).items():
            target = finishes[number] + math.floor(min(slack, -1) if number in missed else slack)
            self._targets[number] = max(min(self._targets[number], target), self._soonest[number])
            self._weights[number] *= 1 + 2 * (number in missed)
        return any(finishes[number] > self._soonest[number] for number in missed)

    def _with(self, keys: dict[int, dict[str, Any]], **fields: Any) -> Shop:
        problem = self._data.problem
        jobs = tuple(
            job.model_copy(update=keys.get(number, {"due": None} if fields.get("objective") else {}))
            for number, job in enumerate(problem.jobs)
        )
        return problem.model_copy(update={"jobs": jobs, **fields})

    def _times(self, targets: dict[int, int]) -> dict[int, Any]:
        return {number: ticks * self._data.ticks.length for number, ticks in targets.items()}

    def as_deadlines(self) -> Shop:
        return self._with(
            {number: {"deadline": time} for number, time in self._times(self._targets).items()},
            criterion=None,
        )

    def as_due_dates(self) -> Shop:
        """For targets that cannot all be met."""
        times = self._times(self._targets)
        keys = {number: {"due": time, "weight": self._weights[number]} for number, time in times.items()}
        return self._with(keys, criterion=None, objective="tardiness")

    def around(self, plan: Timetable, evaluation: Evaluation) -> Shop:
        """The shop to search on samples, from a plan whose deadlines hold."""
        finishes = plan.finishes()
        targets = {
            number: min(finishes[number] + max(int(_SLACK_TO_USE * slack), 0), self._deadlines[number])
            for number, slack in self._slacks(evaluation).items()
        }
        return self._with({number: {"deadline": time} for number, time in self._times(targets).items()})
