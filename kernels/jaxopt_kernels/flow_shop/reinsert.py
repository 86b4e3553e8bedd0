"""Annealed reinsertion for a cellular flow shop: of a family among families, or a part in its family.

A step takes one block out and scores it in every gap from heads and tails, and a part also under
one other plan. A step that moves a family is followed by several that move its parts.
Each family's parts stay side by side in a walk's `plans`, and `makespan` is always theirs.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.flow_shop import states
from jaxopt_kernels.flow_shop.states import Tables
from jaxopt_kernels.loops.best import copied_if, lower, with_best
from jaxopt_kernels.loops.scalar import get, get_block, loop, put, span, when, xorshift
from jaxopt_kernels.loops.thermostat import Thermostat

LONGEST = 2**30
"""Makespans must be below this."""
GAPS = 8
"""Scored at once for a part. A walk needs this many slots more than there are parts."""
_LONGEST_VISIT = 12


class Visit(NamedTuple):
    """One family's slots, from `first` to `stop`, and its surroundings."""

    first: Array
    stop: Array
    left: Array  # steps
    head: Array  # with the setups for this family done
    tail: Array  # with those after it
    bypass: Array  # by machine: the longest path along it if the family stays away


class Walk(NamedTuple):
    plans: Array  # by slot
    makespan: Array
    visit: Visit
    thermostat: Thermostat
    random: Array
    steps: Array
    best: Array
    best_step: Array
    best_plans: Array


class Choice(NamedTuple):
    energy: Array
    makespan: Array
    gap: Array
    variant: Array


def begin(tables: Tables, plans: Array, thermostat: Array, seed: Array) -> Walk:
    """`plans` is a sequence, padded to a power of two that leaves at least `GAPS` slots spare."""
    zero, state, never = jnp.uint32(0), tables.idle(), jnp.int32(2**31 - 1)
    visit = Visit(zero, zero, zero, state, state, state)
    return Walk(plans, jnp.int32(0), visit, Thermostat.of(thermostat), seed | 1, zero, never, zero, plans)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    """Make `steps` reinsertions. Two calls give the same walk as one call for their total."""
    stop, rows = walk.steps + steps, tables.idle(len(walk.plans))
    start = walk, walk.plans, (rows, rows)
    return loop(lambda c: c[0].steps < stop, lambda c: _step(tables, *c), start)[0]


def _below(random: Array, stop: Array) -> Array:
    return (random >> 8) % stop


def _step(tables: Tables, walk: Walk, held: Array, room: tuple) -> tuple:
    shop, visit, random = tables.shop, walk.visit, xorshift(walk.random)
    whole = visit.left == 0
    low, high = jnp.where(whole, 0, visit.first), jnp.where(whole, tables.parts, visit.stop)
    slot = low + _below(random, high - low)
    family = get(shop.family, get(walk.plans, slot))

    def in_family(slot: Array) -> Array:
        return whole & (slot > 0) & (get(shop.family, get(walk.plans, slot - 1)) == family)

    source = loop(in_family, lambda slot: slot - 1, slot)
    size = jnp.where(whole, get(shop.first_part, family + 1) - get(shop.first_part, family), 1)
    high, random = high - size, xorshift(random)

    # The block waits in `held`. Behind it stands another plan of its first part.
    held = span(0, size, lambda i, held: put(held, i, get(walk.plans, source + i)), held)
    first_plan, options = get(shop.first_plan, get(held, 0)), get(shop.plans, get(held, 0))
    turn = get(held, 0) - first_plan + 1 + _below(random, jnp.maximum(options - 1, 1))
    held = put(held, size, first_plan + turn % options)
    plans = span(source, high, lambda i, p: put(p, i, get(p, i + size)), walk.plans)
    edges = jnp.where(whole, 0, visit.head), jnp.where(whole, 0, visit.tail)
    room = states.sweep(tables, plans, low, high, edges, room)
    walk = walk._replace(plans=plans, random=xorshift(random))

    def for_family(_: tuple) -> tuple:
        choice = _family_gap(tables, walk, held, size, high, *room)
        return choice, _visit(tables, choice.gap, size, family, *room)

    def for_part(variant: Array, choice: Choice) -> Choice:
        return _part_gap(tables, walk._replace(visit=visit), held, variant, choice, *room)

    choice = Choice(jnp.float32(jnp.inf), walk.makespan, source, jnp.uint32(0))
    choice, visit = when(whole, for_family, (choice, visit))
    _, makespan, gap, variant = span(0, jnp.where(whole, 0, jnp.minimum(options, 2)), for_part, choice)
    plans = span(gap, high, lambda i, p: put(p, high + gap - 1 - i + size, get(p, high + gap - 1 - i)), plans)
    plans = span(0, size, lambda i, p: put(p, gap + i, get(held, variant + i)), plans)

    improved, steps = makespan < walk.best, walk.steps + 1
    walk = walk._replace(
        plans=plans,
        makespan=makespan,
        visit=visit._replace(left=visit.left - 1),
        thermostat=walk.thermostat.after(steps, (makespan > walk.makespan) & (steps > 1)),
        steps=steps,
        best_plans=copied_if(improved, walk.best_plans, plans),
    )
    return with_best(walk, makespan, improved), held, room


