"""A population with a place for each walk, which breeds between two rounds without leaving the device."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.operators.selection import tournament


class Population(NamedTuple):
    """For each walk, the best plan of all its rounds."""

    plans: Array
    costs: Array


def either(wanted: Array, new: Any, old: Any) -> Any:
    return jax.tree.map(partial(jnp.where, wanted), new, old)


@partial(jax.jit, static_argnums=(0, 1))
def bred(
    child: Callable[..., Array], rivals: int, tables: Any, old: Population, new: Population, key: Array
) -> tuple[Population, Array]:
    """The population in which each walk has the better of its two plans, and a child for each walk.

    `child` takes the tables, two plans and a key. Each parent is the best of so many `rivals`.
    """
    count, (choice_key, child_key) = len(new.costs), noise.split(key, 2)
    kept = Population(*jax.vmap(either)(new.costs <= old.costs, new, old))
    mothers, fathers = kept.plans[tournament(choice_key, kept.costs, 2 * count, rivals).reshape(2, count)]
    return kept, jax.vmap(child, (None, 0, 0, 0))(tables, mothers, fathers, noise.split(child_key, count))
