"""A plant as the tables of the kernels."""

from typing import Any

import numpy as np

from jaxopt_cells.models.layout.numbered import Crisp, Plant
from jaxopt_kernels import fuzzy
from jaxopt_kernels.layout import anneal, cost, dense, grouped
from jaxopt_kernels.loops.scalar import row_length


def _costs_fit_int32(crisp: Crisp) -> bool:
    if crisp.flows.dtype != np.int64:
        return False
    periods = len(crisp.flows)
    dearest = np.sort(crisp.flows.reshape(periods, -1)) @ np.sort(crisp.distances, axis=None)
    return dearest.sum() + crisp.linear.max(2).sum() + 2 * periods * crisp.move_cost.sum() < 2**31


def dense_floor_of(crisp: Crisp) -> dense.DenseArrays:
    """Sums in int32 may wrap around on the way, but end exact."""
    money = np.int32 if _costs_fit_int32(crisp) else np.float64
    return dense.DenseArrays._make(table.astype(money) for table in crisp[:4])


def floor_of(crisp: Crisp, *, changing: bool) -> anneal.LayoutArrays:
    """In the narrowest type that is exact. If `changing`, other demands give tables of the same form."""
    flows, distances, size = crisp.flows, crisp.distances, len(crisp.distances)
    if (distances == distances.T).all():
        sides = [(flows + flows.swapaxes(1, 2), distances)]
    elif not changing and (flows == flows.swapaxes(1, 2)).all():
        sides = [(flows, distances + distances.T)]
    else:
        sides = [(flows, distances), (flows.swapaxes(1, 2), distances.T)]
    flows, distances = np.stack([side[0] for side in sides], 2), np.stack([side[1] for side in sides], 1)

    narrow: type = np.float64
    money: type = np.float64
    if _costs_fit_int32(crisp) and (largest := max(flows.max(), distances.max())) < 2**31:
        narrow, money = np.int16 if largest < 2**15 else np.int32, np.int32
    tables: dict[str, Any] = {
        "flows": flows.astype(narrow),
        "distances": np.pad(distances.astype(narrow), [(0, 0), (0, 0), (0, row_length(size) - size)]).reshape(
            size, -1
        ),
        "linear": crisp.linear.astype(money).reshape(-1, size) if changing or crisp.linear.any() else None,
        "move_cost": np.pad(crisp.move_cost.astype(money), (0, (1 << size.bit_length()) - size)),
    }
    return anneal.LayoutArrays(**tables)


def grouped_floor_of(plant: Plant, floor: anneal.LayoutArrays, tolerance: float) -> grouped.GroupedArrays:
    assert plant.groups is not None
    held = np.flatnonzero(plant.pinned >= 0)
    size, wall = len(plant.open), plant.problem.locations
    slot_at = np.argsort(np.concatenate([plant.open, plant.pinned[held]]))
    group_of = np.full(len(plant.pinned), grouped.NO_GROUP)
    for number, members in enumerate(plant.groups.members, 1):
        group_of[members] = number
    group = np.full(1 << (wall + 1).bit_length(), grouped.NO_GROUP, np.uint32)
    group[: len(plant.movable)], group[size:wall] = group_of[plant.movable], group_of[held]
    beside = np.full((len(group), grouped.SIDES), wall, np.uint32)
    for location, others in enumerate(plant.groups.beside):
        beside[slot_at[location], : len(others)] = slot_at[list(others)]
    return grouped.GroupedArrays._make([floor, group, beside.ravel(), np.float32(tolerance)])


def plant_of(plant: Plant, money: Any) -> cost.Plant:
    amounts: dict[str, Any] = {
        name: getattr(plant, name).astype(money) for name in ("distances", "flows", "unit_cost", "move_cost")
    }
    indices = {
        name: getattr(plant, name).astype(np.int32) for name in ("legs", "today", "pinned", "movable", "open")
    }
    amounts["flows"] = amounts["flows"] if plant.flows.size else None
    return cost.Plant(**amounts | indices)


def variables_of(plant: Plant, money: Any) -> fuzzy.Variables:
    return fuzzy.Variables._make(column.astype(money) for column in plant.shapes)


def criterion_of(plant: Plant, money: Any) -> cost.Crisp | cost.Budget:
    if plant.budget is None:
        return cost.Crisp._make([plant.demands().astype(money)])
    return cost.Budget._make([variables_of(plant, money), np.array(plant.budget, money)])
