"""The shape of a layout plan. Keys that other tools add to one are ignored."""

from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.schema import Name, Solution, Whole


class Placement(BaseModel):
    periods: list[dict[Name, Whole]]


def rows(solution: Solution) -> list[dict[str, Any]]:
    return [
        {"period": period, "facility": facility, "location": location}
        for period, places in enumerate(Placement.model_validate(solution).periods, 1)
        for facility, location in places.items()
    ]
