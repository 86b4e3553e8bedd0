"""What the checks of all rules share: the resources, their open time, and the faults found so far."""

import functools
from typing import Any

from jaxopt_cells.core.faults import Faults
from jaxopt_cells.models.shop.check.open_time import OpenTime
from jaxopt_cells.models.shop.check.rows import Row
from jaxopt_cells.models.shop.clock import Exact, told
from jaxopt_cells.models.shop.fields import Fields, Worker, resources_of, tools_of
from jaxopt_cells.models.shop.hours import Hours
from jaxopt_cells.models.shop.rules.calendars import calendar_hours, hours_of

_ROUNDING = 1e-14


def is_earlier(a: Exact, b: Exact) -> bool:
    """Whole numbers compare exactly, and others to the rounding of a float."""
    if a >= b or (isinstance(a, int) and isinstance(b, int)):
        return a < b
    return b - a > _ROUNDING * min(abs(float(a)), abs(float(b)))


def needed(way: Any) -> dict[str, int]:
    return {name: count for name, count in (way.needs or {}).items() if count}


class Inspection:
    def __init__(self, problem: Fields, now: Exact) -> None:
        self.now = now
        self.problem, (self.machines, self.workers) = problem, resources_of(problem)
        self.calendars, self.faults = calendar_hours(problem), Faults()
        self.told = functools.partial(told, problem.clock)
        self._has_unlike_units = any(own.units for own in (*problem.machines, *problem.workers))
        self._open_time = functools.cache(self._new_open_time)

    @functools.cached_property
    def counted(self) -> dict[str, Worker]:
        """The workers and the tools."""
        return tools_of(self.problem, self.machines | self.workers) | self.workers

    def open_time(self, row: Row, way: Any = None, *others: str) -> OpenTime:
        """Of the row's machine. With its option, also of its worker and its needs. And of the `others`."""
        unit, worker_unit = (row.unit, row.worker_unit) if self._has_unlike_units else (None, None)
        if way is None:
            return self._open_time(row.machine, unit, None, None, *others)
        others = (*others, *needed(way)) if way.needs else others
        return self._open_time(row.machine, unit, row.worker, worker_unit, *others)

    def _new_open_time(
        self, machine: str | None, unit: int | None, worker: str | None, worker_unit: int | None, *others: str
    ) -> OpenTime:
        named = [(self.machines.get(machine or ""), unit), (self.workers.get(worker or ""), worker_unit)]
        hours = Hours()
        for owner, number in (*named, *((self.counted[name], 1) for name in others)):
            if owner is not None:
                own = owner.units[(number or 1) - 1 :][:1]
                hours = hours.together_with(hours_of(self.problem.clock, self.calendars, owner, *own))
        return OpenTime(hours)

    def too_early(self, row: Row, event: str, *others: tuple[str, int]) -> None:
        self.faults.add(f"{row} starts at {self.told(row.start)}, before {event}", row.key, *others)
