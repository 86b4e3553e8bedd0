"""A beam search that dispatches one operation a level, for a shop whose vehicles are scarce.

In each node the vehicle that is free first takes one of the jobs in a window of the most urgent.
A node's guide is what it has spent, the waiting of all jobs up to the fleet's mean time, and the
waiting that Smith's rule foresees if the fleet then worked as one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.agv_shop.shop import Features, Shop, Vehicle, gene, trip
from jaxopt_kernels.loops.scalar import later

WINDOW = 48


class Outlook(NamedTuple):
    """What one beam assumes. Jobs are numbered by urgency."""

    job: Array  # the shop's own number
    weight: Array  # the objective's loss for a unit of waiting
    work: Array  # by operation: the fleet's time that its job needs from its leg on
    reserve: Array  # by operation: the hazard to keep for the legs after it
    bold: Array  # by operation: whether its leg is meant to take the fastest path
    safest: Array  # by pair of stations: a rank
    foresight: Array  # the weight of the waiting that is foreseen
    options: Array  # the numbers up to the most that an operation has


class Nodes(NamedTuple):
    """Each array has a row for each node."""

    operation: Array  # by job: its next
    ready: Array
    place: Array
    hazard: Array
    vehicles: Vehicle
    parked: Array
    free: Array  # by machine
    spent: Array  # with the waiting of each job until it was last ready


class Beam(NamedTuple):
    nodes: Nodes
    depth: Array
    history: Array  # (operations, 3, nodes): the parent, the operation and its gene


def begin(shop: Shop, outlook: Outlook, width: int, machines: int, vehicles: int) -> Beam:
    job, idle = outlook.job, jnp.zeros(vehicles, jnp.float32)
    ready = shop.jobs.release[job]
    root = Nodes(
        shop.jobs.first[job],
        ready,
        jnp.full_like(job, shop.depot),
        0 * ready,
        Vehicle(idle, idle, idle),
        jnp.full(vehicles, shop.depot),
        shop.idle[:machines],
        jnp.float32(0),
    )
    nodes = Nodes(*(jax.tree.map(lambda a: jnp.broadcast_to(a, (width, *a.shape)), field) for field in root))
    nodes = nodes._replace(spent=jnp.where(jnp.arange(width) == 0, 0, jnp.float32(jnp.inf)))
    return Beam(nodes, jnp.int32(0), jnp.zeros((len(outlook.work), 3, width), jnp.uint32))


def _read(table: Array, index: Array) -> Array:
    return table.at[index & (len(table) - 1)].get(mode="promise_in_bounds")


def _along(rows: Array, index: Array) -> Array:
    return jnp.take_along_axis(rows, index, 1, mode="clip")


def level(features: Features, shop: Shop, outlook: Outlook, beam: Beam) -> Beam:
    nodes, (width, jobs), fleet = beam.nodes, beam.nodes.ready.shape, beam.nodes.parked.shape[1]
    stop = shop.jobs.first[outlook.job + 1]
    unfinished = (nodes.operation < stop) & (nodes.spent < jnp.inf)[:, None]
    size = min(WINDOW, jobs)
    first = jnp.minimum(unfinished.any(0).argmax(), jobs - size)

    def window(table: Array) -> Array:
        return lax.dynamic_slice_in_dim(table, first, size, -1)

    operation, ready, place, hazard = map(window, nodes[:4])
    open_, weight, job = window(unfinished), window(outlook.weight), window(outlook.job)
    beyond = jnp.where(jnp.arange(jobs) >= first + size, outlook.weight, 0).sum()

    # A vehicle that can lift none of the window is passed over.
    load, capacity = shop.jobs.weight[job], shop.fleet.capacity[:fleet]
    useful = jnp.where(open_, load, jnp.inf).min(1, keepdims=True) <= capacity
    number = jnp.where(useful, nodes.vehicles.free, jnp.inf).argmin(1, keepdims=True).astype(jnp.uint32)
    vehicle, parked = (
        Vehicle(*(_along(rows, number) for rows in nodes.vehicles)),
        _along(nodes.parked, number),
    )

    base, options = _read(shop.options.first, operation), _read(shop.options.first, operation + 1)
    fetch = later(ready, vehicle.free + _read(shop.paths.empty_time, shop.paths.stations * parked + place))

    def compare(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        option = jnp.minimum(base + i.astype(jnp.uint32), options - 1)
        machine, station, time = (_read(table, option) for table in shop.options[1:])
        ways = [_read(shop.paths.first, shop.paths.stations * place + station + k) for k in range(2)]
        arrival = jnp.where(ways[0] < ways[1], fetch + _read(shop.paths.time, ways[0]), 1e30)
        end = later(jnp.where(station == place, ready, arrival), _along(nodes.free, machine)) + time
        return jnp.minimum(end, carry[0]), jnp.where(end < carry[0], option, carry[1])

    option = lax.fori_loop(0, len(outlook.options), compare, (ready + jnp.inf, base))[1]
    machine, station, time = (_read(table, option) for table in shop.options[1:])

    pair = shop.paths.stations * place + station
    risk = _read(shop.paths.hazard, _read(shop.paths.first, pair))
    bold = _read(outlook.bold, operation) & (
        hazard + risk + _read(outlook.reserve, operation) <= shop.allowance
    )
    rank = jnp.where(bold, 0, _read(outlook.safest, pair))
    made = trip(features, shop, _read, number, vehicle, (parked, place, station), ready, rank, 0 * rank)
    moves = station != place
    arrival, hazard = jnp.where(moves, made.vehicle.free, ready), hazard + jnp.where(moves, made.hazard, 0)
    start = jnp.where(time > 0, later(arrival, _along(nodes.free, machine)), arrival)
    waited = jnp.where(moves, made.start - ready, 0) + start - arrival
    spent = nodes.spent[:, None] + weight * waited + jnp.where(moves, made.cost, 0)
    spent += shop.finish_weight * (start + time - ready - waited)
    broken = moves & (made.broken | (load > capacity[number]))
    spent += (broken | (hazard > shop.allowance)) * (1 + spent)

    total = jnp.where(useful, nodes.vehicles.free, 0).sum(1, keepdims=True)
    now = (total + jnp.where(moves, made.vehicle.free - vehicle.free, 0)) / jnp.maximum(
        useful.sum(1, keepdims=True), 1
    )
    more, weights = operation + 1 < window(stop), jnp.where(open_, weight, 0)
    work = jnp.where(open_, _read(outlook.work, operation), 0)
    rest = jnp.where(more, _read(outlook.work, operation + 1), 0)

    def against(i: Array, sums: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        w, r, t = (lax.dynamic_slice_in_dim(rows, i, 1, 1) for rows in (weights, work, ready))
        own = jnp.arange(size) == i
        pairs = (jnp.where(own, 0, jnp.where(w * x < weights * r, w * x, weights * r)) for x in (work, rest))
        return (
            sums[0] + next(pairs),
            sums[1] + next(pairs),
            sums[2] + jnp.where(own, 0, w * later(now - t, 0)),
        )

    before, then, waiting = lax.fori_loop(0, size, against, (0 * work,) * 3, unroll=8)
    foreseen = (
        before.sum(1, keepdims=True) / 2 - before + then + beyond * (work.sum(1, keepdims=True) - work + rest)
    )
    waiting += beyond * now + more * weight * later(now - start - time, 0)
    guide = jnp.where(open_, spent + waiting + outlook.foresight * foreseen / fleet, jnp.inf)

    values, chosen = lax.top_k(-guide.ravel(), width)
    parent, column = chosen // size, chosen % size

    def picked(table: Array) -> Array:
        return jnp.broadcast_to(table, guide.shape)[parent, column]

    def with_new(rows: Array, index: Array, value: Array, changes: Array | bool = True) -> Array:
        here = (jnp.arange(rows.shape[1]) == index[:, None]) & jnp.reshape(changes, (-1, 1))
        return jnp.where(here, picked(value)[:, None], rows[parent])

    own = zip(nodes[:4], (operation + 1, start + time, station, hazard), strict=True)
    driver, drives = picked(number), picked(moves)
    nodes = Nodes._make(
        [
            *(with_new(rows, first + column, value) for rows, value in own),
            Vehicle(
                *(with_new(a, driver, b, drives) for a, b in zip(nodes.vehicles, made.vehicle, strict=True))
            ),
            with_new(nodes.parked, driver, station, drives),
            with_new(nodes.free, picked(machine), start + time, picked(time) > 0),
            jnp.where(values > -jnp.inf, picked(spent), jnp.inf),
        ]
    )
    entry = parent.astype(jnp.uint32), picked(operation), gene(picked(option - base), driver, picked(rank), 0)
    return Beam(nodes, beam.depth + 1, beam.history.at[beam.depth].set(jnp.stack(entry)))


def advance(features: Features, shop: Shop, outlook: Outlook, beam: Beam, levels: Array) -> Beam:
    return lax.fori_loop(0, levels, lambda _, beam: level(features, shop, outlook, beam), beam)
