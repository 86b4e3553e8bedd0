"""The published random keys, and the plans that they stand for."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.agv_shop.decode import Score, score
from jaxopt_kernels.agv_shop.shop import Features, FleetArrays, gene
from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.operators.keys import choices
from jaxopt_kernels.operators.ranking import descending


class Layout(NamedTuple):
    """Where a member's keys stand. Rows are filled up with their first entry, which wins ties."""

    machine_keys: Array  # (most options, operations)
    vehicle_keys: Array  # (most vehicles that can lift a job, operations)
    vehicles: Array  # the same shape: whose key that is
    path_keys: Array  # (operations,)
    job: Array  # (operations,)


def _highest(keys: Array, places: Array) -> tuple[Array, Array]:
    """`keys` is (size, members), which lets every step work on whole rows."""

    def compare(row: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        values = keys[places[row]]
        return jnp.maximum(values, carry[0]), jnp.where(values > carry[0], row, carry[1])

    first = keys[places[0]]
    return lax.fori_loop(1, len(places), compare, (first, jnp.zeros(first.shape, int)))


def plans(shop: FleetArrays, layout: Layout, keys: Array) -> tuple[Array, Array]:
    """The order and the genes of each member.

    From the highest down, each operation's winning vehicle key gives its job a turn, in which the
    operation that the job is ready for goes. So a low key early in a job does not hold back the rest.
    """
    keys = keys.T
    option, (priority, row) = _highest(keys, layout.machine_keys)[1], _highest(keys, layout.vehicle_keys)
    vehicle, path = (
        jnp.take_along_axis(layout.vehicles.T, row, 1),
        choices(keys[layout.path_keys], shop.counts[3]),
    )
    order = layout.job[descending(priority).T]
    return order.astype(jnp.uint32), gene(option, vehicle, path, 0).T.astype(jnp.uint32)


def _one(features: Features, shop: FleetArrays, order: Array, genes: Array) -> Score:
    return score(features, shop, order, genes, jnp.zeros(1, jnp.uint32))[0]


def scores(features: Features, shop: FleetArrays, order: Array, genes: Array) -> Score:
    """Of a population's `plans`."""
    room = (0, 0), (0, (1 << (order.shape[1] - 1).bit_length()) - order.shape[1])
    return each_member(partial(_one, features), shop, jnp.pad(order, room), jnp.pad(genes, room))
