"""A rough plan from prices: an augmented Lagrangian relaxation of the capacities, in buckets of time.

Each machine and worker has a rent in each bucket, which rises while it is overbooked. One tree of nodes after
another gives up its bookings and takes the cheapest ones, found by dynamic programming. Times are float32
numbers of buckets. A row has an entry for each edge `t`, or for the bucket that ends there. A node bids only
for the ends in a band around its last booking, so the work does not grow with the horizon.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import Loose, get, get_row, later, loop, put, put_row, span, xorshift

LEVELS = 8
"""Entries of `Market.latest` for each bucket of open time."""
_IMPOSSIBLE = 1e30
_SLACK = 2 / LEVELS  # buckets, by which rounding may move a start


class Bidders(NamedTuple):
    """The nodes, tree by tree, each before its parent."""

    parent: Array  # the successor whose cost depends on it; a root is its own
    first_child: Array  # and one more: where its children begin in `child`
    child: Array
    first_offer: Array  # and one more
    release: Array
    wait: Array  # whole buckets
    due: Array
    deadline: Array
    weight: Array  # 0 unless its end is a job's finish


class Offers(NamedTuple):
    """The options. Resource 0 is free of rent."""

    time: Array
    setup: Array  # for which it is expected to hold its resources beforehand
    may_pause: Array
    machine: Array
    worker: Array
    calendar: Array


class Fines(NamedTuple):
    """For each bucket, but `late_job` is paid once."""

    tardiness: Array
    late_job: Array
    flow_time: Array
    breach: Array


class Market(NamedTuple):
    bidders: Bidders
    offers: Offers
    first_bidder: Array  # by tree; those beyond the last are empty
    capacity: Array  # by resource
    open_by: Array  # a row for each calendar: its open time so far
    last_open: Array  # the same: when it was last open
    latest: Array  # by calendar and level of open time: the last moment with no more than that before it
    fines: Fines


class Mood(NamedTuple):
    sweeps: Array  # over all trees
    caution: Array  # the factor on the time of all work that may pause
    stiffness: Array  # the rent for a unit too many, in the first sweep
    stiffening: Array  # its factor from sweep to sweep
    memory: Array  # the share of such a rent that stays after a sweep
    seed: Array


class Sizes(NamedTuple):
    """Powers of two."""

    edges: int
    band: int
    tree: int  # at least the bidders of any


class Bookings(NamedTuple):
    """By bidder."""

    offer: Array
    start: Array
    end: Array


class Ledger(NamedTuple):
    """All that one sweep leaves to the next. A booking that starts after its end holds nothing."""

    bookings: Bookings
    use: Array  # a row for each resource
    base_rent: Array  # the same: the Lagrange multipliers


class _Costs(NamedTuple):
    """By bidder, modulo the size of a tree."""

    low: Array  # the first edge of its band
    least: Array  # a band: the least cost with which it and its children can have ended
    offer: Array  # a band: the cheapest offer that ends just then


class _Books(NamedTuple):
    """A ledger, and room to work in."""

    bookings: Bookings
    use: Array
    base_rent: Array
    costs: _Costs
    paid: Array  # a row: room for the running total of an offer's rents


def settle(market: Market, mood: Mood, ledger: Ledger, *, sizes: Sizes) -> Ledger:
    """After some more sweeps. The bookings may still exceed the capacities a little."""
    bidding, slots = _Bidding(market, mood, sizes), len(market.first_bidder)

    def sweep(_: Array, carry: Loose) -> Loose:
        books, stiffness, random = carry
        random = xorshift(random)
        stride = random >> 15 | 1  # an odd one goes through all numbers below a power of two
        books = span(0, slots, lambda i, b: bidding.rebook(i * stride + random, stiffness, b), books)
        excess = books.use - jnp.repeat(market.capacity, sizes.edges)
        base_rent = later(books.base_rent + mood.memory * stiffness * excess, -stiffness / 2)
        return books._replace(base_rent=base_rent), stiffness * mood.stiffening, random

    bands = sizes.tree * sizes.band
    costs = _Costs(
        jnp.zeros(sizes.tree, jnp.int32), jnp.zeros(bands, jnp.float32), jnp.zeros(bands, jnp.int32)
    )
    books = _Books(*ledger, costs, jnp.zeros(sizes.edges, jnp.float32))
    books = span(0, mood.sweeps, sweep, (books, mood.stiffness, mood.seed | 1))[0]
    return Ledger(books.bookings, books.use, books.base_rent)


def _nearest(value: Array) -> Array:
    """The integer, from the float's bits. A cast checks its range, and takes several times as long."""
    return (value + 1.5 * 2**23).view(jnp.int32) - 0x4B400000


