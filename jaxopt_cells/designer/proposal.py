"""All that the stages have found. A stage that was not reached is None."""

from dataclasses import dataclass
from functools import cached_property

from jaxopt_cells.api.outcome import Outcome
from jaxopt_cells.api.result import Result
from jaxopt_cells.designer.cells import Cells
from jaxopt_cells.designer.floor import Floor
from jaxopt_cells.designer.problems import Lot
from jaxopt_cells.designer.today import Costs, Today, costs_of
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.views.agenda import Agenda

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Proposal:
    work: Workload
    cells: Cells
    cells_result: Result
    lots: list[Lot]
    floor: Floor | None
    today: Today | None
    schedule: Result | None = None
    risk: Outcome | None = None
    schedule_today: Result | None = None
    is_interrupted: bool = False

    @cached_property
    def costs(self) -> Costs | None:
        return self.floor and costs_of(self.work, self.cells.routing, self.floor.placed.places)

    @cached_property
    def agenda(self) -> Agenda | None:
        return self.schedule._agenda() if self.schedule else None

    @property
    def pays(self) -> bool | None:
        """Whether handling and moving together cost less than today's handling, over all periods."""
        if self.today is None or self.costs is None:
            return None
        return self.costs.total < self.today.costs.total * (1 - _ROUNDING)

    @property
    def results(self) -> dict[str, Result]:
        """By the name of their files."""
        stages = {
            "cells": self.cells_result,
            "layout": self.floor and self.floor.result,
            "schedule": self.schedule,
        }
        return {name: result for name, result in stages.items() if result is not None}
