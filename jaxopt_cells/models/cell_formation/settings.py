"""The setting that every algorithm of this model has."""

from typing import Any

from pydantic import Field

from jaxopt_cells.core.schema import Record
from jaxopt_cells.models.cell_formation.problem import CellFormation


class Breakdowns(Record):
    breakdowns: bool = Field(True, description="false designs as if no machine ever failed")


def restated(problem: CellFormation, settings: Any) -> CellFormation:
    if settings.breakdowns or not any(machine.mttr for machine in problem.machines):
        return problem
    machines = tuple(machine.model_copy(update={"mtbf": None, "mttr": None}) for machine in problem.machines)
    return problem.model_copy(update={"machines": machines})
