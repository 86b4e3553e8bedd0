"""The checker: the rules of the shop in plain Python. With the search it shares only the reading of dates."""

import functools
from bisect import bisect_right
from collections import defaultdict
from itertools import accumulate
from typing import Any, NamedTuple

from pydantic import BaseModel

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.schema import Name, Number, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.time_rules import TimedOperation, by_step
from jaxopt_cells.models.shop.clock import Exact, Hours, calendar_hours, hours_of, instant
from jaxopt_cells.models.shop.fields import ANY_FAMILY, Job, Operation, resources_of, weights_of
from jaxopt_cells.models.shop.problem import Shop

_ROUNDING = 1e-14


class Row(TimedOperation):
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None


class Schedule(BaseModel):
    operations: list[Row]


class Task(NamedTuple):
    """A row that holds its resources, with exact times."""

    start: Exact
    end: Exact
    row: Row
    family: str | None
    time: Exact


class Changeover(NamedTuple):
    task: Task
    before: str | None
    free: Exact
    """When the unit's previous task ended."""
    time: Exact


class Account(NamedTuple):
    rows: dict[tuple[str, int], Row]
    tasks: list[Task]
    finish: dict[str, Exact]
    tardiness: dict[str, Exact]
    """Of the jobs that have a due date."""
    changeovers: list[Changeover]
    terms: dict[str, Exact]


def check(problem: Shop, solution: object) -> Number:
    """Return the objective, or raise `InvalidSolution` for the first broken rule."""
    terms = audit(problem, solution).terms
    return plain(sum(exact(weight) * terms[term] for term, weight in weights_of(problem).items()))


def _earlier(a: Any, b: Any) -> bool:
    """Whole numbers compare exactly, and others to the rounding of a float."""
    return a < b and ((isinstance(a, int) and isinstance(b, int)) or b - a > _ROUNDING * min(abs(a), abs(b)))


class _OpenTime:
    """How much of it lies before an instant, by arithmetic on the week."""

    def __init__(self, hours: Hours) -> None:
        self._hours = hours
        self._shift_starts, self._closed_starts = (
            [a for a, _ in own] for own in (hours.shifts, hours.closed)
        )
        self._in_shifts_before = [0, *accumulate(b - a for a, b in hours.shifts)]
        self._lost_before = [0, *accumulate(self._in_shifts(b) - self._in_shifts(a) for a, b in hours.closed)]

    def _in_shifts(self, time: Exact) -> Exact:
        if not self._hours.week:
            return time
        weeks, rest = divmod(time, self._hours.week)
        begun = bisect_right(self._shift_starts, rest)
        still_to_come = max(self._hours.shifts[begun - 1][1] - rest, 0) if begun else 0
        return weeks * self._in_shifts_before[-1] + self._in_shifts_before[begun] - still_to_come

    def _before(self, time: Exact) -> Exact:
        if not self._closed_starts:
            return self._in_shifts(time)
        begun = bisect_right(self._closed_starts, time)
        reopening = max(self._hours.closed[begun - 1][1], time) if begun else time
        return self._in_shifts(reopening) - self._lost_before[begun]

    def between(self, start: Exact, end: Exact) -> Exact:
        return self._before(end) - self._before(start)


