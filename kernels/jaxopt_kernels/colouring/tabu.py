"""Tabu search on the conflicts of a colouring with a fixed number of colours, counted from 0.

The cost is one for each edge within a colour, one for each vertex over a group's capacity, and
for an arc the number of colours by which it is broken. Tables by vertex and colour are flat, with
rows as wide as `Graph.lanes`. All other lengths are powers of two. A walk's `conflicts`, `occupancy` and
`cost` always agree with its `colour`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_first, with_best
from jaxopt_kernels.loops.scalar import (
    get,
    get_row,
    loop,
    padded,
    put,
    put_row,
    span,
    xorshift,
)

MOST_COLOURS = 2**14

_BARRED = 2**28
_NEVER = 2**32 - 1
_NO_MOVE = 2**31 - 1
_GAIN_SHIFT, _GAIN_LIMIT = 21, 500


class Lists(NamedTuple):
    """The items of owner `i` stand from `first[i]` to `first[i + 1]`. The padding's owner is out of range."""

    first: Array
    item: Array
    owner: Array


class Graph(NamedTuple):
    vertices: Array
    lanes: Array  # 0, 1, 2, ... up to the width of a row
    head: Array  # by vertex: the colours that its arcs need before it
    tail: Array  # and after it
    edges: Lists
    arcs: Lists | None  # twice the other vertex, plus 1 if that must come later
    groups: Lists | None  # of each vertex
    members: Lists | None  # of each group
    capacity: Array | None


class Walk(NamedTuple):
    colour: Array
    conflicts: Array  # by vertex and colour: what the vertex would cost in that colour
    tabu: Array  # by vertex and colour: the last step at which it is forbidden
    occupancy: Array  # by group and colour
    suspects: Array  # includes every vertex that has a conflict
    suspect_count: Array
    seen: Array  # by vertex: the last step that examined it
    cost: Array
    tenure: Array
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_colour: Array


def begin(graph: Graph, colour: Array, colours: Array, tenure: Array, seed: Array) -> Walk:
    """A walk from the flat `colour`, in which each vertex is within its head and tail of `colours`."""
    size, lanes, room = len(colour), graph.lanes, len(colour)
    rows = jnp.arange(size)
    table = jnp.zeros((size, len(lanes)), jnp.int32)
    table = table.at[graph.edges.owner, colour[graph.edges.item]].add(1, mode="drop")
    if graph.arcs is not None:
        broken = arc_cost(lanes, colour[graph.arcs.item >> 1][:, None], graph.arcs.item[:, None] & 1 == 0)
        table = table.at[graph.arcs.owner].add(broken, mode="drop")
        room += min(size, len(graph.arcs.item))
    cost, count = table[rows, colour].sum() // 2, jnp.zeros(1, jnp.int32)
    if graph.members is not None and graph.capacity is not None:
        group, member = graph.members.owner, graph.members.item
        count = jnp.zeros((len(graph.capacity), len(lanes)), jnp.int32)
        count = count.at[group, colour[member]].add(1, mode="drop")
        full = count[group] - (lanes == colour[member][:, None]) >= graph.capacity[group][:, None]
        table = table.at[member].add(full & (group < len(count))[:, None])
        cost += jnp.maximum(count - graph.capacity[:, None], 0).sum()
        room += len(member)
    barred = (lanes < graph.head[:, None]) | (lanes >= colours - graph.tail[:, None])
    return Walk(
        colour=colour,
        conflicts=padded((table + barred * _BARRED).ravel()),
        tabu=padded(jnp.where(lanes == colour[:, None], jnp.uint32(_NEVER), 0).ravel()),
        occupancy=padded(count.ravel()),
        suspects=padded(jnp.arange(room + size, dtype=jnp.uint32)),
        suspect_count=graph.vertices,
        seen=jnp.zeros(size, jnp.uint32),
        cost=cost,
        tenure=tenure,
        random=seed | 1,
        steps=jnp.uint32(0),
        best=cost,
        best_step=jnp.uint32(0),
        best_colour=colour,
    )


def advance(graph: Graph, walk: Walk, steps: Array) -> Walk:
    """Recolour one vertex `steps` times, or until no conflict is left."""
    stop = walk.steps + steps
    return loop(lambda w: (w.steps < stop) & (w.cost > 0), lambda w: _step(graph, w), walk)


def arc_cost(own: Array, other: Array, other_first: Array | bool) -> Array:
    """The colours by which an arc is broken, between vertices of these two colours."""
    return jnp.maximum(jnp.where(other_first, other - own, own - other) + 1, 0)


def _cell(graph: Graph, row: Array, colour: Array | int) -> Array:
    return row * len(graph.lanes) + jnp.uint32(colour)


def _step(graph: Graph, walk: Walk) -> Walk:
    walk, vertex, old, score = _best_move(graph, walk._replace(steps=walk.steps + 1))
    moves = score != _NO_MOVE
    new = jnp.where(moves, score & (MOST_COLOURS - 1), old)
    tenure = ((walk.random >> 16) * walk.tenure >> 16) + (walk.suspect_count * 5 >> 3)
    tabu = put(walk.tabu, _cell(graph, vertex, old), walk.steps + tenure)
    colour = put(walk.colour, vertex, new)
    walk = walk._replace(colour=colour, tabu=put(tabu, _cell(graph, vertex, new), jnp.uint32(_NEVER)))

    def items(lists: Lists) -> tuple[Array, Array]:
        return get(lists.first, vertex), get(lists.first, vertex + moves)

    notes = walk.conflicts, walk.suspects, walk.suspect_count
    notes = span(*items(graph.edges), lambda i, n: _tell_neighbour(graph, colour, i, old, new, n), notes)
    if graph.arcs is not None:
        notes = span(*items(graph.arcs), lambda i, n: _tell_arc(graph, colour, i, old, new, n), notes)
    if graph.groups is not None:
        carry = walk.occupancy, notes
        count, notes = span(
            *items(graph.groups), lambda i, c: _tell_group(graph, colour, i, vertex, old, new, *c), carry
        )
        walk = walk._replace(occupancy=count)
    cost = walk.cost + get(notes[0], _cell(graph, vertex, new)) - get(notes[0], _cell(graph, vertex, old))
    walk = walk._replace(conflicts=notes[0], suspects=notes[1], suspect_count=notes[2], cost=cost)
    return _keep_if_best(graph, walk)


