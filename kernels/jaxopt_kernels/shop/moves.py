"""The moves of the shop's annealing. Each keeps every node behind its predecessors in the order.

Most act on a critical path: the chain of nodes that waited for each other, back from a job that costs.
All are stated as a `Shift`, which one loop carries out.
"""

from functools import partial
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.loops.scalar import get, loop, put, span, xorshift
from jaxopt_kernels.shop.arrays import BACK, FORTH, NEVER, Features, ShopArrays
from jaxopt_kernels.shop.decode import Clock, Trace, slot_for
from jaxopt_kernels.shop.timing import ready_at

KINDS = ("overtake", "give_way", "hurry_job", "delay_job", "stray", "reassign", "reassign_any")
_SINKS_TRIED = 12  # at random, for one that costs
_LONGEST_LOOK = 256  # positions, for the nodes that a unit does next


class Plan(NamedTuple):
    """A timed plan. `order` is by position, and `position`, `option` and `end` are by node."""

    order: Array
    position: Array
    option: Array
    end: Array
    trace: Trace
    last_sink: Array

    @property
    def unit(self) -> Array:
        return self.trace.unit


class Ordered(Protocol):
    """What a move needs to know of a plan. `position` is by node, and the others are by position."""

    @property
    def order(self) -> Array: ...
    @property
    def position(self) -> Array: ...
    @property
    def unit(self) -> Array: ...


class Shift(NamedTuple):
    """A node moves to one side, and takes along those on that side that it depends on."""

    node: Array
    side: Array
    reach: Array  # positions, beyond which nothing changes
    distance: Array  # how many others each of them passes, within that reach
    keeps_queues: Array  # whether those taken along also take the nodes before them on their units
    takes_kin: Array  # whether the nodes of its family on its unit go along too


class Draws(NamedTuple):
    """Sixteen random bits each."""

    kind: Array
    coins: Array
    sink: Array
    path: Array
    node: Array
    distance: Array


