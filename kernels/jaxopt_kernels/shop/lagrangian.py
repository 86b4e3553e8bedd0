"""A rough plan from prices: an augmented Lagrangian relaxation of the capacities, in buckets of time.

Each machine and worker has a multiplier in each bucket, which rises while it is overbooked. One tree of nodes
after another gives up its bookings and takes the cheapest ones, found by dynamic programming. Times are
float32 numbers of buckets. A row has an entry for each edge `t`, or for the bucket that ends there. A node is
tried only for the ends in a band around its last booking, so the work does not grow with the horizon.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get, get_row, later, loop, put, put_row, span, xorshift

LEVELS = 8
"""Entries of `RelaxationArrays.latest` for each bucket of open time."""
_IMPOSSIBLE = 1e30
_SLACK = 2 / LEVELS  # buckets, by which rounding may move a start


class Nodes(NamedTuple):
    """The nodes, tree by tree, each before its parent."""

    parent: Array  # the successor whose cost depends on it; a root is its own
    first_child: Array  # and one more: where its children begin in `child`
    child: Array
    first_mode: Array  # and one more
    release: Array
    wait: Array  # whole buckets
    due: Array
    deadline: Array
    weight: Array  # 0 unless its end is a job's finish
    anchor: Array  # its end in an earlier plan
    move: Array  # the price of ending far from that


class Modes(NamedTuple):
    """The options. Resource 0 has no multipliers."""

    time: Array
    setup: Array  # for which it is expected to hold its resources beforehand
    may_pause: Array
    machine: Array
    worker: Array
    calendar: Array


class Penalties(NamedTuple):
    """For each bucket, but `late_job` is paid once."""

    tardiness: Array
    late_job: Array
    flow_time: Array
    breach: Array
    far: Array  # the buckets of a move that costs half of its price


class RelaxationArrays(NamedTuple):
    nodes: Nodes
    modes: Modes
    first_node: Array  # by tree; those beyond the last are empty
    capacity: Array  # by resource
    open_by: Array  # a row for each calendar: its open time so far
    last_open: Array  # the same: when it was last open
    latest: Array  # by calendar and level of open time: the last moment with no more than that before it
    penalties: Penalties


class SweepParams(NamedTuple):
    sweeps: Array  # over all trees
    padding: Array  # the factor on the time of all work that may pause
    penalty_weight: Array  # the multiplier for a unit too many, in the first sweep
    penalty_growth: Array  # its factor from sweep to sweep
    memory: Array  # the share of such a multiplier that stays after a sweep
    seed: Array


class Sizes(NamedTuple):
    """Powers of two."""

    edges: int
    band: int
    tree: int  # at least the bidders of any


class Bookings(NamedTuple):
    """By bidder."""

    mode: Array
    start: Array
    end: Array


class State(NamedTuple):
    """All that one sweep leaves to the next. A booking that starts after its end holds nothing."""

    bookings: Bookings
    use: Array  # a row for each resource
    multipliers: Array  # the same: the Lagrange multipliers


class _Costs(NamedTuple):
    """By bidder, modulo the size of a tree."""

    low: Array  # the first edge of its band
    least: Array  # a band: the least cost with which it and its children can have ended
    mode: Array  # a band: the cheapest offer that ends just then


class _Workspace(NamedTuple):
    """A ledger, and room to work in."""

    bookings: Bookings
    use: Array
    multipliers: Array
    costs: _Costs
    paid: Array  # a row: room for the running total of an offer's multipliers


def run_sweeps(relaxation: RelaxationArrays, params: SweepParams, state: State, *, sizes: Sizes) -> State:
    """After some more sweeps. The bookings may still exceed the capacities a little."""
    search, slots = _Subproblems(relaxation, params, sizes), len(relaxation.first_node)

    def sweep(_: Array, carry: tuple) -> tuple:
        workspace, penalty_weight, random = carry
        random = xorshift(random)
        stride = random >> 15 | 1  # an odd one goes through all numbers below a power of two
        workspace = span(
            0, slots, lambda i, b: search.rebook(i * stride + random, penalty_weight, b), workspace
        )
        excess = workspace.use - jnp.repeat(relaxation.capacity, sizes.edges)
        multipliers = later(
            workspace.multipliers + params.memory * penalty_weight * excess, -penalty_weight / 2
        )
        return workspace._replace(multipliers=multipliers), penalty_weight * params.penalty_growth, random

    bands = sizes.tree * sizes.band
    costs = _Costs(
        jnp.zeros(sizes.tree, jnp.int32), jnp.zeros(bands, jnp.float32), jnp.zeros(bands, jnp.int32)
    )
    workspace = _Workspace(*state, costs, jnp.zeros(sizes.edges, jnp.float32))
    workspace = span(0, params.sweeps, sweep, (workspace, params.penalty_weight, params.seed | 1))[0]
    return State(workspace.bookings, workspace.use, workspace.multipliers)


def _nearest(value: Array) -> Array:
    """The integer, from the float's bits. A cast checks its range, and takes several times as long."""
    return (value + 1.5 * 2**23).view(jnp.int32) - 0x4B400000


