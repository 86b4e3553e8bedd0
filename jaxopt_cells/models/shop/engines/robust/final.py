"""Choosing the winner, on samples that have shaped none of the finalists."""

import time

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.engines.robust.evaluator import Scores
from jaxopt_cells.models.shop.engines.robust.sample_tables import SampleTables
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task

_PARTS = 8  # of each set of samples, from which the error of a difference is estimated
_CLEAR = 3  # standard errors


def _costs(sample_tables: SampleTables, scores: Scores) -> NDArray:
    """Rounded times may put even valid plans in breach, so those with the least still compete."""
    return np.where(
        scores.breach > scores.breach.min(), np.inf, sample_tables.goal.costs(scores.values, scores.guide)
    )


def select_winner(sample_tables: SampleTables, plans: NDArray, seconds: float | None) -> None:
    """Report the winner. Fresh samples are drawn while another plan is close to it and `seconds` last."""
    plans, began = np.unique(plans, axis=0), time.perf_counter()
    values = np.zeros((len(plans), 0))
    for rounds in range(1, TUNING.final_rounds + 1):
        scores = sample_tables.evaluator.scores(
            plans, sample_tables.goal.to_judge(sample_tables.judging_blocks)
        )
        values = np.concatenate([values, scores.values], axis=1)
        costs = _costs(sample_tables, scores._replace(values=values))
        winner, estimate = plans[best := costs.argmin()], sample_tables.goal.estimates(values[best, None])[0]
        parts = np.split(values, rounds * min(_PARTS, sample_tables.judging_blocks), axis=1)
        by_part = np.array([sample_tables.goal.costs(part, scores.guide) for part in parts])
        errors = (by_part - by_part[:, best, None]).std(0) / np.sqrt(len(parts))
        are_close = costs <= costs[best] + _CLEAR * errors
        is_late = seconds is not None and (time.perf_counter() - began) * (1 + 1 / rounds) > seconds
        if are_close.sum() == 1 or sample_tables.scenarios.are_fuzzy or is_late:
            break
        plans, values = plans[are_close], values[are_close]
    sample_tables.report(winner, estimate)


class FinalSelection:
    """In place of a search, for a shop so large that the budget allows only a choice among the drafts."""

    def __init__(self, task: Task, found: Findings, first: Timetable) -> None:
        self._sample_tables = SampleTables(task, found, first)
        self._sample_tables.compile(bool(task.settings.vmap))

    def begin_with(self, drafts: list[Timetable]) -> None:
        sample_tables, plans = self._sample_tables, np.array(list(map(self._sample_tables.row, drafts)))
        scores = sample_tables.evaluator.scores(plans, sample_tables.samples_to_judge)
        best = _costs(sample_tables, scores).argmin()
        sample_tables.report(plans[best], sample_tables.goal.estimates(scores.values)[best])