class _Auditor:
    def __init__(self, problem: Shop) -> None:
        self._problem, (self._machines, self._workers) = problem, resources_of(problem)
        self._calendars = calendar_hours(problem)
        self._open_time = functools.cache(self._open_time_of)
        self._setups: dict[tuple[str | None, str | None, str], Exact] = {}
        for setup in problem.setups:
            self._setups.setdefault((setup.machine, setup.from_, setup.to), exact(setup.time))

    def _open_time_of(self, machine: str, worker: str | None) -> _OpenTime:
        hours = hours_of(self._problem.clock, self._calendars, self._machines[machine])
        if worker is not None:
            hours = hours.together_with(hours_of(self._problem.clock, self._calendars, self._workers[worker]))
        return _OpenTime(hours)

    def job(self, job: Job, rows: dict[tuple[str, int], Row]) -> tuple[list[Task], Exact]:
        """Check what concerns one job alone. Returns its tasks and its finish."""
        clock, tasks = self._problem.clock, []
        passed_on: list[Exact] = []
        release = max(instant(clock, job.release), 0)
        for step, operation in enumerate(job.operations, 1):
            if (row := rows.get((job.name, step))) is None:
                raise InvalidSolution(f"job {shown(job.name)} step {step} is missing")
            task = self._task(job, operation, row)
            if _earlier(task.start, release):
                event = f"its release at {plain(release)}" if release else "time 0"
                raise InvalidSolution(f"{row} starts at {row.start}, before {event}")
            for other in job.predecessors(step):
                if _earlier(task.start, ready := passed_on[other - 1]):
                    event = (
                        f"step {other} {'has ended and waited' if job.operations[other - 1].wait else 'ends'}"
                    )
                    raise InvalidSolution(f"{row} starts at {row.start}, before {event} at {plain(ready)}")
            tasks.append(task)
            passed_on.append(task.end + exact(operation.wait))
        finish = max(passed_on)
        if job.deadline is not None and _earlier(deadline := instant(clock, job.deadline, ends=True), finish):
            raise InvalidSolution(
                f"job {shown(job.name)} finishes at {plain(finish)}, past its deadline at {plain(deadline)}"
            )
        return tasks, finish

    def _task(self, job: Job, operation: Operation, row: Row) -> Task:
        for way in operation.ways:
            if (way.machine, way.worker) == (row.machine, row.worker):
                break
        else:
            crew = "no worker" if row.worker is None else f"the worker {shown(row.worker)}"
            raise InvalidSolution(f"{row} has no option on machine {shown(row.machine)} with {crew}")
        self._check_units(row)
        if operation.fixed:
            self._check_fixed(operation, row)
        start, end = exact(row.start), exact(row.end)
        time = exact(way.time) + exact(way.time_each) * exact(job.quantity)
        if _earlier(end, start):
            raise InvalidSolution(f"{row} ends at {row.end}, before it starts at {row.start}")
        worked = self._open_time(row.machine, row.worker).between(start, end)
        if worked != time and (_earlier(end + worked, end + time) or _earlier(end + time, end + worked)):
            raise InvalidSolution(
                f"{row} has {plain(worked)} of open time from {row.start} to {row.end}, "
                f"but takes {plain(time)}"
            )
        if not operation.pausable and _earlier(start + time, end):
            raise InvalidSolution(
                f"{row} cannot pause, but meets closed time between {row.start} and {row.end}"
            )
        return Task(start, end, row, operation.family or job.family, time)

    def _check_units(self, row: Row) -> None:
        count = self._machines[row.machine].count
        if row.unit is not None and not 1 <= row.unit <= count:
            raise InvalidSolution(
                f"{row} is on unit {row.unit}, but machine {shown(row.machine)} has {count}"
            )
        if row.worker is not None and row.worker_unit is not None:
            count = self._workers[row.worker].count
            if not 1 <= row.worker_unit <= count:
                raise InvalidSolution(
                    f"{row} has unit {row.worker_unit} of worker {shown(row.worker)}, of {count}"
                )

    def _check_fixed(self, operation: Operation, row: Row) -> None:
        given = {"unit": row.unit or 1, "worker_unit": row.worker and (row.worker_unit or 1)}
        for key, wanted in operation.fixed or ():
            if wanted is None:
                continue
            value = given.get(key, getattr(row, key))
            if key == "start":
                start, fixed = exact(row.start), instant(self._problem.clock, wanted)
                differs = _earlier(start, fixed) or _earlier(fixed, start)
            else:
                differs = value != wanted
            if differs:
                raise InvalidSolution(
                    f"{row} has the {key} {shown(value)}, but that is fixed as {shown(wanted)}"
                )

    def changeovers(self, machine: str, queue: list[Task]) -> list[Changeover]:
        """Check that one unit has the open time for each of its changeovers."""
        found, family = [], self._machines[machine].family
        free: Exact = 0
        for task in queue:
            if time := self._setup(machine, family, task.family):
                room = self._open_time(machine, None).between(free, task.start)
                if _earlier(task.start + room, task.start + time):
                    raise InvalidSolution(
                        f"{task.row} needs a changeover of {plain(time)} on machine {shown(machine)}, "
                        f"which has only {plain(room)} of open time before it"
                    )
                found.append(Changeover(task, family, free, time))
            family, free = task.family, task.end
        return found

    def _setup(self, machine: str, before: str | None, family: str | None) -> Exact:
        for where in (machine, None):
            for origin in (before, ANY_FAMILY) if before != family else (before,):
                if (time := self._setups.get((where, origin, family or ""))) is not None:
                    return time
        return 0


