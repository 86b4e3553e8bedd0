"""A machine or a worker may have several like units, each of which does one thing at a time."""

from typing import Annotated

from pydantic import Field

from jaxopt_cells.core.limits import MAX_UNITS
from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.models.shop.compiled import Primitive, Resource, Resources
from jaxopt_cells.models.shop.rules.rule import Column, Rule


class ResourceKeys(Record):
    count: Annotated[Whole, Column("count", "whole", is_usual=True)] = Field(default=1, ge=1, le=MAX_UNITS)


def _resource(keys: ResourceKeys, resource: Resource, _: Resources) -> None:
    resource.count = keys.count


RULE = Rule(resource=_resource, roles={Primitive.UNITS: ("count",)})
