"""The shop's rules at mean times, in plain Python. With the search it shares only the reading of dates."""

import functools
from collections import defaultdict
from typing import Any, NamedTuple

from pydantic import BaseModel, StrictBool

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.recall import recalled
from jaxopt_cells.core.schema import Amount, Name, Number, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.time_rules import TimedOperation, by_step, overlaps
from jaxopt_cells.models.shop.clock import Exact, calendar_hours, hours_of, instant, told
from jaxopt_cells.models.shop.fields import ANY_FAMILY, Job, Operation, resources_of, weights_of
from jaxopt_cells.models.shop.open_time import OpenTime
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.uncertain.amounts import exact_mean

_ROUNDING = 1e-14


class Row(TimedOperation):
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None
    interrupted: StrictBool | None = None
    """It had begun when its resource closed, so it pauses even if it should not."""
    actual_end: StrictBool | None = None
    """It had begun, and its end was reported, so its time in the problem does not count."""


class StatedSetUp(BaseModel):
    machine: Name
    unit: Whole = 1
    family: Name | None = None
    end: Amount


class Replanned(BaseModel):
    now: Amount
    frozen_until: Amount = 0
    set_ups: list[StatedSetUp] = []


class Schedule(BaseModel):
    operations: list[Row]
    replanned: Replanned | None = None
    samples: Whole | None = None
    """As many as a result's objective was estimated from."""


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
    now: Exact
    frozen_until: Exact
    """Both are 0 unless the plan was made again."""
    samples: int | None = None


def nominal(problem: Shop, account: Account) -> Number:
    """The objective at mean times."""
    return plain(sum(exact(weight) * account.terms[term] for term, weight in weights_of(problem).items()))


def _earlier(a: Any, b: Any) -> bool:
    """Whole numbers compare exactly, and others to the rounding of a float."""
    return a < b and ((isinstance(a, int) and isinstance(b, int)) or b - a > _ROUNDING * min(abs(a), abs(b)))


