"""The disjunctive graph of a shop, and the moves that keep it acyclic.

Time reversed, a shop is still a shop, so each node has two ids and all code is written once:
`2 * node` looks back in time and `2 * node + 1` looks forward. `id ^ 1` is the mirror image.
Links join ids of one side, and `reach[id]` is the longest path on that side including the node
itself: its earliest end, or its tail. Node 0 is a sentinel that stands for "none".

All lengths are powers of two. With `size` slots for nodes, arrays by id have `2 * size`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.loops.scalar import get, loop, put, span

UNROLL = 8
"""Nodes refreshed in one pass. `order` must end in at least this many sentinels."""

_UNSCHEDULED = 2**30
_DEFERRED = 2**31 - 1


class JobArrays(NamedTuple):
    """What never changes during a search. Nodes 1 to `nodes` are scheduled.

    A node has one job link a side, so the parts of a product meet in a chain of joins: nodes
    of no duration whose `fixed_link` names a second predecessor. Each machine also has an
    anchor, an unscheduled node that closes its sequence.
    """

    job_link: Array  # by id: the neighbour in the job
    fixed_link: Array  # by node: a join's second predecessor, else the sentinel
    duration: Array  # by id
    nodes: Array
    sinks: Array  # ids: the assemblies, the stations' anchors, then the ends of other jobs
    sink_count: Array
    station_slots: Array  # how many of `sinks` are assemblies and stations' anchors
    first_station: Array  # the lowest id of a station's anchor; machines' anchors are lower


class Graph(NamedTuple):
    """One sequence for each machine. `order` is always a topological order of the nodes."""

    link: Array  # by id: the neighbour on the machine
    machine: Array  # by node: the id of its machine's anchor, or 0; an anchor has its own
    order: Array  # by place: an even id
    place: Array  # by node: the inverse of `order`
    reach: Array  # by id; stale from `stale_from` on (ends) and up to `stale_to` (tails)
    stale_from: Array
    stale_to: Array
    scratch: Array


def build(shop: JobArrays, order: Array, machine: Array) -> Graph:
    """Sequence each machine as its nodes come in `order`, which must respect the jobs."""
    slots = jnp.arange(len(order), dtype=jnp.uint32)
    place = jnp.full_like(order, _UNSCHEDULED).at[order >> 1].set(slots).at[0].set(_UNSCHEDULED)
    # Sorted so, each machine's nodes stand side by side and end with its anchor.
    anchors, _, nodes = lax.sort((machine, place, 2 * slots), num_keys=2)
    adjacent = (anchors[1:] == anchors[:-1]) & (anchors[1:] > 0)
    earlier, later = jnp.where(adjacent, nodes[:-1], 0), jnp.where(adjacent, nodes[1:], 0)
    back = shop.fixed_link.at[later >> 1].set(earlier)
    forward = jnp.zeros_like(order).at[earlier >> 1].set(later) + 1
    link = jnp.stack([back, forward], axis=1).ravel()
    stale = jnp.uint32(0), shop.nodes - 1
    return Graph(link, machine, order, place, jnp.zeros_like(shop.duration), *stale, jnp.zeros_like(order))


def refresh(shop: JobArrays, graph: Graph, places: tuple[Array, Array] | None = None) -> Graph:
    """Bring the stale ends and tails up to date, perhaps only in a range of whole groups of `places`."""
    first, stop = places or (0, shop.nodes + (UNROLL - 1))

    def update(reach: Array, node: Array) -> Array:
        by_job = get(reach, get(shop.job_link, node))
        by_machine = get(reach, get(graph.link, node))
        return put(reach, node, jnp.maximum(by_job, by_machine) + get(shop.duration, node))

    def ends(group: Array, reach: Array) -> Array:
        for k in range(UNROLL):
            reach = update(reach, get(graph.order, group * UNROLL + k))
        return reach

    def tails(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        group, reach = carry[0] - 1, carry[1]
        for k in reversed(range(UNROLL)):
            reach = update(reach, get(graph.order, group * UNROLL + k) | 1)
        return group, reach

    reach = span(graph.stale_from // UNROLL, stop // UNROLL, ends, graph.reach)
    _, reach = loop(lambda c: c[0] > first // UNROLL, tails, (graph.stale_to // UNROLL + 1, reach))
    return graph._replace(reach=reach, stale_from=shop.nodes, stale_to=jnp.uint32(0))


def move(shop: JobArrays, graph: Graph, node: Array, target: Array) -> Graph:
    """Put `node` directly after `target`, or directly before it when both ids are odd.

    The caller makes sure that no cycle arises. `target` may be on another machine, and with
    odd ids it may be an anchor. Only the part of `order` between the two is touched.
    Moving the sentinel after itself changes nothing.
    """
    left, right, beyond = get(graph.link, node), get(graph.link, node ^ 1), get(graph.link, target ^ 1)
    zero = jnp.uint32(0)
    where = left ^ 1, right ^ 1, target ^ 1, node, node ^ 1, beyond ^ 1, zero, zero + 1
    what = right, left, node ^ 1, target, beyond, node, zero, zero + 1
    link = graph.link
    for place, neighbour in zip(where, what, strict=True):
        link = put(link, place, neighbour)
    return _reorder(shop, graph._replace(link=link), node, target)


def insertion(graph: Graph, node: Array, behind: Array) -> tuple[Array, Array]:
    """The arguments with which `move` puts `node` before `behind`, on another machine.

    `move` repairs the order in one direction, so it needs the neighbour that is on the wrong side.
    """
    ahead = get(graph.link, behind)
    forward = (ahead > 0) & (get(graph.place, ahead >> 1) > get(graph.place, node >> 1))
    return jnp.where(forward, node, node | 1), jnp.where(forward, ahead, behind | 1)


def _reorder(shop: JobArrays, graph: Graph, node: Array, target: Array) -> Graph:
    """Defer `node`, and all that waits for it, until just after `target` in `order`."""
    side = node & 1
    step = 1 - 2 * side  # unsigned, so -1 wraps and still adds correctly
    first, last = get(graph.place, node >> 1), get(graph.place, target >> 1)
    last = jnp.where(side == 0, jnp.maximum(first, last), jnp.minimum(first, last))
    first, last = jnp.minimum(first, shop.nodes - 1), jnp.minimum(last, shop.nodes - 1)  # the sentinel

    def sift(carry: tuple) -> tuple:
        i, low, high, kept, count, order, place, deferred = carry
        current = get(order, i)
        deferred = put(deferred, count, current)
        by_job = get(place, get(shop.job_link, current + side) >> 1)
        by_machine = get(place, get(graph.link, current + side) >> 1)
        waits = (current + side == node) | (jnp.maximum(by_job, by_machine) == _DEFERRED)
        place = put(place, current >> 1, jnp.where(waits, _DEFERRED, kept))
        order = put(order, kept, current)
        touched = jnp.minimum(low, i), jnp.maximum(high, i)
        kept = jnp.where(waits, kept, kept + step)
        return i + step, *touched, kept, count + waits, order, place, deferred

    start = (
        first,
        graph.stale_from,
        graph.stale_to,
        first,
        jnp.uint32(0),
        graph.order,
        graph.place,
        graph.scratch,
    )
    _, low, high, kept, count, order, place, deferred = loop(lambda c: c[0] != last + step, sift, start)

    def append(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        current = get(deferred, i)
        return put(carry[0], kept + i * step, current), put(carry[1], current >> 1, kept + i * step)

    order, place = span(0, count, append, (order, place))
    return graph._replace(order=order, place=place, stale_from=low, stale_to=high, scratch=deferred)
