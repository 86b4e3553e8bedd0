"""Tabu search with the gains of all moves and swaps, as matrix products. See `jaxopt_kernels.dense`.

A plan is the cell of each gene: the machines, and then the parts. The limit on a cell's machines always
holds. The other rules cost a penalty, as in `anneal`. A walk's `load` always agrees with its `cell`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.dense import Method, exact_product, lowest, with_best

_DEARER, _CHEAPER = 1.1, 0.9  # the penalty's factor after a step that ends infeasible, and feasible
_PENALTIES = 0.05, 1e4  # its range
_EXCESS = 0.01, 4  # the range of what an overloaded machine counts for, in its own capacity
_TENURE = 2, 0.25  # a tenure is the first, plus a random number up to the second times the genes
_SHAKEN = 0.1, 0.6  # the range of the share of a child's machines that trade cells


class Queues(NamedTuple):
    """By machine."""

    capacity: Array  # the highest stable load
    worth: Array  # float32: the utilisation for each unit of load


class DenseArrays(NamedTuple):
    demand: Array  # (machines, parts), int32: the part's rate where it visits; for efficacy that is 1
    queues: Queues | None  # None for efficacy
    limit: Array
    lanes: Array  # by cell: 0, 1, 2, ...


class Walk(NamedTuple):
    cell: Array
    load: Array  # (machines, cells): the load that it would have there
    tabu: Array  # (genes, cells): the last step at which it may not go there
    penalty: Array
    best: Array  # minus the value of the best feasible plan, or infinity
    best_plan: Array


class Standing(NamedTuple):
    own_load: Array  # (machines, 1)
    sizes: Array  # (2, cells): the machines, and the parts
    value: Array  # the efficacy, or the sum of the utilisations
    is_feasible: Array


def _standing(shop: DenseArrays, cell: Array, load: Array) -> Standing:
    machines = len(load)
    own, is_in = jnp.take_along_axis(load, cell[:machines, None], 1), cell[:, None] == shop.lanes
    is_part = jnp.arange(len(cell))[:, None] >= machines
    sizes = (is_in & jnp.stack([~is_part, is_part])).sum(1, dtype=jnp.int32)
    if shop.queues is not None:
        value = (own[:, 0] * shop.queues.worth).sum()
        return Standing(own, sizes, value, (own[:, 0] <= shop.queues.capacity).all())
    value = own.sum() / jnp.maximum(shop.demand.sum() + (sizes[0] * sizes[1]).sum() - own.sum(), 1)
    return Standing(own, sizes, value.astype(jnp.float32), (_orphans(*sizes) == 0).all())


def _orphans(some: Array, others: Array) -> Array:
    return jnp.where((some == 0) | (others == 0), some + others, 0)


def _cost(standing: Standing) -> Array:
    return jnp.where(standing.is_feasible, -standing.value, jnp.inf)


def begin(shop: DenseArrays, cell: Array) -> Walk:
    """`cell` has no more machines in a cell than the limit."""
    is_in = cell[len(shop.demand) :, None] == shop.lanes
    load = (shop.demand[:, :, None] * is_in).sum(1, dtype=jnp.int32)
    tabu = jnp.zeros((len(cell), len(shop.lanes)), jnp.int32)
    return Walk(cell, load, tabu, jnp.float32(1), _cost(_standing(shop, cell, load)), cell)


def _points(shop: DenseArrays, walk: Walk, now: Standing, load: Array) -> Array:
    """For loads with a row for each machine. For efficacy, gains in these have the sign of the ratio's."""
    if shop.queues is None:
        return (1 + now.value) * load
    capacity, worth = (column[:, None] for column in shop.queues)
    excess = jnp.minimum((load - capacity) * worth + _EXCESS[0], _EXCESS[1])
    return jnp.minimum(load, capacity) * worth - jnp.where(load > capacity, walk.penalty * excess, 0)


