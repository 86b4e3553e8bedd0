"""Random mixed graphs, which always have a colouring."""

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_LINKS, MAX_VERTICES, refuse_above
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.colouring.problem import Colouring


class Size(Record):
    vertices: Whole = Field(50, ge=1, le=MAX_VERTICES, description="vertices")
    edge_density: Amount = Field(0.3, le=1, description="the share of all pairs that are edges")
    arc_density: Amount = Field(0, le=1, description="the share that are arcs, along one hidden order")
    groups: Whole = Field(0, ge=0, le=MAX_VERTICES, description="groups, which divide the vertices")
    capacity: Whole = Field(2, ge=1, description="of each group")


def generate(size: Size, seed: int) -> Colouring:
    if size.edge_density + size.arc_density > 1:
        raise InputError("edge_density and arc_density: must not add up to more than 1")
    random, pairs = np.random.default_rng(seed), size.vertices * (size.vertices - 1) // 2
    edges = round(size.edge_density * pairs)
    links = min(edges + round(size.arc_density * pairs), pairs)
    refuse_above(links, MAX_LINKS, "arcs and edges")
    drawn = random.choice(pairs, links, replace=False)
    later = ((1 + np.sqrt(1 + 8 * drawn)) / 2).astype(int)
    ends = 1 + random.permutation(size.vertices)[np.stack([drawn - later * (later - 1) // 2, later], 1)]
    dealt = 1 + random.permutation(size.vertices)
    return Colouring(
        vertices=list(range(1, size.vertices + 1)),
        edges=sorted(np.sort(ends[:edges]).tolist()),
        arcs=sorted(ends[edges:].tolist()),
        groups=[
            {"vertices": sorted(dealt[i :: size.groups].tolist()), "capacity": size.capacity}
            for i in range(min(size.groups, size.vertices))
        ],
    )
