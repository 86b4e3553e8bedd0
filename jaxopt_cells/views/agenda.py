"""A schedule as the floor sees it, whichever model made it. The workbook and the page are made of this."""

import datetime
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from jaxopt_cells.core.schema import Number

NONE = -1
SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 24 * 3600}
OVERHEADS = ("changeover", "setup", "empty run", "maintenance", "blocked")
"""The kinds of task that take no job further."""
NEWS = {
    "newly_late": "now late",
    "no_longer_late": "no longer late",
    "added": "added",
    "cancelled": "cancelled",
}
"""The lists of jobs in the account of a replanning, each with its words."""


class Resource(NamedTuple):
    kind: str
    """Such as "machine", "worker" or "vehicle"."""
    name: str
    units: int = 1
    closed: tuple[tuple[Number, Number], ...] = ()
    """In order, up to the plan's end."""
    group: str | None = None
    """Its cell or station."""
    down: tuple[tuple[Number, Number], ...] = ()
    """Of its closed time, that which has dates of its own, such as a breakdown or a holiday."""
    by_unit: tuple["Resource", ...] = ()
    """Each unit's own closed time, if they differ."""

    def of_unit(self, unit: int) -> "Resource":
        return self.by_unit[unit - 1] if self.by_unit else self

    def open_within(self, first: Number, stop: Number) -> Number:
        """Of all its units."""
        closed = sum(overlap(unit.closed, first, stop) for unit in self.by_unit or [self])
        return self.units * (stop - first) - closed * (1 if self.by_unit else self.units)

    @property
    def title(self) -> str:
        return titled(self.kind, self.name)


class Lane(NamedTuple):
    resource: int
    unit: int = 1


class Prospect(NamedTuple):
    """Of a job under uncertain times: its chance of being on time, and its finish at 5% and 95%."""

    on_time: float | None
    low: Number
    high: Number
    within_deadline: float | None = None


class Job(NamedTuple):
    name: str
    finish: Number
    release: Number = 0
    due: Number | None = None
    late: bool = False
    quantity: Number | None = None
    group: str | None = None
    """Jobs of one group share a colour."""
    prospect: Prospect | None = None
    for_mean_times: Prospect | None = None
    """What the prospect would be in the plan that was made with mean times."""

    @property
    def delay(self) -> Number:
        """By how much it is late, or 0."""
        return self.finish - self.due if self.late and self.due is not None else 0


class Was(NamedTuple):
    """Where the earlier plan had a task that has moved."""

    start: Number
    where: str
    end: Number | None = None
    """If only that has changed."""


@dataclass(slots=True)
class Task:
    kind: str
    lane: Lane
    start: Number
    end: Number
    time: Number
    """Without its pauses."""
    job: int = NONE
    step: int | None = None
    name: str | None = None
    worker: Lane | None = None
    after: Sequence[int] = ()
    """The tasks that must have ended and waited."""
    wait: Number = 0
    note: str | None = None
    extra: Mapping[str, Any] | None = None
    was: Was | None = None
    share: tuple[int, int] = (0, 1)
    """Its place in the load of an oven, and the tasks in that load."""
    is_decided: bool = True
    """Whether it has a row of its own in the solution, or else follows from those."""
    release: Number = 0
    """Its own, such as the date of its material."""
    is_fixed: bool = False
    pin: str | None = None
    is_reported: bool = False
    """Whether the floor has reported that it has begun."""


class Clock(NamedTuple):
    start: datetime.datetime
    unit: str
    seconds: int
    """In a unit."""

    def date(self, time: Number) -> datetime.datetime:
        """The nearest that there is, for one beyond the years 1 to 9999."""
        try:
            return self.start + datetime.timedelta(seconds=round(time * self.seconds))
        except OverflowError:
            return datetime.datetime(9999, 12, 31) if time > 0 else datetime.datetime.min


class Load(NamedTuple):
    """Of all units of a resource, from the present to the plan's end."""

    resource: Resource
    tasks: int
    work: Number
    overhead: Number
    open: Number
    waiting: Number
    """For how long jobs that were ready stood in front of it."""

    @property
    def utilisation(self) -> float:
        return (self.work + self.overhead) / self.open if self.open else 0.0


class Gain(NamedTuple):
    """A criterion's name and value, and its value in the plan that was made with mean times."""

    name: str
    value: Number
    for_mean_times: Number


