"""A unit of a machine needs time to change from one family to another."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from jaxopt_cells.core.errors import InputError, located, unknown
from jaxopt_cells.core.schema import Amount, Name, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.compiled import (
    ANY_FAMILY,
    Changeover,
    Order,
    Primitive,
    Resource,
    Resources,
    Step,
)
from jaxopt_cells.models.shop.rules.needs import counted
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class Setup(Record):
    machine: Name | None = None
    from_: Name | None = Field(None, alias="from")
    to: Name
    time: Amount | None = None
    worker: Name | None = None
    forbidden: StrictBool = False

    @model_validator(mode="after")
    def _has_a_time(self) -> Self:
        if self.time is None and not self.forbidden:
            raise ValueError('needs a "time", unless it is "forbidden"')
        return self


class ShopKeys(Record):
    setups: tuple[Setup, ...] = ()


class MachineKeys(Record):
    family: Annotated[Name | None, Column("family", "name", is_usual=True)] = None


class JobKeys(Record):
    family: Name | None = None


class OperationKeys(Record):
    family: Annotated[Name | None, Column("step_family", "name", is_usual=True)] = None


def _shop(keys: ShopKeys, resources: Resources) -> None:
    """The first entry for a pair counts."""
    for number, setup in enumerate(keys.setups, 1):
        if setup.machine is not None and setup.machine not in resources.machines:
            raise InputError(
                f"setups #{number}, machine: {unknown('machine', setup.machine, resources.machines)}"
            )
        if setup.to == ANY_FAMILY:
            raise InputError(f'setups #{number}, to: must name a family; "{ANY_FAMILY}" is for "from" only')
        if setup.worker is not None:
            with located(f"setups #{number}, worker"):
                counted(setup.worker, resources)
        changeover = Changeover(exact(setup.time or 0), setup.worker, setup.forbidden)
        resources.changeovers.setdefault((setup.machine, setup.from_, setup.to), changeover)


def _machine(keys: MachineKeys, machine: Resource, _: Resources) -> None:
    machine.family = keys.family


def _job(keys: JobKeys, order: Order, _: Resources) -> None:
    order.family = keys.family


def _operation(keys: OperationKeys, step: Step, order: Order, _: Resources) -> None:
    if ANY_FAMILY in (keys.family, order.family):
        raise InputError(f'"{ANY_FAMILY}" cannot be the name of a family')
    step.family = keys.family or order.family


RULE = Rule(
    links=_shop,
    machine=_machine,
    job=_job,
    operation=_operation,
    only_with=("family",),
    roles=dict.fromkeys(
        [Primitive.CHANGEOVERS, Primitive.FORBIDDEN, Primitive.CHANGEOVER_WORKERS], ("setups",)
    ),
)
