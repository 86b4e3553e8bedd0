"""A beam search that dispatches one operation a level, for a shop whose vehicles are scarce.

In each node the vehicle that is free first takes one of the jobs in a window of the most urgent.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.agv_shop import beam_guide
from jaxopt_kernels.agv_shop.beam_nodes import Children, Driver, Nodes, Outlook, Window, read
from jaxopt_kernels.agv_shop.shop import Features, FleetArrays, Vehicle, gene, trip
from jaxopt_kernels.loops.scalar import later

WINDOW = 32
_SIBLINGS = 3  # the most children of one node that a beam keeps


class Beam(NamedTuple):
    nodes: Nodes
    depth: Array
    history: Array  # (operations, 3, nodes): the parent, the operation and its gene


def begin(shop: FleetArrays, outlook: Outlook, width: int, machines: int, vehicles: int) -> Beam:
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
        jnp.uint32(0),
    )
    nodes = Nodes(*(jax.tree.map(lambda a: jnp.broadcast_to(a, (width, *a.shape)), field) for field in root))
    nodes = nodes._replace(spent=jnp.where(jnp.arange(width) == 0, 0, jnp.float32(jnp.inf)))
    return Beam(nodes, jnp.int32(0), jnp.zeros((len(outlook.work), 3, width), jnp.uint32))


def _along(rows: Array, index: Array) -> Array:
    return jnp.take_along_axis(rows, index, 1, mode="clip")


def level(features: Features, shop: FleetArrays, outlook: Outlook, beam: Beam) -> Beam:
    """Give every node one more operation, in every way that the window allows, and keep the best."""
    window = _window(shop, outlook, beam.nodes)
    driver = _first_free_vehicle(shop, beam.nodes, window)
    children = _children(features, shop, outlook, beam.nodes, window, driver)
    guides = beam_guide.guides(shop, outlook, beam.nodes, window, driver, children)
    return _best_children(shop, beam, window, driver, children, guides)


def _window(shop: FleetArrays, outlook: Outlook, nodes: Nodes) -> Window:
    jobs, stop = len(outlook.job), shop.jobs.first[outlook.job + 1]
    unfinished = (nodes.operation < stop) & (nodes.spent < jnp.inf)[:, None]
    is_open = unfinished.any(0)
    ranks = jnp.argsort(~is_open, stable=True)[:WINDOW]
    tables = outlook.job, outlook.weight, stop, nodes.operation, nodes.ready, nodes.place, nodes.hazard
    columns = (table.at[..., ranks].get(mode="promise_in_bounds") for table in (*tables, unfinished))
    beyond = jnp.where(is_open & (jnp.arange(jobs) > ranks.max()), outlook.weight, 0).sum()
    return Window._make([ranks, *columns, beyond])


def _first_free_vehicle(shop: FleetArrays, nodes: Nodes, window: Window) -> Driver:
    lightest = jnp.where(window.unfinished, shop.jobs.weight[window.job], jnp.inf).min(1, keepdims=True)
    useful = lightest <= shop.fleet.capacity[: nodes.parked.shape[1]]
    number = jnp.where(useful, nodes.vehicles.free, jnp.inf).argmin(1, keepdims=True).astype(jnp.uint32)
    vehicle = Vehicle(*(_along(rows, number) for rows in nodes.vehicles))
    return Driver(number, vehicle, _along(nodes.parked, number), useful)


def _best_options(shop: FleetArrays, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver) -> Array:
    """For each child, the option whose start by the fastest path, and whose time, cost least."""
    ready, place, paths = window.ready, window.place, shop.paths
    base, stop = read(shop.options.first, window.operation), read(shop.options.first, window.operation + 1)
    empty_run = read(paths.empty_time, paths.stations * driver.parked + place)
    fetched, haste = later(ready, driver.vehicle.free + empty_run), read(outlook.haste, window.operation)

    def compare(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        option = jnp.minimum(base + i.astype(jnp.uint32), stop - 1)
        machine, station, time = (read(table, option) for table in shop.options[1:])
        ways = [read(paths.first, paths.stations * place + station + k) for k in range(2)]
        arrival = jnp.where(ways[0] < ways[1], fetched + read(paths.time, ways[0]), 1e30)
        cost = later(jnp.where(station == place, ready, arrival), _along(nodes.free, machine)) + haste * time
        return jnp.minimum(cost, carry[0]), jnp.where(cost < carry[0], option, carry[1])

    return lax.fori_loop(0, len(outlook.options), compare, (ready + jnp.inf, base))[1]


def _path_ranks(shop: FleetArrays, outlook: Outlook, window: Window, station: Array) -> Array:
    """The fastest path where the outlook allows it and the job can bear the hazard, and else the safest."""
    pair = shop.paths.stations * window.place + station
    risk = read(shop.paths.hazard, read(shop.paths.first, pair))
    bearable = window.hazard + risk + read(outlook.reserve, window.operation) <= shop.allowance
    return jnp.where(read(outlook.bold, window.operation) & bearable, 0, read(outlook.safest, pair))


def _children(
    features: Features, shop: FleetArrays, outlook: Outlook, nodes: Nodes, window: Window, driver: Driver
) -> Children:
    option, ready = _best_options(shop, outlook, nodes, window, driver), window.ready
    machine, station, time = (read(table, option) for table in shop.options[1:])
    rank, stops = _path_ranks(shop, outlook, window, station), (driver.parked, window.place, station)
    leg = trip(features, shop, read, driver.number, driver.vehicle, stops, ready, rank, 0 * rank)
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


def _mixed(operation: Array) -> Array:
    spread = (operation + 1) * jnp.uint32(0x9E3779B1)
    return (spread ^ spread >> 15) * spread


def _survivors(guides: Array, marks: Array) -> tuple[Array, Array, Array]:
    """The rows and columns of the best children, and whether each lives.

    Of those that have done the same operations only the best does, or near copies would fill the beam.
    """
    width, size = guides.shape
    merits, columns = lax.top_k(-guides, siblings := min(_SIBLINGS, size))
    merits, marks, index = merits.ravel(), _along(marks, columns).ravel(), jnp.arange(width * siblings)
    is_ahead = (merits[:, None] > merits) | ((merits[:, None] == merits) & (index[:, None] < index))
    is_outdone = (is_ahead & (marks[:, None] == marks)).any(0)
    merits, chosen = lax.top_k(jnp.where(is_outdone, -jnp.inf, merits), width)
    return chosen // siblings, columns.ravel()[chosen], merits > -jnp.inf


def _best_children(
    shop: FleetArrays, beam: Beam, window: Window, driver: Driver, children: Children, guides: Array
) -> Beam:
    nodes, marks = beam.nodes, beam.nodes.mark[:, None] + _mixed(window.operation)
    parent, column, is_alive = _survivors(guides, marks)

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
        spent=jnp.where(is_alive, picked(children.spent), jnp.inf),
        mark=picked(marks),
    )
    option = picked(children.option - read(shop.options.first, window.operation))
    entry = (
        parent.astype(jnp.uint32),
        picked(window.operation),
        gene(option, vehicle, picked(children.rank), 0),
    )
    return Beam(nodes, beam.depth + 1, beam.history.at[beam.depth].set(jnp.stack(entry)))


def advance(features: Features, shop: FleetArrays, outlook: Outlook, beam: Beam, levels: Array) -> Beam:
    """Go `levels` deeper. Every live node has then dispatched as many operations as the beam is deep."""
    return lax.fori_loop(0, levels, lambda _, beam: level(features, shop, outlook, beam), beam)
