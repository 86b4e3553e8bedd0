"""The Lagrangian dual of a shop: what the jobs would cost if each could buy capacity at given prices.

Time is cut into cells, in each of which every calendar is wholly open or closed and a resource has one price.
Work pays for exactly the time that it takes in each cell. All rounding favours the jobs, so that the value
stays a bound: a node may start in the cell in which its children are done, and for nothing beyond its band of
cells. Times are whole float64 numbers of ticks. A level is an amount of open time since time 0.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get, later, loop, put, span


class Nodes(NamedTuple):
    """The nodes, tree by tree, each before its parent."""

    parent: Array  # a root is its own
    first_child: Array  # and one more
    child: Array
    first_mode: Array  # and one more
    low: Array  # the first cell of its band
    wait: Array
    due: Array
    weight: Array  # 0 unless its end and its wait are a job's finish


class Modes(NamedTuple):
    """Resources and calendars are given by where their rows begin. Resource 0 has no price."""

    time: Array
    release: Array  # as a level
    may_pause: Array
    machine: Array
    worker: Array
    calendar: Array


class DualArrays(NamedTuple):
    nodes: Nodes
    modes: Modes
    first_node: Array  # by tree, and one more
    trees: Array
    edges: Array  # when each cell begins
    level: Array  # a row for each calendar: the level at each edge
    closes_at: Array  # the same: the level at which it next closes
    last_cell: Array  # it never ends, and has no prices
    band: Array  # cells
    penalties: Array  # of a tick of tardiness, a late job, and a tick of a finish


class Choices(NamedTuple):
    """By node of a tree and by place in its parent's band: the cheapest way to be done by that cell."""

    cost: Array
    mode: Array
    cell: Array  # of the start
    level: Array


class _Scan(NamedTuple):
    """The cells of a start, of its end and of the end of its wait, with the prices up to the first two."""

    level: Array
    first: Array
    last: Array
    ready: Array
    paid_to_first: Array
    paid_to_last: Array
    choices: Choices


def evaluate(arrays: DualArrays, prices: Array, *, row: int, tree: int) -> tuple[Array, Array]:
    """The jobs' least cost, and the time that they then use of each resource in each cell.

    `row` is above the band, and `tree` is at least the nodes of any. Both are powers of two.
    """
    jobs = _Jobs(arrays, prices, row)

    def one_tree(number: Array, carry: tuple) -> tuple:
        total, use, choices, starts = carry
        first, stop = get(arrays.first_node, number), get(arrays.first_node, number + 1)
        choices = span(first, stop, jobs.costed, choices)
        use, starts = span(
            0, stop - first, lambda i, own: jobs.booked(stop - 1 - i, choices, *own), (use, starts)
        )
        return total + get(choices.cost, (stop - 1) * row), use, choices, starts

    blank = Choices._make(jnp.zeros(row * tree, kind) for kind in (float, jnp.int32, jnp.int32, float))
    start = jnp.float64(0), jnp.zeros_like(prices), blank, jnp.zeros(tree, jnp.int32)
    return span(0, arrays.trees, one_tree, start)[:2]


def _earlier(a: Array, b: Array) -> Array:
    return jnp.where(a < b, a, b)


