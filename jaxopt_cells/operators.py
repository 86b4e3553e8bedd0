"""Population operators, as plain JAX functions for your own objective.

A population has one row for each member. Lower costs are better, and a NaN ranks last.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_cells.core.errors import InputError
from jaxopt_kernels.operators import crossover
from jaxopt_kernels.operators.annealing import annealing_accepts
from jaxopt_kernels.operators.crossover import (
    blend_crossover,
    one_point_crossover,
    order_crossover,
    uniform_crossover,
)
from jaxopt_kernels.operators.mutation import reset_mutation, shift_mutation, swap_mutation
from jaxopt_kernels.operators.pareto import crowding_distances, nondominated_ranks
from jaxopt_kernels.operators.selection import fittest, rank_roulette, roulette, tournament
from jaxopt_kernels.operators.swarm import swarm_step

__all__ = [
    "annealing_accepts",
    "blend_crossover",
    "crowding_distances",
    "fittest",
    "nondominated_ranks",
    "one_point_crossover",
    "order_crossover",
    "pmx_crossover",
    "rank_roulette",
    "reset_mutation",
    "roulette",
    "shift_mutation",
    "swap_mutation",
    "swarm_step",
    "tournament",
    "two_point_crossover",
    "uniform_crossover",
]


def pmx_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """The father's genes between two cuts, and the mother's elsewhere.

    A gene that would then stand too often is replaced through the segment's mapping. The two
    parents must be orders of the same genes, which may count from 0, from 1, or be any numbers.
    """
    return _by_rank(crossover.pmx_crossover, key, mothers, fathers)


def two_point_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """The mother's genes, of which those between two cuts take the father's order.

    The two parents must be orders of the same genes, which may count from 0, from 1, or be any numbers.
    """
    return _by_rank(crossover.two_point_crossover, key, mothers, fathers)


def _by_rank(cross: Callable[..., Array], key: Array, mothers: Array, fathers: Array) -> Array:
    """Cross the genes' ranks, which count from 0 as the kernels need, and give the ranks their genes back."""
    mothers, fathers = jnp.asarray(mothers), jnp.asarray(fathers)
    genes = jnp.sort(mothers)
    _refuse_other_genes(genes, jnp.sort(fathers))
    ranks = (jnp.argsort(jnp.argsort(parents, stable=True)) for parents in (mothers, fathers))
    return jnp.take_along_axis(genes, cross(key, *ranks), 1)


def _refuse_other_genes(mothers: Array, fathers: Array) -> None:
    """Both are sorted. Under `jit` or `vmap` their values cannot be seen."""
    if mothers.shape != fathers.shape or mothers.ndim != 2:
        raise InputError(
            f"parents: expected one shape (members, genes), not {mothers.shape} and {fathers.shape}"
        )
    differ = ~((mothers == fathers) | (jnp.isnan(mothers) & jnp.isnan(fathers))).all(1)
    if not isinstance(differ, jax.core.Tracer) and differ.any():
        raise InputError(f"parents: the two in row {int(differ.argmax())} are not orders of the same genes")
