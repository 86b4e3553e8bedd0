"""What the floor reports of an operation. `shop/progress/` makes a shop of the work that is left."""

from pydantic import Field, StrictBool

from jaxopt_cells.core.schema import Amount, Name, Record, Whole
from jaxopt_cells.models.shop.clock import Instant


class Progress(Record):
    """Without any key, it reports that the operation has not begun."""

    start: Instant | None = None
    machine: Name | None = None
    unit: Whole | None = Field(default=None, ge=1)
    end: Instant | None = None
    remaining: Amount | None = None
    begun: StrictBool = False
    """It is under way, even if nothing else says so, or its expected end has passed."""

    @property
    def has_begun(self) -> bool:
        stated = (self.start, self.machine, self.unit, self.end)
        return self.begun or self.remaining == 0 or any(own is not None for own in stated)


class OperationKeys(Record):
    progress: Progress | None = None
