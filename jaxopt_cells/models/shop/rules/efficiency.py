"""A machine may be slower or faster than the stated times assume. Its changeovers are not."""

from typing import Annotated

from pydantic import Field

from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.compiled import Resource, Resources
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class MachineKeys(Record):
    efficiency: Annotated[Amount, Column("efficiency", "share")] = Field(default=1, gt=0)


def _machine(keys: MachineKeys, machine: Resource, _: Resources) -> None:
    machine.speed = exact(keys.efficiency)


RULE = Rule(machine=_machine)
