"""One child for each pair of parents. Parents and children are (members, genes).

The same key with the parents exchanged gives each child's sibling.
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_kernels import noise

_VALUE_BITS = 30  # of a word to sort; the two above them hold the gene's group


def uniform_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """Each gene comes from either parent, by a fair coin."""
    return jnp.where(noise.uniform(key, mothers.shape) < 0.5, fathers, mothers)


def blend_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """Each real gene lies at a uniform point between the parents' genes."""
    return mothers + noise.uniform(key, mothers.shape) * (fathers - mothers)


def one_point_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """The mother's genes up to a random cut, and the father's after it."""
    members, genes = mothers.shape
    cut = 1 + noise.below(key, (members, 1), max(genes - 1, 1))
    return jnp.where(jnp.arange(genes) < cut, mothers, fathers)


def two_point_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """For permutations of 0 to n - 1: the mother's genes between two cuts take the father's order."""
    inside = _segment(key, mothers)
    moving = _along(_along(inside, _inverse(mothers)), fathers)
    first = inside.argmax(1, keepdims=True)
    places = jnp.where(moving, first + jnp.cumsum(moving, 1) - 1, mothers.shape[1])
    return mothers.at[_rows(mothers), places].set(fathers, mode="drop")


def pmx_crossover(key: Array, mothers: Array, fathers: Array) -> Array:
    """For permutations of 0 to n - 1: the father's genes between two cuts, and the mother's elsewhere.

    A gene that would then stand twice is replaced through the segment's mapping.
    """
    inside, genes = _segment(key, mothers), mothers.shape[1]
    stand_in = _along(jnp.where(inside, mothers, fathers), _inverse(fathers))
    for _ in range(genes.bit_length()):  # each pass follows the mapping twice as far
        stand_in = _along(stand_in, stand_in)
    return jnp.where(inside, fathers, _along(stand_in, mothers))


def order_crossover(
    key: Array, mothers: Array, fathers: Array, count: int, parts: Array | None = None
) -> Array:
    """The mother's values at `count` random places, rearranged to rise as the father's do there.

    Places are drawn with replacement. `parts` gives each place a label, and values then stay
    among the places of one label. A NaN counts as the highest value. The work grows with the
    square of `count`.
    """
    mothers, fathers = jnp.asarray(mothers), jnp.asarray(fathers)
    places = noise.below(key, (len(mothers), count), mothers.shape[1])
    earlier = jnp.tri(count, k=-1, dtype=bool)
    repeated = ((places[:, :, None] == places[:, None]) & earlier).any(2)
    peers = ~repeated[:, None]
    if parts is not None:
        labels = jnp.asarray(parts)[places]
        peers &= labels[:, :, None] == labels[:, None]

    def ranks(values: Array) -> Array:
        own, other = values[:, :, None], values[:, None]
        lower = (other < own) | (jnp.isnan(own) & ~jnp.isnan(other))
        equal = (other == own) | (jnp.isnan(own) & jnp.isnan(other))
        return (peers & (lower | (equal & earlier))).sum(2, dtype=jnp.int32)

    values = _along(mothers, places)
    match = peers & (ranks(_along(fathers, places))[:, :, None] == ranks(values)[:, None])
    taken = jnp.where(match, values[:, None], 0).sum(2, dtype=mothers.dtype)
    return mothers.at[_rows(mothers), jnp.where(repeated, mothers.shape[1], places)].set(taken, mode="drop")


def drawn_order_crossover(key: Array, mothers: Array, fathers: Array, second: Array) -> Array:
    """`order_crossover` in two parts, in each of which the number of places is drawn from 1 to all.

    `second` is (genes,), and marks the places of the second part. Values are int32 from 0 and below
    2^30, or float32 from 0 to 1. A father's values that nearly tie count in the order of their places.
    """
    # Each parent's genes are packed into single words, which XLA sorts seven times as fast as tuples.
    chosen, genes = _some_places(key, len(mothers), second), mothers.shape[1]
    group = jnp.where(chosen, second, 2).astype(jnp.uint32) << _VALUE_BITS
    levels = min(2**_VALUE_BITS // genes, 2**23) - 1
    level = (fathers / jnp.maximum(fathers.max(), 1) * levels).astype(jnp.uint32)

    def in_order(words: Array) -> Array:
        return lax.sort(group | words, is_stable=False) & (2**_VALUE_BITS - 1)

    values = in_order(mothers.view(jnp.uint32)).view(mothers.dtype)
    places = in_order(level * genes + jnp.arange(genes, dtype=jnp.uint32)) % genes
    return jnp.where(chosen, mothers.at[_rows(mothers), places].set(values, unique_indices=True), mothers)


def _some_places(key: Array, members: int, second: Array) -> Array:
    """(members, genes) marks. In each part their number is uniform from 1 to all, and so is their choice.

    One place of each part is drawn, and taken with all those whose lot is no higher than its own.
    """
    lots_key, *part_keys = noise.split(key, 3)
    lots, bars = noise.uniform(lots_key, (members, len(second))), []
    for part, part_key in zip((~second, second), part_keys, strict=True):
        number = noise.below(part_key, (members, 1), jnp.maximum(part.sum(), 1))
        bars.append(_along(lots, (jnp.cumsum(part) > number).argmax(1, keepdims=True)))
    return lots <= jnp.where(second, bars[1], bars[0])


def _segment(key: Array, population: Array) -> Array:
    members, genes = population.shape
    a, b = noise.two_places(key, members, genes + 1)
    return (jnp.minimum(a, b) <= jnp.arange(genes)) & (jnp.arange(genes) < jnp.maximum(a, b))


def _rows(population: Array) -> Array:
    return jnp.arange(len(population))[:, None]


def _along(rows: Array, places: Array) -> Array:
    return jnp.take_along_axis(rows, places, 1, mode="promise_in_bounds")


def _inverse(orders: Array) -> Array:
    places = jnp.arange(orders.shape[1], dtype=orders.dtype)
    return jnp.zeros_like(orders).at[_rows(orders), orders].set(places)
