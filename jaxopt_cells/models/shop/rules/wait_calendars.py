"""A wait may count only the open time of a calendar, as a supplier's working days do."""

from typing import Annotated

from jaxopt_cells.core.schema import Name, Record
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.calendars import named_hours
from jaxopt_cells.models.shop.rules.rule import Column, Rule, under


class OperationKeys(Record):
    wait_calendar: Annotated[Name | None, Column("wait_calendar", "name")] = None


def _operation(keys: OperationKeys, step: Step, _: Order, resources: Resources) -> None:
    if keys.wait_calendar is not None:
        with under("wait_calendar"):
            hours = named_hours(keys.wait_calendar, resources)
        step.lag_hours = hours if step.lag and any(hours) else None


RULE = Rule(
    operation=_operation,
    only_with=("wait_calendar",),
    roles={Primitive.LAGS_IN_CALENDARS: ("wait_calendar",)},
)
