"""A resource may have several units, each of which does one thing at a time and may have its own hours."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from jaxopt_cells.core.errors import located
from jaxopt_cells.core.limits import MAX_UNITS
from jaxopt_cells.core.schema import Whole
from jaxopt_cells.models.shop.compiled import Primitive, Resource, Resources
from jaxopt_cells.models.shop.rules import calendars
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class ResourceKeys(calendars.ResourceKeys):
    count: Annotated[Whole, Column("count", "whole", is_usual=True)] = Field(default=1, ge=1, le=MAX_UNITS)
    units: tuple[calendars.ResourceKeys, ...] = Field(default=(), max_length=MAX_UNITS)

    @model_validator(mode="after")
    def _has_one_count(self) -> Self:
        if self.units and self.count not in (1, len(self.units)):
            raise ValueError(f'has a "count" of {self.count}, but {len(self.units)} "units"')
        return self

    @property
    def unit_count(self) -> int:
        return len(self.units) or self.count


def _resource(keys: ResourceKeys, resource: Resource, resources: Resources) -> None:
    resource.count, hours = keys.unit_count, []
    for number, unit in enumerate(keys.units, 1):
        with located(f"units #{number}"):
            calendars.named_hours(unit.calendar, resources)
            hours.append(calendars.hours_of(resources.clock, resources.calendars, keys, unit))
    if hours:
        resource.hours, resource.unit_hours = hours[0], tuple(hours) if len(set(hours)) > 1 else ()


RULE = Rule(resource=_resource, roles={Primitive.UNITS: ("count",), Primitive.UNIT_CALENDARS: ("unit",)})
