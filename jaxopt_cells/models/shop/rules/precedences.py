"""A step follows the one before, or those that it names. A job may follow other jobs."""

from typing import Annotated

from pydantic import BeforeValidator

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Name, Record, whole
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Rule


def _step(value: object) -> int | str:
    return value if isinstance(value, str) else whole(value)


class JobKeys(Record):
    after: tuple[Name, ...] = ()


class OperationKeys(Record):
    after: tuple[Annotated[int | str, BeforeValidator(_step)], ...] | None = None


def _job(keys: JobKeys, order: Order, _: Resources) -> None:
    order.after = tuple(dict.fromkeys(keys.after))


def _operation(keys: OperationKeys, step: Step, order: Order, _: Resources) -> None:
    if keys.after is None:
        step.after = (len(order.steps) - 1,) if order.steps else ()
    else:
        step.after = tuple(dict.fromkeys(_earlier_step(entry, order) for entry in keys.after))


def _earlier_step(entry: int | str, order: Order) -> int:
    if isinstance(entry, str) and order.step_names.count(entry) > 1:
        raise InputError(f"after: several steps are named {shown(entry)}")
    if isinstance(entry, str) and entry in order.step_names[: len(order.steps)]:
        return order.step_names.index(entry)
    if isinstance(entry, int) and 1 <= entry <= len(order.steps):
        return entry - 1
    raise InputError(f"after: {shown(entry)} is neither the number nor the name of an earlier step")


RULE = Rule(
    job=_job,
    operation=_operation,
    roles={
        Primitive.BRANCHES: ("after", "after_steps"),
        Primitive.JOB_ARCS: ("after", "parent", "bom"),
        Primitive.ASSEMBLIES: ("after", "parent", "bom", "assembly_time"),
    },
)
