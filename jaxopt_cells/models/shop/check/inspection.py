"""What the checks of all rules share: the resources, their open time, and the faults found so far."""

import functools

from jaxopt_cells.core.faults import Faults
from jaxopt_cells.models.shop.check.open_time import OpenTime
from jaxopt_cells.models.shop.check.rows import Row
from jaxopt_cells.models.shop.clock import Exact, told
from jaxopt_cells.models.shop.fields import Fields, resources_of
from jaxopt_cells.models.shop.rules.calendars import calendar_hours, hours_of

_ROUNDING = 1e-14


def is_earlier(a: Exact, b: Exact) -> bool:
    """Whole numbers compare exactly, and others to the rounding of a float."""
    if a >= b or (isinstance(a, int) and isinstance(b, int)):
        return a < b
    return b - a > _ROUNDING * min(abs(float(a)), abs(float(b)))


class Inspection:
    def __init__(self, problem: Fields) -> None:
        self.problem, (self.machines, self.workers) = problem, resources_of(problem)
        self.calendars, self.faults = calendar_hours(problem), Faults()
        self.told = functools.partial(told, problem.clock)
        self.open_time = functools.cache(self._open_time)

    def _open_time(self, machine: str, worker: str | None) -> OpenTime:
        hours = hours_of(self.problem.clock, self.calendars, self.machines[machine])
        if worker is not None:
            hours = hours.together_with(hours_of(self.problem.clock, self.calendars, self.workers[worker]))
        return OpenTime(hours)

    def too_early(self, row: Row, event: str, *others: tuple[str, int]) -> None:
        self.faults.add(f"{row} starts at {self.told(row.start)}, before {event}", row.key, *others)
