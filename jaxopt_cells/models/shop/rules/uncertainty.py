"""Times may vary and machines fail. A criterion says which plan then counts as the best."""

from typing import Annotated

from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CV
from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.models.shop.compiled import Resource, Resources
from jaxopt_cells.models.shop.rules.rule import Column, Rule
from jaxopt_cells.models.uncertain.criterion import Criterion


class ShopKeys(Record):
    criterion: Criterion | None = None
    cv: Amount | None = Field(None, le=MAX_CV)


class MachineKeys(Record):
    mtbf: Annotated[Amount | None, Column("mtbf", "duration")] = Field(default=None, gt=0)
    mttr: Annotated[Amount | None, Column("mttr", "duration")] = None


def _machine(keys: MachineKeys, machine: Resource, _: Resources) -> None:
    if (keys.mtbf is None) != (keys.mttr is None):
        given, lacking = ("mtbf", "mttr") if keys.mttr is None else ("mttr", "mtbf")
        raise InputError(f'has an "{given}", but no "{lacking}"')
    machine.failure_rate, machine.mttr = 1 / keys.mtbf if keys.mtbf else 0.0, float(keys.mttr or 0)


RULE = Rule(machine=_machine)
