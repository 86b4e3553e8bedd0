"""The shape of a colouring. Keys that other tools add to one are ignored."""

from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.schema import Name, Solution, Whole


class Colours(BaseModel):
    colours: dict[Name, Whole]


def rows(solution: Solution) -> list[dict[str, Any]]:
    colours = Colours.model_validate(solution).colours
    return [{"vertex": vertex, "colour": colour} for vertex, colour in colours.items()]
