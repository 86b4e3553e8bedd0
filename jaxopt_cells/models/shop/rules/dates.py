"""A job or a step starts no sooner than its release. A job has a due date, and must keep its deadline."""

from typing import Annotated

from jaxopt_cells.core.schema import Amount, Number, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import Exact, Instant, instant
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule, under


class JobKeys(Record):
    release: Instant = 0
    due: Instant | None = None
    deadline: Instant | None = None
    weight: Amount = 1


class OperationKeys(Record):
    release: Annotated[Instant | None, Column("step_release", "instant")] = None


def _operation(keys: OperationKeys, step: Step, _: Order, resources: Resources) -> None:
    if keys.release is not None:
        with under("release"):
            step.release = max(instant(resources.clock, keys.release), 0)


def _job(keys: JobKeys, order: Order, resources: Resources) -> None:
    def time(key: str, value: Number | str) -> Exact:
        if not isinstance(value, str):
            return exact(value)
        with under(key):
            return instant(resources.clock, value, ends=key != "release")

    order.release, order.weight = max(time("release", keys.release), 0), exact(keys.weight)
    order.due = None if keys.due is None else time("due", keys.due)
    order.deadline = None if keys.deadline is None else time("deadline", keys.deadline)


RULE = Rule(
    job=_job,
    operation=_operation,
    only_with=("release",),
    roles={
        Primitive.OTHER_OBJECTIVES: ("due",),
        Primitive.DEADLINES: ("deadline",),
        Primitive.STEP_RELEASES: ("step_release",),
    },
)
