"""When a job can go on after a step."""

import functools

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.open_time import OpenTime
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.fields import Fields, Operation
from jaxopt_cells.models.shop.hours import Hours
from jaxopt_cells.models.shop.rules.calendars import calendar_hours


class Waits:
    def __init__(self, problem: Fields) -> None:
        self._calendars = calendar_hours(problem)
        self._open_time = functools.cache(OpenTime)

    def hours(self, operation: Operation) -> Hours | None:
        """Those whose open time counts, if not all time does."""
        hours = self._calendars[operation.wait_calendar]
        return hours if operation.wait and any(hours) else None

    def passed_on(self, operation: Operation, end: Exact) -> Exact:
        if (hours := self.hours(operation)) is None:
            return end + exact(operation.wait)
        return self._open_time(hours).after(end, exact(operation.wait))

    def elapsed(self, operation: Operation, end: Number) -> Number:
        """The wait on the wall clock."""
        return operation.wait and plain(self.passed_on(operation, exact(end)) - exact(end))
