"""The penalised fitness of a colouring. Colours count from 0 here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.members import by_platform, each_member
from jaxopt_kernels.loops.scalar import at, span


class Rules(NamedTuple):
    arcs: Array  # (2, arcs)
    edges: Array  # (2, edges)
    member: Array  # (memberships,) a vertex
    group: Array  # (memberships,) the group that it is in
    capacity: Array  # (groups,) 0 marks a clique, which stands for all the edges among its members
    penalty: Array


def penalised(rules: Rules, colours: Array, *, palette: int) -> Array:
    """The highest colour, counted from 1, plus the penalty for each violation.

    `colours` is (members, vertices), and all are below `palette`.
    """
    return _penalised(rules, colours, palette, jnp.greater_equal)


def penalised_by_amount(rules: Rules, colours: Array, *, palette: int) -> Array:
    """The same, but a broken arc counts for as many colours as it is out by."""
    return _penalised(rules, colours, palette, lambda first, second: jnp.maximum(first - second, -1) + 1)


def _penalised(rules: Rules, colours: Array, palette: int, breaks_an_arc: Callable[..., Array]) -> Array:
    broken = jax.vmap(lambda row: _overflow(rules, row, palette))(colours)
    by_vertex = colours.T.astype(jnp.int16 if palette < 2**15 else jnp.int32)
    for pairs, breaks in ((rules.arcs, breaks_an_arc), (rules.edges, jnp.equal)):
        if pairs.size:
            broken += by_platform(
                partial(_pair_by_pair, breaks), partial(_all_pairs, breaks), pairs, by_vertex
            )
    return colours.max(1) + 1 + rules.penalty * broken


def _all_pairs(breaks: Callable[..., Array], pairs: Array, by_vertex: Array) -> Array:
    return jax.vmap(lambda colours: breaks(*colours[pairs]).sum(dtype=jnp.int32), 1)(by_vertex)


def _pair_by_pair(breaks: Callable[..., Array], pairs: Array, by_vertex: Array) -> Array:
    """A vertex's colours in all members lie side by side, so one instruction serves many members."""

    def in_all_members(sides: Array, colours: Array) -> Array:
        def count(i: Array, broken: Array) -> Array:
            return broken + breaks(*(at(colours, at(ends, i)) for ends in sides))

        return span(0, pairs.shape[1], count, jnp.zeros(colours.shape[1], jnp.int32))

    return each_member(in_all_members, tuple(pairs), by_vertex[None])[0]


def _overflow(rules: Rules, colours: Array, palette: int) -> Array:
    if not len(rules.capacity):
        return jnp.int32(0)
    counts = (
        jnp.zeros((len(rules.capacity), palette), jnp.int32).at[rules.group, colours[rules.member]].add(1)
    )
    capacity = rules.capacity[:, None]
    excess = jnp.where(capacity == 0, counts * (counts - 1) >> 1, jnp.maximum(counts - capacity, 0))
    return excess.sum(dtype=jnp.int32)
