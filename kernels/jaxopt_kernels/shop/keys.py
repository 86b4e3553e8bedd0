"""From real keys to a plan of a shop, for one member."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels.operators.keys import choices
from jaxopt_kernels.shop.floor import Floor


class Layout(NamedTuple):
    """A chain is a run of nodes that each have the one before as their only predecessor."""

    key: Array  # by node: which key is its priority; a node that has none gets minus infinity
    chain: Array  # by node
    by_chain: Array  # the nodes, chain after chain
    links: Array  # (links, 2): each node and one that it follows, in rising order of the first
    flexible: Array  # the nodes with several options
    options: Array  # how many each of those has


def plan_of(floor: Floor, layout: Layout, keys: Array) -> tuple[Array, Array]:
    """The order and the options. Keys are (operations + flexible nodes,), and nodes count from 0 in `layout`.

    The keys of a chain go to its nodes in rising order, so that only at a join does a node wait for another.
    """
    size, count = len(floor.nodes.release), len(layout.chain)
    own = jnp.append(keys, -jnp.inf)[layout.key]
    priority = own.at[layout.by_chain].set(own[jnp.lexsort((own, layout.chain))])

    def wait(priority: Array, link: Array) -> tuple[Array, None]:
        return priority.at[link[0]].max(priority[link[1]]), None

    order = jnp.argsort(lax.scan(wait, priority, layout.links)[0], stable=True).astype(jnp.int32) + 1
    picked = choices(keys[len(keys) - len(layout.flexible) :], layout.options)
    return jnp.pad(order, (0, size - count)), floor.nodes.first_option.at[layout.flexible + 1].add(picked)
