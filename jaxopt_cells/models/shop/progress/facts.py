"""A place and a time for all work that has begun, with estimates for what the floor has left unsaid."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.clock import Exact, whole_if_it_is
from jaxopt_cells.models.shop.compiled import Resources
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import Fields, Operation
from jaxopt_cells.models.shop.hours import NEVER
from jaxopt_cells.models.shop.reports import FINISHED, RUNNING, Key, Report, reports_at


class Fact(NamedTuple):
    machine: str | None
    unit: int | None
    worker: str | None
    worker_unit: int | None
    start: Exact
    end: Exact
    is_finished: bool

    def row(self, key: Key) -> dict[str, Any]:
        """As in a solution."""
        times = {"start": plain(self.start), "end": plain(self.end)}
        place = dict(zip(self._fields[:4], self, strict=False))
        return {
            "job": key[0],
            "step": key[1],
            **place,
            **times,
            "progress": FINISHED if self.is_finished else RUNNING,
        }


def way_on(operation: Operation, machine: str | None, worker: str | None, resources: Resources) -> Any:
    """The option that comes nearest. On another machine, work takes the times of the first."""
    way = min(operation.ways, key=lambda way: (way.machine != machine, way.worker != worker))
    is_elsewhere = way.machine != machine and machine in resources.machines
    return way.model_copy(update={"machine": machine}) if is_elsewhere else way


def calendar_of(fact: Fact, resources: Resources) -> Calendar:
    unit = fact.unit if fact.machine in resources.machines else None
    return resources.calendar(resources.hours(fact.machine, fact.worker, unit, fact.worker_unit))


def work_left(report: Report, way: Any, resources: Resources) -> Exact | None:
    """If the pieces that remain tell it. A time for the whole lot is shared out evenly."""
    remaining, quantity = report.progress.remaining, report.job.quantity
    if remaining is None or not (way.time_each or remaining < quantity):
        return None
    if way.time_each:
        return resources.duration(way, remaining) - resources.duration(way, 0)
    return whole_if_it_is(Fraction(resources.duration(way, 0)) * exact(remaining) / exact(quantity))


class Estimates:
    """`facts` are by job and step. The `earlier` plan's rows fill in what the reports leave out."""

    def __init__(self, problem: Fields, now: Exact, earlier: Mapping[Key, Any]) -> None:
        self._resources, self._now, self._earlier = compile_resources(problem), now, earlier
        self._reports = {report.key: report for report in reports_at(problem, now)}
        self._busy_until: dict[tuple[str, str | None, int], Exact] = {}
        self.guessed: list[Key] = []
        """Running work whose machine neither a report nor the earlier plan tells."""
        self.facts: dict[Key, Fact] = {}
        for report in sorted(self._reports.values(), key=self._turn):
            self.facts[report.key] = self._fact(report)
        self._queue_the_rest()

    def _turn(self, report: Report) -> tuple[Any, ...]:
        """Finished work comes first, and of running work that whose place is known best."""
        if report.is_finished:
            return 0, next(time for time in (report.start, report.end, self._now) if time is not None)
        return 1, report.progress.unit is None, report.key not in self._earlier, len(report.operation.ways)

    def _fact(self, report: Report) -> Fact:
        planned, progress, resources = self._earlier.get(report.key), report.progress, self._resources
        since = self._now if report.start is None or not report.is_finished else report.start
        machines = [way.machine for way in report.operation.ways]
        if progress.machine or (planned and planned.machine in machines):
            machines = [progress.machine or planned.machine]  # type: ignore[union-attr]
        elif len(set(machines)) > 1 and not report.is_finished:
            self.guessed.append(report.key)
        wanted = planned and planned.machine == machines[0] and (planned.unit or 1)
        machine, unit = self._freest("machine", machines, since, wanted, progress.unit)
        workers = [way.worker for way in report.operation.ways if way.machine == machine]
        workers.sort(key=lambda name: planned is None or name != planned.worker)
        workers = workers or [report.operation.ways[0].worker]
        worker, worker_unit = self._freest("worker", workers, since, planned and planned.worker_unit)
        fact = Fact(machine, unit, worker, worker_unit, 0, 0, report.is_finished)
        way, calendar = way_on(report.operation, machine, worker, resources), calendar_of(fact, resources)
        timed = self._finished if report.is_finished else self._running
        start, end = timed(report, way, calendar, planned)
        if end >= NEVER:
            raise InputError(
                f"job {shown(report.job.name)} {report.job.step_name(report.step)} is under way, but "
                f"{shown(machine)} is never open for the rest of it"
            )
        for held in ("machine", machine, unit or 1), ("worker", worker, worker_unit or 1):
            until = end if report.is_finished else NEVER
            self._busy_until[held] = max(self._busy_until.get(held, until), until)
        return fact._replace(start=start, end=end)

    def _freest(
        self, kind: str, names: list[Any], since: Exact, wanted: Any, stated: int | None = None
    ) -> tuple[Any, int | None]:
        """The name and the unit: the `stated` one, or else one that is free, the `wanted` one first."""
        owners = self._resources.machines if kind == "machine" else self._resources.workers
        units = [
            (name, unit)
            for name in dict.fromkeys(names)
            for unit in range(1, (owners[name].count if name in owners else stated or 1) + 1)
            if stated in (None, unit)
        ]

        def rank(own: tuple[Any, int]) -> tuple[Exact, bool]:
            return max(self._busy_until.get((kind, *own), since), since), own != (names[0], wanted)

        name, unit = min(units or [(names[0], 1)], key=rank)
        return name, unit if name else None

    def _next_start(self, report: Report) -> Exact | None:
        """The first that is reported of the steps that follow it."""
        job = report.job
        later = (
            self._reports.get((job.name, step)) for step in range(report.step + 1, len(job.operations) + 1)
        )
        starts = (own.start for own in later if own and report.step in job.predecessors(own.step))
        return min((start for start in starts if start is not None), default=None)

    def _finished(self, report: Report, way: Any, calendar: Calendar, planned: Any) -> tuple[Exact, Exact]:
        start, end, time = report.start, report.end, self._resources.duration(way, report.job.quantity)
        if end is None:
            as_planned = self._now if planned is None or planned.end is None else exact(planned.end)
            likely = as_planned if start is None else calendar.work(start, time)[1]
            following = self._next_start(report)
            end = min(likely, self._now, self._now if following is None else following)
            end = end if start is None else max(end, start)
        if start is None:
            start = exact(planned.start) if planned and planned.start < end else max(end - time, min(end, 0))
        return start, end

    def _running(self, report: Report, way: Any, calendar: Calendar, planned: Any) -> tuple[Exact, Exact]:
        """Work that should be done by now ends now, unless the next step shows that it has gone on."""
        now, start, left = self._now, report.start, work_left(report, way, self._resources)
        time = self._resources.duration(way, report.job.quantity)
        if start is None:
            done = 0 if left is None else time - left
            start = exact(planned.start) if planned and planned.start < now else max(now - done, 0)
        if report.end is not None:
            return start, report.end
        if left is not None:
            return start, calendar.work(max(now, start), left)[1]
        end = calendar.work(max(start, 0), max(time + min(start, 0), 0))[1]
        return start, end if self._next_start(report) is not None else max(end, now)

    def _queue_the_rest(self) -> None:
        """Of several jobs under way on one unit, the last to begin goes on, and the others follow."""
        resources, queues = self._resources, defaultdict(list)
        for key, fact in self.facts.items():
            machine = resources.machines.get(fact.machine or "")
            if fact.end > self._now and machine and machine.batch is None:
                queues[fact.machine, fact.unit].append(key)
        for (name, _), keys in queues.items():
            keys.sort(key=lambda key: (self._reports[key].end is None, -self.facts[key].start))
            for before, key in pairwise(keys):
                fact, report = self.facts[key], self._reports[key]
                if report.end is None:
                    calendar, free = calendar_of(fact, resources), self.facts[before].end
                    families = (
                        own.operation.family or own.job.family for own in (self._reports[before], report)
                    )
                    left = (
                        calendar.open_between(self._now, fact.end)
                        + resources.changeover(name, *families).time
                    )
                    self.facts[key] = fact._replace(end=calendar.work(free, left)[1])
