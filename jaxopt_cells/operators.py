"""Population operators, as plain JAX functions for your own objective.

A population has one row for each member, and lower costs are better.
"""

from jaxopt_kernels.annealing import annealing_accepts
from jaxopt_kernels.crossover import (
    blend_crossover,
    one_point_crossover,
    order_crossover,
    pmx_crossover,
    two_point_crossover,
    uniform_crossover,
)
from jaxopt_kernels.mutation import reset_mutation, shift_mutation, swap_mutation
from jaxopt_kernels.selection import fittest, rank_roulette, roulette, tournament
from jaxopt_kernels.swarm import swarm_step

__all__ = [
    "annealing_accepts",
    "blend_crossover",
    "fittest",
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
