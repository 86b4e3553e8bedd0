"""A plan as it is stated, and as the checker has found it."""

from typing import NamedTuple

from pydantic import BaseModel, StrictBool

from jaxopt_cells.core.schema import Amount, Name, Whole
from jaxopt_cells.models.scheduling.time_rules import TimedOperation
from jaxopt_cells.models.shop.clock import Exact


class Row(TimedOperation):
    unit: Whole | None = None
    worker: Name | None = None
    worker_unit: Whole | None = None
    interrupted: StrictBool | None = None
    """It had begun when its resource closed, so it pauses even if it should not."""
    actual_end: StrictBool | None = None
    """It had begun, and its end was reported, so its time in the problem does not count."""


class StatedSetUp(BaseModel):
    machine: Name
    unit: Whole = 1
    family: Name | None = None
    end: Amount


class Replanned(BaseModel):
    now: Amount
    frozen_until: Amount = 0
    set_ups: list[StatedSetUp] = []


class Schedule(BaseModel):
    operations: list[Row]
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


class Changeover(NamedTuple):
    task: Task
    before: str | None
    free: Exact
    """When the unit's previous task ended."""
    time: Exact


class CheckedPlan(NamedTuple):
    rows: dict[tuple[str, int], Row]
    tasks: list[Task]
    finish: dict[str, Exact]
    tardiness: dict[str, Exact]
    """Of the jobs that have a due date."""
    changeovers: list[Changeover]
    terms: dict[str, Exact]
    now: Exact
    frozen_until: Exact
    """Both are 0 unless the plan was made again."""
    samples: int | None = None
