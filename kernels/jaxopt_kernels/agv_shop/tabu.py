"""The job shop's tabu search, with moves to another machine: the makespan without vehicles."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import lower
from jaxopt_kernels.loops.scalar import get, loop, put, span, when, xorshift
from jaxopt_kernels.scheduling import moves, tabu
from jaxopt_kernels.scheduling.graph import JobArrays, insertion
from jaxopt_kernels.scheduling.moves import Choice, View


class Tables(NamedTuple):
    shop: JobArrays  # whose durations each walk replaces with its own
    first_option: Array  # by node, and one more
    anchor: Array  # by option: its machine
    time: Array  # by option, above 0


class Walk(NamedTuple):
    inner: tabu.Walk
    duration: Array
    stop_option: Array  # by node: the walk leaves this one and the later ones alone
    thrift: Array  # how many sixteenths of the work that a change of machine adds count against it
    hints: Array  # by option: a node near which its best place was last time

    def __getattr__(self, name: str) -> Array:
        return getattr(self.inner, name) if name in tabu.Walk._fields else object.__getattribute__(self, name)


def begin(
    tables: Tables,
    order: Array,
    machine: Array,
    duration: Array,
    stop_option: Array,
    thrift: Array,
    *rest: Array,
) -> Walk:
    """`duration` is by node. The `rest` are those of `scheduling.tabu.begin`."""
    inner = tabu.begin(tables.shop, order, machine, *rest)
    return Walk(inner, jnp.repeat(duration, 2), stop_option, thrift, tables.anchor)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    """Take `steps` steps, or stop at the goal. Every move keeps the graph free of cycles."""
    stop = walk.steps + steps
    return loop(lambda w: (w.steps < stop) & (w.best > w.inner.goal), lambda w: _step(tables, w), walk)


def _step(tables: Tables, outer: Walk) -> Walk:
    shop, walk = tables.shop._replace(duration=outer.duration), outer.inner
    walk, view, sink, _ = tabu.survey(shop, walk, machines=True)
    blocks, count = moves.critical_blocks(view, sink, walk.blocks)
    within = moves.best_insertion(view, blocks, count)
    across, option, hints = _best_transfer(tables, view, sink, outer)
    leaves = across.rank < within.rank
    ends = insertion(walk.graph, across.node, across.target)
    node, target = jnp.where(leaves, ends[0], within.node), jnp.where(leaves, ends[1], within.target)
    walk = tabu.make(shop, walk._replace(blocks=blocks, random=xorshift(walk.random)), node, target, leaves)
    time = jnp.where(leaves, get(tables.time, option), get(outer.duration, across.node))
    duration = put(put(outer.duration, across.node, time), across.node + 1, time)
    return outer._replace(inner=walk, duration=duration, hints=hints)


def _best_transfer(tables: Tables, view: View, sink: Array, walk: Walk) -> tuple[Choice, Array, Array]:
    """The best place for a critical operation on another machine: before the choice's target.

    Following Mastrolilli and Gambardella, only places between the last operation that ends before
    the job is ready and the first whose tail is shorter than the job's can be best, and none of them
    makes a cycle.
    """
    shop, link, machine, reach = view.shop, view.graph.link, view.graph.machine, view.graph.reach

    def visit(carry: tuple) -> tuple:
        node = carry[0]
        ready, rest = get(reach, get(shop.job_link, node)), get(reach, get(shop.job_link, node ^ 1))
        following = get(link, node ^ 1)
        vacated = get(reach, get(link, node)) + get(reach, following)

        def try_option(option: Array, carry: tuple) -> tuple:
            choice, chosen, hints = carry
            anchor, time, hint = get(tables.anchor, option), get(tables.time, option), get(hints, option)
            waste = (time - get(shop.duration, node)) * walk.thrift >> 4
            could_win = jnp.maximum(ready + time + rest, vacated) + waste <= choice.estimate
            hopeful = (anchor != get(machine, node >> 1)) & could_win

            def scan(carry: tuple) -> tuple:
                behind, _, best, target = carry
                tail = get(reach, behind ^ 1)
                estimate = jnp.maximum(ready, get(reach, get(link, behind))) + time + jnp.maximum(rest, tail)
                better = ((get(reach, behind) > ready) | (tail <= rest)) & (estimate < best)
                found = jnp.where(better, estimate, best), jnp.where(better, behind, target)
                return get(link, behind ^ 1) ^ 1, tail > rest, *found

            def placed(_: tuple) -> tuple:
                first = loop(lambda behind: get(reach, get(link, behind)) > ready, partial(get, link), hint)
                start = first, jnp.bool_(True), moves.worst(view) >> tabu.HEADROOM_BITS - 2, hint
                estimate, target = loop(lambda c: c[1], scan, start)[2:]
                forbidden = moves.is_tabu(view, node, anchor)
                rank = moves.rank_of(view, jnp.maximum(estimate, vacated), hopeful, forbidden, option, waste)
                better = jnp.where(rank < choice.rank, option, chosen)
                return lower(choice, Choice(rank, node, target)), better, target

            hint = jnp.where(get(machine, hint >> 1) == anchor, hint, anchor)
            *best, target = when(hopeful, placed, (choice, chosen, hint))
            return *best, put(hints, option, target)

        options = get(tables.first_option, node >> 1), get(walk.stop_option, node >> 1)
        return moves.critical_predecessor(view, node)[0], *span(*options, try_option, carry[1:])

    none = moves.no_move(view)
    return loop(lambda c: c[0] > 0, visit, (sink, none, jnp.uint32(0), walk.hints))[1:]