def _queues(tasks: list[Task], kind: str, unit_key: str) -> dict[tuple[str, int], list[Task]]:
    """Each unit's tasks in order of time, which must not overlap."""
    queues: dict[tuple[str, int], list[Task]] = defaultdict(list)
    for task in tasks:
        if (name := getattr(task.row, kind)) is not None:
            queue = queues[name, unit := getattr(task.row, unit_key) or 1]
            if queue and _earlier(task.start, queue[-1].end):
                row, holder = task.row, queue[-1].row
                raise InvalidSolution(
                    f"overlap on {kind} {shown(name)}, unit {unit}: {row} starts at {row.start}, "
                    f"while {holder} runs from {holder.start} to {holder.end}"
                )
            queue.append(task)
    return queues


def audit(problem: Shop, solution: object) -> Account:
    """All the figures of a valid plan."""
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    rows, auditor = by_step(parse(Schedule, solution).operations, lengths), _Auditor(problem)
    own_tasks, finish = {}, {}
    for job in problem.jobs:
        own_tasks[job.name], finish[job.name] = auditor.job(job, rows)
    for job in problem.jobs:
        for other in job.after:
            first = min(own_tasks[job.name], key=lambda task: task.start)
            if _earlier(first.start, finish[other]):
                event = f"job {shown(other)} finishes at {plain(finish[other])}"
                raise InvalidSolution(f"{first.row} starts at {first.row.start}, before {event}")
    tasks = sorted(
        (task for own in own_tasks.values() for task in own if task.time), key=lambda task: task[:2]
    )
    _queues(tasks, "worker", "worker_unit")
    changeovers = [
        changeover
        for (machine, _), queue in _queues(tasks, "machine", "unit").items()
        for changeover in (auditor.changeovers(machine, queue) if problem.setups else ())
    ]
    tardiness: dict[str, Any] = {}
    for job in (job for job in problem.jobs if job.due is not None):
        due = instant(problem.clock, job.due or 0, ends=True)
        tardiness[job.name] = finish[job.name] - due if _earlier(due, finish[job.name]) else 0
    return Account(
        rows, tasks, finish, tardiness, changeovers, _terms(problem, finish, tardiness, changeovers)
    )


def _terms(
    problem: Shop, finish: dict[str, Any], tardiness: dict[str, Any], changeovers: list
) -> dict[str, Any]:
    weight = {job.name: exact(job.weight) for job in problem.jobs}
    release = {job.name: max(instant(problem.clock, job.release), 0) for job in problem.jobs}
    return {
        "makespan": max(finish.values()),
        "tardiness": sum(weight[name] * late for name, late in tardiness.items()),
        "late_jobs": sum(weight[name] for name, late in tardiness.items() if late),
        "max_tardiness": max(tardiness.values(), default=0),
        "flow_time": sum(weight[name] * (end - release[name]) for name, end in finish.items()),
        "setup": sum(changeover.time for changeover in changeovers),
    }
