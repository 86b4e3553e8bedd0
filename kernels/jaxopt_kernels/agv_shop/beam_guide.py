"""The guide by which the beam search ranks the children of its nodes.

It is what a child has spent, the waiting of all jobs until the fleet is next at work, and the waiting that
Smith's rule foresees if the fleet then worked as one. Unless stated, arrays are (nodes, window).
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.agv_shop.beam_nodes import Children, Driver, Nodes, Outlook, Window, read
from jaxopt_kernels.agv_shop.shop import FleetArrays
from jaxopt_kernels.loops.scalar import later

_RELUCTANCE = 0.3  # usual legs, by which the window's last job counts as further away than its first


def guides(
    shop: FleetArrays, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver, children: Children
) -> Array:
    """Infinite for a finished job."""
    size, fleet = len(window.job), nodes.parked.shape[1]
    total = jnp.where(driver.useful, nodes.vehicles.free, 0).sum(1, keepdims=True)
    total += jnp.where(children.moves, children.vehicle.free - driver.vehicle.free, 0)
    total += outlook.chaining * _approaches(shop, outlook, nodes, window, driver, children)
    now = total / jnp.maximum(driver.useful.sum(1, keepdims=True), 1)
    goes_on, weights = window.operation + 1 < window.stop, jnp.where(window.unfinished, window.weight, 0)
    work = jnp.where(window.unfinished, read(outlook.work, window.operation), 0)
    rest = jnp.where(goes_on, read(outlook.work, window.operation + 1), 0)

    def against(i: Array, sums: tuple) -> tuple:
        """Add what job `i` and each other job cost each other under Smith's rule, and the waiting of `i`."""
        its_weight, its_work, its_ready = (_column(rows, i) for rows in (weights, work, window.ready))

        def cheaper_order(own_work: Array) -> Array:
            return _sooner(its_weight * own_work, weights * its_work)

        terms = cheaper_order(work), cheaper_order(rest), its_weight * later(now - its_ready, 0)
        before, then, waiting = (jnp.where(jnp.arange(size) == i, 0, term) for term in terms)
        return sums[0] + before, sums[1] + then, sums[2] + waiting

    before, then, waiting = lax.fori_loop(0, size, against, (0 * work,) * 3, unroll=8)
    work_left = work.sum(1, keepdims=True) - work + rest
    foreseen = before.sum(1, keepdims=True) / 2 - before + then + window.weight_beyond * work_left
    own_waiting = goes_on * window.weight * later(now - children.start - children.time, 0)
    waiting += window.weight_beyond * now + own_waiting
    values = children.spent + waiting + outlook.foresight * foreseen / fleet
    return jnp.where(window.unfinished, values, jnp.inf)


def _approaches(
    shop: FleetArrays, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver, children: Children
) -> Array:
    """The sum over the vehicles of the time until each could lift another job, up to a usual leg.

    A vehicle's next turn is a whole fleet of levels away, so a beam alone would not see where it ends up.
    """
    size, everyone = len(window.job), jnp.arange(nodes.parked.shape[1], dtype=jnp.uint32)
    columns, farthest = jnp.arange(size), outlook.usual_leg
    load = jnp.where(window.unfinished, shop.jobs.weight[window.job], jnp.inf)

    def approach(number: Array, parked: Array, free: Array) -> Array:
        """From each of these positions to each job, shaped (nodes, jobs, positions)."""
        layer, speed, capacity = (
            read(table, number)[:, None]
            for table in (shop.fleet.layer, shop.fleet.speed, shop.fleet.capacity)
        )
        pair = layer + shop.paths.stations * parked[:, None] + window.place[..., None]
        empty_run = read(shop.paths.empty_time, pair)
        time = later(empty_run / speed, window.ready[..., None] - free[:, None])
        time += (_RELUCTANCE / size * farthest * columns)[:, None]
        return jnp.where((empty_run >= 0) & (load[..., None] <= capacity), _sooner(time, farthest), farthest)

    parked = jnp.where(children.moves, children.station, driver.parked)
    free = jnp.where(children.moves, children.vehicle.free, driver.vehicle.free)
    is_own_job = columns[:, None] == columns
    own = jnp.where(is_own_job, farthest, approach(driver.number, parked, free)).min(1)

    others = approach(everyone[None], nodes.parked, nodes.vehicles.free)
    is_nearest = columns[:, None] == others.argmin(1, keepdims=True)
    nearest, second = (
        others.min(1, keepdims=True),
        jnp.where(is_nearest, farthest, others).min(1, keepdims=True),
    )
    counts = (driver.useful & (everyone != driver.number))[:, None]
    return own + jnp.where(counts, jnp.where(is_nearest, second, nearest), 0).sum(2)


def _column(rows: Array, index: Array) -> Array:
    return lax.dynamic_slice_in_dim(rows, index, 1, 1)


def _sooner(a: Array, b: Array) -> Array:
    """The counterpart of `later`."""
    return jnp.where(a < b, a, b)
