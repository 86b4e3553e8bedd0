"""A job's quantity may be split into lots, which go their own ways. `shop/lots.py` gives each its steps."""

from typing import Annotated

from pydantic import Field

from jaxopt_cells.core.limits import MAX_OPERATIONS
from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.models.shop.rules.rule import Column


class JobKeys(Record):
    lots: Annotated[Whole, Column("lots", "whole")] = Field(default=1, ge=1, le=MAX_OPERATIONS)
