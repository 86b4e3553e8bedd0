"""Between a shop and the tables of the kernels that decode plans. Those steer in floating point."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_kernels.agv_shop import shop as kernel
from jaxopt_kernels.agv_shop.decode import DRIVER_AT
from jaxopt_kernels.agv_shop.keys import Layout

_NEVER = 1e30
_MOST_HAZARD = 1e3
_MOST_COMPARED = 8


def features_of(shop: FleetData, split: bool = False, picks: bool = False) -> kernel.Features:
    shapes = {v.failure.shape for v in shop.vehicles if v.failure and shop.problem.min_reliability}
    maintained = any(vehicle.maintenance for vehicle in shop.vehicles)
    compared = len(shop.vehicles) * (picks and shop.by_makespan and 1 < len(shop.vehicles) <= _MOST_COMPARED)
    wear, floor = 2 if shapes == {2} else int(bool(shapes)), bool(shop.problem.min_reliability)
    return kernel.Features(
        bool(shop.vehicles), maintained, wear, split, compared, not shop.by_makespan, floor
    )


def unit_of(shop: FleetData) -> float:
    """The kernels' unit of time: a tick, in which sums are exact, unless they would outgrow float32."""
    return float(shop.ticks.length * max(1, sum(t for options in shop.options for _, t in options) >> 24))


def tables_of(shop: FleetData, real: Any = np.float32) -> kernel.FleetArrays:
    problem, transport, unit = shop.problem, shop.transport, unit_of(shop)
    alpha, count = 0 if shop.by_makespan else problem.alpha, len(transport.names)

    def whole(values: Any, least: int = 1024) -> Any:
        return padded(values, power_of_two(len(values) - 1, least), np.uint32)

    def reals(values: Any, least: int = 1024, scale: float = 1) -> Any:
        scaled = np.minimum(np.array(values, float) * scale, _NEVER)
        return padded(scaled, power_of_two(len(values) - 1, least), real)

    def times(ticks: Any, least: int = 1024) -> Any:
        return reals([shop.ticks.time(count) / unit for count in ticks], least)

    # Weights become ranks, which compare exactly.
    limits = sorted({vehicle.capacity for vehicle in shop.vehicles if vehicle.capacity is not None})
    jobs, options = (
        power_of_two(len(shop.jobs), 16),
        [option for options in shop.options for option in options],
    )
    pairs = [transport.ways.get((a, b), []) for a in range(count) for b in range(count)]
    ways, reaches = [way for ways in pairs for way in ways], list(dict.fromkeys(shop.reach))
    routes = [shop.routes(shop.reach.index(reach)) for reach in reaches]
    empty = (
        np.array([[r.time, r.cost] for r in routes])
        .reshape(len(routes), 2, count**2)
        .swapaxes(0, 1)
        .reshape(2, -1)
    )
    kinds: dict[tuple[int, ...], int] = {}
    services, failures = [v.maintenance for v in shop.vehicles], [v.failure for v in shop.vehicles]
    return kernel.FleetArrays._make(
        [
            kernel.Jobs(
                whole(shop.first, jobs),
                times(shop.release, jobs),
                reals([bisect_left(limits, job.weight) for job in shop.jobs], jobs),
                reals([job.waiting_cost for job in shop.jobs], jobs, alpha * unit),
            ),
            kernel.Options(
                whole([0, *accumulate(map(len, shop.options))]),
                whole([machine for machine, _ in options]),
                whole([shop.station[machine] for machine, _ in options]),
                times([ticks for _, ticks in options]),
            ),
            kernel.Paths._make(
                [
                    np.uint32(count),
                    whole([0, *accumulate(map(len, pairs))]),
                    reals([way.time / unit for way in ways]),
                    reals([min(way.hazard, _MOST_HAZARD) for way in ways]),
                    reals([way.cost for way in ways], scale=alpha),
                    reals(np.nan_to_num(empty[0] / unit, posinf=-1)),
                    reals(np.nan_to_num(empty[1], posinf=0), scale=alpha),
                ]
            ),
            kernel.Fleet(
                layer=whole([reaches.index(reach) * count**2 for reach in shop.reach], 16),
                speed=reals([vehicle.speed for vehicle in shop.vehicles], 16),
                capacity=reals(
                    [len(limits) if v.capacity is None else limits.index(v.capacity) for v in shop.vehicles],
                    16,
                ),
                reach=reals([reach / unit for reach in shop.reach], 16),
                trip_cost=reals([vehicle.trip_cost for vehicle in shop.vehicles], 16, alpha),
                interval=reals([s.interval / unit if s else math.inf for s in services], 16),
                out=reals([s.duration / unit if s else -1 for s in services], 16),
                service_cost=reals([s.cost if s else 0 for s in services], 16, alpha),
                frailty=reals([unit / f.scale if f else 0 for f in failures], 16),
                shape=reals([f.shape if f else 1 for f in failures], 16),
            ),
            whole([kinds.setdefault(tuple(m for m, _ in own), len(kinds)) for own in shop.options]),
            reals([0] * len(shop.machines), 32),
            np.array(
                [len(shop.jobs), shop.operations, len(shop.vehicles), max(1, *map(len, pairs))], np.uint32
            ),
            np.uint32(transport.depot),
            *np.array(
                [
                    min(transport.allowance * (1 + 1e-6), _NEVER),
                    shop.by_makespan * unit,
                    (not shop.by_makespan) * (1 - alpha) * unit / len(shop.jobs),
                ],
                real,
            ),
        ]
    )