def draws_from(random: Array) -> tuple[Draws, Array]:
    """And the generator's next state."""
    halves = []
    for _ in range(len(Draws._fields) // 2):
        random = xorshift(random)
        mixed = random * jnp.uint32(0x9E3779B1)
        halves += [mixed >> 16, (mixed ^ mixed >> 16) & 0xFFFF]
    return Draws(*halves), xorshift(random)


def below(draw: Array, stop: Array) -> Array:
    return (draw.astype(jnp.float32) * 2.0**-16 * stop.astype(jnp.float32)).astype(jnp.int32)


def coin(draws: Draws, first_bit: int, bits: int = 1) -> Array:
    """True with the probability 2^-bits."""
    return (draws.coins >> first_bit) & (2**bits - 1) == 0


def kind_of(arrays: ShopArrays, draws: Draws) -> Array:
    """A place in `KINDS`."""
    passed = ((draws.kind >= get(arrays.mix, i)).astype(jnp.int32) for i in range(len(KINDS) - 1))
    return sum(passed, jnp.int32(0))


def propose(features: Features, arrays: ShopArrays, plan: Plan, draws: Draws) -> tuple[Shift, Array]:
    """A random move, and whether its node is to take another option too."""
    kind = kind_of(arrays, draws)
    reassigns = kind >= KINDS.index("reassign")
    sink = _costly_sink(arrays, plan, draws)
    critical = _on_critical_path(arrays, plan, sink, draws.path, flexible=reassigns)
    anyone = 1 + below(draws.node, arrays.nodes.used)
    holder = get(plan.trace.cause, get(plan.position, critical)) >> 1
    holder = jnp.where((holder == 0) | (holder > arrays.nodes.used), critical, holder)
    moves = (
        overtake(plan, critical, holder, draws),
        give_way(plan, critical, holder, draws),
        hurry_job(arrays, sink, critical, draws),
        delay_job(arrays, holder, anyone, draws),
        stray(arrays, anyone, draws),
        reassign(arrays, plan, critical, draws),
        reassign(arrays, plan, anyone, draws),
    )
    shift = Shift._make(lax.select_n(kind, *field) for field in zip(*moves, strict=True))
    return _further(features, arrays, plan, shift, draws, wanted=kind <= KINDS.index("give_way")), reassigns


def overtake(plan: Ordered, node: Array, holder: Array, draws: Draws) -> Shift:
    """The node goes ahead of the one that held it up."""
    reach = get(plan.position, node) - get(plan.position, holder)
    return Shift(node, jnp.int32(BACK), reach, reach, coin(draws, 0), coin(draws, 1))


def give_way(plan: Ordered, node: Array, holder: Array, draws: Draws) -> Shift:
    """The holder goes behind the node that it held up."""
    return overtake(plan, node, holder, draws)._replace(node=holder, side=jnp.int32(FORTH))


def hurry_job(arrays: ShopArrays, sink: Array, critical: Array, draws: Draws) -> Shift:
    """A job that costs moves ahead as a whole, or the head of a critical job does."""
    return _slide(arrays, jnp.where(coin(draws, 0), sink, critical), BACK, draws)


def delay_job(arrays: ShopArrays, holder: Array, anyone: Array, draws: Draws) -> Shift:
    """The tail of a job that is in the way moves back as a whole, or that of any job does."""
    return _slide(arrays, jnp.where(coin(draws, 0), holder, anyone), FORTH, draws)


def stray(arrays: ShopArrays, node: Array, draws: Draws) -> Shift:
    """Any node passes a few others, to either side."""
    reach, never = _distance(arrays, draws), jnp.bool_(False)
    return Shift(node, coin(draws, 0).astype(jnp.int32), reach, reach, never, coin(draws, 1))


def reassign(arrays: ShopArrays, plan: Ordered, node: Array, draws: Draws) -> Shift:
    """The node stays between its neighbours, and mostly goes ahead. There it takes another option."""
    side, here = jnp.where(coin(draws, 0, 2), FORTH, BACK), get(plan.position, node)
    neighbour = get(arrays.nodes.neighbour, 2 * node + side)
    room = jnp.where(neighbour > 0, jnp.abs(get(plan.position, neighbour) - here), 2 * arrays.units)
    reach, never = below(draws.distance, room), jnp.bool_(False)
    return Shift(node, side.astype(jnp.int32), reach, reach, never, never)


def _slide(arrays: ShopArrays, node: Array, side: int, draws: Draws) -> Shift:
    never = jnp.bool_(False)
    return Shift(node, jnp.int32(side), arrays.nodes.used, _distance(arrays, draws), never, never)


def _distance(arrays: ShopArrays, draws: Draws) -> Array:
    """Mostly short, and up to half of the order."""
    share = draws.distance.astype(jnp.float32) * 2.0**-16
    return 1 + (share * share * share * (arrays.nodes.used // 2 + 2).astype(jnp.float32)).astype(jnp.int32)


def _costly_sink(arrays: ShopArrays, plan: Plan, draws: Draws) -> Array:
    """The node of a random sink that is late or in breach, or that of the last one if the makespan counts."""
    sinks, prices = arrays.sinks, arrays.objective
    lateness_counts = prices.tardiness + prices.late_jobs + prices.max_tardiness > 0

    def drawn(attempt: Array) -> Array:
        return below((draws.sink + 1) * (2 * attempt + 1) * 40503 & 0xFFFF, sinks.used)

    def is_blameless(attempt: Array) -> Array:
        sink = drawn(attempt)
        node = get(sinks.node, sink)
        finish = get(plan.end, node) + get(sinks.rest, sink)
        costs = (lateness_counts & (finish > get(sinks.due, sink))) | (finish > get(sinks.deadline, sink))
        if plan.trace.breach is not None:
            costs |= get(arrays.nodes.is_fixed, node) & (get(plan.trace.breach, get(plan.position, node)) > 0)
        return ~costs & (attempt < _SINKS_TRIED)

    attempts = loop(is_blameless, lambda attempt: attempt + 1, jnp.uint32(0))
    mostly_the_last = jnp.where(attempts == _SINKS_TRIED, ~coin(draws, 2, 3), coin(draws, 2))
    return get(
        sinks.node, jnp.where((prices.makespan > 0) & mostly_the_last, plan.last_sink, drawn(attempts))
    )


def _on_critical_path(arrays: ShopArrays, plan: Plan, sink: Array, draw: Array, flexible: Array) -> Array:
    """A random node of the sink's path that waited for a unit, or that is `flexible`. Failing that, any."""
    first_option, salt = arrays.nodes.first_option, (2 * draw + 1) * jnp.uint32(0x9E3779B1)

    def back(carry: tuple) -> tuple:
        node, best, chosen = carry
        cause = get(plan.trace.cause, get(plan.position, node))
        suits = jnp.where(flexible, get(first_option, node + 1) - get(first_option, node) > 1, cause & 1 == 1)
        mixed = node.astype(jnp.uint32) * salt
        rank = ((mixed ^ mixed >> 15) * salt >> 1) + (suits.astype(jnp.uint32) << 31)
        return cause >> 1, jnp.maximum(rank, best), jnp.where(rank > best, node, chosen)

    return loop(lambda c: (c[0] > 0) & (c[0] <= arrays.nodes.used), back, (sink, jnp.uint32(0), sink))[2]


def _further(
    features: Features, arrays: ShopArrays, plan: Plan, shift: Shift, draws: Draws, wanted: Array
) -> Shift:
    """At times the node passes a few more on the same unit, or all up to one of its own family."""
    step, here, family = 2 * shift.side - 1, get(plan.position, shift.node), arrays.nodes.family
    unit = get(plan.trace.unit, here + step * shift.reach)
    joins_kin = coin(draws, 5, 2) & features.setups
    passes = jnp.where(joins_kin, _LONGEST_LOOK, jnp.where(coin(draws, 7, 2), 1 + (draws.distance & 3), 0))

    def look(carry: tuple) -> tuple:
        offset, reach, left = carry
        position = here + step * offset
        same = get(plan.trace.unit, position) == unit
        is_kin = joins_kin & same & (get(family, get(plan.order, position)) == get(family, shift.node))
        return offset + 1, jnp.where(same & ~is_kin, offset, reach), jnp.where(is_kin, 0, left - same)

    edge = jnp.minimum(jnp.where(step > 0, arrays.nodes.used - 1 - here, here), shift.reach + _LONGEST_LOOK)
    start = shift.reach + 1, shift.reach, jnp.where(wanted, passes, 0).astype(jnp.int32)
    reach = loop(lambda c: (c[2] > 0) & (c[0] <= edge), look, start)[1]
    return shift._replace(reach=reach, distance=jnp.where(wanted, reach, shift.distance))


class Room(NamedTuple):
    """What `shifted` works in. It is kept from step to step, so that nothing is allocated."""

    marks: Array  # by node, and from half its length by unit: the last step in which it was taken along
    queue: Array


class _Scan(NamedTuple):
    """Offsets count from the shifted node. Those taken along wait in the queue until enough have passed."""

    read: Array
    written: Array
    head: Array
    tail: Array
    furthest: Array  # the offset of the last node that is marked
    landed: Array  # where the shifted node has been written
    order: Array
    marks: Array
    queue: Array


def shifted(
    features: Features,
    arrays: ShopArrays,
    plan: Ordered,
    shift: Shift,
    order: Array,
    room: Room,
    mark: Array,
) -> tuple[Array, Room, Array, Array, Array]:
    """Carry out a shift in `order`, a copy of the plan's. `mark` differs from those of all earlier calls.

    Also gives the first and the last position that may have changed, and the node's new one.
    """
    nodes, step, origin = arrays.nodes, 2 * shift.side - 1, get(plan.position, shift.node)
    reach = jnp.minimum(shift.reach, jnp.where(step > 0, nodes.used - 1 - origin, origin))
    own_unit, unit_marks = get(plan.unit, origin), len(room.marks) // 2

    def take_along(node: Array, marks: Array, furthest: Array) -> tuple[Array, Array]:
        offset = jnp.where(node > 0, (get(plan.position, node) - origin) * step, 0)
        return put(marks, node, mark), jnp.maximum(furthest, offset)

    def take_neighbours_along(side: Array, marks: Array, furthest: Array) -> tuple[Array, Array]:
        taken = take_along(get(nodes.neighbour, side), marks, furthest)
        if not features.branches:
            return taken
        others = get(nodes.first_other, side), get(nodes.first_other, side + 1)
        return span(*others, lambda i, taken: take_along(get(nodes.other, i), *taken), taken)

    def one(scan: _Scan) -> _Scan:
        marks, queue = scan.marks, put(scan.queue, scan.tail, scan.read)
        waiting = get(queue, scan.head)
        leaves = (scan.head < scan.tail) & ((scan.read > reach) | (scan.written - waiting >= shift.distance))
        position = origin + step * jnp.where(leaves, waiting, scan.read)
        node, unit = get(plan.order, position), get(plan.unit, position)
        taken = (get(marks, node) == mark) | (get(marks, unit_marks + unit) == mark)
        if features.setups:
            is_kin = (unit == own_unit) & (get(nodes.family, node) == get(nodes.family, shift.node))
            taken |= shift.takes_kin & is_kin
        taken &= ~leaves
        takes_its_queue = taken & shift.keeps_queues & (unit != own_unit) & (unit > 0)
        marks, furthest = take_neighbours_along(
            jnp.where(taken, 2 * node + shift.side, 0), marks, scan.furthest
        )
        return _Scan(
            read=scan.read + ~leaves,
            written=scan.written + ~taken,
            head=scan.head + leaves,
            tail=scan.tail + taken,
            furthest=furthest,
            landed=jnp.where(leaves & (scan.head == 0), scan.written, scan.landed),
            order=put(scan.order, origin + step * scan.written, node),
            marks=put(marks, jnp.where(takes_its_queue, unit_marks + unit, 0), mark),
            queue=queue,
        )

    def goes_on(scan: _Scan) -> Array:
        return (scan.head < scan.tail) | (scan.read <= jnp.minimum(scan.furthest, reach))

    start = _Scan._make([*[jnp.int32(0)] * 6, order, put(room.marks, shift.node, mark), room.queue])
    scan = loop(goes_on, one, start)
    far, landed = origin + step * (scan.written - 1), origin + step * scan.landed
    return (
        scan.order,
        Room(scan.marks, scan.queue),
        jnp.minimum(origin, far),
        jnp.maximum(origin, far),
        landed,
    )


def in_order_of_time(arrays: ShopArrays, plan: Plan, order: Array) -> Array:
    """Sort a copy of the plan's order by start, so that nodes which are near in time are near in it."""

    def start_of(node: Array) -> Array:
        return get(plan.end, node) - get(arrays.options.time, get(plan.option, node))

    def insert(position: Array, order: Array) -> Array:
        node = get(plan.order, position)

        def is_later(carry: tuple) -> Array:
            return (carry[0] > 0) & (start_of(get(carry[1], carry[0] - 1)) > start_of(node))

        def make_room(carry: tuple) -> tuple:
            return carry[0] - 1, put(carry[1], carry[0], get(carry[1], carry[0] - 1))

        free, order = loop(is_later, make_room, (position, order))
        return put(order, free, node)

    return span(1, arrays.nodes.used, insert, order)


def another_option(
    features: Features, arrays: ShopArrays, clock: Clock, node: Array, present: Array, random: Array
) -> Array:
    """The option, other than the `present` one, with which the node would end soonest after some noise.

    Its own time counts twice, since it also takes that much from the others.
    """
    ready = ready_at(features, arrays, partial(get, clock.end), node)[0]

    def compare(option: Array, best: tuple) -> tuple:
        slot = slot_for(features, arrays, clock.end, clock.last, option, ready)
        mixed = (option + 1) * (random | 1) * jnp.uint32(0x9E3779B1)
        noise = ((mixed ^ mixed >> 15) * random >> 16).astype(jnp.int32).astype(jnp.float32) * 2.0**-16
        time = get(arrays.options.time, option).astype(jnp.float32)
        rank = slot.begin.astype(jnp.float32) + 2 * time + arrays.usual_time * noise / (1.01 - noise)
        better = (rank < best[0]) & (option != present)
        return jnp.where(better, rank, best[0]), jnp.where(better, option.astype(jnp.int32), best[1])

    options = get(arrays.nodes.first_option, node), get(arrays.nodes.first_option, node + 1)
    return span(*options, compare, (jnp.float32(1e3 * NEVER), present))[1]
