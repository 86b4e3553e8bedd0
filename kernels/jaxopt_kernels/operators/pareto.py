"""Ranking by several objectives, after Deb and others (2002). `costs` is (members, objectives)."""

import jax
import jax.numpy as jnp
from jax import Array, lax


def _comparable(costs: Array) -> tuple[Array, Array]:
    """The costs, and which members have a NaN."""
    costs = jnp.asarray(costs)
    return costs, jnp.isnan(costs).any(1)


def nondominated_ranks(costs: Array) -> Array:
    """0 for the members that no other beats, 1 for those that only these beat, and so on.

    A member beats another if it is no worse in any objective and better in one. One with a NaN ranks last.
    """
    costs, has_nan = _comparable(costs)
    beats = (costs[:, None] <= costs).all(2) & (costs[:, None] < costs).any(2)
    beats |= ~has_nan[:, None] & has_nan

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks, is_left = state
        is_left &= (beats & is_left[:, None]).any(0)
        return ranks + is_left, is_left

    start = jnp.zeros(len(costs), jnp.int32), jnp.ones(len(costs), bool)
    return lax.while_loop(lambda state: state[1].any(), peel, start)[0]


def crowding_distances(costs: Array, ranks: Array | None = None) -> Array:
    """How far apart each member's neighbours of the same rank are, summed over the objectives.

    Each objective counts as a share of its range in that rank, and the ends of a range get infinity.
    Without `ranks`, all members are one front. One with a NaN gets 0.
    """
    costs, has_nan = _comparable(costs)
    ranks = jnp.where(has_nan, -1, 0 if ranks is None else jnp.asarray(ranks))
    is_peer = ranks[:, None] == ranks

    def along(cost: Array) -> Array:
        order = jnp.lexsort((cost, ranks))
        own, rank = cost[order], ranks[order]
        extent = jnp.where(is_peer, cost, -jnp.inf).max(1) - jnp.where(is_peer, cost, jnp.inf).min(1)
        is_last = jnp.append(rank[1:] != rank[:-1], True)
        share = jnp.nan_to_num((jnp.roll(own, -1) - jnp.roll(own, 1)) / extent[order])
        return jnp.zeros_like(cost).at[order].set(jnp.where(is_last | jnp.roll(is_last, 1), jnp.inf, share))

    return jnp.where(has_nan, 0, jax.vmap(along)(costs.T.astype(float)).sum(0))