@dataclass
class Agenda:
    resources: list[Resource]
    jobs: list[Job]
    tasks: list[Task]
    clock: Clock | None = None
    replanned: Mapping[str, Any] = field(default_factory=dict)
    """As in a solution that was planned again."""
    gain: Gain | None = None
    unit: str | None = None
    """Of the times, if it is known though there is no clock."""
    objective: str = "makespan"
    """Its name."""
    promise: Mapping[str, Any] = field(default_factory=dict)

    @property
    def now(self) -> Number:
        return self.replanned.get("now", 0)

    @property
    def scale(self) -> Clock | None:
        """For lengths of time, which need no dates."""
        if self.clock or self.unit not in SECONDS:
            return self.clock
        return Clock(datetime.datetime.min, self.unit, SECONDS[self.unit])

    def has_begun(self, task: Task) -> bool:
        return task.is_reported or task.start < self.now

    def is_finished(self, task: Task) -> bool:
        return self.has_begun(task) and task.end <= self.now

    @cached_property
    def end(self) -> Number:
        return max((job.finish for job in self.jobs), default=0)

    @cached_property
    def queues(self) -> dict[Lane, list[int]]:
        """The tasks in order of start, for each unit that is used and the first of each resource."""
        queues: dict[Lane, list[int]] = defaultdict(list, {Lane(i): [] for i in range(len(self.resources))})
        for index, task in sorted(enumerate(self.tasks), key=lambda pair: (pair[1].start, pair[1].end)):
            for lane in (task.lane, task.worker) if task.worker else (task.lane,):
                queues[lane].append(index)
        return dict(sorted(queues.items()))

    def title(self, lane: Lane) -> str:
        resource = self.resources[lane.resource]
        return resource.title + (f" #{lane.unit}" if resource.units > 1 else "")

    def place(self, task: Task) -> str:
        return self.title(task.lane) + (f", with {self.title(task.worker)}" if task.worker else "")

    def ready(self, task: Task) -> tuple[Number, int]:
        """When its job lets it start, and the task that it waits for until then."""
        release = 0 if task.job == NONE else self.jobs[task.job].release
        return max(
            [
                (max(release, task.release), NONE),
                *((self.tasks[i].end + self.tasks[i].wait, i) for i in task.after),
            ]
        )

    def causes(self) -> list[int]:
        """For each task, the one that it waited for longest: of its job, or on its machine or its worker."""
        latest = [self.ready(task) for task in self.tasks]
        for queue in self.queues.values():
            holding = [index for index in queue if self.tasks[index].end > self.tasks[index].start]
            for before, index in pairwise(holding):
                if self.tasks[before].end > latest[index][0]:
                    latest[index] = self.tasks[before].end, before
        return [cause for _, cause in latest]

    @cached_property
    def loads(self) -> list[Load]:
        own: list[list[Task]] = [[] for _ in self.resources]
        for lane, queue in self.queues.items():
            own[lane.resource] += (self.tasks[index] for index in queue)
        return [self._load(resource, tasks) for resource, tasks in zip(self.resources, own, strict=True)]

    def _load(self, resource: Resource, tasks: list[Task]) -> Load:
        tasks = [task for task in tasks if not self.is_finished(task)]
        working = [task for task in tasks if task.kind not in OVERHEADS]

        def ahead(task: Task) -> Number:
            return self.time_within(task, self.now, task.end)

        return Load(
            resource,
            len(working),
            work=sum(ahead(task) for task in working if not task.share[0]),
            overhead=sum(ahead(task) for task in tasks if task.kind in OVERHEADS),
            open=resource.open_within(self.now, max(self.end, self.now)),
            waiting=sum(max(task.start - max(self.ready(task)[0], self.now), 0) for task in working),
        )

    def time_within(self, task: Task, first: Number, stop: Number) -> Number:
        """The part of its time that lies in this span, as its machine's open time shares it out."""
        if first <= task.start and task.end <= stop:
            return task.time
        unit, first, stop = self.unit_of(task.lane), max(first, task.start), min(stop, task.end)
        whole = task.end - task.start - overlap(unit.closed, task.start, task.end)
        part = stop - first - overlap(unit.closed, first, stop) if stop > first else 0
        return part if whole == task.time else task.time * part / whole if whole else 0

    def unit_of(self, lane: Lane) -> Resource:
        return self.resources[lane.resource].of_unit(lane.unit)

    @cached_property
    def extras_of_jobs(self) -> dict[str, dict[int, Any]]:
        """By heading and job, the extra cells that are the same for all steps of any job."""
        columns: dict[str, dict[int, Any]] = defaultdict(dict)
        varying = set()
        for task in self.tasks:
            for heading, cell in (task.extra or {}).items():
                if columns[heading].setdefault(task.job, cell) != cell:
                    varying.add(heading)
        return {heading: cells for heading, cells in columns.items() if heading not in varying}


def overlap(windows: Sequence[tuple[Number, Number]], first: Number, stop: Number) -> Number:
    """How much of this span lies in the windows, which are in order."""
    meeting = windows[
        bisect_right(windows, first, key=itemgetter(1)) : bisect_left(windows, stop, key=itemgetter(0))
    ]
    return sum(max(min(own[1], stop) - max(own[0], first), 0) for own in meeting)


def titled(kind: str, name: str) -> str:
    return f"{kind} {name}" if name.isdecimal() else name


def in_natural_order(names: Sequence[str]) -> list[str]:
    """If all have numbers, M2 comes before M10. Otherwise they stay as they are."""
    if not all(re.search(r"\d", name) for name in names):
        return list(names)
    return sorted(names, key=lambda n: [s.zfill(20) if s.isdecimal() else s for s in re.split(r"(\d+)", n)])
