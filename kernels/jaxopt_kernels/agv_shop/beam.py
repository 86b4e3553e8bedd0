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

WINDOW = 32


class Outlook(NamedTuple):
    """What one beam assumes. Jobs are numbered by urgency."""

    job: Array  # the shop's own number
    weight: Array  # the objective's loss for a unit of waiting
    work: Array  # by operation: the fleet's time that its job needs from its leg on
    reserve: Array  # by operation: the hazard to keep for the legs after it
    bold: Array  # by operation: whether its leg is meant to take the fastest path
    haste: Array  # by operation: the price of its time, beside that of waiting for its machine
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
    """A beam of `width` nodes, of which only the first is alive: a dead node has spent infinity."""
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


class Window(NamedTuple):
    """The most urgent jobs that some node has not finished. Each has a column, and each node a row."""

    rank: Array  # these four have no rows
    job: Array
    weight: Array
    stop: Array  # the operation after the job's last
    operation: Array
    ready: Array
    place: Array
    hazard: Array
    unfinished: Array
    weight_beyond: Array  # of all the less urgent jobs


class Driver(NamedTuple):
    """The vehicle that each node sends next. Arrays are (nodes, 1), but `useful` is (nodes, vehicles)."""

    number: Array
    vehicle: Vehicle
    parked: Array
    useful: Array  # whether a vehicle can lift any job of the window


class Children(NamedTuple):
    """What follows if the driver takes each job of the window. Arrays are (nodes, window)."""

    option: Array  # numbered through all operations
    rank: Array  # of the path
    moves: Array  # whether the job needs a leg
    vehicle: Vehicle  # after it
    station: Array
    hazard: Array
    machine: Array
    start: Array
    time: Array
    spent: Array


def level(features: Features, shop: Shop, outlook: Outlook, beam: Beam) -> Beam:
    """Give every node one more operation, in every way that the window allows, and keep the best."""
    window = _window(shop, outlook, beam.nodes)
    driver = _first_free_vehicle(shop, beam.nodes, window)
    children = _children(features, shop, outlook, beam.nodes, window, driver)
    guides = _guides(outlook, beam.nodes, window, driver, children)
    return _best_children(shop, beam, window, driver, children, guides)


def _window(shop: Shop, outlook: Outlook, nodes: Nodes) -> Window:
    jobs, stop = len(outlook.job), shop.jobs.first[outlook.job + 1]
    unfinished = (nodes.operation < stop) & (nodes.spent < jnp.inf)[:, None]
    is_open = unfinished.any(0)
    ranks = jnp.argsort(~is_open, stable=True)[:WINDOW]
    tables = outlook.job, outlook.weight, stop, nodes.operation, nodes.ready, nodes.place, nodes.hazard
    columns = (table.at[..., ranks].get(mode="promise_in_bounds") for table in (*tables, unfinished))
    beyond = jnp.where(is_open & (jnp.arange(jobs) > ranks.max()), outlook.weight, 0).sum()
    return Window._make([ranks, *columns, beyond])


def _first_free_vehicle(shop: Shop, nodes: Nodes, window: Window) -> Driver:
    lightest = jnp.where(window.unfinished, shop.jobs.weight[window.job], jnp.inf).min(1, keepdims=True)
    useful = lightest <= shop.fleet.capacity[: nodes.parked.shape[1]]
    number = jnp.where(useful, nodes.vehicles.free, jnp.inf).argmin(1, keepdims=True).astype(jnp.uint32)
    vehicle = Vehicle(*(_along(rows, number) for rows in nodes.vehicles))
    return Driver(number, vehicle, _along(nodes.parked, number), useful)


