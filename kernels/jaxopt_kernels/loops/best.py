"""Keeping the best so far, in a walk and in a population."""

from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import get_row, put_row, span, when

Tree = TypeVar("Tree")
Record = TypeVar("Record", bound=tuple)

COPY_WIDTH = 64
"""Arrays that go through `copied_first` are at least this long."""


def with_best(walk: Any, cost: Array, improved: Array) -> Any:
    """The walk with `cost` as its `best` and the present step as its `best_step`, if it has `improved`."""
    best_step = jnp.where(improved, walk.steps, walk.best_step)
    return walk._replace(best=jnp.where(improved, cost, walk.best), best_step=best_step)


def copied_if(wanted: Array, target: Tree, source: Tree) -> Tree:
    """`source` if `wanted`, and else `target`, which then costs nothing."""
    return when(wanted, lambda _: source, target)


def copied_first(count: Array, target: Array, source: Array) -> Array:
    """Flat `target` with the first `count` entries of `source`, in whole rows of `COPY_WIDTH`.

    For arrays that are mostly padding. A `count` of 0 copies nothing.
    """

    def copy(row: Array, target: Array) -> Array:
        return put_row(target, row * COPY_WIDTH, get_row(source, row * COPY_WIDTH, COPY_WIDTH))

    return span(0, (count + COPY_WIDTH - 1) // COPY_WIDTH, copy, target)


def lower(old: Record, new: Record) -> Record:
    """Of two named tuples of scalars, the one whose first field is lower. The old one wins a tie."""
    return type(old)(*(jnp.where(new[0] < old[0], b, a) for a, b in zip(old, new, strict=True)))


def best_so_far(best: Tree, best_cost: Array, members: Tree, costs: Array) -> tuple[Tree, Array]:
    """The best member ever and its cost. `costs` is (members,), and each array of `members` has such rows."""
    leader, gained = costs.argmin(), costs.min() < best_cost
    kept = jax.tree.map(lambda old, rows: jnp.where(gained, rows[leader], old), best, members)
    return kept, jnp.minimum(costs.min(), best_cost)


def own_bests(best: Array, best_costs: Array, members: Array, costs: Array) -> tuple[Array, Array]:
    """Each particle's best position, shaped (members, genes), and its cost."""
    return jnp.where((costs < best_costs)[:, None], members, best), jnp.minimum(costs, best_costs)
