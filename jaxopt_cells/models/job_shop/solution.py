"""The shape of a schedule. Keys that other tools add to one are ignored."""

from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Finite, Name, Solution, Whole
from jaxopt_cells.models.scheduling.time_rules import TimedOperation


class TimedAssembly(BaseModel):
    product: Name
    station: Whole
    start: Finite
    end: Finite

    @property
    def key(self) -> str:
        return self.product

    def __str__(self) -> str:
        return f"the assembly of {shown(self.product)}"


class Schedule(BaseModel):
    operations: list[TimedOperation]
    assemblies: list[TimedAssembly] = []


def rows(solution: Solution) -> list[dict[str, Any]]:
    """One table row for each operation, then one for each assembly."""
    schedule = Schedule.model_validate(solution)
    table = [operation.model_dump() for operation in schedule.operations]
    if not schedule.assemblies:
        return table
    blank = dict.fromkeys(["job", "step", "machine", "product", "station"])
    return [blank | row for row in table + [assembly.model_dump() for assembly in schedule.assemblies]]
