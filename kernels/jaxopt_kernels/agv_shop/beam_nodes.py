"""The records that the beam search and its guide share."""

from typing import NamedTuple

from jax import Array

from jaxopt_kernels.agv_shop.shop import Vehicle


class Outlook(NamedTuple):
    """What one beam assumes. Jobs are numbered by urgency."""

    job: Array  # the shop's own number
    weight: Array  # the objective's loss for a unit of waiting
    work: Array  # by operation: the fleet's time that its job needs from its leg on
    reserve: Array  # by operation: the hazard to keep for the legs after it
    bold: Array  # by operation: whether its leg is meant to take the fastest path
    haste: Array  # by operation: the price of its time, beside that of waiting for its machine
    safest: Array  # by pair of stations: a rank
    foresight: Array  # the weight of the waiting that is foreseen
    chaining: Array  # the weight of the time that the vehicles will need to reach their next jobs
    usual_leg: Array  # its time
    options: Array  # the numbers up to the most that an operation has


class Nodes(NamedTuple):
    """Each array has a row for each node."""

    operation: Array  # by job: its next
    ready: Array
    place: Array
    hazard: Array
    vehicles: Vehicle
    parked: Array
    free: Array  # by machine
    spent: Array  # with the waiting of each job until it was last ready
    mark: Array  # a hash of the set of operations that are done


def read(table: Array, index: Array) -> Array:
    return table.at[index & (len(table) - 1)].get(mode="promise_in_bounds")


class Window(NamedTuple):
    """The most urgent jobs that some node has not finished. Each has a column, and each node a row."""

    rank: Array  # these four have no rows
    job: Array
    weight: Array
    stop: Array  # the operation after the job's last
    operation: Array
    ready: Array
    place: Array
    hazard: Array
    unfinished: Array
    weight_beyond: Array  # of all the less urgent jobs


class Driver(NamedTuple):
    """The vehicle that each node sends next. Arrays are (nodes, 1), but `useful` is (nodes, vehicles)."""

    number: Array
    vehicle: Vehicle
    parked: Array
    useful: Array  # whether a vehicle can lift any job of the window


class Children(NamedTuple):
    """What follows if the driver takes each job of the window. Arrays are (nodes, window)."""

    option: Array  # numbered through all operations
    rank: Array  # of the path
    moves: Array  # whether the job needs a leg
    vehicle: Vehicle  # after it
    station: Array
    hazard: Array
    machine: Array
    start: Array
    time: Array
    spent: Array
