"""A valid plan as what holds in every sample: the choices, and the order on each unit."""

import functools
import graphlib
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.models.shop.check.open_time import OpenTime
from jaxopt_cells.models.shop.check.rows import Changeover, CheckedPlan
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import Job, Operation, weights_of
from jaxopt_cells.models.shop.hours import Hours
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import CERTAIN_ZERO, Spread, spread_of

Key = tuple[str, int]
"""A job and a step."""


class Step(NamedTuple):
    """Other steps and calendars are named by their places in the graph."""

    job: int
    identity: str
    """Tells the operation from all others, whatever the plan."""
    spread: Spread
    earliest: float
    after: tuple[int, ...]
    wait: float
    pausable: bool
    calendar: int
    on_machine: int | None
    on_worker: int | None
    """The steps before it on its units."""
    setup: float
    setup_from: float
    own_calendar: int


class Order(NamedTuple):
    release: float
    due: float | None
    weight: float
    deadline: float = math.inf


class PrecedenceGraph(NamedTuple):
    """The steps are in an order in which they can run. Its value alone decides all replays."""

    steps: tuple[Step, ...]
    calendars: tuple[Hours, ...]
    jobs: tuple[Order, ...]
    prices: tuple[tuple[str, float], ...]
    """Of the terms that vary."""
    constant: float
    """The price of the changeovers."""


@uncollected()
def graph_of(problem: Shop, account: CheckedPlan) -> PrecedenceGraph:
    builder, weights, clock = _Builder(problem, account), weights_of(problem), problem.clock
    for key in builder.order:
        builder.add(key)
    jobs = tuple(
        Order(
            float(max(instant(clock, job.release), 0)),
            None if job.due is None else float(instant(clock, job.due, ends=True)),
            float(job.weight),
            math.inf if job.deadline is None else float(instant(clock, job.deadline, ends=True)),
        )
        for job in problem.jobs
    )
    prices = tuple((term, float(weight)) for term, weight in weights.items() if term != "setup")
    constant = float(weights.get("setup", 0) * account.terms["setup"])
    return PrecedenceGraph(tuple(builder.steps), tuple(builder.calendars), jobs, prices, constant)


class _Builder:
    """In a plan that was made again, what has begun is certain, and nothing else starts before `now`."""

    def __init__(self, problem: Shop, account: CheckedPlan) -> None:
        self._problem, self._account, self._resources = problem, account, compile_resources(problem)
        self._jobs = {job.name: (number, job) for number, job in enumerate(problem.jobs)}
        self._changeovers = {changeover.task.row.key: changeover for changeover in account.changeovers}
        self._after = {key: self._predecessors(*key) for key in account.rows}
        self.order = self._in_order_of_time()
        self.calendars: dict[Hours, int] = {}
        self._calendar = functools.cache(self._new_calendar)
        self.steps: list[Step] = []
        self._passing_on: dict[Key, int] = {}
        self._waits = Waits(problem)
        self._last_on: dict[Hashable, int] = {}

    def _predecessors(self, name: str, step: int) -> list[Key]:
        job = self._jobs[name][1]
        if own := job.predecessors(step):
            return [(name, other) for other in own]
        return [(other, last) for other in job.after for last in _last_steps(self._jobs[other][1])]

    def _in_order_of_time(self) -> list[Key]:
        """Rounding must not put a step before one that it follows."""
        starts: dict[Key, Any] = {}
        earlier = {job.name: job.after for job in self._problem.jobs}
        for name in graphlib.TopologicalSorter(earlier).static_order():
            for key in ((name, step) for step in range(1, len(self._jobs[name][1].operations) + 1)):
                starts[key] = max([self._account.rows[key].start, *map(starts.__getitem__, self._after[key])])
        return sorted(starts, key=starts.__getitem__)

    def _new_calendar(
        self, machine: str, worker: str | None, unit: int | None, worker_unit: int | None
    ) -> int:
        hours = self._resources.hours(machine, worker, unit, worker_unit)
        return self.calendars.setdefault(
            hours if hours.shifts or not hours.week else Hours(), len(self.calendars)
        )

    def _take(self, *unit: Hashable) -> int | None:
        before, self._last_on[unit] = self._last_on.get(unit), len(self.steps)
        return before

    def add(self, key: Key) -> None:
        """Call this in the `order`. A wait that follows a calendar is a step of its own, on no unit."""
        self.steps.append(step := self._step(key))
        if hours := self._waits.hours(self._jobs[key[0]][1].operations[key[1] - 1]):
            self.steps[-1], calendar = (
                step._replace(wait=0.0),
                self.calendars.setdefault(hours, len(self.calendars)),
            )
            wait, after = CERTAIN_ZERO._replace(mean=step.wait), (len(self.steps) - 1,)
            self.steps.append(
                Step(step.job, "", wait, 0.0, after, 0.0, True, calendar, None, None, 0.0, 0.0, calendar)
            )
        self._passing_on[key] = len(self.steps) - 1

    def _step(self, key: Key) -> Step:
        row, (number, job), now = self._account.rows[key], self._jobs[key[0]], self._account.now
        operation = job.operations[key[1] - 1]
        way = operation.way_of(row)
        spread = spread_of(self._problem, job, way, self._resources)
        changeover = self._changeovers.get(key)
        is_being_prepared = changeover is not None and self._is_under_way(changeover)
        keeps_its_start = is_being_prepared or row.start < self._account.frozen_until
        step = Step(
            job=number,
            identity=repr(
                (key, [float(self._resources.duration(own, job.quantity)) for own in operation.ways])
            ),
            spread=spread,
            earliest=float(row.start if keeps_its_start else max(self._earliest(job, operation), now)),
            after=tuple(self._passing_on[other] for other in self._after[key]),
            wait=float(operation.wait),
            pausable=operation.pausable or bool(row.interrupted),
            calendar=self._calendar(row.machine, row.worker, row.unit, row.worker_unit),
            on_machine=self._take("machine", row.machine, row.unit or 1) if spread.mean else None,
            on_worker=self._take("worker", row.worker, row.worker_unit or 1)
            if spread.mean and row.worker
            else None,
            setup=float(changeover.time) if changeover else 0.0,
            setup_from=0.0 if is_being_prepared else float(now),
            own_calendar=self._calendar(row.machine, None, row.unit, None),
        )
        if row.start < now:
            return step._replace(spread=CERTAIN_ZERO, earliest=float(row.end), setup=0.0, setup_from=0.0)
        return step

    def _earliest(self, job: Job, operation: Operation) -> Exact:
        if operation.fixed and operation.fixed.start is not None:
            return instant(self._problem.clock, operation.fixed.start)
        return max(instant(self._problem.clock, own) for own in (job.release, operation.release or 0))

    def _is_under_way(self, changeover: Changeover) -> bool:
        """Whether it would be too late for its operation if it began only now."""
        if (now := self._account.now) <= changeover.free:
            return False
        hours = self._resources.hours(changeover.task.row.machine, None, changeover.task.row.unit)
        return OpenTime(hours).between(now, changeover.task.start) < changeover.time


def _last_steps(job: Job) -> list[int]:
    steps = range(1, len(job.operations) + 1)
    followed = {other for step in steps for other in job.predecessors(step)}
    return [step for step in steps if step not in followed]
