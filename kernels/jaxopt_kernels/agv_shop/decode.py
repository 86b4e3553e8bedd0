"""The objective of a plan: an order of turns, each naming a job, and a gene for each operation."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.agv_shop.shop import ANY, Features, FleetArrays, Vehicle, choices_in, trip
from jaxopt_kernels.loops.scalar import get, later, put, span

_JOB, _VEHICLE = 4, 4  # numbers kept for each
DRIVER_AT = 20
TURN = (1 << DRIVER_AT) - 1


class Score(NamedTuple):
    objective: Array
    haste: Array
    """The mean time at which the vehicles are done."""
    shortfall: Array
    """0 for a feasible plan. Each job below the floor adds over 0.05, and each impossible leg 2."""


class Clock(NamedTuple):
    """The state after some turns. The tables are flat."""

    jobs: Array  # for each: when it is ready, where it is, the hazard that it has met, and its next task
    fleet: Array  # for each vehicle: the fields of a `Vehicle`, and where it is
    machines: Array  # when each is free
    cost: Array
    broken: Array  # legs


def turns(features: Features, shop: FleetArrays) -> Array:
    """How many entries of an order are in use: one for each operation, or two if legs have their own."""
    return shop.counts[1] * (1 + features.split)


def _whole(number: Array) -> Array:
    return number.astype(jnp.int32).astype(jnp.uint32)


def _handiest(
    features: Features, shop: FleetArrays, fleet: Array, job: Array, leg: tuple, ready: Array
) -> Array:
    """The vehicle that can deliver the job soonest, with some weight on the time that it loses."""
    best, chosen = jnp.array(jnp.inf, ready.dtype), jnp.uint32(0)
    place, length = leg[0], get(shop.paths.time, get(shop.paths.first, shop.paths.stations * leg[0] + leg[1]))
    for number in range(features.compared):
        free, parked = fleet[_VEHICLE * number], _whole(fleet[_VEHICLE * number + 3])
        empty = get(shop.paths.empty_time, shop.fleet.layer[number] + shop.paths.stations * parked + place)
        speed = shop.fleet.speed[number]
        rank = 3 * (later(free + empty / speed, ready) + length / speed) - free
        better = (rank < best) & (empty >= 0) & (get(shop.jobs.weight, job) <= shop.fleet.capacity[number])
        best, chosen = jnp.where(better, rank, best), jnp.where(better, number, chosen)
    return chosen


def score(
    features: Features, shop: FleetArrays, order: Array, genes: Array, places: Array
) -> tuple[Score, Array]:
    """Also fills `places` with each task's turn and, from bit `DRIVER_AT`, its vehicle.

    Task 2k is the leg before operation k, and task 2k + 1 is that operation.
    """
    clock, places = timed(features, shop, order, genes, first_clock(shop), places, (0, turns(features, shop)))
    return scored(features, shop, clock), places


def first_clock(shop: FleetArrays) -> Clock:
    jobs, real = shop.jobs, shop.idle.dtype
    depot, zero = shop.depot.astype(real), jnp.zeros((), real)
    start = jnp.stack([jobs.release, 0 * jobs.release + depot, 0 * jobs.release, 2.0 * jobs.first], 1).ravel()
    parked = jnp.tile(jnp.stack([zero, zero, zero, depot]), len(shop.fleet.speed))
    return Clock(start, parked, shop.idle, zero, zero)


def job_columns(clock: Clock) -> Array:
    return clock.jobs.reshape(-1, _JOB).T


def next_operation(clock: Clock, job: Array) -> Array:
    return _whole(get(clock.jobs, _JOB * job + 3)) >> 1


def timed(
    features: Features,
    shop: FleetArrays,
    order: Array,
    genes: Array,
    clock: Clock,
    places: Array,
    within: tuple,
) -> tuple[Clock, Array]:
    """Take the turns `within` this range."""
    jobs, real = shop.jobs, shop.idle.dtype
    zero = jnp.zeros((), real)

    def written(table: Array, row: Array, values: tuple) -> Array:
        for i, value in enumerate(values):
            table = put(table, len(values) * row + i, value)
        return table

    def turn(i: Array, carry: tuple) -> tuple:
        (*tables, cost, broken), places = carry
        job = get(order, i)
        ready, place, hazard, task = (get(tables[0], _JOB * job + k) for k in range(_JOB))
        now = _whole(task)
        travels, works = (now & 1 == 0, now & 1 == 1) if features.split else (True, True)
        option, number, rank, rested = choices_in(get(genes, now >> 1))
        machine, station, time = (
            get(t, get(shop.options.first, now >> 1) + option) for t in shop.options[1:]
        )
        if features.compared:
            handiest = _handiest(features, shop, tables[1], job, (_whole(place), station), ready)
            number = jnp.where(number == ANY, handiest, number)
        state, waited = tuple(get(tables[1], _VEHICLE * number + k) for k in range(_VEHICLE)), zero
        if features.vehicles:
            stations = _whole(state[3]), _whole(place), station
            made = trip(features, shop, get, number, Vehicle(*state[:3]), stations, ready, rank, rested)
            moves, place = travels & (stations[1] != station), station.astype(jnp.int32).astype(real)
            state = tuple(jnp.where(moves, *pair) for pair in zip((*made.vehicle, place), state, strict=True))
            waited, ready = (
                jnp.where(moves, made.start - ready, 0),
                jnp.where(moves, made.vehicle.free, ready),
            )
            hazard += jnp.where(moves, made.hazard, 0) if features.floor else 0
            cost += jnp.where(moves, made.cost, 0) if features.costs else 0
            broken += moves & (made.broken | (get(jobs.weight, job) > get(shop.fleet.capacity, number)))
        free, occupies = get(tables[2], machine), works & (time > 0)
        begins = jnp.where(occupies, later(ready, free), ready)
        cost += get(jobs.price, job) * (waited + (begins - ready)) if features.costs else 0
        ready = jnp.where(occupies, begins + time, ready)
        own = ready, place, hazard, task + (2 - features.split)
        machines = put(tables[2], machine, jnp.where(occupies, ready, free))
        return Clock(
            written(tables[0], job, own), written(tables[1], number, state), machines, cost, broken
        ), put(places, now, i | number << DRIVER_AT)

    return span(within[0], within[1], turn, (clock, places))


def scored(features: Features, shop: FleetArrays, clock: Clock) -> Score:
    finish, _, hazard, _ = job_columns(clock)
    excess = jnp.where(
        hazard <= shop.allowance, 0, 0.05 + jnp.fmin((hazard - shop.allowance) / (shop.allowance + 0.01), 2)
    )
    objective = clock.cost + shop.makespan_weight * finish.max() + shop.finish_weight * finish.sum()
    done = clock.fleet[::_VEHICLE].sum() / shop.counts[2] if features.vehicles else 0 * clock.cost
    return Score(objective, done, excess.sum() + 2 * clock.broken)


def penalised(shop: FleetArrays, score: Score, penalty: Array | float) -> Array:
    """A shortfall of 1 costs `penalty` times a job's share of the objective."""
    return score.objective + penalty * score.shortfall * (score.objective / shop.counts[0] + 1e-6)
