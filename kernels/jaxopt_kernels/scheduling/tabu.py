"""Tabu search for the makespan: one walk, written so that it also runs in a batch."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import after, get, loop, put, span, xorshift
from jaxopt_kernels.scheduling import moves
from jaxopt_kernels.scheduling.graph import Graph, Shop, build, insertion, move, refresh

HEADROOM_BITS = 8
"""The sum of all times must leave this many bits of its integer type free, for ranking moves."""


class Walk(NamedTuple):
    graph: Graph
    tabu: Array
    tenure: Array  # a reversed order stays forbidden for between this many steps and twice as many
    goal: Array  # the walk halts at this makespan
    blocks: Array
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_ends: Array  # by node
    best_machine: Array  # by node


def begin(shop: Shop, order: Array, machine: Array, tenure: Array, goal: Array, seed: Array) -> Walk:
    """A walk at the plan given by `order` and `machine`, as `graph.build` takes them."""
    time = shop.duration.dtype
    return Walk(
        graph=build(shop, order, machine),
        tabu=jnp.zeros(moves.TABU_SLOTS, jnp.uint32),
        tenure=tenure,
        goal=goal,
        blocks=jnp.zeros_like(order),
        random=seed | 1,
        steps=jnp.uint32(0),
        best=jnp.array(jnp.iinfo(time).max, time),
        best_step=jnp.uint32(0),
        best_ends=jnp.zeros(order.shape, time),
        best_machine=machine,
    )


def advance(shop: Shop, walk: Walk, steps: Array, *, stations: bool) -> Walk:
    """Take `steps` steps: each scores the present plan exactly and then makes one move.

    Two calls give the same walk as one call for their total. `stations` compiles in the moves
    between assembly stations.
    """
    stop = walk.steps + steps
    return loop(lambda w: (w.steps < stop) & (w.best > w.goal), lambda w: _step(shop, w, stations), walk)


def survey(shop: Shop, walk: Walk, *, machines: bool) -> tuple[Walk, moves.View, Array, Array]:
    """Begin a step: score the plan and keep it if it is the best, with its `machines` if they change.

    Also gives the view, the last node of a critical path, and the makespan.
    """
    graph = refresh(shop, walk.graph)
    walk = walk._replace(graph=graph, random=xorshift(walk.random), steps=walk.steps + 1)
    view = moves.View(shop, graph, walk.tabu, walk.steps, walk.best, walk.random)
    makespan, sink = moves.latest_sink(view)
    walk, copied = _keep_if_best(shop, walk, makespan, machines)
    return walk, view._replace(best=walk.best), after(sink, copied), makespan


def _step(shop: Shop, walk: Walk, stations: bool) -> Walk:
    walk, view, sink, makespan = survey(shop, walk, machines=stations)
    blocks, count = moves.critical_blocks(view, sink, walk.blocks)
    choice = moves.best_insertion(view, blocks, count)
    walk = walk._replace(blocks=blocks, random=xorshift(walk.random))
    if not stations:
        return make(shop, walk, choice.node, choice.target, None)

    change = moves.best_station_change(view, sink, blocks, count)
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


def _keep_if_best(shop: Shop, walk: Walk, makespan: Array, machines: bool) -> tuple[Walk, Array]:
    def copy(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        node, ends, machine = carry
        if machines:
            machine = put(machine, node, get(walk.graph.machine, node))
        return node - 1, put(ends, node, get(walk.graph.reach, 2 * node)), machine

    improved = makespan < walk.best
    start = (jnp.where(improved, shop.nodes, 0), walk.best_ends, walk.best_machine)
    copied, ends, machine = loop(lambda c: c[0] > 0, copy, start)
    best, step = jnp.minimum(walk.best, makespan), jnp.where(improved, walk.steps, walk.best_step)
    return walk._replace(best=best, best_step=step, best_ends=ends, best_machine=machine), copied


def make(shop: Shop, walk: Walk, node: Array, target: Array, leaves: Array | None) -> Walk:
    """Make a move, and forbid each order that it reverses or, if it `leaves`, its old machine."""
    graph = walk.graph
    until = walk.steps + walk.tenure + ((walk.random >> 16) * (walk.tenure + 1) >> 16)

    def forbid(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        passed = get(graph.link, carry[0] ^ 1) ^ 1
        slot = jnp.where(node & 1 == 0, moves.tabu_slot(node, passed), moves.tabu_slot(passed - 1, node - 1))
        if leaves is not None:
            slot = jnp.where(leaves, moves.tabu_slot(node >> 1 << 1, get(graph.machine, node >> 1)), slot)
            passed = jnp.where(leaves, target, passed)
        return passed, put(carry[1], slot, until)

    reached, tabu = loop(lambda c: c[0] != target, forbid, (node, walk.tabu))
    if leaves is not None:
        graph = graph._replace(machine=put(graph.machine, node >> 1, get(graph.machine, reached >> 1)))
    return walk._replace(graph=move(shop, graph, node, reached), tabu=tabu)
