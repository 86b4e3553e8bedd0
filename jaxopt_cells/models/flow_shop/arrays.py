"""From a shop to the tables of its kernels."""

from collections.abc import Callable
from itertools import accumulate
from typing import Any

import numpy as np

from jaxopt_cells.core.schema import Number
from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.flow_shop.numbered import GENERAL, FlowData
from jaxopt_kernels.flow_shop import shop as kernel
from jaxopt_kernels.flow_shop.grid import Cells


def tables_of(
    shop: FlowData, dtype: Any = np.int32, time: Callable[[int], Number] = int, group: int = 0
) -> kernel.FlowArrays:
    """With lengths that are powers of two. `time` turns ticks into the kernel's unit.

    With a `group`, routes are filled up to whole groups, and an empty one visits a spare machine.
    """
    routes = [route or [(shop.machines, 0)] for route in shop.routes] if group else shop.routes
    routes = [route + [(route[-1][0], 0)] * (-len(route) % group) for route in routes] if group else routes
    machines = max([shop.machines, *(route[-1][0] + 1 for route in routes if route)])

    def table(values: Any, dtype: Any = np.uint32, least: int = 1024) -> Any:
        return padded(values, power_of_two(len(values) - 1, least), dtype)

    stride = len(shop.families) + 1
    own = sorted({machine for machine, _, _ in shop.setups} - {GENERAL})
    layers = {machine: i for i, machine in enumerate([GENERAL, *own])}
    # Without setups a stride of 0 makes one row of zeros serve every pair.
    setups = np.zeros((len(layers), stride if shop.setups else 1, stride), dtype)
    for (machine, earlier, later), ticks in sorted(shop.setups.items()):  # general ones first
        setups[slice(None) if machine == GENERAL else layers[machine], earlier, later] = time(ticks)
    setups = np.pad(setups, ((0, 1), (0, 0), (0, 0))) if machines > shop.machines else setups
    layers[shop.machines] = len(setups) - 1
    return kernel.FlowArrays(
        machine=table([machine for route in routes for machine, _ in route]),
        time=table([time(ticks) for route in routes for _, ticks in route], dtype),
        first_operation=table([0, *accumulate(map(len, routes))]),
        family=table(shop.family_of),
        first_plan=table([shop.first_plan[part] for part in shop.part_of]),
        plans=table([len(shop.plans(part)) for part in shop.part_of]),
        first_part=table(shop.first_part),
        setups=table(setups.ravel(), dtype),
        layer=table([layers.get(machine, 0) * setups[0].size for machine in range(machines)], least=16),
        stride=np.asarray(stride if shop.setups else 0, np.uint32),  # type: ignore[arg-type]
    )


def cells_of(shop: FlowData) -> Cells:
    return Cells(tuple(shop.cell_of))


def stages_of(shop: FlowData) -> kernel.Stages | None:
    """None where all cells share one order of the families."""
    if not shop.by_cell:
        return None
    count, size = len(shop.families), power_of_two(len(shop.stages), 16)
    first = padded([cell * count for cell, _ in shop.stages], size, np.uint32)
    stop = padded([stop for _, stop in shop.stages], size, np.uint32)
    return kernel.Stages._make([first, stop, *np.array([len(shop.stages), count, shop.parts], np.uint32)])


def mean_time(tables: Any) -> float:
    """Of the operations that take any, in the kernel's units."""
    return float(tables.time.sum(dtype=float)) / (int(np.count_nonzero(tables.time)) or 1)
