"""The parts of a tabu search for the makespan that job shops and flexible shops share.

A walk's graph never has a cycle, and `best` is the makespan of the plan in `best_ends` and `best_machine`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import with_best
from jaxopt_kernels.loops.scalar import get, loop, put, span, xorshift
from jaxopt_kernels.scheduling import moves
from jaxopt_kernels.scheduling.graph import Graph, JobArrays, build, move, refresh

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


def begin(shop: JobArrays, order: Array, machine: Array, tenure: Array, goal: Array, seed: Array) -> Walk:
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


def survey(shop: JobArrays, walk: Walk, *, machines: bool) -> tuple[Walk, moves.View, Array, Array]:
    """Begin a step: score the plan and keep it if it is the best, with its `machines` if they change.

    Also gives the view, the last node of a critical path, and the makespan.
    """
    graph = refresh(shop, walk.graph)
    walk = walk._replace(graph=graph, random=xorshift(walk.random), steps=walk.steps + 1)
    view = moves.View(shop, graph, walk.tabu, walk.steps, walk.best, walk.random)
    makespan, sink = moves.latest_sink(view)
    walk = _keep_if_best(shop, walk, makespan, machines)
    return walk, view._replace(best=walk.best), sink, makespan


def _keep_if_best(shop: JobArrays, walk: Walk, makespan: Array, machines: bool) -> Walk:
    def copy(node: Array, best: tuple[Array, Array]) -> tuple[Array, Array]:
        machine = put(best[1], node, get(walk.graph.machine, node)) if machines else best[1]
        return put(best[0], node, get(walk.graph.reach, 2 * node)), machine

    improved = makespan < walk.best
    ends, machine = span(1, jnp.where(improved, shop.nodes + 1, 0), copy, (walk.best_ends, walk.best_machine))
    return with_best(walk, makespan, improved)._replace(best_ends=ends, best_machine=machine)


def make(shop: JobArrays, walk: Walk, node: Array, target: Array, leaves: Array | None) -> Walk:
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
