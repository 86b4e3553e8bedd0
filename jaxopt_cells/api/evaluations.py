"""A limit on evaluations. Schedules cool by iterations, so the limit is turned into a number of those."""

import math
from collections.abc import Callable

from pydantic import Field

from jaxopt_cells.api.result import Result
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Record, Whole, parse

_TRIAL_SHARE, _GROWTH = 1 / 16, 4
_ENOUGH = 0.95  # of the limit
_ATTEMPTS = 4


class _Limit(Record):
    evaluations: Whole = Field(ge=1)


def within_evaluations(run: Callable[[int], Result], limit: int, most_iterations: int | None) -> Result:
    """Short trials show what an iteration costs. The answer is one fresh run, of the length that fits."""
    limit = parse(_Limit, {"evaluations": limit}).evaluations
    most, iterations, attempts = limit if most_iterations is None else min(limit, most_iterations), 0, 0
    tried: dict[int, Result] = {}
    while iterations not in tried:
        result = tried[iterations] = run(iterations)
        if result.evaluations <= limit and result.stopped_by != "iterations":
            return result
        if result.stopped_by == "interrupt":
            return result
        if _ENOUGH * limit <= result.evaluations <= limit or attempts == _ATTEMPTS:
            break
        if len(tried) < 3 or (result.evaluations < _TRIAL_SHARE * limit and not attempts):
            iterations = min(max(_GROWTH * iterations, 1), most)
        else:
            iterations, attempts = min(_fitting(tried, limit), most), attempts + 1
    fitting = [own for own in tried if tried[own].evaluations <= limit]
    if max(tried) and not any(own.evaluations for own in tried.values()):
        raise InputError(f"evaluations: {result.algorithm} counts none; give it a time limit or iterations")
    if not fitting:
        raise InputError(f"evaluations: {result.algorithm} takes {tried[0].evaluations:,} to begin with")
    best = tried[longest := max(fitting)]
    return best if longest == most_iterations else best.model_copy(update={"stopped_by": "evaluations"})


def _fitting(tried: dict[int, Result], limit: int) -> int:
    """By the line through the two runs that came nearest. After a run that went over, it aims lower."""
    counts = {iterations: result.evaluations for iterations, result in tried.items()}
    one, other = sorted(counts, key=lambda own: abs(counts[own] - limit))[:2]
    rate = (counts[one] - counts[other]) / (one - other)
    rate = rate if rate > 0 else max(counts[one], 1) / max(one, 1)
    aim = limit * (0.98 if max(counts.values()) > limit else 0.995)
    return max(math.floor(one + (aim - counts[one]) / rate), 0)
