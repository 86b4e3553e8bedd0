"""Beams that dispatch a large shop, each under other assumptions about the future."""

from collections.abc import Generator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.agv_shop.arrays import features_of, plan_of, unit_of
from jaxopt_cells.models.agv_shop.auto.tuning import DISPATCHING
from jaxopt_cells.models.agv_shop.construct import urgency_order
from jaxopt_cells.models.agv_shop.numbered import FleetData, Plan
from jaxopt_cells.models.agv_shop.transport import wear
from jaxopt_kernels.agv_shop import beam
from jaxopt_kernels.agv_shop.beam_nodes import Outlook

_begin = jax.jit(beam.begin, static_argnums=(2, 3, 4))
_advance = jax.jit(beam.advance, static_argnums=0, donate_argnums=3)
_LEVELS = 10  # in one call of the kernel


def level_seconds(shop: FleetData, width: int) -> float:
    """Roughly, as measured on one core."""
    a_job, a_column = 1.2e-7 + 6e-9 * len(shop.vehicles), 6e-9
    a_node = a_job * min(len(shop.jobs), beam.WINDOW) + a_column * (len(shop.jobs) + len(shop.machines))
    return 6e-5 + width * a_node + 1e-9 * width**2


class _Leg(NamedTuple):
    fastest: Any
    safest: Any

    @property
    def extra_hazard(self) -> float:
        return self.fastest.hazard - self.safest.hazard


def _usual_leg(shop: FleetData) -> tuple[float, float]:
    """Its time, and the hazard that the wear of a vehicle of the usual age adds to it."""
    vehicle, ways = shop.vehicles[0], shop.transport.ways
    time = float(np.mean([float(own[0].time) for own in ways.values()] or [0])) / vehicle.speed
    if vehicle.maintenance:
        age = vehicle.maintenance.interval * DISPATCHING.usual_age
    else:
        age = time * shop.operations / len(shop.vehicles)
    return time, wear(vehicle, age, time) if shop.transport.floor else 0


def _legs(shop: FleetData, job: int, safest: dict[tuple[int, int], int]) -> dict[int, _Leg]:
    """By operation, if the job takes its quickest machines."""
    ways, steps = shop.transport.ways, shop.steps(job)
    stations = (shop.station[min(shop.options[i], key=lambda option: option[1])[0]] for i in steps)
    pairs = zip(steps, pairwise([shop.transport.depot, *stations]), strict=True)
    return {i: _Leg(ways[pair][0], ways[pair][safest[pair]]) for i, pair in pairs if pair in ways}


def _bold_legs(legs: dict[int, _Leg], slack: float) -> set[int]:
    """Those that take the fastest path. A job spends its slack in hazard where that saves the most time."""

    def time_a_hazard(i: int) -> float:
        return (legs[i].fastest.time - legs[i].safest.time) / (legs[i].extra_hazard + 1e-12)

    bold = set()
    for i in sorted(legs, key=time_a_hazard):
        if legs[i].extra_hazard <= slack:
            bold.add(i)
            slack -= legs[i].extra_hazard
    return bold


def _haste(shop: FleetData, leisure: float) -> list[float]:
    """Time on a machine is not waiting. So a job that must then wait for a vehicle gains by a slow one."""
    haste = []
    for number, (job, weight) in enumerate(zip(shop.jobs, shop.weights, strict=True)):
        for_waiting = 0 if shop.by_makespan else shop.problem.alpha * job.waiting_cost / (weight or 1)
        haste += [1 - for_waiting * (1 + leisure)] * (len(shop.steps(number)) - 1) + [1]
    return haste


def outlook_of(
    shop: FleetData,
    foresight: float,
    detour: float,
    wear_factor: float,
    leisure: float = 0,
    chaining: float = 0,
) -> Outlook:
    """`detour` is the share of a leg's time that goes to empty runs. `wear_factor` scales the wear expected.

    `leisure` is the waiting that a unit of time on a machine is thought to save.
    """
    order, ways, unit = urgency_order(shop), shop.transport.ways, unit_of(shop)
    count, (usual_time, usual_wear) = len(shop.transport.names), _usual_leg(shop)
    safest = {pair: min(range(len(own)), key=lambda i: own[i].hazard) for pair, own in ways.items()}
    worn = wear_factor * usual_wear
    work, reserve, bold = np.zeros((3, shop.operations))
    for job in range(len(shop.jobs)):
        legs = _legs(shop, job, safest)
        slack = shop.transport.allowance - sum(leg.safest.hazard + worn for leg in legs.values())
        bold_legs, time, hazard = _bold_legs(legs, slack), 0.0, 0.0
        for i in reversed(shop.steps(job)):
            reserve[i] = hazard + worn
            if i in legs:
                way = legs[i].fastest if i in bold_legs else legs[i].safest
                time += float(way.time) / shop.vehicles[0].speed + detour * usual_time
                hazard += legs[i].safest.hazard + worn
            work[i], bold[i] = time / unit, i in bold_legs or i not in legs
    size = power_of_two(shop.operations)
    ranks = [safest.get((a, b), 0) for a in range(count) for b in range(count)]
    return Outlook._make(
        [
            np.array(order, np.uint32),
            np.array(shop.weights, np.float32)[order] * np.float32(unit),
            *(padded(np.minimum(table, 1e30), size, np.float32) for table in (work, reserve)),
            padded(bold, size, bool),
            padded(_haste(shop, leisure), size, np.float32),
            padded(ranks, power_of_two(len(ranks)), np.uint32),
            *np.array([foresight, chaining, usual_time / unit], np.float32),
            np.arange(max(map(len, shop.options)), dtype=np.uint32),
        ]
    )


class Beams:
    def __init__(self, shop: FleetData, tables: Any, width: int) -> None:
        self._shop, self.width = shop, width
        with jax.enable_x64(False):
            self._tables, outlook = jax.device_put(tables), outlook_of(shop, 1, 0, 1)
            sizes = width, len(shop.machines), len(shop.vehicles)
            self._begin = partial(_begin.lower(self._tables, outlook, *sizes).compile(), self._tables)
            start = self._begin(outlook)
            self._advance = _advance.lower(
                features_of(shop), self._tables, outlook, start, np.int32(0)
            ).compile()

    def search(self, *assumptions: float, cost: float) -> Generator[tuple[float, int], None, Plan | None]:
        """Yields the work of the levels that it has just done, at `cost` each, and their nodes."""
        shop = self._shop
        outlook = outlook_of(shop, *assumptions)
        with jax.enable_x64(False):
            state = self._begin(outlook)
        for done in range(0, shop.operations, _LEVELS):
            levels = min(_LEVELS, shop.operations - done)
            with jax.enable_x64(False):
                state = jax.block_until_ready(self._advance(self._tables, outlook, state, np.int32(levels)))
            yield levels * cost, levels * self.width
        return self._best_plan(state)

    def _best_plan(self, state: beam.Beam) -> Plan | None:
        shop = self._shop
        spent, history = np.asarray(state.nodes.spent), np.asarray(state.history)
        if not np.isfinite(spent).any():
            return None
        last = np.asarray(state.nodes.ready).max(1) if shop.by_makespan else spent
        node = np.where(np.isfinite(spent), last, np.inf).argmin()
        order, genes = [], np.zeros(shop.operations, int)
        for depth in reversed(range(shop.operations)):
            node, operation, genes[operation] = history[depth, :, node]
            order.append(shop.job_of[operation])
        return plan_of(shop, np.array(order[::-1]), genes)
