"""Each unit of a machine has the open time for each of its changeovers."""

import functools
from collections import defaultdict
from collections.abc import Iterable

from jaxopt_cells.core.errors import located, shown
from jaxopt_cells.core.schema import Number, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.rows import Changeover, StatedChangeover, StatedSetUp, Task
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.compiled import ANY_FAMILY
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.rules.changeovers import Setup


class Changeovers:
    def __init__(self, plan: Inspection, set_ups: Iterable[SetUp | StatedSetUp], stated: object) -> None:
        """The `set_ups` are those that work which is gone has left behind. `stated` is the plan's list."""
        self._stated = stated
        self._plan = plan
        self._set_ups: dict[tuple[str, int], list[SetUp | StatedSetUp]] = defaultdict(list)
        for own in sorted(set_ups, key=lambda own: own.end, reverse=True):
            self._set_ups[own.machine, own.unit].append(own)
        self._setups: dict[tuple[str | None, str | None, str], Setup] = {}
        for setup in plan.problem.setups:
            self._setups.setdefault((setup.machine, setup.from_, setup.to), setup)

    def checked(self, machine: str, unit: int, queue: list[Task]) -> list[Changeover]:
        found, family = [], self._plan.machines[machine].family
        free: Exact = 0
        set_ups = self._set_ups[machine, unit]
        for task in queue:
            while set_ups and not is_earlier(task.start, exact(set_ups[-1].end)):
                family, free = set_ups[-1].family, max(free, exact(set_ups.pop().end))
            setup = self._setup(machine, family, task.family)
            if setup and setup.forbidden:
                change = f"from the family {shown(family)} to {shown(task.family)}"
                self._plan.faults.add(
                    f"{task.row} changes machine {shown(machine)} {change}, which is forbidden", task.row.key
                )
            elif setup and (time := exact(setup.time or 0)) and not is_earlier(task.start, free):
                room = self._plan.open_time(task.row).between(free, task.start)
                if is_earlier(task.start + room, task.start + time):
                    self._plan.faults.add(
                        f"{task.row} needs a changeover of {plain(time)} on machine {shown(machine)}, "
                        f"which has only {plain(room)} of open time before it",
                        task.row.key,
                    )
                changeover = Changeover(task, family, free, time, setup.worker)
                found.append(changeover._replace(span=self._span(changeover)) if setup.worker else changeover)
            family, free = task.family, task.end
        return found

    @functools.cached_property
    def _listed(self) -> list[StatedChangeover]:
        rows = self._stated if isinstance(self._stated, list) else []
        with located("changeovers"):
            return [parse(StatedChangeover, row) for row in rows]

    @functools.cached_property
    def _by_step(self) -> dict[tuple[str | None, int | None], StatedChangeover]:
        return {(own.job, own.step): own for own in self._listed}

    def _stated_times(self, task: Task, free: Exact) -> tuple[Number | None, Number | None]:
        """Those of the entry for its step, or else of one on its unit in the gap before it."""
        row = task.row
        in_the_gap = (
            own
            for own in self._listed
            if (own.machine, own.unit or 1) == (row.machine, row.unit or 1)
            and own.end is not None
            and is_earlier(free, exact(own.end))
            and not is_earlier(task.start, exact(own.end))
        )
        own = self._by_step.get(row.key) or next(in_the_gap, None)
        return (own.start, own.end) if own else (row.changeover_start, row.changeover_end)

    def _span(self, changeover: Changeover) -> tuple[Exact, Exact] | None:
        plan, (task, _, free, time, worker, _) = self._plan, changeover
        about, (first, last) = f"the changeover before {task.row}", self._stated_times(task, free)
        if first is None or last is None:
            plan.faults.add(
                f'{about} needs {shown(worker)}, so "changeovers" must give its start and end', task.row.key
            )
            return None
        start, end = exact(first), exact(last)
        worked = plan.open_time(task.row, None, worker or "").between(start, end)
        if is_earlier(start, free) or is_earlier(task.start, end):
            gap = f"{plan.told(free)} and {plan.told(task.start)}"
            plan.faults.add(f"{about} does not lie between {gap}", task.row.key)
        elif is_earlier(end + worked, end + time):
            has = f"{plain(worked)} of open time with {shown(worker)}"
            plan.faults.add(f"{about} has {has}, but takes {plain(time)}", task.row.key)
        return start, end

    def _setup(self, machine: str, before: str | None, family: str | None) -> Setup | None:
        for where in (machine, None):
            for origin in (before, ANY_FAMILY) if before != family else (before,):
                if setup := self._setups.get((where, origin, family or "")):
                    return setup
        return None
