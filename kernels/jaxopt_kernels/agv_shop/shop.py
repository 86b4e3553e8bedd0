"""The tables of a shop with vehicles, and the rules of one trip. All lengths are powers of two."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.scalar import later

_VEHICLE_AT, _PATH_AT, _RESTED_AT = 13, 22, 30
ANY = 0x1FF


class Features(NamedTuple):
    """What is compiled in."""

    vehicles: bool
    maintenance: bool
    wear: int  # 0 for none, 2 if every shape is 2, and otherwise 1
    split: bool
    """Whether a leg and its operation have a turn each, so that a machine may serve a later arrival first."""
    compared: int = 0
    """The vehicles among which a gene that names `ANY` vehicle chooses."""
    costs: bool = True
    floor: bool = True


class Jobs(NamedTuple):
    first: Array  # operation, and one more
    release: Array
    weight: Array
    price: Array  # of waiting


class Options(NamedTuple):
    first: Array  # by operation, and one more
    machine: Array
    station: Array
    time: Array


class Paths(NamedTuple):
    stations: Array
    first: Array  # by stations * from + to, and one more; the fastest comes first
    time: Array
    hazard: Array
    cost: Array
    empty_time: Array  # by a vehicle's layer + that pair; negative where there is no route
    empty_cost: Array


class Fleet(NamedTuple):
    layer: Array
    speed: Array
    capacity: Array
    reach: Array  # the longest path that fits between two maintenances
    trip_cost: Array
    interval: Array
    out: Array  # the length of a maintenance
    service_cost: Array
    frailty: Array  # 1 / scale
    shape: Array


class FleetArrays(NamedTuple):
    """Every cost is already weighed as the objective weighs it."""

    jobs: Jobs
    options: Options
    paths: Paths
    fleet: Fleet
    kind: Array  # by operation: the same for those that have the same machines
    idle: Array  # a zero for each machine
    counts: Array  # of jobs, operations, vehicles, and the most paths for one pair
    depot: Array
    allowance: Array  # the hazard that a job may meet
    makespan_weight: Array
    finish_weight: Array


class Vehicle(NamedTuple):
    free: Array
    age: Array
    windows: Array  # opened by the start of its last leg


class Trip(NamedTuple):
    vehicle: Vehicle
    start: Array
    hazard: Array
    cost: Array
    broken: Array


def gene(option: Any, vehicle: Any, path: Any, rested: Any) -> Any:
    """One operation's choices in one word."""
    return option | vehicle << _VEHICLE_AT | path << _PATH_AT | rested << _RESTED_AT


def choices_in(word: Any) -> tuple[Any, Any, Any, Any]:
    """The four arguments of `gene`, from a word or an array of words."""
    return word & 0x1FFF, word >> _VEHICLE_AT & 0x1FF, word >> _PATH_AT & 0xFF, word >> _RESTED_AT & 1


def trip(
    features: Features,
    shop: FleetArrays,
    read: Callable[[Array, Array], Array],
    number: Array,
    vehicle: Vehicle,
    stations: tuple[Array, Array, Array],
    ready: Array,
    rank: Array,
    rested: Array,
) -> Trip:
    """An empty run and a loaded leg, both as early as can be, along the path of this `rank`.

    `stations` are the vehicle's, the job's and the goal. `read` indexes a table, for scalars or arrays.
    """
    paths, own = shop.paths, Fleet(*(read(table, number) for table in shop.fleet))
    run, pair = (
        own.layer + paths.stations * stations[0] + stations[1],
        paths.stations * stations[1] + stations[2],
    )
    first, stop = read(paths.first, pair), read(paths.first, pair + 1)
    path = jnp.minimum(first + rank, stop - 1)
    empty, length = read(paths.empty_time, run), read(paths.time, path)

    def drive(vehicle: Vehicle, earliest: Array, time: Array) -> tuple[Vehicle, Array]:
        if not features.maintenance:
            return Vehicle(earliest + time, vehicle.age + time, vehicle.windows), earliest
        windows = jnp.floor(earliest / own.interval)
        start = later(earliest, jnp.where(windows > 0, windows * own.interval + own.out, 0))
        late = start + time > (windows + 1) * own.interval
        start, windows = jnp.where(late, (windows + 1) * own.interval + own.out, start), windows + late
        return Vehicle(
            start + time, jnp.where(windows > vehicle.windows, 0, vehicle.age) + time, windows
        ), start

    moved = drive(vehicle, vehicle.free, later(empty, 0) / own.speed)[0]
    there = Vehicle(
        *(jnp.where(stations[0] == stations[1], *pair) for pair in zip(vehicle, moved, strict=True))
    )
    earliest, time = later(there.free, ready), length / own.speed
    if features.maintenance:
        earliest = later(
            earliest, jnp.where((rested > 0) & (own.out >= 0), (there.windows + 1) * own.interval, 0)
        )
    done, start = drive(there, earliest, time)
    hazard = read(paths.hazard, path)
    if features.wear:
        old, new = later(done.age - time, 0) * own.frailty, done.age * own.frailty
        hazard += new * new - old * old if features.wear == 2 else new**own.shape - old**own.shape
    cost = read(paths.empty_cost, run) + read(paths.cost, path) + own.trip_cost
    cost += (done.windows - vehicle.windows) * own.service_cost
    return Trip(done, start, hazard, cost, (empty < 0) | (first == stop) | (length > own.reach))