class _Auditor:
    def __init__(self, problem: Shop, schedule: Schedule) -> None:
        self._now = schedule.replanned.now if schedule.replanned else None
        self._set_ups: dict[tuple[str, int], list[Any]] = defaultdict(list)
        stated: Any = problem._past or schedule.replanned
        for own in sorted(stated.set_ups if stated else (), key=lambda own: own.end, reverse=True):
            self._set_ups[own.machine, own.unit].append(own)
        self._problem, (self._machines, self._workers) = problem, resources_of(problem)
        self._calendars, self.faults = calendar_hours(problem), Faults()
        self._told = functools.partial(told, problem.clock)
        self._open_time = functools.cache(self._open_time_of)
        self._setups: dict[tuple[str | None, str | None, str], Exact] = {}
        for setup in problem.setups:
            self._setups.setdefault((setup.machine, setup.from_, setup.to), exact(setup.time))

    def _open_time_of(self, machine: str, worker: str | None) -> OpenTime:
        hours = hours_of(self._problem.clock, self._calendars, self._machines[machine])
        if worker is not None:
            hours = hours.together_with(hours_of(self._problem.clock, self._calendars, self._workers[worker]))
        return OpenTime(hours)

    def job(self, job: Job, rows: dict[tuple[str, int], Row]) -> tuple[list[Task], Exact]:
        """Check what concerns one job alone. Returns its tasks and its finish."""
        clock, tasks = self._problem.clock, {}
        passed_on: dict[int, Exact] = {}
        release = max(instant(clock, job.release), 0)
        for step, operation in enumerate(job.operations, 1):
            if (row := rows.get((job.name, step))) is None:
                self.faults.add(f"job {shown(job.name)} step {step} is missing")
                continue
            task = self._task(job, operation, row)
            if _earlier(task.start, release):
                self.too_early(row, f"its release at {self._told(release)}" if release else "time 0")
            for other in job.predecessors(step):
                if other in passed_on and _earlier(task.start, ready := passed_on[other]):
                    ends = "has ended and waited" if job.operations[other - 1].wait else "ends"
                    self.too_early(row, f"step {other} {ends} at {self._told(ready)}", (job.name, other))
            tasks[step], passed_on[step] = task, task.end + exact(operation.wait)
        finish = max(passed_on.values(), default=0)
        if job.deadline is not None and _earlier(deadline := instant(clock, job.deadline, ends=True), finish):
            self.faults.add(
                f"job {shown(job.name)} finishes at {self._told(finish)}, "
                f"past its deadline at {self._told(deadline)}",
                *((job.name, step) for step, time in passed_on.items() if time == finish),
            )
        return list(tasks.values()), finish

    def too_early(self, row: Row, event: str, *others: tuple[str, int]) -> None:
        self.faults.add(f"{row} starts at {self._told(row.start)}, before {event}", row.key, *others)

    def _task(self, job: Job, operation: Operation, row: Row) -> Task:
        """One that has no such option holds nothing."""
        start, end, family = exact(row.start), exact(row.end), operation.family or job.family
        for way in operation.ways:
            if (way.machine, way.worker) == (row.machine, row.worker):
                break
        else:
            crew = "no worker" if row.worker is None else f"the worker {shown(row.worker)}"
            self.faults.add(f"{row} has no option on machine {shown(row.machine)} with {crew}", row.key)
            return Task(start, end, row, family, 0)
        self._check_units(row)
        if operation.fixed:
            self._check_fixed(operation, row)
        time = exact_mean(way.time) + exact_mean(way.time_each) * exact(job.quantity)
        task = Task(start, end, row, family, time)
        if row.actual_end and time and start <= end and (self._now is None or row.start < self._now):
            return task._replace(time=self._open_time(row.machine, row.worker).between(start, end) or time)
        if fault := self._wrong_length(task, may_pause=operation.pausable or bool(row.interrupted)):
            self.faults.add(f"{row} {fault}", row.key)
        return task

    def _wrong_length(self, task: Task, may_pause: bool) -> str | None:
        start, end, row, _, time = task
        if _earlier(end, start):
            return f"ends at {self._told(end)}, before it starts at {self._told(start)}"
        worked = self._open_time(row.machine, row.worker).between(start, end)
        if worked != time and (_earlier(end + worked, end + time) or _earlier(end + time, end + worked)):
            span = f"from {self._told(start)} to {self._told(end)}"
            return f"has {plain(worked)} of open time {span}, but takes {plain(time)}"
        if not may_pause and _earlier(start + time, end):
            return f"cannot pause, but meets closed time between {self._told(start)} and {self._told(end)}"
        return None

    def _check_units(self, row: Row) -> None:
        count = self._machines[row.machine].count
        if row.unit is not None and not 1 <= row.unit <= count:
            machine = f"machine {shown(row.machine)} has {count}"
            self.faults.add(f"{row} is on unit {row.unit}, but {machine}", row.key)
        if row.worker is not None and row.worker_unit is not None:
            count = self._workers[row.worker].count
            if not 1 <= row.worker_unit <= count:
                worker = f"worker {shown(row.worker)}, of {count}"
                self.faults.add(f"{row} has unit {row.worker_unit} of {worker}", row.key)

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
                self.faults.add(
                    f"{row} has the {key} {shown(value)}, but that is fixed as {shown(wanted)}", row.key
                )

    def queues(self, tasks: list[Task], kind: str, unit_key: str) -> dict[tuple[str, int], list[Task]]:
        """Each unit's tasks in order of time, which must not overlap."""
        queues: dict[tuple[str, int], list[Task]] = defaultdict(list)
        for task in tasks:
            if (name := getattr(task.row, kind)) is not None:
                queues[name, getattr(task.row, unit_key) or 1].append(task)
        for (name, unit), queue in queues.items():
            for task, holder in overlaps(queue, _earlier):
                self.faults.add(
                    f"overlap on {kind} {shown(name)}, unit {unit}: "
                    f"{task.row} starts at {self._told(task.start)}, "
                    f"while {holder.row} runs from {self._told(holder.start)} to {self._told(holder.end)}",
                    task.row.key,
                    holder.row.key,
                )
        return queues

    def changeovers(self, machine: str, unit: int, queue: list[Task]) -> list[Changeover]:
        """Check that one unit has the open time for each of its changeovers."""
        found, family = [], self._machines[machine].family
        free: Exact = 0
        set_ups = self._set_ups[machine, unit]
        for task in queue:
            while set_ups and not _earlier(task.start, exact(set_ups[-1].end)):
                family, free = set_ups[-1].family, max(free, exact(set_ups.pop().end))
            if (time := self._setup(machine, family, task.family)) and not _earlier(task.start, free):
                room = self._open_time(machine, None).between(free, task.start)
                if _earlier(task.start + room, task.start + time):
                    self.faults.add(
                        f"{task.row} needs a changeover of {plain(time)} on machine {shown(machine)}, "
                        f"which has only {plain(room)} of open time before it",
                        task.row.key,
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


def audit(problem: Shop, solution: object) -> Account:
    """All the figures of a valid plan."""
    schedule = parse(Schedule, solution)
    return recalled(
        problem,
        lambda: (
            schedule.replanned,
            {row.key: vars(row) for row in schedule.operations},
            len(schedule.operations),
        ),
        lambda: _audited(problem, schedule),
    )._replace(samples=schedule.samples)


def _audited(problem: Shop, schedule: Schedule) -> Account:
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    auditor, listed = _Auditor(problem, schedule), schedule.operations
    refuse_another_problem("job", [row.job for row in listed], lengths)
    rows = by_step(listed, lengths, auditor.faults)
    own_tasks, finish = {}, {}
    for job in problem.jobs:
        own_tasks[job.name], finish[job.name] = auditor.job(job, rows)
    for job in problem.jobs:
        for other in job.after if own_tasks[job.name] else ():
            first = min(own_tasks[job.name], key=lambda task: task.start)
            if _earlier(first.start, finish[other]):
                event = f"job {shown(other)} finishes at {told(problem.clock, finish[other])}"
                auditor.too_early(first.row, event)
    tasks = sorted(
        (task for own in own_tasks.values() for task in own if task.time), key=lambda task: task[:2]
    )
    auditor.queues(tasks, "worker", "worker_unit")
    changeovers = [
        changeover
        for (machine, unit), queue in auditor.queues(tasks, "machine", "unit").items()
        for changeover in (auditor.changeovers(machine, unit, queue) if problem.setups else ())
    ]
    auditor.faults.raise_any()
    tardiness: dict[str, Any] = {}
    for job in (job for job in problem.jobs if job.due is not None):
        due = instant(problem.clock, job.due or 0, ends=True)
        tardiness[job.name] = finish[job.name] - due if _earlier(due, finish[job.name]) else 0
    terms = _terms(problem, finish, tardiness, changeovers)
    return Account(rows, tasks, finish, tardiness, changeovers, terms, *_present(problem, schedule))


def _present(problem: Shop, schedule: Schedule) -> tuple[Exact, Exact]:
    if problem._past:
        return problem._past.now, problem._past.horizon
    replanned = schedule.replanned
    return (exact(replanned.now), exact(replanned.frozen_until)) if replanned else (0, 0)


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
