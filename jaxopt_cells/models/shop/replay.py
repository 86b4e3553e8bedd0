"""A plan under random times: each unit keeps its order, and shifts and changeovers hold as stated."""

import math
from typing import Any

import numpy as np

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.monte_carlo.sampling import chunks
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replanning.restart import as_replanned
from jaxopt_cells.models.shop.solution import objective_name
from jaxopt_cells.models.shop.timetable import Timetable, choices_in
from jaxopt_kernels.shop import replay as kernel

_PRICED = ("makespan", "tardiness", "late_jobs", "max_tardiness", "flow_time")
_REACH = 3  # calendars are listed for this many times the plan's length, and more with a high cv


def replay(problem: Shop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    works = Works(as_replanned(problem, solution))
    table = Timetable.of(works, choices_in(works, solution))
    schedule, values, makespans, on_time = _schedule(table, request), Tally(None), Tally(request.deadline), 0
    for objectives, (ends, late) in chunks(kernel.outcomes, schedule, works.nodes + len(works.jobs), request):
        values.add(objectives)
        makespans.add(ends * float(works.ticks.length))
        on_time += int((late == 0).sum())
    has_dues = any(job.due is not None for job in works.jobs)
    estimate = makespans.estimate()
    if works.weights != {"makespan": 1}:
        estimate = values.estimate()._replace(makespan=estimate, probability=estimate.probability)
    has_limits = bool(works.fixed) or any(job.deadline is not None for job in works.jobs)
    return objective_name(problem), estimate._replace(
        details={"probability_that_no_job_is_late": on_time / request.samples} if has_dues else {},
        notes=["a replay may miss deadlines and fixed starts, which is not counted"] * has_limits,
    )


def _schedule(table: Timetable, request: Request) -> kernel.Schedule:
    """In ticks."""
    works, nobody = table.works, len(table.order)
    step_of = {node: step for step, node in enumerate(table.order)}
    calendars: dict[Calendar, int] = {}
    last_on, rows = [nobody] * works.units, []
    for step, node in enumerate(table.order):
        slot = table.slots[node]
        time, station = works.options[node][slot.option]
        both, own = (
            calendars.setdefault(one, len(calendars)) for one in (station.calendar, station.own_calendar)
        )
        longest = math.inf if works.pausable[node] else station.calendar.hours.longest_stretch
        holders = last_on[slot.unit], last_on[slot.crew]
        release, setup = works.release[node], slot.setup
        if slot.unit and holders[0] == nobody:  # a unit's first changeover does not vary
            release, setup = max(release, station.own_calendar.work(works.first_free[slot.unit], setup)[1]), 0
        if slot.crew and holders[1] == nobody:
            release = max(release, works.first_free[slot.crew])
        rows.append((time, longest, works.pausable[node], release, both, *holders, setup, own))
        for unit in filter(None, (slot.unit, slot.crew)):
            last_on[unit] = step
    kinds = float, float, bool, float, int, int, int, float, int
    columns: list[Any] = [
        np.array(column, kind) for column, kind in zip(zip(*rows, strict=True), kinds, strict=True)
    ]
    before = [[step_of[other] for other in works.predecessors[node]] for node in table.order]
    waits = np.array([*(works.wait[node] for node in table.order), 0], float)
    links = np.cumsum([0, *map(len, before)]), np.array([*(step for own in before for step in own), nobody])
    reach = _REACH * math.exp(4 * request.sigma) * max(table.finishes()) + 8 * max(
        c.hours.week for c in calendars
    )
    jobs = [(math.inf if job.due is None else job.due, job.release, job.weight) for job in works.jobs]
    return kernel.Schedule._make(
        [
            kernel.Steps._make([*columns[:4], waits, *columns[4:], *links]),
            *_windows(list(calendars), int(reach)),
            np.array([step_of[job.last] for job in works.jobs]),
            *np.array(jobs, float).T,
            np.array(list(map(works.price, _PRICED)), float),
            np.float64(works.price("setup") * (works.past_setups + sum(slot.setup for slot in table.slots))),
            request.sigma,
        ]
    )


def _windows(calendars: list[Calendar], reach: int) -> Any:
    """When they open and close, shaped (2, calendars, windows). After `reach` all stay open."""
    listed = [calendar.windows(reach) for calendar in calendars]
    table = np.full((len(listed), max(map(len, listed)), 2), math.inf)
    for row, windows in zip(table, listed, strict=True):
        row[: len(windows)] = [*windows[:-1], (windows[-1][0], math.inf)]
    return table.transpose(2, 0, 1)
