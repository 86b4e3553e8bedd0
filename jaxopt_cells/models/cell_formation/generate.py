"""Random workshops. In about a third of the machines the total load passes the effective rate."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.models.cell_formation.problem import CellFormation, refuse_large_matrix


class Size(Record):
    parts: Whole = Field(11, ge=1, description="parts, each visiting 2 to 5 machines")
    machines: Whole = Field(8, ge=1, description="machines")
    cells: Whole | None = Field(None, ge=1, description="the root of the machines; for efficacy, any number")
    max_machines_per_cell: Whole | None = Field(
        None, ge=1, description="one more than an even share; for efficacy, any number"
    )
    objective: Literal["utilisation", "efficacy"] = Field(
        "utilisation", description="utilisation or efficacy"
    )


def generate(size: Size, seed: int) -> CellFormation:
    refuse_large_matrix(size.machines, size.parts)
    random = np.random.default_rng(seed)
    stops = np.minimum(random.integers(2, 6, size.parts), size.machines)
    routes = [np.sort(random.choice(size.machines, count, replace=False)) for count in stops]
    machines: list[dict[str, Any]] = [{"name": number + 1} for number in range(size.machines)]
    parts: list[dict[str, Any]] = [
        {"name": n, "machines": (route + 1).tolist()} for n, route in enumerate(routes, 1)
    ]
    cells, limit = size.cells, size.max_machines_per_cell
    if size.objective == "utilisation":
        cells = cells or max(round(math.sqrt(size.machines)), -(-size.machines // (limit or size.machines)))
        limit = limit or -(-size.machines // cells) + 1
        load = np.zeros(size.machines)
        for part, route in zip(parts, routes, strict=True):
            part["arrival_rate"] = round(random.uniform(0.5, 3), 2)
            load[route] += part["arrival_rate"]
        for machine, total in zip(machines, load, strict=True):
            mtbf, mttr = int(random.integers(80, 301)), int(random.integers(5, 31))
            rate = max(total * random.uniform(0.7, 1.6), 3.1) * (mtbf + mttr) / mtbf
            machine |= {"service_rate": round(rate, 2), "mtbf": mtbf, "mttr": mttr}
    return CellFormation(
        objective=size.objective, cells=cells, max_machines_per_cell=limit, machines=machines, parts=parts
    )
