"""After a step, its job waits before it goes on or is finished. That holds no resource."""

from typing import Annotated

from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class OperationKeys(Record):
    wait: Annotated[Amount, Column("wait", "duration", is_usual=True)] = 0


def _operation(keys: OperationKeys, step: Step, _: Order, __: Resources) -> None:
    step.lag = exact(keys.wait)


RULE = Rule(operation=_operation, only_with=("wait",), roles={Primitive.LAGS: ("wait",)})
