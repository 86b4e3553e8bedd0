"""Schedules as plans that can be crossed on a device.

A plan is an int32 array with a column for each task. Its first row ranks the tasks in time, and the others
are choices, such as a machine. Ranks rise along every precedence within a group of tasks, and so does any
blend of two plans that weighs a group's tasks alike. So a child needs no repair.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise


class Tasks(NamedTuple):
    group: Array
    is_last: Array  # whether it must follow all that are not, as an assembly follows its parts
    own: Any  # what the model's `Coding` needs


class Coding(NamedTuple):
    """Two functions of `Tasks.own`."""

    plan_of: Callable[[Any, Any], Array]
    """From a walk, its best."""
    start_of: Callable[[Any, Array], tuple[Array, ...]]
    """From a plan, the first arguments with which a walk begins."""


def inverse(order: Array) -> Array:
    """The place of each item."""
    return jnp.zeros(len(order), jnp.int32).at[order].set(jnp.arange(len(order), dtype=jnp.int32))


def plan_with(priority: Array, *choices: Array) -> Array:
    """Of equal priorities the earlier task comes first."""
    return jnp.stack(
        [inverse(jnp.argsort(priority, stable=True)), *(own.astype(jnp.int32) for own in choices)]
    )


def crossed(tasks: Tasks, mother: Array, father: Array, key: Array) -> Array:
    """A blend group by group, or the mother up to some time and the father after it."""
    count, (share_key, coin_key) = len(tasks.group), noise.split(key, 2)
    share, (place, coin) = (
        noise.uniform(share_key, tasks.group.astype(jnp.uint32)),
        noise.uniform(coin_key, (2,)),
    )
    is_late = mother[0] >= (0.25 + place / 2) * count
    splice = jnp.where(is_late, father[0] + count, mother[0])
    priority = jnp.where(coin < 0.5, splice, mother[0] + (father[0] - mother[0]) * share)
    is_paternal = jnp.where(coin < 0.5, is_late, share > 0.5)
    return plan_with(priority + 4 * count * tasks.is_last, *jnp.where(is_paternal, father[1:], mother[1:]))


def copied(tasks: Tasks, mother: Array, father: Array, key: Array) -> Array:
    """For walks that are too short to mend a cross."""
    return mother
