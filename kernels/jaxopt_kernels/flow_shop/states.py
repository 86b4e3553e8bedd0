"""Heads and tails of a cellular flow shop's sequence, in every gap.

A state holds a time and a family for each machine: for a head, when it is free and whom it served
last; for a tail, the time from its next start to the end and whom it serves then. Only machines
link a head to a tail, so the two give the exact makespan.

Both share one int32: the shop's times are multiples of `scale`, a power of two above every family.
Its tables have lengths that are powers of two. Each plan has one or more whole groups of
operations, and is filled up with no time on its last machine.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.flow_shop.shop import FlowArrays
from jaxopt_kernels.loops.scalar import get, get_row, loop, put, put_row

GROUP = 4


class Tables(NamedTuple):
    shop: FlowArrays
    parts: Array
    scale: Array

    def time(self, state: Array) -> Array:
        return state & -self.scale

    def family(self, state: Array) -> Array:
        return (state & (self.scale - 1)).astype(jnp.uint32)

    def idle(self, rows: int = 1) -> Array:
        return jnp.zeros(rows * len(self.shop.layer), jnp.int32)

    def fetched(self, rows: Array, row: Array) -> Array:
        return get_row(rows, row * len(self.shop.layer), len(self.shop.layer))

    def joined(self, head: Array, tail: Array) -> Array:
        """The longest path along each machine."""
        pairs = self.shop.layer + self.shop.stride * self.family(head) + self.family(tail)
        return self.time(head) + self.shop.setups.at[pairs].get(mode="promise_in_bounds") + self.time(tail)


class _Front(NamedTuple):
    slot: Array
    done: Array  # operations of that slot
    state: Array


def _stored(rows: Array, row: Any, state: Array) -> Array:
    return put_row(rows, row * len(state), state)


def _group(tables: Tables, plans: Array, front: _Front, *, back: bool) -> _Front:
    shop, plan, state = tables.shop, get(plans, front.slot), front.state
    first, stop, family = (
        get(shop.first_operation, plan),
        get(shop.first_operation, plan + 1),
        get(shop.family, plan),
    )
    last_done = stop - front.done if back else first + front.done - 1
    ready = jnp.where(front.done > 0, get(state, get(shop.machine, last_done)), 0)
    for i in range(GROUP):
        operation = last_done - 1 - i if back else last_done + 1 + i
        machine = get(shop.machine, operation)
        earlier, later = (family, tables.family(get(state, machine)))[:: 1 if back else -1]
        free = get(state, machine) + get(
            shop.setups, get(shop.layer, machine) + shop.stride * earlier + later
        )
        ready = tables.time(jnp.maximum(ready, free)) + get(shop.time, operation)
        state = put(state, machine, ready + family.astype(jnp.int32))
    more = first + front.done + GROUP < stop
    return _Front(
        front.slot - ~more if back else front.slot + ~more, jnp.where(more, front.done + GROUP, 0), state
    )


def served(tables: Tables, plans: Array, first: Array, count: Array, head: Array) -> Array:
    """The head after `count` slots from `first`."""
    start = _Front(first, jnp.uint32(0), head)
    return loop(lambda f: f.slot < first + count, lambda f: _group(tables, plans, f, back=False), start).state


def sweep(tables: Tables, plans: Array, low: Array, high: Array, edges: tuple, room: tuple) -> tuple:
    """The heads and tails of the gaps from `low` to `high`, given the first head and the last tail.

    Gap `k` lies just before slot `k`. `room` is the rows of heads and of tails.
    """

    def both(carry: tuple) -> tuple:
        ahead, behind, heads, tails = carry
        forth, back = _group(tables, plans, ahead, back=False), _group(tables, plans, behind, back=True)
        return (
            forth,
            back,
            _stored(heads, ahead.slot + 1, forth.state),
            _stored(tails, behind.slot, back.state),
        )

    fronts = (_Front(slot, jnp.uint32(0), edge) for slot, edge in zip((low, high - 1), edges, strict=True))
    start: tuple = *fronts, _stored(room[0], low, edges[0]), _stored(room[1], high, edges[1])
    return loop(lambda c: c[0].slot < high, both, start)[2:]
