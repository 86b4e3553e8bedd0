"""When a job can go on after a step."""

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.clock import Exact, Hours
from jaxopt_cells.models.shop.fields import Fields, Operation
from jaxopt_cells.models.shop.rules.calendars import calendar_hours


class Waits:
    def __init__(self, problem: Fields) -> None:
        self._calendars = calendar_hours(problem)

    def hours(self, operation: Operation) -> Hours | None:
        """Those whose open time counts, if not all time does."""
        return None

    def passed_on(self, operation: Operation, end: Exact) -> Exact:
        return end + exact(operation.wait)

    def elapsed(self, operation: Operation, end: Number) -> Number:
        """The wait on the wall clock."""
        return operation.wait and plain(self.passed_on(operation, exact(end)) - exact(end))
