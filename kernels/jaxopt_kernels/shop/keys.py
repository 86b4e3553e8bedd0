"""From real keys to a plan of a shop, for a population."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.loops.scalar import at, span, written
from jaxopt_kernels.operators.keys import choices
from jaxopt_kernels.shop.arrays import ShopArrays


class Layout(NamedTuple):
    """A chain is a run of nodes that each have the one before as their only predecessor."""

    key: Array  # by node: which key is its priority; a node that has none gets minus infinity
    chain: Array  # by node
    by_chain: Array  # the nodes, chain after chain
    links: Array  # (links, 2): each node and one that it follows, in rising order of the first
    flexible: Array  # the nodes with several options
    options: Array  # how many each of those has


def plans_of(arrays: ShopArrays, layout: Layout, keys: Array) -> tuple[Array, Array]:
    """The orders and the options. Keys are (members, operations + flexible nodes).

    Nodes count from 0 in `layout`.
    The keys of a chain go to its nodes in rising order, so that only at a join does a node wait for another.
    """
    size, count = len(arrays.nodes.release), len(layout.chain)

    def rising_along_chains(keys: Array) -> Array:
        own = jnp.append(keys, -jnp.inf)[layout.key]
        return own.at[layout.by_chain].set(own[jnp.lexsort((own, layout.chain))])

    def options(keys: Array) -> Array:
        picked = choices(keys[len(keys) - len(layout.flexible) :], layout.options)
        return arrays.nodes.first_option.at[layout.flexible + 1].add(picked)

    priorities = jax.vmap(rising_along_chains)(keys)
    if len(layout.links):
        priorities = each_member(_after_predecessors, layout.links, priorities)
    orders = jnp.argsort(priorities, stable=True).astype(jnp.int32) + 1
    return jnp.pad(orders, ((0, 0), (0, size - count))), jax.vmap(options)(keys)


def _after_predecessors(links: Array, priority: Array) -> Array:
    def wait(number: Array, priority: Array) -> Array:
        node, before = at(links, number)
        return written(priority, node, jnp.maximum(at(priority, node), at(priority, before)))

    return span(0, len(links), wait, priority)
