"""A workshop as the tables of the kernels."""

from typing import Any

import numpy as np

from jaxopt_cells.devices.padding import lists_of, padded, power_of_two
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_kernels.cell_formation import anneal, dense, score
from jaxopt_kernels.loops.best import COPY_WIDTH

_HIGHEST_LOAD = 2**30
POINTS = 2**28
"""What the annealer gives for the most utilisation that there can be."""


def rules_of(shop: Workshop) -> score.Rules:
    return score.Rules(shop.cells, shop.limit, shop.efficacy)


def workshop_of(shop: Workshop, real: Any = np.float32) -> score.Workshop:
    rate, capacity, unit = shop.whole_rates(_HIGHEST_LOAD)
    whole = (np.array(table, np.int32) for table in ([shop.machine_of, shop.part_of], rate, capacity))
    return score.Workshop._make([*whole, (unit / shop.service / shop.machines).astype(real)])


def demand_of(shop: Workshop, tables: score.Workshop) -> Any:
    """By machine and part: the part's whole rate where it visits, or 0."""
    demand = np.zeros((shop.machines, shop.parts), np.int32)
    demand[shop.machine_of, shop.part_of] = tables.rate[shop.part_of]
    return demand


def dense_shop_of(shop: Workshop) -> dense.DenseArrays:
    tables = workshop_of(shop)
    queues = (
        None if shop.efficacy else dense.Queues(tables.capacity, tables.worth * np.float32(shop.machines))
    )
    lanes = np.arange(shop.cells, dtype=np.int32)
    return dense.DenseArrays._make([demand_of(shop, tables), queues, np.int32(shop.limit), lanes])


def annealer_of(shop: Workshop) -> anneal.CellArrays:
    _, rate, capacity, worth = workshop_of(shop, float)
    totals = np.bincount(shop.machine_of, np.asarray(rate)[shop.part_of], shop.machines)
    points = worth * POINTS / (np.minimum(totals, capacity) @ worth or 1)
    genes, machines = power_of_two(shop.machines + shop.parts, COPY_WIDTH), power_of_two(shop.machines)
    ends = np.stack([shop.machine_of, shop.machines + shop.part_of])
    first, neighbour, owner = lists_of(ends.ravel(), ends[::-1].ravel(), genes)
    tables: dict[str, Any] = {
        name: np.uint32(getattr(shop, name)) for name in ("machines", "parts", "cells")
    } | {
        "limit": np.int32(shop.limit),
        "visits": np.int32(len(shop.part_of)),
        "rate": padded([0] * shop.machines + rate.tolist(), genes, np.int32),
        "capacity": padded(capacity, machines, np.int32),
        "worth": padded(np.minimum(points, 2**30), machines, np.float32),
        "most_excess": np.float32(4 * POINTS / shop.machines),
        "lanes": np.arange(power_of_two(shop.cells, 8), dtype=np.int32),
    }
    return anneal.CellArrays(first=first, neighbour=neighbour, owner=owner, **tables)
