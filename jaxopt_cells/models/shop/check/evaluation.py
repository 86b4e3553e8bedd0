"""What the checker finds for a plan under a criterion."""

import threading
import time
from typing import NamedTuple

from numpy.typing import NDArray

from jaxopt_cells.core.allowance import Allowance, allowance
from jaxopt_cells.core.schema import Number, finite
from jaxopt_cells.models.shop.check.by_levels import Levels
from jaxopt_cells.models.shop.check.by_sampling import (
    FEWEST_SAMPLES,
    chunk_width,
    estimate,
    sample_count,
    sampled,
    seconds_to_draw,
)
from jaxopt_cells.models.shop.check.graph import PrecedenceGraph, graph_of
from jaxopt_cells.models.shop.check.prospects import Prospects
from jaxopt_cells.models.shop.check.replay import Replay
from jaxopt_cells.models.shop.check.rows import CheckedPlan
from jaxopt_cells.models.shop.check.working_hours import ROUNDING
from jaxopt_cells.models.shop.clock import instant
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import fuzzy_numbers
from jaxopt_cells.models.uncertain.criterion import Criterion

_REPLAY_OVER_DRAW = {False: 1.5, True: 3}  # in time, by whether anything closes
_SECONDS_A_STEP = 2e-5  # however few the samples


class Evaluation(NamedTuple):
    objective: Number
    standard_error: Number
    samples: int
    """0 under fuzzy times."""
    prospects: Prospects


def evaluate(problem: Shop, account: CheckedPlan) -> Evaluation:
    """With as many samples as the plan states, or else as the present solve has time for."""
    assert problem.criterion is not None
    criterion, own = problem.criterion, allowance() or Allowance(None, threading.Event())
    known = own.graphs.get(id(account.rows))
    graph = known[2] if known and known[0] is problem else graph_of(problem, account)
    own.graphs[id(account.rows)] = problem, account, graph
    if (evaluation := own.evaluations.get((graph, criterion))) is None:
        if fuzzy_numbers(problem):
            levels = Levels(Replay(graph))
            evaluation = Evaluation(
                tidy(levels.value(criterion)), 0, 0, levels.prospects(criterion.confidence)
            )
        else:
            samples = min(max(account.samples or 10**9, FEWEST_SAMPLES), sample_count(criterion))
            evaluation = _within(own, graph, criterion, samples)
        own.evaluations[graph, criterion] = evaluation
    return evaluation


def _within(own: Allowance, graph: PrecedenceGraph, criterion: Criterion, samples: int) -> Evaluation:
    replay, began = Replay(graph), time.perf_counter()
    is_timed = own.samples is None or own.interrupted.is_set()
    samples = min(samples, own.samples or samples)
    if is_timed:
        each = _REPLAY_OVER_DRAW[any(map(any, graph.calendars))] * seconds_to_draw()
        fitting = (own.seconds / len(graph.steps) - _SECONDS_A_STEP) / each
        samples = (
            min(samples, max(int(fitting), FEWEST_SAMPLES)) if fitting < chunk_width(replay) else samples
        )

    def goes_on(done: int) -> bool:
        after_the_next = (time.perf_counter() - began) * (1 + chunk_width(replay) / done)
        has_time = after_the_next <= own.seconds or not (is_timed or own.interrupted.is_set())
        return has_time or done < FEWEST_SAMPLES

    evaluation = _estimated(criterion, *sampled(replay, samples, criterion.confidence, goes_on))
    own.samples = evaluation.samples
    return evaluation


def unlikely_deadlines(problem: Shop, evaluation: Evaluation) -> list[int]:
    """The jobs whose deadline does not hold with the criterion's confidence."""
    confidence, prospects = problem.criterion and problem.criterion.confidence, evaluation.prospects
    if confidence is None:
        return []
    limits = ((number, job.deadline) for number, job in enumerate(problem.jobs) if job.deadline is not None)
    if evaluation.samples:
        return [number for number, _ in limits if prospects.within_deadline[number] < confidence]
    ends = ((number, float(instant(problem.clock, limit, ends=True))) for number, limit in limits)
    return [number for number, end in ends if prospects.at_confidence[number] > end * (1 + ROUNDING)]


def tidy(value: float) -> Number:
    """Without the digits that the rounding of sums has touched."""
    return finite(float(f"{value:.11g}"))


def _estimated(criterion: Criterion, values: NDArray, prospects: Prospects) -> Evaluation:
    value, error = estimate(criterion, values)
    return Evaluation(tidy(value), tidy(error), len(values), prospects)