def _best_move(graph: Graph, walk: Walk) -> tuple[Walk, Array, Array, Array]:
    """Clear the suspects that have no conflict, and score the rest by gain, then chance, then colour."""
    doubles = graph.arcs is not None or graph.groups is not None
    chance_mask = (1 << _GAIN_SHIFT) - MOST_COLOURS

    def sift(i: Array, carry: tuple) -> tuple:
        suspects, seen, kept = carry
        vertex = get(suspects, i)
        guilty = get(walk.conflicts, _cell(graph, vertex, get(walk.colour, vertex))) > 0
        if doubles:
            guilty &= get(seen, vertex) != walk.steps
            seen = put(seen, vertex, walk.steps)
        return put(suspects, kept, vertex), seen, kept + guilty

    suspects, seen, kept = span(0, walk.suspect_count, sift, (walk.suspects, walk.seen, jnp.uint32(0)))

    def examine(i: Array, carry: tuple) -> tuple:
        best, choice, old, random = carry
        vertex = get(suspects, i)
        row, random = _cell(graph, vertex, 0), xorshift(random)
        own = get(walk.conflicts, row + get(walk.colour, vertex))
        lanes = jnp.arange(len(graph.lanes), dtype=jnp.int32)
        rise = get_row(walk.conflicts, row, len(lanes)) - own
        free = (get_row(walk.tabu, row, len(lanes)) < walk.steps) & (rise < _BARRED // 2)
        mixed = (lanes.astype(jnp.uint32) * 2 + 1) * random >> (32 - _GAIN_SHIFT)
        chance = mixed.astype(jnp.int32) & chance_mask
        ranked = (jnp.clip(rise, -_GAIN_LIMIT, _GAIN_LIMIT) << _GAIN_SHIFT) + chance + lanes
        score = jnp.where(free | (rise < walk.best - walk.cost), ranked, _NO_MOVE).min()
        old = jnp.where(score <= best, get(walk.colour, vertex), old)
        return jnp.minimum(score, best), jnp.where(score <= best, vertex, choice), old, random

    start = jnp.int32(_NO_MOVE), jnp.uint32(0), jnp.int32(0), walk.random
    score, vertex, old, random = span(0, kept, examine, start)
    return walk._replace(suspects=suspects, suspect_count=kept, seen=seen, random=random), vertex, old, score


def _add(table: Array, cell: Array, amount: Array | int) -> Array:
    return put(table, cell, get(table, cell) + amount)


def _tell_neighbour(graph: Graph, colour: Array, i: Array, old: Array, new: Array, notes: tuple) -> tuple:
    conflicts, suspects, count = notes
    other = get(graph.edges.item, i)
    conflicts = _add(_add(conflicts, _cell(graph, other, old), -1), _cell(graph, other, new), 1)
    first_conflict = (get(colour, other) == new) & (get(conflicts, _cell(graph, other, new)) == 1)
    return conflicts, put(suspects, count, other), count + first_conflict


def _tell_arc(graph: Graph, colour: Array, i: Array, old: Array, new: Array, notes: tuple) -> tuple:
    assert graph.arcs is not None
    conflicts, suspects, count = notes
    item = get(graph.arcs.item, i)
    other, later, row = item >> 1, item & 1 == 1, _cell(graph, item >> 1, 0)
    change = arc_cost(graph.lanes, new, later) - arc_cost(graph.lanes, old, later)
    conflicts = put_row(conflicts, row, get_row(conflicts, row, len(change)) + change)
    return conflicts, put(suspects, count, other), count + (arc_cost(get(colour, other), new, later) > 0)


def _tell_group(
    graph: Graph, colour: Array, i: Array, vertex: Array, old: Array, new: Array, count: Array, notes: tuple
) -> tuple:
    assert graph.groups is not None
    assert graph.capacity is not None
    assert graph.members is not None
    group, members = get(graph.groups.item, i), graph.members
    count = _add(_add(count, _cell(graph, group, old), -1), _cell(graph, group, new), 1)
    left, joined = (get(count, _cell(graph, group, c)) - get(graph.capacity, group) for c in (old, new))

    def tell(j: Array, notes: tuple) -> tuple:
        conflicts, suspects, listed = notes
        other = get(members.item, j)
        own, is_another = get(colour, other), other != vertex
        freed, filled = is_another & (left - (own == old) == -1), is_another & (joined - (own == new) == 0)
        conflicts = _add(conflicts, _cell(graph, other, old), -freed.astype(jnp.int32))
        conflicts = _add(conflicts, _cell(graph, other, new), filled)
        return conflicts, put(suspects, listed, other), listed + (filled & (own == new))

    return count, span(get(members.first, group), get(members.first, group + 1), tell, notes)


def _keep_if_best(graph: Graph, walk: Walk) -> Walk:
    improved = walk.cost < walk.best
    best_colour = copied_first(jnp.where(improved, graph.vertices, 0), walk.best_colour, walk.colour)
    return with_best(walk, walk.cost, improved)._replace(best_colour=best_colour)
