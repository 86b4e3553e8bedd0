"""An option may have a price, such as for energy or for subcontracting."""

from typing import Annotated, Any

from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.compiled import Order, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class OptionKeys(Record):
    cost: Annotated[Amount, Column("cost", "amount")] = 0


def _operation(keys: Any, step: Step, _: Order, __: Resources) -> None:
    for mode, way in zip(step.modes, keys.ways, strict=True):
        mode.cost = exact(way.cost)


RULE = Rule(operation=_operation, only_with=("cost",))
