"""The tables of a cellular flow shop, and the makespan of a sequence."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.flow_shop import grid
from jaxopt_kernels.loops.members import by_platform, each_member
from jaxopt_kernels.loops.scalar import at, loop, span, written


class FlowArrays(NamedTuple):
    """Plans are numbered through all parts, and parts through all families.

    Family 0 stands for none. Arrays may be padded at their ends.
    """

    machine: Array  # by operation
    time: Array  # by operation
    first_operation: Array  # by plan, and one more
    family: Array  # by plan
    first_plan: Array  # by plan: the first of the same part
    plans: Array  # by plan: how many that part has
    first_part: Array  # by family, and one more
    setups: Array  # at layer + stride * the earlier family + the later one
    layer: Array  # by machine
    stride: Array


class Stages(NamedTuple):
    """The unbroken runs of one cell's machines, in flow order, where each cell orders the families itself."""

    first_family: Array  # by stage: where its cell's order begins in the row of all cells' orders
    stop: Array  # by stage: the number after its last machine
    used: Array  # how many entries of those two
    families: Array
    parts: Array


def makespans(
    shop: FlowArrays, cells: grid.Cells, families: Array, plans: Array, stages: Stages | None
) -> Array:
    """Of a population. `families` is (members, families), in order of service.

    With `stages` it is (members, cells * families), with one cell's order after another.
    `plans` is (members, parts): for family 1, 2 and so on, the plans of its parts in order of service.
    """

    def along_routes(tables: tuple[FlowArrays, Stages | None], *member: Array) -> Array:
        shop, stages = tables
        return _makespan(shop, *member) if stages is None else finishes(shop, stages, *member).max()

    def as_grids(tables: tuple[FlowArrays, Stages | None], *rows: Array) -> Array:
        return jax.vmap(partial(grid.finishes, tables[0], cells))(*rows).max(1)

    rows = families.astype(jnp.uint32), plans.astype(jnp.uint32)
    return by_platform(partial(each_member, along_routes), as_grids, (shop, stages), *rows)


def _idle(shop: FlowArrays) -> tuple:
    """By machine: when it is free, and the family that it served last."""
    return jnp.zeros(shop.layer.shape, shop.time.dtype), jnp.zeros(shop.layer.shape, jnp.uint32)


def _operate(shop: FlowArrays, family: Array, operation: Array, carry: tuple) -> tuple:
    """`carry` is when the part is ready, and the machines as `_idle` has them."""
    ready, free, last = carry
    machine = at(shop.machine, operation)
    setup = at(shop.setups, at(shop.layer, machine) + shop.stride * at(last, machine) + family)
    end = jnp.maximum(ready, at(free, machine) + setup) + at(shop.time, operation)
    return end, written(free, machine, end), written(last, machine, family)


def _makespan(shop: FlowArrays, families: Array, plans: Array) -> Array:
    zero = jnp.zeros((), shop.time.dtype)

    def serve_family(place: Array, state: tuple) -> tuple:
        family = at(families, place)

        def serve_part(slot: Array, state: tuple) -> tuple:
            plan = at(plans, slot)
            operations = at(shop.first_operation, plan), at(shop.first_operation, plan + 1)
            return span(*operations, partial(_operate, shop, family), (zero, *state))[1:]

        return span(at(shop.first_part, family), at(shop.first_part, family + 1), serve_part, state)

    return span(0, len(families), serve_family, _idle(shop))[0].max()


def finishes(shop: FlowArrays, stages: Stages, families: Array, plans: Array) -> Array:
    """By machine, when it is done, for one member with an order in each cell. Its rows may be padded.

    A part waits only for earlier machines, so one stage can be timed in full before the next.
    """

    def serve_stage(stage: Array, state: tuple) -> tuple:
        first, stop = at(stages.first_family, stage), at(stages.stop, stage)

        def serve_family(place: Array, state: tuple) -> tuple:
            family = at(families, place)
            slots = at(shop.first_part, family), at(shop.first_part, family + 1)
            return span(*slots, partial(serve_part, family), state)

        def serve_part(family: Array, slot: Array, state: tuple) -> tuple:
            upcoming, ready, *machines = state  # the first two by slot
            last_operation = at(shop.first_operation, at(plans, slot) + 1)

            def in_stage(carry: tuple) -> Array:
                return (carry[0] < last_operation) & (at(shop.machine, carry[0]) < stop)

            def operate(carry: tuple) -> tuple:
                return carry[0] + 1, *_operate(shop, family, carry[0], carry[1:])

            operation, end, *machines = loop(
                in_stage, operate, (at(upcoming, slot), at(ready, slot), *machines)
            )
            return written(upcoming, slot, operation), written(ready, slot, end), *machines

        return span(first, first + stages.families, serve_family, state)

    def first_operation(slot: Array, upcoming: Array) -> Array:
        return written(upcoming, slot, at(shop.first_operation, at(plans, slot)))

    upcoming = span(0, stages.parts, first_operation, jnp.zeros_like(plans))
    start = upcoming, jnp.zeros(plans.shape, shop.time.dtype), *_idle(shop)
    return span(0, stages.used, serve_stage, start)[2]


def ends(shop: FlowArrays, families: Array, times: Array, orders: Array) -> Array:
    """One member's ends, by machine and part. A part that skips a machine has the end that it had before.

    `times` is by machine and part, `families` by part, and `orders` has each machine's parts in turn.
    """
    machines, parts = times.shape
    times, orders = times.ravel(), orders.ravel()

    def serve(machine: Array, ends: Array) -> Array:
        def operate(turn: Array, carry: tuple) -> tuple:
            (ends, free, last), part = carry, at(orders, turn).astype(jnp.uint32)
            here, family = machine * parts + part, at(families, part).astype(jnp.uint32)
            setup = at(shop.setups, at(shop.layer, machine) + shop.stride * last + family)
            ready, time = at(ends, here), at(times, here)
            end = jnp.where(time > 0, jnp.maximum(ready, free + setup) + time, ready)
            return (
                written(ends, here + parts, end),
                jnp.where(time > 0, end, free),
                jnp.where(time > 0, family, last),
            )

        idle = jnp.zeros((), times.dtype), jnp.uint32(0)
        return span(machine * parts, (machine + 1) * parts, operate, (ends, *idle))[0]

    return span(0, machines, serve, jnp.zeros((machines + 1) * parts, times.dtype))[parts:].reshape(
        machines, parts
    )