class _Jobs:
    def __init__(self, arrays: DualArrays, prices: Array, row: int) -> None:
        self._arrays, self._prices, self._row = arrays, prices, row

    def _level(self, mode: Array, cell: Array) -> Array:
        return get(self._arrays.level, get(self._arrays.modes.calendar, mode) + cell)

    def _price(self, mode: Array, cell: Array) -> Array:
        modes = self._arrays.modes
        return get(self._prices, get(modes.machine, mode) + cell) + get(
            self._prices, get(modes.worker, mode) + cell
        )

    def _place(self, node: Array, cell: Array) -> Array:
        """Where the node's choices keep being done by this cell. A root has a single place."""
        nodes = self._arrays.nodes
        parent = get(nodes.parent, node)
        offset = jnp.clip(cell - get(nodes.low, parent), 0, self._arrays.band)
        return node * self._row + jnp.where(parent == node, 0, offset)

    def costed(self, node: Array, choices: Choices) -> Choices:
        arrays, node = self._arrays, node.astype(jnp.int32)
        places = node * self._row, node * self._row + arrays.band + 1
        choices = choices._replace(cost=span(*places, lambda i, cost: put(cost, i, jnp.inf), choices.cost))
        modes = get(arrays.nodes.first_mode, node), get(arrays.nodes.first_mode, node + 1)
        choices = span(*modes, lambda mode, own: self._scanned(node, mode.astype(jnp.int32), own), choices)

        def carry_on(place: Array, choices: Choices) -> Choices:
            source = jnp.where(get(choices.cost, place - 1) <= get(choices.cost, place), place - 1, place)
            return Choices._make(put(column, place, get(column, source)) for column in choices)

        return span(places[0] + 1, places[1], carry_on, choices)

    def _scanned(self, node: Array, mode: Array, choices: Choices) -> Choices:
        """Go through all starts. While a start and its end stay in their cells, the price is linear."""
        arrays, modes, nodes = self._arrays, self._arrays.modes, self._arrays.nodes
        low, time = get(nodes.low, node), get(modes.time, mode)
        high = jnp.minimum(low + arrays.band, arrays.last_cell)

        def moved_to(goal: Array, cell: Array, paid: Array, stop: Array) -> tuple[Array, Array]:
            def move(own: tuple) -> tuple:
                length = self._level(mode, own[0] + 1) - self._level(mode, own[0])
                return own[0] + 1, own[1] + length * self._price(mode, own[0])

            return loop(
                lambda own: (self._level(mode, own[0] + 1) < goal) & (own[0] < stop), move, (cell, paid)
            )

        def stretch(scan: _Scan) -> _Scan:
            level = scan.level
            first, to_first = moved_to(level + 1, scan.first, scan.paid_to_first, high)
            last, to_last = moved_to(level + time, scan.last, scan.paid_to_last, arrays.last_cell)
            into_last, price = level + time - self._level(mode, last), self._price(mode, last)
            done = get(arrays.edges, last) + into_last + get(nodes.wait, node)
            ready = loop(lambda own: get(arrays.edges, own + 1) <= done, lambda own: own + 1, scan.ready)
            closes = get(arrays.closes_at, get(modes.calendar, mode) + first)
            unbroken = jnp.where(get(modes.may_pause, mode), jnp.inf, closes - time)
            until = _earlier(self._level(mode, first + 1) - 1, self._level(mode, last + 1) - time)
            slope = price - self._price(mode, first)
            delay = jnp.where(slope < 0, _earlier(until, unbroken) - level, 0)
            paid = to_last - to_first + into_last * price + delay * slope
            paid -= (level - self._level(mode, first)) * self._price(mode, first)
            cost = jnp.where(first == high, 0, jnp.where(level > unbroken, jnp.inf, paid))
            offset = jnp.where(first == high, arrays.band, first - low)
            cost += self._penalty(node, done) + self._of_children(node, offset, scan.choices)
            place = self._place(node, ready)
            is_better = cost < get(scan.choices.cost, place)
            new = zip(scan.choices, (cost, mode, first, level + delay), strict=True)
            choices = Choices._make(
                put(own, place, jnp.where(is_better, it, get(own, place))) for own, it in new
            )
            return _Scan(
                jnp.where(first == high, jnp.inf, until + 1), first, last, ready, to_first, to_last, choices
            )

        zero = jnp.float64(0)
        start = _Scan(get(modes.release, mode), low, low, low, zero, zero, choices)
        return loop(lambda scan: scan.level < jnp.inf, stretch, start).choices

    def _penalty(self, node: Array, finish: Array) -> Array:
        nodes, (tardiness, late_job, flow_time) = self._arrays.nodes, self._arrays.penalties
        late = later(finish - get(nodes.due, node), 0.0)
        return get(nodes.weight, node) * (
            tardiness * late + jnp.where(late > 0, late_job, 0) + flow_time * finish
        )

    def _of_children(self, node: Array, offset: Array, choices: Choices) -> Array:
        nodes = self._arrays.nodes

        def add(index: Array, total: Array) -> Array:
            return total + get(choices.cost, get(nodes.child, index) * self._row + offset)

        return span(get(nodes.first_child, node), get(nodes.first_child, node + 1), add, jnp.float64(0))

    def booked(self, node: Array, choices: Choices, use: Array, starts: Array) -> tuple[Array, Array]:
        """Add the node's best choice to the use. `starts` has the cell in which each parent may start."""
        arrays, node = self._arrays, node.astype(jnp.int32)
        place = self._place(node, get(starts, get(arrays.nodes.parent, node)))
        _, mode, first, level = (get(column, place) for column in choices)
        beyond = get(arrays.nodes.low, node) + arrays.band
        is_beyond = first == jnp.minimum(beyond, arrays.last_cell)
        end = level + get(arrays.modes.time, mode)

        def book(own: tuple) -> tuple:
            cell, use = own
            share = _earlier(self._level(mode, cell + 1), end) - later(self._level(mode, cell), level)
            for resource in (arrays.modes.machine, arrays.modes.worker):
                use = put(use, get(resource, mode) + cell, get(use, get(resource, mode) + cell) + share)
            return cell + 1, use

        use = loop(lambda own: ~is_beyond & (self._level(mode, own[0]) < end), book, (first, use))[1]
        return use, put(starts, node, jnp.where(is_beyond, beyond, first))