def _best_options(shop: Shop, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver) -> Array:
    """For each child, the option whose start by the fastest path, and whose time, cost least."""
    ready, place, paths = window.ready, window.place, shop.paths
    base, stop = _read(shop.options.first, window.operation), _read(shop.options.first, window.operation + 1)
    empty_run = _read(paths.empty_time, paths.stations * driver.parked + place)
    fetched, haste = later(ready, driver.vehicle.free + empty_run), _read(outlook.haste, window.operation)

    def compare(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        option = jnp.minimum(base + i.astype(jnp.uint32), stop - 1)
        machine, station, time = (_read(table, option) for table in shop.options[1:])
        ways = [_read(paths.first, paths.stations * place + station + k) for k in range(2)]
        arrival = jnp.where(ways[0] < ways[1], fetched + _read(paths.time, ways[0]), 1e30)
        cost = later(jnp.where(station == place, ready, arrival), _along(nodes.free, machine)) + haste * time
        return jnp.minimum(cost, carry[0]), jnp.where(cost < carry[0], option, carry[1])

    return lax.fori_loop(0, len(outlook.options), compare, (ready + jnp.inf, base))[1]


def _path_ranks(shop: Shop, outlook: Outlook, window: Window, station: Array) -> Array:
    """The fastest path where the outlook allows it and the job can bear the hazard, and else the safest."""
    pair = shop.paths.stations * window.place + station
    risk = _read(shop.paths.hazard, _read(shop.paths.first, pair))
    bearable = window.hazard + risk + _read(outlook.reserve, window.operation) <= shop.allowance
    return jnp.where(_read(outlook.bold, window.operation) & bearable, 0, _read(outlook.safest, pair))


def _children(
    features: Features, shop: Shop, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver
) -> Children:
    option, ready = _best_options(shop, outlook, nodes, window, driver), window.ready
    machine, station, time = (_read(table, option) for table in shop.options[1:])
    rank, stops = _path_ranks(shop, outlook, window, station), (driver.parked, window.place, station)
    leg = trip(features, shop, _read, driver.number, driver.vehicle, stops, ready, rank, 0 * rank)
    moves = station != window.place
    arrival = jnp.where(moves, leg.vehicle.free, ready)
    hazard = window.hazard + jnp.where(moves, leg.hazard, 0)
    start = jnp.where(time > 0, later(arrival, _along(nodes.free, machine)), arrival)

    waited = jnp.where(moves, leg.start - ready, 0) + start - arrival
    spent = nodes.spent[:, None] + window.weight * waited + jnp.where(moves, leg.cost, 0)
    spent += shop.finish_weight * (start + time - ready - waited)
    too_heavy = shop.jobs.weight[window.job] > shop.fleet.capacity[driver.number]
    breaks_a_rule = moves & (leg.broken | too_heavy) | (hazard > shop.allowance)
    spent += breaks_a_rule * (1 + spent)
    return Children(option, rank, moves, leg.vehicle, station, hazard, machine, start, time, spent)


def _guides(outlook: Outlook, nodes: Nodes, window: Window, driver: Driver, children: Children) -> Array:
    """Each child's guide, as the module's docstring defines it. It is infinite for a finished job."""
    size, fleet = len(window.job), nodes.parked.shape[1]
    total = jnp.where(driver.useful, nodes.vehicles.free, 0).sum(1, keepdims=True)
    total += jnp.where(children.moves, children.vehicle.free - driver.vehicle.free, 0)
    now = total / jnp.maximum(driver.useful.sum(1, keepdims=True), 1)
    goes_on, weights = window.operation + 1 < window.stop, jnp.where(window.unfinished, window.weight, 0)
    work = jnp.where(window.unfinished, _read(outlook.work, window.operation), 0)
    rest = jnp.where(goes_on, _read(outlook.work, window.operation + 1), 0)

    def against(i: Array, sums: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """Add what job `i` and each other job cost each other under Smith's rule, and the waiting of `i`."""
        its_weight, its_work, its_ready = (
            lax.dynamic_slice_in_dim(rows, i, 1, 1) for rows in (weights, work, window.ready)
        )

        def cheaper_order(own_work: Array) -> Array:
            it_waits, own_waits = its_weight * own_work, weights * its_work
            return jnp.where(it_waits < own_waits, it_waits, own_waits)

        terms = cheaper_order(work), cheaper_order(rest), its_weight * later(now - its_ready, 0)
        before, then, waiting = (jnp.where(jnp.arange(size) == i, 0, term) for term in terms)
        return sums[0] + before, sums[1] + then, sums[2] + waiting

    before, then, waiting = lax.fori_loop(0, size, against, (0 * work,) * 3, unroll=8)
    work_left = work.sum(1, keepdims=True) - work + rest
    foreseen = before.sum(1, keepdims=True) / 2 - before + then + window.weight_beyond * work_left
    own_waiting = goes_on * window.weight * later(now - children.start - children.time, 0)
    waiting += window.weight_beyond * now + own_waiting
    guides = children.spent + waiting + outlook.foresight * foreseen / fleet
    return jnp.where(window.unfinished, guides, jnp.inf)


def _best_children(
    shop: Shop, beam: Beam, window: Window, driver: Driver, children: Children, guides: Array
) -> Beam:
    nodes, (width, size) = beam.nodes, guides.shape
    values, chosen = lax.top_k(-guides.ravel(), width)
    parent, column = chosen // size, chosen % size

    def picked(table: Array) -> Array:
        return jnp.broadcast_to(table, guides.shape)[parent, column]

    def with_new(rows: Array, index: Array, value: Array, changes: Array | bool = True) -> Array:
        """The parents' rows, with the child's `value` in the column `index`."""
        here = (jnp.arange(rows.shape[1]) == index[:, None]) & jnp.reshape(changes, (-1, 1))
        return jnp.where(here, picked(value)[:, None], rows[parent])

    job, vehicle, drives = window.rank[column], picked(driver.number), picked(children.moves)
    end, vehicles = children.start + children.time, zip(nodes.vehicles, children.vehicle, strict=True)
    nodes = Nodes(
        operation=with_new(nodes.operation, job, window.operation + 1),
        ready=with_new(nodes.ready, job, end),
        place=with_new(nodes.place, job, children.station),
        hazard=with_new(nodes.hazard, job, children.hazard),
        vehicles=Vehicle(*(with_new(rows, vehicle, new, drives) for rows, new in vehicles)),
        parked=with_new(nodes.parked, vehicle, children.station, drives),
        free=with_new(nodes.free, picked(children.machine), end, picked(children.time) > 0),
        spent=jnp.where(values > -jnp.inf, picked(children.spent), jnp.inf),
    )
    option = picked(children.option - _read(shop.options.first, window.operation))
    entry = (
        parent.astype(jnp.uint32),
        picked(window.operation),
        gene(option, vehicle, picked(children.rank), 0),
    )
    return Beam(nodes, beam.depth + 1, beam.history.at[beam.depth].set(jnp.stack(entry)))


def advance(features: Features, shop: Shop, outlook: Outlook, beam: Beam, levels: Array) -> Beam:
    """Go `levels` deeper. Every live node has then dispatched as many operations as the beam is deep."""
    return lax.fori_loop(0, levels, lambda _, beam: level(features, shop, outlook, beam), beam)
