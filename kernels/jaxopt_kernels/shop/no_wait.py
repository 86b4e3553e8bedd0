"""Annealing a tour of jobs, since a flow shop without waiting is an asymmetric travelling salesman.

A move exchanges two neighbouring runs of the tour, which changes three arcs and turns none round.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import copied_if
from jaxopt_kernels.loops.scalar import get, put, span, when, xorshift
from jaxopt_kernels.loops.thermostat import allowance

NEAREST = 16


class Tables(NamedTuple):
    """City 0 stands for the beginning and the end of the plan. Rows are as long as a tour's array."""

    cities: Array
    distance: Array
    nearest: Array  # `NEAREST` likely successors of each city
    temperature: Array  # float32


class Walk(NamedTuple):
    tour: Array
    place: Array
    cost: Array
    best_tour: Array
    best: Array
    best_step: Array
    steps: Array
    random: Array


def _distance(tables: Tables, size: int, origin: Array, target: Array) -> Array:
    return get(tables.distance, origin * size + target)


def begin(tables: Tables, tour: Array, seed: Array) -> Walk:
    def add(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        city, following = get(tour, place), get(tour, (place.astype(jnp.int32) + 1) % tables.cities)
        return put(carry[0], city, place), carry[1] + _distance(tables, len(tour), city, following)

    place, cost = span(0, tables.cities, add, (jnp.zeros_like(tour), jnp.int32(0)))
    return Walk(tour, place, cost, tour, cost, jnp.uint32(0), jnp.uint32(0), seed | 1)


def _step(tables: Tables, walk: Walk) -> Walk:
    count, size = tables.cities, len(walk.tour)
    lots = xorshift(walk.random)
    random = xorshift(lots)
    first = (((lots >> 16) * count.astype(jnp.uint32)) >> 16).astype(jnp.int32)

    def place_of(offset: Array) -> Array:
        return jnp.where(first + offset < count, first + offset, first + offset - count)

    def at(offset: Array) -> Array:
        return get(walk.tour, place_of(offset))

    def likely_after(city: Array, lot: Array) -> Array:
        """As an offset from the first, from 1 to the count."""
        offset = (
            get(walk.place, get(tables.nearest, city * NEAREST + (lot % NEAREST).astype(jnp.int32))) - first
        )
        return jnp.where(offset > 0, offset, offset + count)

    middle = likely_after(a := at(jnp.int32(0)), lots)
    stop = likely_after(b := at(middle - 1), lots >> 8)
    c, after_a, after_b, after_c = at(stop - 1), at(jnp.int32(1)), at(middle), at(stop)
    new, old = ((a, after_b), (c, after_a), (b, after_c)), ((a, after_a), (b, after_b), (c, after_c))
    change = sum(
        _distance(tables, size, *one) - _distance(tables, size, *other)
        for one, other in zip(new, old, strict=True)
    )

    def exchange(walk: Walk) -> Walk:
        def move(offset: Array, place: Array) -> Array:
            own = offset.astype(jnp.int32)
            moved = jnp.where(own < middle, own + stop - middle, own - middle + 1)
            return put(place, get(walk.tour, place_of(own)), place_of(moved))

        place = span(1, stop, move, walk.place)
        tour = span(0, count, lambda city, tour: put(tour, get(place, city), city), walk.tour)
        cost = walk.cost + change
        best = copied_if(
            cost < walk.best, (walk.best_tour, walk.best, walk.best_step), (tour, cost, walk.steps)
        )
        return Walk(tour, place, cost, *best, walk.steps, walk.random)

    is_a_move = (middle > 1) & (middle < stop)
    walk = when(is_a_move & (change <= allowance(tables.temperature, random)), exchange, walk)
    return walk._replace(steps=walk.steps + 1, random=random)


def advance(tables: Tables, walk: Walk, steps: Array) -> Walk:
    return span(0, steps, lambda _, walk: _step(tables, walk), walk)
