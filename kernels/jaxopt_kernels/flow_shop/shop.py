"""The tables of a cellular flow shop, and the makespan of a sequence."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.members import at, each_member, written
from jaxopt_kernels.scalar import Loose


class Shop(NamedTuple):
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


def makespans(shop: Shop, families: Array, plans: Array) -> Array:
    """Of a population. `families` is (members, families), in order of service.

    `plans` is (members, parts): for family 1, 2 and so on, the plans of its parts in order of service.
    """
    return each_member(_makespan, shop, families.astype(jnp.uint32), plans.astype(jnp.uint32))


def _makespan(shop: Shop, families: Array, plans: Array) -> Array:
    zero = jnp.zeros((), shop.time.dtype)

    def serve_family(place: Array, state: Loose) -> Loose:
        family = at(families, place)

        def operate(operation: Array, carry: Loose) -> Loose:
            ready, free, last = carry
            machine = at(shop.machine, operation)
            setup = at(shop.setups, at(shop.layer, machine) + shop.stride * at(last, machine) + family)
            end = jnp.maximum(ready, at(free, machine) + setup) + at(shop.time, operation)
            free = written(free, machine, end)
            end = at(free, machine)  # read back, and before the next write, so that both are in place
            return end, free, written(last, machine, family + (end < 0))

        def serve_part(slot: Array, state: Loose) -> Loose:
            plan = at(plans, slot)
            operations = at(shop.first_operation, plan), at(shop.first_operation, plan + 1)
            return lax.fori_loop(*operations, operate, (zero, *state))[1:]

        return lax.fori_loop(at(shop.first_part, family), at(shop.first_part, family + 1), serve_part, state)

    idle = jnp.zeros(shop.layer.shape, zero.dtype), jnp.zeros(shop.layer.shape, jnp.uint32)
    return lax.fori_loop(0, len(families), serve_family, idle)[0].max()
