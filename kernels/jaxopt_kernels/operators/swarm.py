"""The step of a particle swarm."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxopt_kernels import noise


def swarm_step(
    key: Array,
    position: Array,
    velocity: Array,
    own_best: Array,
    swarm_best: Array,
    *,
    inertia: ArrayLike = 0.7,
    own_pull: ArrayLike = 1.5,
    swarm_pull: ArrayLike = 1.5,
    speed_limit: ArrayLike = jnp.inf,
) -> tuple[Array, Array]:
    """The next position and velocity. All are (members, genes), except `swarm_best`, which is (genes,).

    Each pull is scaled by its own uniform number for each gene.
    """
    own, shared = noise.uniform_pair(key, position.shape)
    pull = own_pull * own * (own_best - position) + swarm_pull * shared * (swarm_best - position)
    velocity = jnp.clip(inertia * velocity + pull, jnp.negative(speed_limit), speed_limit)
    return position + velocity, velocity
