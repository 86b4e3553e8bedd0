"""Tabu search for a job shop: moves within a machine's queue, and between assembly stations."""

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import lower
from jaxopt_kernels.loops.scalar import get, loop, span, xorshift
from jaxopt_kernels.scheduling import moves
from jaxopt_kernels.scheduling.graph import JobArrays, insertion
from jaxopt_kernels.scheduling.moves import Choice, View, is_tabu, no_move, rank_of
from jaxopt_kernels.scheduling.tabu import Walk, begin, make, survey

__all__ = ["advance", "begin", "best_station_change"]

_STATION_ESTIMATES = 256  # about this many station moves are estimated in one step


def advance(shop: JobArrays, walk: Walk, steps: Array, *, stations: bool) -> Walk:
    """Take `steps` steps: each scores the present plan exactly and then makes one move.

    Two calls give the same walk as one call for their total. `stations` compiles in the moves
    between assembly stations.
    """
    stop = walk.steps + steps
    return loop(lambda w: (w.steps < stop) & (w.best > w.goal), lambda w: _step(shop, w, stations), walk)


def _step(shop: JobArrays, walk: Walk, stations: bool) -> Walk:
    walk, view, sink, makespan = survey(shop, walk, machines=stations)
    blocks, count = moves.critical_blocks(view, sink, walk.blocks)
    choice = moves.best_insertion(view, blocks, count)
    walk = walk._replace(blocks=blocks, random=xorshift(walk.random))
    if not stations:
        return make(shop, walk, choice.node, choice.target, None)

    change = best_station_change(view, sink, blocks, count)
    # Changes of station that gain nothing are so many that a walk would never leave them.
    welcome = (change.estimate < makespan) | (choice.node == 0) | (walk.random & 7 == 0)
    leaves = (change.rank < choice.rank) & welcome
    node = jnp.where(leaves, change.node, choice.node)
    target = jnp.where(leaves, change.target >> 1 << 1, choice.target)
    gap = get(walk.graph.link, node ^ 1) ^ 1

    def half(i: Array, walk: Walk) -> Walk:
        # A trade has a second move, in which the target fills the gap that the node has left.
        ends = jnp.where(i == 0, node, target), jnp.where(i == 0, target, gap)
        across = insertion(walk.graph, *ends)
        return make(
            shop, walk, jnp.where(leaves, across[0], node), jnp.where(leaves, across[1], target), leaves
        )

    return span(0, 1 + (change.target & leaves), half, walk)


def best_station_change(view: View, sink: Array, blocks: Array, count: Array) -> Choice:
    """The best way to take a critical assembly to another station.

    The choice's node goes before its target. If the target's id is odd, the two trade places
    instead. Only assemblies follow an assembly, so neither makes a cycle. An assembly that is
    alone in its block already starts when its parts are done, and is left where it is.
    """
    shop, link, machine, reach = view.shop, view.graph.link, view.graph.machine, view.graph.reach
    first, station = get(blocks, 0), get(machine, sink >> 1)
    queued = (count > 0) & (get(blocks, 1) == sink) & (station >= shop.first_station)
    _, others = loop(
        lambda c: c[0] != sink,
        lambda c: (get(link, c[0] ^ 1) ^ 1, c[1] + 1),
        (jnp.where(queued, first, sink), jnp.uint32(0)),
    )
    # In a long queue each assembly is tried only by chance, which bounds the cost of a step.
    chance = (jnp.uint32(_STATION_ESTIMATES) // shop.station_slots + 1 << 16) // (others + 1) + 1

    def between(node: Array, ahead: Array, following: Array) -> Array:
        start = jnp.maximum(get(reach, get(shop.job_link, node)), get(reach, ahead))
        return start + get(shop.duration, node) + get(reach, following)

    def sample(carry: tuple[Array, Array, Choice]) -> tuple[Array, Array, Choice]:
        node, seen, choice = carry
        ahead, following = get(link, node), get(link, node ^ 1)
        vacated = between(following ^ 1, ahead, get(link, following))

        def slot(i: Array, choice: Choice) -> Choice:
            behind = get(shop.sinks, i)
            other, salt = get(machine, behind >> 1), node + behind
            estimate = jnp.maximum(between(node, get(link, behind), behind ^ 1), vacated)
            tabu = is_tabu(view, node, other)
            choice = lower(
                choice, Choice(rank_of(view, estimate, other != station, tabu, salt), node, behind)
            )
            estimate = between(node, get(link, behind), get(link, behind ^ 1))
            estimate = jnp.maximum(estimate, between(behind, ahead, following))
            tabu |= is_tabu(view, behind, station)
            # Trading equal times on a queue would change nothing, and a walk would stall on it.
            useful = (other != station) & (behind != other)
            useful &= (get(shop.duration, behind) != get(shop.duration, node)) | (node == first)
            return lower(choice, Choice(rank_of(view, estimate, useful, tabu, salt + 1), node, behind | 1))

        tried = ((node + 1) * view.random >> 16) < chance
        return following ^ 1, seen + 1, span(0, jnp.where(tried, shop.station_slots, 0), slot, choice)

    none = no_move(view)
    return loop(lambda c: queued & (c[1] <= others), sample, (first, jnp.uint32(0), none))[2]
