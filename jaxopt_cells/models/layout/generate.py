"""Random plants on a grid, whose products wax and wane."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import MAX_LEGS, MAX_LOCATIONS, MAX_PERIODS, refuse_above
from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.models.layout.problem import Layout

_FORMS = ("triangular", "trapezoidal", "normal", "bell")
_MOST_STOPS = 6


class Size(Record):
    facilities: Whole = Field(12, ge=2, le=MAX_LOCATIONS, description="facilities")
    spare: Whole = Field(0, ge=0, le=MAX_LOCATIONS, description="further locations, at the least")
    periods: Whole = Field(3, ge=1, le=MAX_PERIODS, description="periods")
    products: Whole | None = Field(None, ge=1, description="products: twice the facilities")
    demand: Literal["crisp", "triangular", "trapezoidal", "normal", "bell", "mixed"] = Field(
        "triangular", description="crisp, triangular, trapezoidal, normal, bell or mixed"
    )
    max_move_cost: Whole = Field(
        2000, ge=0, le=10**15, description="move costs are from half of this to this"
    )


def compact_grid(places: int) -> tuple[int, int]:
    """The rows and columns with the fewest spare locations, among shapes that are not far from square."""
    shapes = (
        (rows, -(-places // rows)) for rows in range(math.isqrt(places // 3) + 1, math.isqrt(places) + 1)
    )
    return min(shapes, key=lambda shape: (math.prod(shape), shape[1]), default=(1, places))


def generate(size: Size, seed: int) -> Layout:
    products, random = size.products or 2 * size.facilities, np.random.default_rng(seed)
    refuse_above(products * size.periods * _MOST_STOPS, MAX_LEGS, "stops on routes, over all periods,")
    rows, columns = compact_grid(size.facilities + size.spare)
    names = [f"F{number}" for number in range(1, size.facilities + 1)]

    def demand() -> Any:
        peak = int(100 * 30 ** random.random())
        below, above = (1 + int(peak * share) for share in random.uniform(0.05, [0.3, 0.6]))
        form = _FORMS[random.integers(len(_FORMS))] if size.demand == "mixed" else size.demand
        forms = {
            "triangular": [peak - below, peak, peak + above],
            "trapezoidal": [peak - below, peak, peak + below, peak + below + above],
            "normal": {"centre": peak, "sigma": below},
            "bell": {"centre": peak, "width": below, "slope": 2},
        }
        return peak if form == "crisp" else {form: forms[form]}

    return Layout(
        grid={"rows": rows, "columns": columns},
        facilities=[
            {"name": name, "move_cost": random.integers(size.max_move_cost // 2, size.max_move_cost + 1)}
            for name in names
        ],
        products=[
            {
                "name": f"P{number}",
                "route": [
                    names[i] for i in random.permutation(len(names))[: random.integers(2, _MOST_STOPS + 1)]
                ],
                "demand": [demand() for _ in range(size.periods)],
            }
            for number in range(1, products + 1)
        ],
    )