def gains(shop: DenseArrays, walk: Walk) -> tuple[Array, Array]:
    """Of each gene's move to each cell, and of each two machines' swap."""
    machines, now = len(walk.load), _standing(shop, walk.cell, walk.load)
    homes, present = walk.cell[:machines], _points(shop, walk, now, now.own_load)
    by_machine, joining, leaving = (
        _points(shop, walk, now, load) - present
        for load in (walk.load, now.own_load + shop.demand, now.own_load - shop.demand)
    )
    by_part = exact_product(joining.T, (homes[:, None] == shop.lanes).astype(jnp.float32))
    by_part += jnp.where(homes[:, None] == walk.cell[machines:], leaving, 0).sum(0)[:, None]
    moves, swaps = jnp.concatenate([by_machine, by_part]), by_machine[:, homes] + by_machine[:, homes].T
    if shop.queues is not None:
        return moves, swaps

    def size_cost(change: int) -> Array:
        """By side and cell, for this many more of that side."""
        some, others = now.sizes, now.sizes[::-1]
        orphans = _orphans(some + change, others) - _orphans(some, others)
        return now.value * change * others + walk.penalty * orphans

    side = (jnp.arange(len(walk.cell)) >= machines).astype(jnp.int32)
    return moves - size_cost(1)[side] - size_cost(-1)[side, walk.cell][:, None], swaps


def step(shop: DenseArrays, walk: Walk, key: Array, number: Array) -> Walk:
    """Make the best move or swap that is not tabu and changes anything. Chance settles ties."""
    (moves, swaps), machines, cells = gains(shop, walk), len(walk.load), len(shop.lanes)
    genes, homes = jnp.arange(len(walk.cell)), walk.cell[:machines]
    tie_key, tenure_key = noise.split(noise.fold_in(key, number), 2)
    is_free = (walk.tabu < number) & (walk.cell[:, None] != shop.lanes)
    has_room = (genes[:, None] >= machines) | (_standing(shop, walk.cell, walk.load).sizes[0] < shop.limit)
    may_swap = is_free[:machines, homes] & is_free[:machines, homes].T
    table = jnp.concatenate([moves.ravel(), swaps.ravel()])
    allowed = jnp.concatenate([(is_free & has_room).ravel(), may_swap.ravel()]) & (table != 0)
    (choice,), acts = lowest(-table * (1 + 1e-5 * noise.uniform(tie_key, table.shape)), allowed)

    is_swap, (one, other) = choice >= moves.size, jnp.divmod(choice - moves.size, machines)
    gene = jnp.where(is_swap, one, choice // cells)
    partner, old = jnp.where(is_swap & acts, other, gene), walk.cell[gene]
    new = jnp.where(acts, jnp.where(is_swap, walk.cell[other], choice % cells), old)
    cell = jnp.where(genes == gene, new, jnp.where(genes == partner, old, walk.cell))
    carried = jnp.where(gene >= machines, shop.demand[:, jnp.maximum(gene - machines, 0)], 0)
    load = walk.load + carried[:, None] * ((shop.lanes == new).astype(jnp.int32) - (shop.lanes == old))

    until = number + _TENURE[0] + noise.below(tenure_key, (), int(_TENURE[1] * len(genes)) + 1)
    has_left = (cell != walk.cell)[:, None] & (walk.cell[:, None] == shop.lanes)
    now = _standing(shop, cell, load)
    penalty = jnp.clip(walk.penalty * jnp.where(now.is_feasible, _CHEAPER, _DEARER), *_PENALTIES)
    walk = walk._replace(cell=cell, load=load, tabu=jnp.where(has_left, until, walk.tabu), penalty=penalty)
    return with_best(walk, _cost(now), cell)


def child(shop: DenseArrays, mother: Array, father: Array, key: Array) -> Array:
    """Some of the mother's machines trade cells, and the parts follow their visits. Tabu search alone would
    move only parts, whose gains are smaller. The father has no share, since his cells have other numbers."""
    machines, keys = len(shop.demand), noise.split(key, 4)
    share = _SHAKEN[0] + (_SHAKEN[1] - _SHAKEN[0]) * noise.uniform(keys[0], ())
    stays = noise.uniform(keys[1], (machines,)) >= share
    givers = jnp.argsort(jnp.where(stays, 1, noise.uniform(keys[2], (machines,))))
    homes = mother[:machines].at[jnp.argsort(stays)].set(mother[givers])
    is_in = (homes[:, None] == shop.lanes).astype(jnp.float32)
    visits = exact_product((shop.demand.T > 0).astype(jnp.float32), is_in)
    favourite = (visits + noise.uniform(keys[3], visits.shape)).argmax(1)
    return jnp.concatenate([homes, favourite.astype(homes.dtype)])


METHOD = Method(begin, step, child)
