"""Annealing on moves of one machine or part, and on swaps of two machines.

The limit on a cell's machines always holds. An overloaded machine, or for efficacy a cell with only
machines or only parts, costs a penalty that adapts so that the walk is feasible now and then.
All lengths are powers of two. A walk's `load`, `size` and `totals` always agree with its `cell`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_first, with_best
from jaxopt_kernels.loops.scalar import get, loop, padded, put, span, xorshift
from jaxopt_kernels.loops.thermostat import BLOCK, Thermostat, end_of_block

_FEW = 3  # of every 16 proposals go to any cell at all, instead of to a neighbour's
_DEARER, _CHEAPER = 1.01, 0.96  # the penalty's factor after a block that ends infeasible, and feasible


class CellArrays(NamedTuple):
    """Genes are the machines and then the parts. Those that a gene meets are its neighbours."""

    machines: Array
    parts: Array
    cells: Array
    limit: Array
    visits: Array
    first: Array  # by gene: where its neighbours begin in `neighbour`
    neighbour: Array
    owner: Array  # of each entry of `neighbour`; out of range in the padding
    rate: Array  # by gene; 0 for a machine
    capacity: Array  # by machine: the highest stable load
    worth: Array  # by machine: points for a unit of load
    most_excess: Array  # in points, for one machine
    lanes: Array  # by cell: 0, 1, 2, ...


class Totals(NamedTuple):
    points: Array  # for efficacy, the visits inside cells
    area: Array  # for efficacy, the pairs of a machine and a part inside cells
    excess: Array  # 0 only if the design is feasible


class Walk(NamedTuple):
    cell: Array  # by gene
    load: Array  # by machine and cell: the load that it would have there
    size: Array  # by cell: at 2 * cell its machines, and then its parts
    totals: Totals
    penalty: Array
    thermostat: Thermostat
    random: Array
    steps: Array
    best: Array  # the lowest cost of a feasible design, or infinity
    best_step: Array
    best_cell: Array


class Move(NamedTuple):
    gene: Array
    old: Array
    new: Array
    partner: Array  # a machine that goes the other way, or else `gene`
    change: Totals


def _points(shop: CellArrays, machine: Array, load: Array, efficacy: bool) -> tuple[Array, Array]:
    """Points and excess. Both are rounded here, so that sums of their changes never drift."""
    if efficacy:
        return load, 0 * load
    capacity, worth = get(shop.capacity, machine), get(shop.worth, machine)
    over = jnp.minimum((load - capacity).astype(jnp.float32) * worth, shop.most_excess).astype(jnp.int32)
    points = (jnp.minimum(load, capacity).astype(jnp.float32) * worth).astype(jnp.int32)
    return points, jnp.where(load > capacity, over + 1 + (shop.most_excess / 2**9).astype(jnp.int32), 0)


def _orphans(machines: Array, parts: Array) -> Array:
    return jnp.where((machines == 0) | (parts == 0), machines + parts, 0)


def _value(shop: CellArrays, totals: Totals, efficacy: bool) -> Array:
    points = totals.points.astype(jnp.float32)
    return points / jnp.maximum(shop.visits + totals.area - totals.points, 1) if efficacy else points


def begin(shop: CellArrays, design: Array, thermostat: Array, seed: Array, *, efficacy: bool) -> Walk:
    """`design` is (machines + parts,), and has no more machines in a cell than the limit."""
    cell = jnp.pad(design, (0, len(shop.rate) - len(design)))
    genes = jnp.arange(len(cell), dtype=jnp.uint32)
    machines = jnp.arange(len(shop.capacity), dtype=jnp.uint32)
    load = jnp.zeros((len(machines), len(shop.lanes)), jnp.int32)
    load = load.at[shop.owner, cell[shop.neighbour]].add(shop.rate[shop.neighbour], mode="drop")
    size = jnp.zeros((len(shop.lanes), 2), jnp.int32)
    size = size.at[cell, (genes >= shop.machines).astype(jnp.int32)].add(genes < shop.machines + shop.parts)
    points, excess = jax.vmap(lambda m: _points(shop, m, load[m, cell[m]], efficacy))(machines)
    excess = _orphans(*size.T) if efficacy else excess
    totals = Totals(*(part.sum(dtype=jnp.int32) for part in (points, size[:, 0] * size[:, 1], excess)))
    best, zero = jnp.where(totals.excess == 0, -_value(shop, totals, efficacy), jnp.inf), jnp.uint32(0)
    return Walk(
        *(cell, padded(load.ravel()), size.ravel(), totals, jnp.float32(1), Thermostat.of(thermostat)),
        *(seed | 1, zero, best, zero, cell),
    )


def advance(shop: CellArrays, walk: Walk, steps: Array, *, efficacy: bool) -> Walk:
    """Make `steps` proposals."""
    stop = walk.steps + steps
    return loop(lambda w: w.steps < stop, lambda w: _until_accepted(shop, w, stop, efficacy), walk)


def _below(random: Array, stop: Array) -> Array:
    share = (random >> 8).astype(jnp.int32).astype(jnp.float32) * 2.0**-24
    return (share * stop.astype(jnp.int32)).astype(jnp.uint32)


def _propose(shop: CellArrays, walk: Walk, random: Array, efficacy: bool) -> Move:
    """Separate bits of `random` are the coins, and two hashes of it choose the gene and where it goes."""
    for_gene = random * jnp.uint32(0x9E3779B9)
    for_cell = (for_gene ^ for_gene >> 15) * jnp.uint32(0x85EBCA6B)
    only_machines, anywhere, swaps_anyway = random & 3 == 0, random >> 2 & 15 < _FEW, random >> 6 & 3 == 0
    gene = _below(for_gene, jnp.where(only_machines, shop.machines, shop.machines + shop.parts))
    new = relocate(shop, walk, gene, for_cell, anywhere)
    swaps = (gene < shop.machines) & ((get(walk.size, 2 * new) >= shop.limit) | swaps_anyway)
    partner, new = swap_machines(shop, walk, gene, new, for_cell * jnp.uint32(0x7FEB352D), swaps)
    old = get(walk.cell, gene)
    return Move(gene, old, new, partner, _change(shop, walk, gene, old, new, partner, swaps, efficacy))


def relocate(shop: CellArrays, walk: Walk, gene: Array, random: Array, anywhere: Array) -> Array:
    """The cell of a random neighbour of the gene, or any cell."""
    first, stop = get(shop.first, gene), get(shop.first, gene + 1)
    near = get(walk.cell, get(shop.neighbour, first + _below(random, stop - first)))
    return jnp.where(anywhere | (first == stop), _below(random, shop.cells), near)


def swap_machines(
    shop: CellArrays, walk: Walk, gene: Array, new: Array, random: Array, wanted: Array
) -> tuple[Array, Array]:
    """A random machine to change places with, and its cell. Unless `wanted`, the gene and its `new` cell."""
    partner = jnp.where(wanted, _below(random, shop.machines), gene)
    return partner, jnp.where(wanted, get(walk.cell, partner), new)


def _change(
    shop: CellArrays,
    walk: Walk,
    gene: Array,
    old: Array,
    new: Array,
    partner: Array,
    swaps: Array,
    efficacy: bool,
) -> Totals:
    """What a move would add to the totals."""
    first, stop, machine = get(shop.first, gene), get(shop.first, gene + 1), gene < shop.machines

    def add(change: tuple, one: Array, before: Array, after: Array) -> tuple:
        was, now = _points(shop, one, before, efficacy), _points(shop, one, after, efficacy)
        return change[0] + now[0] - was[0], change[1] + now[1] - was[1]

    def load(one: Array, cell: Array) -> Array:
        return get(walk.load, one * len(shop.lanes) + cell)

    def moved(i: Array, change: tuple) -> tuple:
        one, here, there = (jnp.where(i == 0, *pair) for pair in ((gene, partner), (old, new), (new, old)))
        return add(change, one, load(one, here), load(one, there))

    def visited(i: Array, change: tuple) -> tuple:
        one = get(shop.neighbour, i)
        cell = get(walk.cell, one)
        gain = ((cell == new).astype(jnp.int32) - (cell == old)) * get(shop.rate, gene)
        return add(change, one, load(one, cell), load(one, cell) + gain)

    nothing, moves = jnp.int32(0), new != old
    change = span(0, jnp.where(machine & moves, 1 + swaps, 0), moved, (nothing, nothing))
    points, excess = span(first, jnp.where(machine | ~moves, first, stop), visited, change)
    if not efficacy:
        return Totals(points, nothing, excess)
    side, shift = 1 - machine.astype(jnp.uint32), (moves & ~swaps).astype(jnp.int32)
    (left, left_others), (met, met_others) = (
        (get(walk.size, 2 * c + side), get(walk.size, 2 * c + 1 - side)) for c in (old, new)
    )
    excess = _orphans(left - shift, left_others) - _orphans(left, left_others)
    excess += _orphans(met + shift, met_others) - _orphans(met, met_others)
    return Totals(points, shift * (met_others - left_others), excess)


def _until_accepted(shop: CellArrays, walk: Walk, stop: Array, efficacy: bool) -> Walk:
    stop, ratio = end_of_block(walk.steps, stop), _value(shop, walk.totals, efficacy)

    def propose(carry: tuple) -> tuple:
        random = xorshift(carry[1])
        move = _propose(shop, walk, random, efficacy)
        points, area, excess = (part.astype(jnp.float32) for part in move.change)
        # For efficacy this has the sign of the change in the ratio, and is counted in visits.
        rise = walk.penalty * excess - (points + ratio * (points - area) if efficacy else points)
        random = xorshift(random)
        taken = (rise <= walk.thermostat.allowance(random)) & (move.old != move.new)
        return carry[0] + 1, random, taken, rise, move

    zero, nothing = jnp.uint32(0), jnp.int32(0)
    idle = Move(zero, zero, zero, zero, Totals(nothing, nothing, nothing))
    start = walk.steps, walk.random, jnp.bool_(False), jnp.float32(0), idle
    steps, random, taken, rise, move = loop(lambda c: (c[0] < stop) & ~c[2], propose, start)

    walk = _make(shop, walk, move._replace(new=jnp.where(taken, move.new, move.old)))
    totals = Totals(
        *(old + jnp.where(taken, new, 0) for old, new in zip(walk.totals, move.change, strict=True))
    )
    cost = -_value(shop, totals, efficacy)
    improved = (totals.excess == 0) & (cost < walk.best)
    genes = jnp.where(improved, shop.machines + shop.parts, 0)
    penalty = jnp.clip(walk.penalty * jnp.where(totals.excess > 0, _DEARER, _CHEAPER), 0.01, 1e6)
    walk = walk._replace(
        totals=totals,
        penalty=jnp.where(steps % BLOCK == 0, penalty, walk.penalty),
        thermostat=walk.thermostat.after(steps, taken & (rise > 0)),
        random=random,
        steps=steps,
        best_cell=copied_first(genes, walk.best_cell, walk.cell),
    )
    return with_best(walk, cost, improved)


def _make(shop: CellArrays, walk: Walk, move: Move) -> Walk:
    gene, old, new, partner, _ = move
    part, rate = gene >= shop.machines, get(shop.rate, gene)

    def shifted(table: Array, source: Array, target: Array, amount: Array) -> Array:
        table = put(table, source, get(table, source) - amount)
        return put(table, target, get(table, target) + amount)

    def tell(i: Array, load: Array) -> Array:
        row = get(shop.neighbour, i) * len(shop.lanes)
        return shifted(load, row + old, row + new, rate)

    first = get(shop.first, gene)
    return walk._replace(
        cell=put(put(walk.cell, jnp.where(new != old, partner, gene), old), gene, new),
        load=span(first, jnp.where(part & (new != old), get(shop.first, gene + 1), first), tell, walk.load),
        size=shifted(walk.size, 2 * old + part, 2 * new + part, (partner == gene).astype(jnp.int32)),
    )