def _edge_after(time: Array) -> Array:
    return _nearest(jnp.floor(time + 1e-3)) + 1


def _at(table: Array, index: Array) -> Array:
    """Like `get`, for many indices."""
    return table.at[index & (len(table) - 1)].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _running_least(row: Array) -> Array:
    def step(t: Array, carry: Loose) -> Loose:
        least = jnp.where(get(row, t) < carry[1], get(row, t), carry[1])
        return put(carry[0], t, least), least

    return span(0, len(row), step, (jnp.zeros_like(row), jnp.float32(_IMPOSSIBLE)))[0]


class _Bidding:
    def __init__(self, market: Market, mood: Mood, sizes: Sizes) -> None:
        self._market, self._mood, self._edges, self._band = market, mood, sizes.edges, sizes.band

    def rebook(self, tree: Array, stiffness: Array, books: _Books) -> _Books:
        first = get(self._market.first_bidder, tree)
        stop = jnp.maximum(get(self._market.first_bidder, tree + 1), first)
        books = span(first, stop, lambda node, books: self._booked(books, node, -1), books)
        books = span(first, stop, lambda node, books: self._costed(books, node, stiffness), books)
        return span(0, stop - first, lambda i, books: self._chosen(books, stop - 1 - i), books)

    def _booked(self, books: _Books, node: Array, sign: int) -> _Books:
        offers, (offer, start, end) = self._market.offers, (get(column, node) for column in books.bookings)
        held = later(start - get(offers.setup, offer), 0.0)

        def book(t: Array, use: Array) -> Array:
            share = sign * jnp.minimum(t.astype(jnp.int32).astype(jnp.float32) - held, 1)
            for resource in (get(offers.machine, offer), get(offers.worker, offer)):
                place = resource * self._edges + t.astype(jnp.int32)
                use = put(use, place, get(use, place) + share)
            return use

        return books._replace(use=span(_edge_after(held), _nearest(end) + 1, book, books.use))

    def _work(self, offer: Array) -> Array:
        offers = self._market.offers
        return get(offers.time, offer) * jnp.where(get(offers.may_pause, offer), self._mood.caution, 1)

    def _in_calendar(self, table: Array, offer: Array, edge: Array, width: int) -> Array:
        return get_row(table, get(self._market.offers.calendar, offer) * self._edges + edge, width)

    def _reaches(self, offer: Array, level: Array) -> Array:
        """When the offer's calendar has had this much open time, at the latest. Negative if it is."""
        levels = LEVELS * self._edges
        entry = jnp.clip(_nearest(LEVELS * level), 0, levels - 1)
        time = _at(self._market.latest, get(self._market.offers.calendar, offer) * levels + entry)
        return jnp.where(level < -_SLACK, -1, time)

    def _starts(self, offer: Array, first_end: Array, width: int) -> Array:
        """The latest start for each of these ends."""
        open_by = self._in_calendar(self._market.open_by, offer, first_end, width)
        return self._reaches(offer, open_by - self._work(offer))

    def _fine(self, node: Array, end: Array) -> Array:
        bidders, fines = self._market.bidders, self._market.fines
        late, breach = (later(end - get(limit, node), 0.0) for limit in (bidders.due, bidders.deadline))
        own = fines.tardiness * late + jnp.where(late > 0, fines.late_job, 0) + fines.flow_time * end
        return get(bidders.weight, node) * own + fines.breach * breach

    def _offers_of(self, node: Array) -> tuple[Array, Array]:
        return get(self._market.bidders.first_offer, node), get(self._market.bidders.first_offer, node + 1)

    def _over_children(self, node: Array, body: Callable[[Array, Array], Array], value: Array) -> Array:
        bidders = self._market.bidders
        own = get(bidders.first_child, node), get(bidders.first_child, node + 1)
        return span(*own, lambda i, value: body(get(bidders.child, i), value), value)

    def _low(self, books: _Books, node: Array) -> Array:
        """Where its band begins: where it can end, even if its children end only within theirs."""
        bidders = self._market.bidders
        ready = self._over_children(
            node,
            lambda child, ready: jnp.maximum(ready, get(books.costs.low, child) + get(bidders.wait, child)),
            _nearest(get(bidders.release, node)),
        )

        def sooner(offer: Array, end: Array) -> Array:
            open_by = self._in_calendar(self._market.open_by, offer, ready, 1)[0]
            return jnp.minimum(end, _edge_after(self._reaches(offer, open_by + self._work(offer) - _SLACK)))

        soonest = span(*self._offers_of(node), sooner, jnp.int32(self._edges))
        around_the_last = _nearest(get(books.bookings.end, node)) - self._band // 2
        return jnp.minimum(jnp.maximum(soonest, around_the_last), self._edges - self._band)

    def _rents(self, books: _Books, offer: Array, first: Array, stop: Array, stiffness: Array) -> Array:
        """`books.paid`, with the running total of the offer's rents between these edges."""
        market, resources = self._market, (self._market.offers.machine, self._market.offers.worker)

        def rent(resource: Array, t: Array) -> Array:
            place = resource * self._edges + t.astype(jnp.int32)
            excess = get(books.use, place) + (0.5 - get(market.capacity, resource))
            return later(get(books.base_rent, place) + stiffness * excess, 0.0)

        def pay(t: Array, carry: Loose) -> Loose:
            total = carry[1] + sum(rent(get(own, offer), t) for own in resources)
            return put(carry[0], t, total), total

        return span(first, stop, pay, (books.paid, jnp.float32(0)))[0]

    def _costed(self, books: _Books, node: Array, stiffness: Array) -> _Books:
        market, offers, band, low = self._market, self._market.offers, self._band, self._low(books, node)

        def compare(offer: Array, best: Loose) -> Loose:
            least, cheapest, paid = best
            start, end = self._starts(offer, low, band), self._in_calendar(market.last_open, offer, low, band)

            def with_child(child: Array, cost: Array) -> Array:
                ended = _nearest(start) - get(market.bidders.wait, child) - get(books.costs.low, child)
                own = _at(books.costs.least, child * band + jnp.minimum(ended, band - 1))
                return cost + jnp.where(ended < 0, _IMPOSSIBLE, own)

            held = later(start - get(offers.setup, offer), 0.0)
            edge = _edge_after(held)
            paid = self._rents(books._replace(paid=paid), offer, edge[0] - 1, low + band, stiffness)
            first_rent = _at(paid, edge) - _at(paid, edge - 1)
            cost = get_row(paid, low, band) - _at(paid, edge) + (edge - held) * first_rent
            is_split = ~get(offers.may_pause, offer) & (end - start > self._work(offer) + _SLACK)
            cost += self._fine(node, end) + jnp.where(is_split, market.fines.breach * self._work(offer), 0)
            cost = self._over_children(node, with_child, cost)
            better = (cost < least) & (start >= get(market.bidders.release, node) - 0.5)
            return jnp.where(better, cost, least), jnp.where(better, offer.astype(jnp.int32), cheapest), paid

        own = self._offers_of(node)
        none = jnp.full(band, _IMPOSSIBLE, jnp.float32), jnp.full(band, own[0]), books.paid
        cost, offer, paid = span(*own, compare, none)
        place = node * band % len(books.costs.least)
        costs = _Costs(
            put(books.costs.low, node, low),
            put_row(books.costs.least, place, _running_least(cost)),
            put_row(books.costs.offer, place, offer),
        )
        return books._replace(costs=costs, paid=paid)

    def _chosen(self, books: _Books, node: Array) -> _Books:
        """Book the earliest of the node's cheapest ends that its parent's booking allows."""
        bidders, costs, row = self._market.bidders, books.costs, node.astype(jnp.int32) * self._band
        parent, low = get(bidders.parent, node), get(costs.low, node)
        limit = _nearest(get(books.bookings.start, parent)) - get(bidders.wait, node) - low
        limit = jnp.where(parent == node, self._band - 1, jnp.clip(limit, 0, self._band - 1))
        least = get(costs.least, row + limit)
        end = loop(lambda t: (t > 0) & (get(costs.least, row + t - 1) == least), lambda t: t - 1, limit)
        offer = get(costs.offer, row + end)
        new = zip(books.bookings, (offer, self._starts(offer, low + end, 1)[0], low + end), strict=True)
        bookings = Bookings._make(put(column, node, value) for column, value in new)
        return self._booked(books._replace(bookings=bookings), node, 1)
