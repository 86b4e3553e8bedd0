"""A plan as it is stated, and as the checker has found it."""

from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, StrictBool

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Amount, Finite, Name, Whole
from jaxopt_cells.models.scheduling.time_rules import TimedOperation
from jaxopt_cells.models.shop.clock import Exact


class Row(TimedOperation):
    machine: Name | None = None  # type: ignore[assignment]
    option: Whole | None = None
    """Its number, where the machine and the worker do not tell."""
    changeover_start: Finite | None = None
    changeover_end: Finite | None = None
    """Of one that needs a worker, in a plan without `changeovers`."""
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None
    interrupted: StrictBool | None = None
    """It had begun when its resource closed, so it pauses even if it should not."""
    actual_end: StrictBool | None = None
    """It had begun, and its end was reported, so its time in the problem does not count."""
    progress: Literal["finished", "running"] | None = None
    """For work of which the problem reports that it has begun."""


class StatedSetUp(BaseModel):
    machine: Name
    unit: Whole = 1
    family: Name | None = None
    end: Amount


class StatedChangeover(BaseModel):
    job: Name | None = None
    step: Whole | None = None
    machine: Name | None = None
    unit: Whole | None = None
    start: Finite | None = None
    end: Finite | None = None


class LotRow(Row):
    step_name: str

    def __str__(self) -> str:
        return f"job {shown(self.job)} {self.step_name}"


class Replanned(BaseModel):
    now: Amount
    frozen_until: Amount = 0
    set_ups: list[StatedSetUp] = []


class Schedule(BaseModel):
    operations: list[Row]
    changeovers: Any = None
    """They are read only if one needs a worker."""
    replanned: Replanned | None = None
    samples: Whole | None = None
    """As many as a result's objective was estimated from."""


class Task(NamedTuple):
    """A row that holds its resources, with exact times."""

    start: Exact
    end: Exact
    row: Row
    family: str | None
    time: Exact
    way: Any = None
    """Its option."""
    unattended_from: Exact = 0
    """Its start, or when its `setup_worker` is free again."""
    may_pause: bool = True
    is_as_reported: bool = False


class Changeover(NamedTuple):
    task: Task
    before: str | None
    free: Exact
    """When the unit's previous task left it."""
    time: Exact
    worker: str | None = None
    span: tuple[Exact, Exact] | None = None
    """When the worker does it."""


class CheckedPlan(NamedTuple):
    rows: dict[tuple[str, int], Row]
    tasks: list[Task]
    """Those that hold a machine. The longest of an oven's load stands for all."""
    finish: dict[str, Exact]
    tardiness: dict[str, Exact]
    """Of the jobs that have a due date."""
    changeovers: list[Changeover]
    terms: dict[str, Exact]
    now: Exact
    frozen_until: Exact
    """Both are 0 unless the plan was made again."""
    held_until: dict[tuple[str, int], Exact]
    """For the rows that block their machine beyond their end."""
    samples: int | None = None
