"""Operations of one family may share a unit of an oven, if they start and end together and it has room."""

from typing import Annotated, Any

from pydantic import Field

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resource, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class MachineKeys(Record):
    batch: Annotated[Amount | None, Column("batch", "amount")] = Field(default=None, gt=0)


class JobKeys(Record):
    size: Annotated[Amount, Column("size", "amount")] = 1


def _machine(keys: MachineKeys, machine: Resource, _: Resources) -> None:
    machine.batch = None if keys.batch is None else exact(keys.batch)


def _job(keys: JobKeys, order: Order, _: Resources) -> None:
    order.size = exact(keys.size)


def _operation(_: Any, step: Step, order: Order, resources: Resources) -> None:
    """An oven that is too small is no option."""
    for mode in list(step.modes):
        batch = resources.machines[mode.machine].batch if mode.machine and mode.time else None
        if batch is not None and batch < order.size:
            if len(step.modes) == 1:
                raise InputError(
                    f"the job's size is {plain(order.size)}, but the batch of "
                    f"{shown(mode.machine)} is {plain(batch)}"
                )
            step.modes.remove(mode)


RULE = Rule(
    machine=_machine,
    job=_job,
    operation=_operation,
    only_with=("batch",),
    roles={Primitive.BATCHES: ("batch",)},
)
