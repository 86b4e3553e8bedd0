"""A plan under uncertain times: each unit keeps its order, and shifts and changeovers hold as stated."""

import math
from typing import Any

import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.padding import power_of_two
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.monte_carlo.sampling import chunks, identities
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.check.by_levels import Levels
from jaxopt_cells.models.shop.check.graph import PrecedenceGraph, graph_of
from jaxopt_cells.models.shop.check.plan import checked_plan, nominal
from jaxopt_cells.models.shop.check.prospects import Finishes, Prospects
from jaxopt_cells.models.shop.check.replay import Replay
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.fields import weights_of
from jaxopt_cells.models.shop.outlook import deadline_risk, job_rows
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.solution import quantity_name
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.shop.support import refuse_under_uncertainty
from jaxopt_kernels.shop import replay as kernel

_PRICED = ("makespan", "tardiness", "late_jobs", "max_tardiness", "flow_time")
_REACH = 3  # calendars are listed for this many times the plan's length, and more if it varies much
_REPAIRS_IN_A_ROW = 30  # they also reach beyond so many mean repairs

_Replayed = tuple[Estimate, Estimate, Prospects, float]
"""Of the objective and of the makespan, the jobs' prospects, and the chance that no job is late."""


def replay(problem: Shop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    """A `cv` in the request takes the place of the shop's. An option's own still wins."""
    refuse_under_uncertainty(compile_shop(problem).primitives)
    is_fuzzy, account = bool(fuzzy_numbers(problem)), checked_plan(problem, solution)
    if is_fuzzy and request.cv:
        raise InputError("cv: this shop has fuzzy times, and a shop has random or fuzzy times, not both")
    keeps_its_own = request.cv is None and (is_fuzzy or states_randomness(problem))
    cv = problem.cv if keeps_its_own else request.variation
    graph = graph_of(problem.model_copy(update={"cv": cv}), account)
    values, makespans, prospects, none_late = (
        _at_levels(graph, request)
        if is_fuzzy
        else _at_random(graph, float(account.terms["makespan"]), request)
    )
    estimate = makespans
    if weights_of(problem) != {"makespan": 1}:
        estimate = values._replace(makespan=makespans, probability=makespans.probability)
    details: dict[str, Any] = {"nominal": nominal(problem, account), "jobs": job_rows(problem, prospects)}
    if any(job.due is not None for job in problem.jobs):
        details[f"{estimate.measure}_that_no_job_is_late"] = none_late
    is_fixed = any(
        step.fixed and step.fixed.start is not None for job in problem.jobs for step in job.operations
    )
    notes = [
        *filter(None, [deadline_risk(details)]),
        *(["in a replay, a fixed start is an earliest start"] if is_fixed else []),
    ]
    return quantity_name(problem), estimate._replace(details=details, notes=notes, cv=cv or 0)


def _at_levels(graph: PrecedenceGraph, request: Request) -> _Replayed:
    def estimate(levels: Levels, deadline: Any) -> Estimate:
        credibility = None if deadline is None else float(levels.credibility(deadline))
        figures = levels.expected(), 0, levels.chance_values(request.shares), credibility
        return Estimate(*figures, varies_times=False, measure="credibility", is_exact=True)

    own, of_makespan = (
        Levels(Replay(graph)),
        Levels(Replay(graph._replace(prices=(("makespan", 1),), constant=0))),
    )
    prospects = own.prospects()
    return (
        estimate(own, None),
        estimate(of_makespan, request.deadline),
        prospects,
        float(prospects.on_time.min()),
    )


def _at_random(graph: PrecedenceGraph, makespan: float, request: Request) -> _Replayed:
    values, makespans, finishes, none_late = (
        Tally(request),
        Tally(request),
        Finishes([job.deadline for job in graph.jobs]),
        0,
    )
    rows = len(graph.steps) + 3 * len(graph.jobs)
    for objectives, (ends, are_late) in chunks(kernel.outcomes, _schedule(graph, makespan), rows, request):
        values.add(objectives)
        makespans.add(ends.max(0))
        finishes.add(ends, are_late)
        none_late += int((~are_late.any(0)).sum())
    return values.estimate(), makespans.estimate(), finishes.prospects(), none_late / request.samples


def _schedule(graph: PrecedenceGraph, makespan: float) -> kernel.Schedule:
    steps, nobody = graph.steps, len(graph.steps)

    def column(name: str) -> Any:
        return np.array([nobody if (cell := getattr(step, name)) is None else cell for step in steps])

    time, sigma, failure_rate, mttr = np.array([step.spread[:4] for step in steps]).T
    longest = np.array([float(hours.longest_stretch) for hours in graph.calendars])[column("calendar")]
    columns = {
        "identity": identities(step.identity for step in steps),
        "time": time,
        "sigma": sigma.astype(np.float32),
        "longest_unbroken": np.where(column("pausable"), 0, longest),
        "wait": np.append(column("wait"), 0),
    }
    table = kernel.Steps._make(
        columns[name] if name in columns else column(name) for name in kernel.Steps._fields
    )
    links = [
        (index, other, number == 0)
        for index, step in enumerate(steps)
        for number, other in enumerate(step.after or [nobody])
    ]
    passes = kernel.Passes._make(map(np.array, zip(*links, strict=True)))
    failures = kernel.Failures(failure_rate, mttr) if failure_rate.any() else None
    slowest = max((float(own.week / own.open_a_week) for own in graph.calendars if own.week), default=1)
    reach = _REACH * math.exp(4 * sigma.max()) * (1 + (failure_rate * mttr).max()) * makespan
    reach += _REPAIRS_IN_A_ROW * slowest * mttr.max() + 8 * max(own.week for own in graph.calendars)
    jobs = [(math.inf if job.due is None else job.due, job.release, job.weight) for job in graph.jobs]
    prices = np.array([dict(graph.prices).get(term, 0.0) for term in _PRICED])
    windows = _windows(list(map(Calendar, graph.calendars)), int(reach))
    return kernel.Schedule._make(
        [table, passes, failures, *windows, *np.array(jobs).T, prices, np.float64(graph.constant)]
    )


def _windows(calendars: list[Calendar], reach: int) -> Any:
    """When they open and close, shaped (2, calendars, windows). After `reach` all stay open."""
    listed = [calendar.windows(reach) for calendar in calendars]
    table = np.full((len(listed), power_of_two(max(map(len, listed)) - 1, 1), 2), math.inf)
    for row, windows in zip(table, listed, strict=True):
        row[: len(windows)] = [*windows[:-1], (windows[-1][0], math.inf)]
    return table.transpose(2, 0, 1)
