"""Annealing a job shop without buffers, in which jobs may trade machines at one instant.

A job is a run of events, numbered from 1. The operation `o` holds its machine from the event `o` to the
event `o + 1`. One without a machine is a buffer. Each machine's operations are a ring of links through a
node of its own, beyond the events.

A move puts one job later in some queue, and then later in others just as far as it takes to undo every
deadlock. The rules are the same when time runs backwards, so the walk turns round now and then.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_if
from jaxopt_kernels.loops.scalar import get, loop, put, span, when, xorshift
from jaxopt_kernels.loops.thermostat import allowance

_NEVER = 2**30
_STEPS_A_TURN = 16
_WAITING, _READY, _DONE = range(3)


class Events(NamedTuple):
    time: Array  # the least until the next; -1 for a job's last
    rest: Array  # the least until the job's last
    machine: Array  # its node, or 0
    first: Array  # the job's first event


class Tables(NamedTuple):
    used: Array
    forwards: Events
    backwards: Events
    temperature: Array  # float32
    anywhere: Array  # of 256 moves, how many take a job to any time


class Queues(NamedTuple):
    before: Array
    after: Array


class Walk(NamedTuple):
    events: Events
    is_backwards: Array
    queues: Queues
    heads: Array
    cost: Array
    critical: Array  # the operations that a longest path leaves for the next in their queue
    critical_count: Array
    best_heads: Array
    best_is_backwards: Array
    best: Array
    best_step: Array
    steps: Array
    random: Array


def _freed_by(count: Array, queues: Queues, event: Array) -> Array:
    """The event at which the operation before it leaves its machine, or 0."""
    before = get(queues.before, event)
    return jnp.where((before > 0) & (before <= count), before + 1, 0)


def _timed(count: Array, events: Events, queues: Queues, limit: Array) -> tuple[Array, Array]:
    """The time of each event, and the makespan. That is `_NEVER` for a deadlock, or beyond the `limit`."""
    blank = jnp.zeros_like(events.time)

    def push_first(event: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return put(carry[0], carry[1], event), carry[1] + (
            get(events.first, event) == event.astype(jnp.int32)
        )

    def settle(carry: tuple) -> tuple:
        """An event, and then the one that waited for the machine which it frees."""
        event, time, heads, states, stack, height, done, latest = carry
        time, length = jnp.maximum(time, get(heads, event)), get(events.time, event)
        heads = put(heads, jnp.where(length >= 0, event + 1, event), time + jnp.maximum(length, 0))
        following = get(queues.after, event - 1)
        states = put(states, event, _DONE)
        following = jnp.where(get(states, following) == _READY, following, 0)
        latest = jnp.maximum(latest, time + get(events.rest, event))
        return (
            following,
            time,
            put(heads, event, time),
            states,
            put(stack, height, event + 1),
            height + (length >= 0),
            done + 1,
            latest,
        )

    def arrive(carry: tuple) -> tuple:
        heads, states, stack, height, done, latest = carry
        event = get(stack, height - 1)
        first = _freed_by(count, queues, event)
        is_free = (first == 0) | (get(states, first) == _DONE)
        other, time = loop(
            lambda own: get(states, own[0]) == _READY,
            lambda own: (_freed_by(count, queues, own[0]), jnp.maximum(own[1], get(heads, own[0]))),
            (first, get(heads, first)),
        )
        start = jnp.where(is_free | (other == event), event, 0)
        return loop(
            lambda own: own[0] > 0,
            settle,
            (start, time, heads, put(states, event, _READY), stack, height - 1, done, latest),
        )[2:]

    stack, height = span(1, count + 1, push_first, (blank, jnp.int32(0)))
    start = blank, blank, stack, height, jnp.int32(0), jnp.int32(0)
    heads, _, _, _, done, latest = loop(lambda own: (own[3] > 0) & (own[5] <= limit), arrive, start)
    return heads, jnp.where((done == count) & (latest <= limit), latest, _NEVER)


def _with_critical(count: Array, walk: Walk) -> Walk:
    def back(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        event, found, critical = carry
        length = get(walk.events.time, event - 1)
        by_its_job = (length >= 0) & (get(walk.heads, event - 1) + length == get(walk.heads, event))
        freed_by = _freed_by(count, walk.queues, event)
        return (
            jnp.where(by_its_job, event - 1, freed_by),
            found + ~by_its_job,
            put(critical, found, freed_by - 1),
        )

    last = loop(lambda event: get(walk.heads, event) < walk.cost, lambda event: event + 1, jnp.int32(1))
    _, found, critical = loop(
        lambda own: get(walk.heads, own[0]) > 0, back, (last, jnp.int32(0), walk.critical)
    )
    return walk._replace(critical=critical, critical_count=found)


def _retimed(count: Array, walk: Walk) -> Walk:
    heads, cost = _timed(count, walk.events, walk.queues, jnp.int32(_NEVER))
    return _with_critical(count, walk._replace(heads=heads, cost=cost))


def begin(tables: Tables, before: Array, after: Array, seed: Array) -> Walk:
    blank, zero, no = jnp.zeros_like(before), jnp.int32(0), jnp.bool_(False)
    counts = jnp.uint32(0), jnp.uint32(0), seed | 1
    walk = Walk(
        tables.forwards, no, Queues(before, after), blank, zero, blank, zero, blank, no, zero, *counts
    )
    walk = _retimed(tables.used, walk)
    return walk._replace(best_heads=walk.heads, best=walk.cost)


def _turned(tables: Tables, walk: Walk) -> Walk:
    def mirrored(node: Array) -> Array:
        return jnp.where((node > 0) & (node <= tables.used), tables.used - node, node)

    def turn(node: Array, queues: Queues) -> Queues:
        own = mirrored(node.astype(jnp.int32))
        return Queues(
            *(
                put(new, own, mirrored(get(old, node)))
                for new, old in zip(queues, walk.queues[::-1], strict=True)
            )
        )

    blank = jnp.zeros_like(walk.heads)
    events = Events._make(
        jnp.where(walk.is_backwards, *pair) for pair in zip(tables.forwards, tables.backwards, strict=True)
    )
    queues = span(1, len(blank), turn, Queues(blank, blank))
    return _retimed(tables.used, walk._replace(events=events, is_backwards=~walk.is_backwards, queues=queues))


def _without_deadlock(count: Array, events: Events, queues: Queues, first: Array, last: Array) -> Queues:
    """The job is out of the rings, and `before` says behind what each of its operations is to go.

    A label is twice the first event of the job that another event comes before, less 1 if by some time.
    What is next in a queue must not come before the job leaves that machine, or else the job goes behind it.
    """
    size = len(events.time)

    def lowered(work: tuple, event: Array, label: Array) -> tuple:
        labels, is_stacked, stack, height = work
        is_lower = (event > 0) & (event <= count) & (label < get(labels, event))
        own, is_new = jnp.where(is_lower, event, 0), is_lower & ~get(is_stacked, event)
        return put(labels, own, label), put(is_stacked, own, True), put(stack, height, event), height + is_new

    def seed(back: Array, carry: tuple) -> tuple:
        own = last - back.astype(jnp.int32)
        work = lowered(carry[1], _freed_by(count, queues, own), 2 * own)
        return put(carry[0], get(events.machine, own), own), work

    def visit(carry: tuple) -> tuple:
        before, (labels, is_stacked, stack, height) = carry
        event = get(stack, height - 1)
        label, machine = get(labels, event), get(events.machine, event)
        work = labels, put(is_stacked, event, False), stack, height - 1
        own = jnp.where(machine > 0, get(on_machine, machine), 0)
        is_in_the_way = (own > 0) & (get(queues.after, get(before, own)) == event) & (label <= 2 * own + 1)

        def go_behind(carry: tuple) -> tuple:
            following = get(queues.after, event)
            labels, *rest = lowered(carry[1], event + 1, 2 * own)
            again = get(labels, following)  # it must be looked at anew
            return put(carry[0], own, event), lowered(
                (put(labels, following, _NEVER), *rest), following, again
            )

        before, work = when(is_in_the_way, go_behind, (before, work))
        work = lowered(work, _freed_by(count, queues, event), label)
        return before, lowered(
            work, jnp.where(get(events.time, event - 1) >= 0, event - 1, 0), (label - 1) | 1
        )

    blank = jnp.zeros(size, jnp.int32)
    work = jnp.full(size, _NEVER, jnp.int32), jnp.zeros(size, bool), blank, jnp.int32(0)
    on_machine, work = span(1, last - first + 1, seed, (blank, work))
    return queues._replace(before=loop(lambda own: own[1][3] > 0, visit, (queues.before, work))[0])


def _proposed(tables: Tables, walk: Walk, lots: Array) -> Queues:
    count, events, other = tables.used, walk.events, xorshift(lots)

    def below(bound: Array, lot: Array) -> Array:
        return ((lot >> 8) % jnp.maximum(bound, 1).astype(jnp.uint32)).astype(jnp.int32)

    chosen = jnp.where(walk.critical_count > 0, get(walk.critical, below(walk.critical_count, lots)), 1)
    goes_anywhere = ((lots & 255) < tables.anywhere) | (walk.critical_count == 0)
    first = get(events.first, chosen)
    last = loop(lambda event: get(events.time, event) >= 0, lambda event: event + 1, first)
    start = below(walk.cost - get(events.rest, first) // 2, other) + get(events.rest, first) * 3 // 4

    def unlink(own: Array, queues: Queues) -> Queues:
        before, after = get(queues.before, own), get(queues.after, own)
        machine, time = get(events.machine, own), start - get(events.rest, own)
        queues = Queues(put(queues.before, after, before), put(queues.after, before, after))

        def is_sooner(node: Array) -> Array:
            following = get(queues.after, node)
            return goes_anywhere & (machine > 0) & (following <= count) & (get(walk.heads, following) < time)

        is_passed = (own.astype(jnp.int32) == chosen) & (after <= count)
        place = jnp.where(goes_anywhere, machine, jnp.where(is_passed, after, before))
        return queues._replace(
            before=put(queues.before, own, loop(is_sooner, lambda node: get(queues.after, node), place))
        )

    def link(own: Array, queues: Queues) -> Queues:
        before = get(queues.before, own)
        after, node = get(queues.after, before), jnp.where(before > 0, own.astype(jnp.int32), 0)
        return Queues(put(queues.before, after, node), put(put(queues.after, own, after), before, node))

    return span(
        first,
        last,
        link,
        _without_deadlock(count, events, span(first, last, unlink, walk.queues), first, last),
    )


def _step(tables: Tables, walk: Walk) -> Walk:
    walk = when(walk.steps % _STEPS_A_TURN == _STEPS_A_TURN - 1, lambda walk: _turned(tables, walk), walk)
    lots = xorshift(walk.random)
    random = xorshift(xorshift(lots))
    queues = _proposed(tables, walk, lots)
    heads, cost = _timed(
        tables.used, walk.events, queues, walk.cost + allowance(tables.temperature, random).astype(jnp.int32)
    )

    def accept(walk: Walk) -> Walk:
        old = walk.best_heads, walk.best_is_backwards, walk.best, walk.best_step
        kept, side, best, step = copied_if(
            cost < walk.best, old, (heads, walk.is_backwards, cost, walk.steps)
        )
        walk = walk._replace(best_heads=kept, best_is_backwards=side, best=best, best_step=step)
        return _with_critical(tables.used, walk._replace(queues=queues, heads=heads, cost=cost))

    return when(cost < _NEVER, accept, walk)._replace(steps=walk.steps + 1, random=random)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    return span(0, steps, lambda _, walk: _step(tables, walk), walk)
