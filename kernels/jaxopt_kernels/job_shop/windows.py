"""Tabu search in one window of time after another, for a large job shop without assemblies.

A window is a stretch of the graph's `order`. Only its nodes move, so the ends before it and the tails
after it stay as they are, and a step costs as little as in a small shop. The ends after it are 0 meanwhile.
Every longest path enters the rest of the plan at one of the `exits`, so the makespan is still exact.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import COPY_WIDTH, copied_first
from jaxopt_kernels.loops.scalar import get, get_row, loop, put, put_row, span, when, xorshift
from jaxopt_kernels.scheduling import moves, tabu
from jaxopt_kernels.scheduling.graph import UNROLL, Graph, JobArrays, refresh

_BLENDS = 16  # the steps from a node's earliest time to its latest


class Tables(NamedTuple):
    shop: JobArrays
    share: Array  # of the makespan, that a window spans
    steps: Array  # in one window


class Window(NamedTuple):
    framed_at: Array  # a step
    first: Array  # places, in whole groups of `UNROLL`
    stop: Array
    exits: Array  # ids: the anchors and the nodes after the window that follow one that is not
    exit_count: Array
    kept: Array  # the order that the window will leave behind
    bar: Array  # a plan replaces that one if its makespan is no higher


class Walk(NamedTuple):
    inner: tabu.Walk
    window: Window
    leeway: Array  # by how much a window may leave the makespan higher than it found it
    makespan: Array  # of the plan that the window found

    @property
    def order(self) -> Array:
        return self.window.kept

    def __getattr__(self, name: str) -> Array:
        return getattr(self.inner, name) if name in tabu.Walk._fields else object.__getattribute__(self, name)


def begin(tables: Tables, order: Array, machine: Array, leeway: Array, *rest: Array) -> Walk:
    """The other arguments are those of `scheduling.tabu.begin`."""
    zero = jnp.uint32(0)
    window = Window(zero, zero, zero, jnp.zeros_like(order), zero, order, leeway)
    return Walk(tabu.begin(tables.shop, order, machine, *rest), window, leeway, leeway)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    """Take `steps` steps, or stop at the goal. A window's first only scores the plan and frames it."""
    stop = walk.steps + steps

    def stretch(walk: Walk) -> Walk:
        walk = when(walk.steps % tables.steps == 0, lambda walk: _next_window(tables, walk), walk)
        end = jnp.minimum(stop, ((walk.steps - 1) // tables.steps + 1) * tables.steps)
        return loop(lambda w: w.steps < end, lambda w: _step(tables.shop, w), walk)

    return loop(lambda w: (w.steps < stop) & (w.best > w.inner.goal), stretch, walk)


def _step(shop: JobArrays, outer: Walk) -> Walk:
    walk, window = outer.inner, outer.window
    stale_to = jnp.minimum(walk.graph.stale_to, window.stop)  # a step without a move spoils it
    graph = refresh(shop, walk.graph._replace(stale_to=stale_to), (window.first, window.stop))
    walk = walk._replace(graph=graph, random=xorshift(walk.random), steps=walk.steps + 1)
    view = moves.View(shop, graph, walk.tabu, walk.steps, window.bar, walk.random)
    makespan, last = _longest_path(view, window)

    def keep(row: Array, kept: Array) -> Array:
        return put_row(kept, row * COPY_WIDTH, get_row(graph.order, row * COPY_WIDTH, COPY_WIDTH))

    is_kept = makespan <= window.bar
    rows = window.first // COPY_WIDTH, jnp.where(is_kept, (window.stop + COPY_WIDTH - 1) // COPY_WIDTH, 0)
    kept = span(*rows, keep, window.kept)
    is_new = walk.steps > window.framed_at + 1
    window = window._replace(kept=kept, bar=jnp.where(is_kept & is_new, makespan, window.bar))

    def is_inside(node: Array) -> Array:
        return get(graph.place, node >> 1) - window.first < window.stop - window.first

    view = view._replace(best=jnp.minimum(window.bar, makespan))
    blocks, count = moves.critical_blocks(view, last, walk.blocks, is_inside)
    choice = moves.best_insertion(view, blocks, count)
    walk = walk._replace(blocks=blocks, random=xorshift(walk.random))
    return outer._replace(inner=tabu.make(shop, walk, choice.node, choice.target, None), window=window)


def _longest_path(view: moves.View, window: Window) -> tuple[Array, Array]:
    """The makespan, and the last node of a random longest path before it takes an exit."""
    reach = view.graph.reach

    def length(node: Array) -> Array:
        by_job, by_machine = get(view.shop.job_link, node), get(view.graph.link, node)
        return jnp.maximum(get(reach, by_job), get(reach, by_machine)) + get(reach, node | 1)

    makespan, way_out = moves.longest_of(view, window.exits, window.exit_count, length)
    return makespan, moves.critical_predecessor(view, way_out)[0]


def _next_window(tables: Tables, outer: Walk) -> Walk:
    shop, walk = tables.shop, outer.inner
    graph = _sequenced_as(shop, walk.graph, outer.window.kept)
    walk, _, _, makespan = tabu.survey(shop, walk._replace(graph=graph), machines=False)
    graph, window = _framed(tables, walk, outer.window, makespan)
    graph, window = _with_exits(
        shop, graph, window._replace(framed_at=walk.steps, bar=makespan + outer.leeway)
    )
    return Walk(walk._replace(graph=graph), window, outer.leeway, makespan)


def _anchors(shop: JobArrays) -> tuple[Array, Array]:
    """The range of their nodes."""
    return shop.nodes + 1, shop.first_station >> 1


def _sequenced_as(shop: JobArrays, graph: Graph, order: Array) -> Graph:
    """The graph whose machines take their nodes in this order. All of it is stale, and so is `place`."""

    def append(place: Array, link: Array) -> Array:
        node = get(order, place)
        anchor = get(graph.machine, node >> 1)
        return put(put(link, node, get(link, anchor)), anchor, jnp.where(anchor > 0, node, 0))

    def link_forward(node: Array, link: Array) -> Array:
        return put(link, get(link, 2 * node) | 1, 2 * node + 1)

    link = span(*_anchors(shop), lambda anchor, link: put(link, 2 * anchor, 0), graph.link)
    link = span(0, shop.nodes, append, link)
    link = put(span(1, _anchors(shop)[1], link_forward, link), 1, 1)
    order = copied_first(shop.nodes, graph.order, order)
    return graph._replace(link=link, order=order, stale_from=jnp.uint32(0), stale_to=shop.nodes - 1)


def _framed(tables: Tables, walk: tabu.Walk, window: Window, makespan: Array) -> tuple[Graph, Window]:
    """Draw a span of time, and sort the nodes into those before it, within it and after it.

    A node's time is a random blend of its earliest and its latest, so that windows cut the plan in many ways.
    It never falls along an arc, so the new order is topological too.
    """
    shop, graph, random = tables.shop, walk.graph, xorshift(walk.random)
    blend = (random % (_BLENDS + 1)).astype(makespan.dtype)
    opens = (random >> 16).astype(jnp.float32) / 2**16 * (1 + tables.share / 2) - 0.75 * tables.share
    since, until = (
        (_BLENDS * makespan * own).astype(makespan.dtype) for own in (opens, opens + tables.share)
    )

    def sides(node: Array) -> tuple[Array, Array]:
        earliest, latest = get(graph.reach, node), makespan - get(graph.reach, node | 1)
        time = (_BLENDS - blend) * earliest + blend * latest
        return time < since, time < until

    def count(place: Array, counts: tuple) -> tuple:
        is_early, is_not_late = sides(get(graph.order, place))
        return counts[0] + is_early, counts[1] + is_not_late

    def deal(place: Array, carry: tuple) -> tuple:
        order, places, early, within, late = carry
        node = get(graph.order, place)
        is_early, is_not_late = sides(node)
        place = jnp.where(is_early, early, jnp.where(is_not_late, within, late))
        counts = early + is_early, within + (is_not_late & ~is_early), late + ~is_not_late
        return put(order, place, node), put(places, node >> 1, place), *counts

    zero = jnp.uint32(0)
    first, stop = span(0, shop.nodes, count, (zero, zero))
    kept, places, *_ = span(0, shop.nodes, deal, (window.kept, graph.place, zero, first, stop))
    graph = graph._replace(order=copied_first(shop.nodes, graph.order, kept), place=places)
    first, stop = first // UNROLL * UNROLL, (stop + UNROLL - 1) // UNROLL * UNROLL
    return graph, window._replace(first=first, stop=stop, kept=kept)


def _with_exits(shop: JobArrays, graph: Graph, window: Window) -> tuple[Graph, Window]:
    def visit(place: Array, carry: tuple) -> tuple:
        reach, exits, count = carry
        node = jnp.where(place < shop.nodes, get(graph.order, place), 2 * place + 2)  # the anchors come last
        by_job, by_machine = (get(graph.place, get(own, node) >> 1) for own in (shop.job_link, graph.link))
        is_exit = jnp.minimum(by_job, by_machine) < window.stop
        return put(reach, node, 0), put(exits, count, node), count + is_exit

    places = jnp.minimum(window.stop, shop.nodes), _anchors(shop)[1] - 1
    reach, exits, count = span(*places, visit, (graph.reach, window.exits, jnp.uint32(0)))
    return graph._replace(reach=reach), window._replace(exits=exits, exit_count=count)
