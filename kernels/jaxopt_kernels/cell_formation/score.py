"""The objective and the rules for whole populations, shaped (members, machines + parts)."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Rules(NamedTuple):
    """What fixes the shapes of arrays."""

    cells: int
    limit: int  # machines in a cell
    efficacy: bool


class Workshop(NamedTuple):
    """Loads are whole numbers, so stability is exact. For efficacy every rate is 1."""

    visits: Array  # (2, visits): the machine and the part
    rate: Array  # (parts,)
    capacity: Array  # (machines,) the highest stable load
    worth: Array  # (machines,) what a unit of load adds to the mean utilisation


def loads(shop: Workshop, designs: Array) -> Array:
    """Each machine's in-cell load, shaped (machines, members)."""
    (machine, part), count = shop.visits, len(shop.capacity)
    inside = designs.T[machine] == designs.T[count + part]
    return jnp.zeros((count, len(designs)), jnp.int32).at[machine].add(inside * shop.rate[part][:, None])


def sizes(rules: Rules, cells: Array) -> Array:
    """How many of each member's genes name each cell."""
    if rules.cells <= 16:
        return (cells[:, None] == jnp.arange(rules.cells)[:, None]).sum(2, dtype=jnp.int32)
    return jnp.zeros((len(cells), rules.cells), jnp.int32).at[jnp.arange(len(cells))[:, None], cells].add(1)


def scores(rules: Rules, shop: Workshop, designs: Array) -> Array:
    """The objective of a feasible design. For another, minus the number of rules that it breaks."""
    load, machines = loads(shop, designs), sizes(rules, designs[:, : len(shop.capacity)])
    broken = (machines > rules.limit).sum(1) + (load > shop.capacity[:, None]).sum(0)
    value = (load * shop.worth[:, None]).sum(0)
    if rules.efficacy:
        parts, inside = sizes(rules, designs[:, len(shop.capacity) :]), load.sum(0)
        broken += ((machines == 0) != (parts == 0)).sum(1)
        value = inside / jnp.maximum(shop.visits.shape[1] + (machines * parts).sum(1) - inside, 1)
    return jnp.where(broken > 0, -broken, value).astype(shop.worth.dtype)
