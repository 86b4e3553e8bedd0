"""The ends of begun work that the problem's times do not give: edited ones, and those of pieces left."""

import functools
from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.check.open_time import OpenTime
from jaxopt_cells.models.shop.clock import SECONDS, Exact, instant
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import Job
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import Earlier, Row


class Reported(NamedTuple):
    end: Exact
    is_for_pieces_left: bool = False


class _Step(NamedTuple):
    row: Row
    way: Any
    time: Exact
    planned: Exact
    """The time for which it was planned."""


class Reports:
    """`ends` are by job and step."""

    def __init__(self, problem: Shop, earlier: Earlier, now: Exact) -> None:
        self._problem, self._earlier, self._now = problem, earlier, now
        self._resources = compile_resources(problem)
        self._open_time = functools.cache(OpenTime)
        self._has_quantities = any(use.role == "quantity" for use in problem._reading.uses)
        self._overrun = _overrun(earlier)
        self.ends: dict[tuple[str, int], Reported] = {}
        begun = {job for (job, _), row in earlier.rows.items() if (row.start or 0) < now}
        for job in (job for job in problem.jobs if job.name in begun):
            steps = self._steps(job)
            is_order_cut = len(steps) > 1 and all(
                self._is_before(own.time, own.planned) for own in steps.values()
            )
            for number, step in steps.items():
                if (step.row.start or 0) < now and (
                    reported := self._end_of(job, number, step, is_order_cut)
                ):
                    self.ends[job.name, number] = reported

    def _is_before(self, a: Any, b: Any) -> bool:
        """By more than the rounding of a date or a float."""
        clock = self._problem.clock
        return b - a > max(1e-9 * abs(b), 1 / SECONDS[clock.unit] if clock else 0)

    def _units(self, row: Row, way: Any) -> list[int]:
        """Those that the problem still has."""
        owners = self._resources.machines.get(way.machine), self._resources.workers.get(way.worker)
        pairs = zip(owners, (row.unit, row.worker_unit), strict=True)
        return [unit if owner and unit and 1 <= unit <= owner.count else 1 for owner, unit in pairs]

    def _steps(self, job: Job) -> dict[int, _Step]:
        steps = {}
        for number, operation in enumerate(job.operations, 1):
            if (row := self._earlier.rows.get((job.name, number))) is None or row.end is None:
                continue
            ways = (own for own in operation.ways if row.machine in (own.machine, None))
            way = next((own for own in ways if row.worker in (own.worker, None)), None)
            if way is not None and (time := self._resources.duration(way, job.quantity)):
                open_time = self._open_time(
                    self._resources.hours(way.machine, way.worker, *self._units(row, way))
                )
                planned = row.planned_time or open_time.between(exact(row.start or 0), exact(row.end))
                steps[number] = _Step(row, way, time, exact(planned))
        return steps

    def _end_of(self, job: Job, number: int, step: _Step, is_order_cut: bool) -> Reported | None:
        row, way, time, planned = step
        start, end, fixed = exact(row.start or 0), exact(row.end or 0), job.operations[number - 1].fixed
        is_moved = False
        if fixed and fixed.start is not None:
            is_moved, start = (own := instant(self._problem.clock, fixed.start)) != start, own
        calendar = self._resources.calendar(
            self._resources.hours(way.machine, way.worker, *self._units(row, way))
        )
        usual = calendar.work(start, time)[1]
        if row.other_end is not None and not (self._is_before(end, usual) or self._is_before(usual, end)):
            end = exact(row.other_end)
        is_later, is_sooner = self._is_before(usual, end), self._is_before(end, usual)
        if row.end_is == "edited" or row.other_end is not None:
            if end <= start:
                raise InputError(f"job {shown(job.name)} step {number}: its end is not after its start")
            return Reported(end) if is_later or is_sooner else None
        if is_moved or start >= self._now:
            return None
        is_shorter, is_longer = self._is_before(time, planned), self._is_before(planned, time)
        if row.planned_time is not None and not (is_shorter or is_longer):
            # Closed time that is new would also put the end later than the plan has it.
            is_edited = row.end_is != "as written" and (is_later or usual == start + time)
            return (
                Reported(end)
                if (is_later or is_sooner) and end > start and (row.actual_end or row.progress or is_edited)
                else None
            )
        if is_later and row.planned_time is None and (row.end_is == "typed" or id(row) in self._overrun):
            return Reported(end)
        if is_shorter and (way.time_each or self._has_quantities) and (end > self._now or not is_order_cut):
            left = time - self._resources.duration(way, 0) if way.time_each else time
            return Reported(calendar.work(self._now, left)[1], True)
        return None


def _overrun(earlier: Earlier) -> set[int]:
    """The ids of the rows that end after the next one of their job or unit starts, as no search
    leaves them.
    """
    queues: dict[Any, list[Row]] = defaultdict(list)
    for row in sorted(earlier.rows.values(), key=lambda row: row.start or 0):
        if row.end_is is None and (row.end or 0) > (row.start or 0):
            queues[row.job].append(row)
            queues[row.machine, row.unit or 1].append(row)
    pairs = (pair for queue in queues.values() for pair in pairwise(queue))
    return {id(row) for row, later in pairs if (later.start or 0) < (row.end or 0) * (1 - 1e-9)}