def _energy(walk: Walk, makespan: Array, salt: Array) -> Array:
    mixed = (salt + walk.random) * jnp.uint32(0x9E3779B1)
    return jnp.float32(makespan - walk.makespan) - walk.thermostat.allowance(
        (mixed ^ mixed >> 15) * walk.random >> 16
    )


def _family_gap(
    tables: Tables, walk: Walk, held: Array, size: Array, high: Array, heads: Array, tails: Array
) -> Choice:
    shop = tables.shop
    variants = jnp.where(size == 1, jnp.minimum(get(shop.plans, get(held, 0)), 2), 1)

    def score(carry: tuple) -> tuple:
        gap, variant, choice = carry
        trial = states.served(tables, held, variant, size, tables.fetched(heads, gap))
        makespan = tables.joined(trial, tables.fetched(tails, gap)).max()
        choice = lower(choice, Choice(_energy(walk, makespan, 2 * gap + variant), makespan, gap, variant))
        passed, last = get(shop.family, get(walk.plans, gap)), variant + 1 == variants
        skipped = jnp.maximum(get(shop.first_part, passed + 1) - get(shop.first_part, passed), 1)
        return gap + last * skipped, jnp.where(last, 0, variant + 1), choice

    zero = jnp.uint32(0)
    none = Choice(jnp.float32(jnp.inf), walk.makespan, zero, zero)
    return loop(lambda c: c[0] <= high, score, (zero, zero, none))[2]


def _visit(tables: Tables, gap: Array, size: Array, family: Array, heads: Array, tails: Array) -> Visit:
    head, tail, own = tables.fetched(heads, gap), tables.fetched(tails, gap), family.astype(jnp.int32)
    return Visit(
        first=gap,
        stop=gap + size,
        left=jnp.minimum(size, _LONGEST_VISIT) + 1,
        head=tables.joined(head, own) + own,
        tail=tables.joined(own, tail) + own,
        bypass=tables.joined(head, tail),
    )


def _part_gap(
    tables: Tables, walk: Walk, held: Array, variant: Array, choice: Choice, heads: Array, tails: Array
) -> Choice:
    """No setup lies between the parts of a family, so paths that avoid this part ignore its gap."""
    shop, visit, plan, machines = tables.shop, walk.visit, get(held, variant), len(walk.visit.head)
    operations = get(shop.first_operation, plan), get(shop.first_operation, plan + 1)
    rest = tables.fetched(tails, visit.first)
    used = rest > visit.tail

    def cleared(operation: Array, paths: Array) -> Array:
        return put(paths, get(shop.machine, operation), 0)

    bypass = span(*operations, cleared, visit.bypass)
    around = tables.time(jnp.where(used, tables.time(visit.head) + rest, bypass).max())

    def some_gaps(chunk: Array, choice: Choice) -> Choice:
        first = visit.first + chunk * GAPS

        def operate(operation: Array, carry: tuple) -> tuple:
            corner = [first, get(shop.machine, operation)]
            head, tail = (get_block(t.reshape(-1, machines), corner, (GAPS, 1))[:, 0] for t in (heads, tails))
            ready = jnp.maximum(carry[0], tables.time(head)) + get(shop.time, operation)
            return ready, jnp.maximum(carry[1], ready + tail)

        own = tables.time(span(*operations, operate, (jnp.zeros(GAPS, jnp.int32),) * 2)[1])
        gaps, makespans = first + jnp.arange(GAPS, dtype=jnp.uint32), jnp.maximum(own, around)
        # The longest path through the part itself gives a slope where the makespan is flat.
        energy = _energy(walk, makespans, 2 * gaps + variant) + (own - makespans)
        energy = jnp.where(gaps < visit.stop, energy, jnp.inf)
        lane = energy.argmin()
        return lower(choice, Choice(get(energy, lane), get(makespans, lane), get(gaps, lane), variant))

    return span(0, (visit.stop - visit.first + GAPS - 1) // GAPS, some_gaps, choice)
