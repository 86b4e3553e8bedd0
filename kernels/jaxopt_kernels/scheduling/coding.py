"""Between the walks of the tabu search and the plans of `crossing`, whose one choice is a machine's
anchor.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.scheduling.crossing import Coding, plan_with


class Nodes(NamedTuple):
    node: Array  # by task
    owner: Array  # by node, from 1: the task whose rank it has
    machine: Array  # by node, for those that are no tasks
    duration: Array | None  # the same, if a walk begins with its own durations
    times: Array  # by task and machine, or with one column if the machine does not matter
    first_anchor: Array


def _times(nodes: Nodes, anchors: Array) -> Array:
    column = jnp.minimum((anchors.astype(jnp.uint32) - nodes.first_anchor) >> 1, nodes.times.shape[1] - 1)
    return nodes.times[jnp.arange(len(anchors)), column]


def _plan_of(nodes: Nodes, walk: Any) -> Array:
    """The tasks are ranked by their middles."""
    anchors = walk.best_machine[nodes.node]
    return plan_with(2 * walk.best_ends[nodes.node] - _times(nodes, anchors), anchors)


def _start_of(nodes: Nodes, plan: Array) -> tuple[Array, ...]:
    ids = 2 * jnp.argsort(plan[0][nodes.owner], stable=True).astype(jnp.uint32) + 2
    start = (
        jnp.pad(ids, (0, len(nodes.machine) - len(ids))),
        nodes.machine.at[nodes.node].set(plan[1].astype(jnp.uint32)),
    )
    return (
        start
        if nodes.duration is None
        else (*start, nodes.duration.at[nodes.node].set(_times(nodes, plan[1])))
    )


CODING = Coding(_plan_of, _start_of)
