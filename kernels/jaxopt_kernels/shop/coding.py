"""Between the walks of the annealing and the plans of `crossing`, whose one choice is an option."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.scheduling.crossing import Coding, inverse, plan_with
from jaxopt_kernels.shop.anneal import Walk


class Nodes(NamedTuple):
    node: Array  # by task
    time: Array  # by option
    blank: Array  # by node


def _plan_of(nodes: Nodes, walk: Walk) -> Array:
    option = walk.best_option[nodes.node]
    return plan_with(walk.best_end[nodes.node] - nodes.time[option], option)


def _start_of(nodes: Nodes, plan: Array) -> tuple[Array]:
    order = nodes.blank.at[: len(nodes.node)].set(nodes.node[inverse(plan[0])])
    return (jnp.append(order, nodes.blank.at[nodes.node].set(plan[1].astype(jnp.uint32))),)


CODING = Coding(_plan_of, _start_of)