def _edge_after(time: Array) -> Array:
    return _nearest(jnp.floor(time + 1e-3)) + 1


def _at(table: Array, index: Array) -> Array:
    """Like `get`, for many indices."""
    return table.at[index & (len(table) - 1)].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _running_least(row: Array) -> Array:
    def step(t: Array, carry: tuple) -> tuple:
        least = jnp.where(get(row, t) < carry[1], get(row, t), carry[1])
        return put(carry[0], t, least), least

    return span(0, len(row), step, (jnp.zeros_like(row), jnp.float32(_IMPOSSIBLE)))[0]


class _Subproblems:
    def __init__(self, relaxation: RelaxationArrays, params: SweepParams, sizes: Sizes) -> None:
        self._relaxation, self._params, self._edges, self._band = relaxation, params, sizes.edges, sizes.band

    def rebook(self, tree: Array, penalty_weight: Array, workspace: _Workspace) -> _Workspace:
        first = get(self._relaxation.first_node, tree)
        stop = jnp.maximum(get(self._relaxation.first_node, tree + 1), first)
        workspace = span(first, stop, lambda node, workspace: self._booked(workspace, node, -1), workspace)
        workspace = span(
            first, stop, lambda node, workspace: self._costed(workspace, node, penalty_weight), workspace
        )
        return span(0, stop - first, lambda i, workspace: self._chosen(workspace, stop - 1 - i), workspace)

    def _booked(self, workspace: _Workspace, node: Array, sign: int) -> _Workspace:
        modes, (mode, start, end) = (
            self._relaxation.modes,
            (get(column, node) for column in workspace.bookings),
        )
        held = later(start - get(modes.setup, mode), 0.0)

        def book(t: Array, use: Array) -> Array:
            share = sign * jnp.minimum(t.astype(jnp.int32).astype(jnp.float32) - held, 1)
            for resource in (get(modes.machine, mode), get(modes.worker, mode)):
                place = resource * self._edges + t.astype(jnp.int32)
                use = put(use, place, get(use, place) + share)
            return use

        return workspace._replace(use=span(_edge_after(held), _nearest(end) + 1, book, workspace.use))

    def _work(self, mode: Array) -> Array:
        modes = self._relaxation.modes
        return get(modes.time, mode) * jnp.where(get(modes.may_pause, mode), self._params.padding, 1)

    def _in_calendar(self, table: Array, mode: Array, edge: Array, width: int) -> Array:
        return get_row(table, get(self._relaxation.modes.calendar, mode) * self._edges + edge, width)

    def _reaches(self, mode: Array, level: Array) -> Array:
        """When the offer's calendar has had this much open time, at the latest. Negative if it is."""
        levels = LEVELS * self._edges
        entry = jnp.clip(_nearest(LEVELS * level), 0, levels - 1)
        time = _at(self._relaxation.latest, get(self._relaxation.modes.calendar, mode) * levels + entry)
        return jnp.where(level < -_SLACK, -1, time)

    def _starts(self, mode: Array, first_end: Array, width: int) -> Array:
        """The latest start for each of these ends."""
        open_by = self._in_calendar(self._relaxation.open_by, mode, first_end, width)
        return self._reaches(mode, open_by - self._work(mode))

    def _penalty(self, node: Array, end: Array) -> Array:
        nodes, penalties = self._relaxation.nodes, self._relaxation.penalties
        late, breach = (later(end - get(limit, node), 0.0) for limit in (nodes.due, nodes.deadline))
        own = (
            penalties.tardiness * late
            + jnp.where(late > 0, penalties.late_job, 0)
            + penalties.flow_time * end
        )
        shift = jnp.abs(end - get(nodes.anchor, node))
        for_moving = get(nodes.move, node) * shift / (shift + penalties.far)
        return get(nodes.weight, node) * own + penalties.breach * breach + for_moving

    def _modes_of(self, node: Array) -> tuple[Array, Array]:
        return get(self._relaxation.nodes.first_mode, node), get(self._relaxation.nodes.first_mode, node + 1)

    def _over_children(self, node: Array, body: Callable[[Array, Array], Array], value: Array) -> Array:
        nodes = self._relaxation.nodes
        own = get(nodes.first_child, node), get(nodes.first_child, node + 1)
        return span(*own, lambda i, value: body(get(nodes.child, i), value), value)

    def _low(self, workspace: _Workspace, node: Array) -> Array:
        """Where its band begins: where it can end, even if its children end only within theirs."""
        nodes = self._relaxation.nodes
        ready = self._over_children(
            node,
            lambda child, ready: jnp.maximum(ready, get(workspace.costs.low, child) + get(nodes.wait, child)),
            _nearest(get(nodes.release, node)),
        )

        def sooner(mode: Array, end: Array) -> Array:
            open_by = self._in_calendar(self._relaxation.open_by, mode, ready, 1)[0]
            return jnp.minimum(end, _edge_after(self._reaches(mode, open_by + self._work(mode) - _SLACK)))

        soonest = span(*self._modes_of(node), sooner, jnp.int32(self._edges))
        around_the_last = _nearest(get(workspace.bookings.end, node)) - self._band // 2
        return jnp.minimum(jnp.maximum(soonest, around_the_last), self._edges - self._band)

    def _prices(
        self, workspace: _Workspace, mode: Array, first: Array, stop: Array, penalty_weight: Array
    ) -> Array:
        """`books.paid`, with the running total of the offer's multipliers between these edges."""
        relaxation, resources = (
            self._relaxation,
            (self._relaxation.modes.machine, self._relaxation.modes.worker),
        )

        def price(resource: Array, t: Array) -> Array:
            place = resource * self._edges + t.astype(jnp.int32)
            excess = get(workspace.use, place) + (0.5 - get(relaxation.capacity, resource))
            return later(get(workspace.multipliers, place) + penalty_weight * excess, 0.0)

        def pay(t: Array, carry: tuple) -> tuple:
            total = carry[1] + sum(price(get(own, mode), t) for own in resources)
            return put(carry[0], t, total), total

        return span(first, stop, pay, (workspace.paid, jnp.float32(0)))[0]

    def _costed(self, workspace: _Workspace, node: Array, penalty_weight: Array) -> _Workspace:
        relaxation, modes, band, low = (
            self._relaxation,
            self._relaxation.modes,
            self._band,
            self._low(workspace, node),
        )

        def compare(mode: Array, best: tuple) -> tuple:
            least, cheapest, paid = best
            start, end = (
                self._starts(mode, low, band),
                self._in_calendar(relaxation.last_open, mode, low, band),
            )

            def with_child(child: Array, cost: Array) -> Array:
                ended = _nearest(start) - get(relaxation.nodes.wait, child) - get(workspace.costs.low, child)
                own = _at(workspace.costs.least, child * band + jnp.minimum(ended, band - 1))
                return cost + jnp.where(ended < 0, _IMPOSSIBLE, own)

            held = later(start - get(modes.setup, mode), 0.0)
            edge = _edge_after(held)
            paid = self._prices(workspace._replace(paid=paid), mode, edge[0] - 1, low + band, penalty_weight)
            first_price = _at(paid, edge) - _at(paid, edge - 1)
            cost = get_row(paid, low, band) - _at(paid, edge) + (edge - held) * first_price
            is_split = ~get(modes.may_pause, mode) & (end - start > self._work(mode) + _SLACK)
            cost += self._penalty(node, end) + jnp.where(
                is_split, relaxation.penalties.breach * self._work(mode), 0
            )
            cost = self._over_children(node, with_child, cost)
            better = (cost < least) & (start >= get(relaxation.nodes.release, node) - 0.5)
            return jnp.where(better, cost, least), jnp.where(better, mode.astype(jnp.int32), cheapest), paid

        own = self._modes_of(node)
        none = jnp.full(band, _IMPOSSIBLE, jnp.float32), jnp.full(band, own[0]), workspace.paid
        cost, mode, paid = span(*own, compare, none)
        place = node * band % len(workspace.costs.least)
        costs = _Costs(
            put(workspace.costs.low, node, low),
            put_row(workspace.costs.least, place, _running_least(cost)),
            put_row(workspace.costs.mode, place, mode),
        )
        return workspace._replace(costs=costs, paid=paid)

    def _chosen(self, workspace: _Workspace, node: Array) -> _Workspace:
        """Book the earliest of the node's cheapest ends that its parent's booking allows."""
        nodes, costs, row = self._relaxation.nodes, workspace.costs, node.astype(jnp.int32) * self._band
        parent, low = get(nodes.parent, node), get(costs.low, node)
        limit = _nearest(get(workspace.bookings.start, parent)) - get(nodes.wait, node) - low
        limit = jnp.where(parent == node, self._band - 1, jnp.clip(limit, 0, self._band - 1))
        least = get(costs.least, row + limit)
        end = loop(lambda t: (t > 0) & (get(costs.least, row + t - 1) == least), lambda t: t - 1, limit)
        mode = get(costs.mode, row + end)
        new = zip(workspace.bookings, (mode, self._starts(mode, low + end, 1)[0], low + end), strict=True)
        bookings = Bookings._make(put(column, node, value) for column, value in new)
        return self._booked(workspace._replace(bookings=bookings), node, 1)
