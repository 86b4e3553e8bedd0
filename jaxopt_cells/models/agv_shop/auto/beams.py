"""Beams that dispatch a large shop, each under other assumptions about the future."""

from collections.abc import Generator
from functools import partial
from itertools import pairwise
from typing import Any

import jax
import numpy as np

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.agv_shop.arrays import features_of, plan_of, unit_of
from jaxopt_cells.models.agv_shop.construct import urgency_order
from jaxopt_cells.models.agv_shop.numbered import Plan, Shop
from jaxopt_cells.models.agv_shop.transport import wear
from jaxopt_kernels.agv_shop import beam

_begin = jax.jit(beam.begin, static_argnums=(2, 3, 4))
_advance = jax.jit(beam.advance, static_argnums=0, donate_argnums=3)
_LEVELS = 10


def level_seconds(shop: Shop, width: int) -> float:
    """Roughly."""
    return 1e-4 + width * (
        3e-7 * min(len(shop.jobs), beam.WINDOW) + 1e-8 * (len(shop.jobs) + len(shop.machines))
    )


def outlook_of(shop: Shop, foresight: float, detour: float, caution: float) -> beam.Outlook:
    """`detour` is the share of a leg's time that goes to empty runs. `caution` scales the wear expected."""
    order, ways, unit = urgency_order(shop), shop.transport.ways, unit_of(shop)
    count, vehicle = len(shop.transport.names), shop.vehicles[0]
    safest = {pair: min(range(len(own)), key=lambda i: own[i].hazard) for pair, own in ways.items()}
    usual = float(np.mean([float(own[0].time) for own in ways.values()] or [0])) / vehicle.speed
    age = (
        vehicle.maintenance.interval * 0.4
        if vehicle.maintenance
        else usual * shop.operations / len(shop.vehicles)
    )
    worn = caution * wear(vehicle, age, usual) if shop.transport.floor else 0
    work, reserve, bold = np.zeros((3, shop.operations))
    for job in range(len(shop.jobs)):
        stops = [
            shop.transport.depot,
            *(shop.station[min(shop.options[i], key=lambda o: o[1])[0]] for i in shop.steps(job)),
        ]
        pairs = dict(zip(shop.steps(job), pairwise(stops), strict=True))
        legs = {i: (ways[pair][0], ways[pair][safest[pair]]) for i, pair in pairs.items() if pair in ways}
        # The job spends its slack where that saves the most time.
        slack = shop.transport.allowance - sum(safe.hazard + worn for _, safe in legs.values())
        for i in sorted(
            legs,
            key=lambda i: (
                (legs[i][0].time - legs[i][1].time) / (legs[i][0].hazard - legs[i][1].hazard + 1e-12)
            ),
        ):
            if (extra := legs[i][0].hazard - legs[i][1].hazard) <= slack:
                bold[i], slack = 1, slack - extra
        time = hazard = 0.0
        for i in reversed(shop.steps(job)):
            reserve[i] = hazard + worn
            if i in legs:
                time += float(legs[i][not bold[i]].time) / vehicle.speed + detour * usual
                hazard += legs[i][1].hazard + worn
            work[i], bold[i] = time / unit, bold[i] or i not in legs
    size = power_of_two(shop.operations)
    ranks = [safest.get((a, b), 0) for a in range(count) for b in range(count)]
    return beam.Outlook._make(
        [
            np.array(order, np.uint32),
            np.array(shop.weights, np.float32)[order] * np.float32(unit),
            *(padded(np.minimum(table, 1e30), size, np.float32) for table in (work, reserve)),
            padded(bold, size, bool),
            padded(ranks, power_of_two(len(ranks)), np.uint32),
            np.float32(foresight),
            np.arange(max(map(len, shop.options)), dtype=np.uint32),
        ]
    )


class Beams:
    def __init__(self, shop: Shop, tables: Any, width: int) -> None:
        self._shop, self.width = shop, width
        with jax.enable_x64(False):
            self._tables, outlook = jax.device_put(tables), outlook_of(shop, 1, 0, 1)
            sizes = width, len(shop.machines), len(shop.vehicles)
            self._begin = partial(_begin.lower(self._tables, outlook, *sizes).compile(), self._tables)
            start = self._begin(outlook)
            self._advance = _advance.lower(
                features_of(shop), self._tables, outlook, start, np.int32(0)
            ).compile()

    def search(self, foresight: float, detour: float, caution: float) -> Generator[int, None, Plan | None]:
        """Yields the levels that it has just done."""
        shop = self._shop
        outlook = outlook_of(shop, foresight, detour, caution)
        with jax.enable_x64(False):
            state = self._begin(outlook)
        for done in range(0, shop.operations, _LEVELS):
            levels = min(_LEVELS, shop.operations - done)
            with jax.enable_x64(False):
                state = jax.block_until_ready(self._advance(self._tables, outlook, state, np.int32(levels)))
            yield levels
        spent, history = np.asarray(state.nodes.spent), np.asarray(state.history)
        if not np.isfinite(spent).any():
            return None
        last = np.asarray(state.nodes.ready).max(1) if shop.by_makespan else spent
        node, order, genes = (
            np.where(np.isfinite(spent), last, np.inf).argmin(),
            [],
            np.zeros(shop.operations, int),
        )
        for depth in reversed(range(shop.operations)):
            node, operation, genes[operation] = history[depth, :, node]
            order.append(shop.job_of[operation])
        return plan_of(shop, np.array(order[::-1]), genes)