def layout_of(shop: FleetData) -> tuple[Layout, int]:
    """The places of the keys, and their number. Only eligible machines and vehicles have one."""

    def places(first: int, counts: list[int]) -> NDArray:
        rows = np.arange(max(counts))[:, None]
        return first + np.cumsum([0, *counts[:-1]]) + np.where(rows < counts, rows, 0)

    carriers = [shop.carriers[job] or (0,) for job in shop.job_of]
    machine_keys = places(0, list(map(len, shop.options)))
    vehicle_keys = places(machine_keys.max() + 1, list(map(len, carriers)))
    vehicles = np.array([[*own, *own[:1] * (len(vehicle_keys) - len(own))] for own in carriers]).T
    several = any(len(ways) > 1 for ways in shop.transport.ways.values())
    index, size = np.arange(shop.operations), int(vehicle_keys.max()) + 1
    tables = machine_keys, vehicle_keys, vehicles, (size + index) * several, np.array(shop.job_of)
    return Layout._make(table.astype(np.int32) for table in tables), size + several * shop.operations


def plan_of(shop: FleetData, order: NDArray, genes: NDArray, split: bool = False) -> Plan:
    """From a kernel's turns and genes, which may be padded."""
    turns = np.argsort(np.argsort(order[: shop.operations * (1 + split)], kind="stable"))
    tasks = turns if split else np.stack([2 * turns, 2 * turns + 1], 1).ravel()
    columns = (column.tolist() for column in kernel.choices_in(np.asarray(genes[: shop.operations])))
    return Plan(tasks.tolist(), list(map(Choice, *columns)))


def turns_of(shop: FleetData, plan: Plan, split: bool) -> Sequence[int]:
    return [shop.job_of[task >> 1] for task in plan.order if split or task & 1 == (not shop.vehicles)]


def genes_of(plan: Plan) -> Sequence[int]:
    return [kernel.gene(*(choice or Choice(0))) for choice in plan.choices]


def with_drivers(genes: NDArray, places: NDArray) -> NDArray:
    """The genes with the vehicles that decoding chose."""
    option, _, path, rested = kernel.choices_in(genes[: len(places) // 2])
    return kernel.gene(option, places[::2] >> DRIVER_AT, path, rested)
