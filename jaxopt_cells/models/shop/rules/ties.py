"""The steps that follow one may have to start soon, may free its machine only then, or may overlap it."""

from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field, StrictBool

from jaxopt_cells.core.schema import Amount, Record
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import whole_if_it_is
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule
from jaxopt_cells.models.uncertain.amounts import exact_mean


class OperationKeys(Record):
    max_wait: Annotated[Amount | None, Column("max_wait", "duration")] = None
    blocks: Annotated[StrictBool, Column("blocks", "yes or no")] = False
    transfer: Annotated[Amount | None, Column("transfer", "pieces")] = Field(default=None, gt=0)


def _operation(keys: Any, step: Step, order: Order, resources: Resources) -> None:
    step.max_lag, step.blocks = None if keys.max_wait is None else exact(keys.max_wait), keys.blocks
    if keys.transfer is not None and keys.transfer < order.quantity:
        step.transfer = exact(keys.transfer)
    if step.transfer or any(order.steps[number].transfer for number in step.after):
        for mode, way in zip(step.modes, keys.ways, strict=True):
            mode.time_each = whole_if_it_is(Fraction(exact_mean(way.time_each)) / resources.speed(way))


RULE = Rule(
    operation=_operation,
    only_with=("max_wait", "blocks", "transfer"),
    roles={
        Primitive.MAX_LAGS: ("max_wait",),
        Primitive.BLOCKING: ("blocks",),
        Primitive.TRANSFERS: ("transfer",),
    },
)
