"""The moves of the annealing with vehicles.

A plan is three flat uint32 arrays of one length, a power of two. Every move keeps the number of turns of
each job, and every gene within its operation's options, vehicles and paths, so any plan can be decoded.
Each move is made under a flag, since whole-array selects are quicker here than branches.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels import noise
from jaxopt_kernels.agv_shop.decode import TURN, Clock, next_operation, turns
from jaxopt_kernels.agv_shop.shop import ANY, Features, FleetArrays, choices_in, gene
from jaxopt_kernels.loops.scalar import get, get_row

# A proposal draws one of 16 lots. Lots 5 and 6 both shift a turn and change its gene.
_LOTS = 16
_SHIFT_TURN, _CHANGE_GENE = range(7), range(5, 10)
_EXCHANGE_TURNS, _TRADE_RESOURCES, _SWAP_JOBS = range(10, 12), range(12, 14), range(14, 16)
# A change of gene draws another. Lot 6 changes both the machine and the vehicle.
_MACHINE, _VEHICLE, _ROUTE = range(7), range(6, 13), range(13, 16)
_NEAR = 24  # turns; one proposal in four reaches four times as far
REACH = 24
"""Turns. An order is at least this much longer than those in use."""


class Plan(NamedTuple):
    order: Array  # by turn: the job
    genes: Array  # by operation
    places: Array  # as `score` fills them


class Draws(NamedTuple):
    """Sixteen random bits each."""

    operation: Array
    coins: Array
    distance: Array
    move: Array
    vehicle_or_path: Array
    part_of_gene: Array
    option: Array
    more_operation: Array


class Subject(NamedTuple):
    """What a proposal is about: an operation, two turns, and other resources for the operation."""

    operation: Array
    here: Array  # its turn
    there: Array  # one nearby
    other_option: Array
    other_vehicle: Array


def propose(
    features: Features, shop: FleetArrays, plan: Plan, key: Array, still: Array
) -> tuple[Array, Array]:
    """The order and the genes after a random move, or as they are if `still`."""
    draws = _draws(key)
    subject, lot = _subject(features, shop, plan, draws), jnp.where(still, _LOTS, _below(draws.move, _LOTS))
    order, genes = _moved(features, shop, plan, subject, draws, lot)
    return swap_jobs(features, shop, plan.order, order, subject, _among(lot, _SWAP_JOBS)), genes


def propose_near(
    features: Features, shop: FleetArrays, plan: Plan, cursor: Array, clock: Clock, key: Array, still: Array
) -> tuple[Array, Array]:
    """The same among the `REACH` turns from the `cursor`, which has this `clock`. No jobs are swapped."""
    draws, room = _draws(key), jnp.minimum(turns(features, shop) - cursor, REACH)
    here = cursor + _below(draws.operation, room)
    there = cursor + (here - cursor + 1 + _below(draws.distance, jnp.maximum(room, 2) - 1)) % room
    job, turn = get(plan.order, here), cursor + jnp.arange(REACH, dtype=jnp.uint32)
    own_turns_before = ((get_row(plan.order, cursor, REACH) == job) & (turn < here)).sum(dtype=jnp.uint32)
    subject = _with_resources(
        features, shop, plan, draws, next_operation(clock, job) + own_turns_before, here, there
    )
    return _moved(
        features, shop, plan, subject, draws, jnp.where(still, _LOTS, _below(draws.move, _SWAP_JOBS.start))
    )


def _draws(key: Array) -> Draws:
    return Draws(*(noise.uniform(key, (len(Draws._fields),)) * 2**16).astype(jnp.int32).astype(jnp.uint32))


def _moved(
    features: Features, shop: FleetArrays, plan: Plan, subject: Subject, draws: Draws, lot: Array
) -> tuple[Array, Array]:
    order = shift_turn(plan.order, subject, _among(lot, _SHIFT_TURN))
    order = exchange_turns(plan.order, order, subject, _among(lot, _EXCHANGE_TURNS))
    genes = change_gene(features, shop, plan.genes, subject, draws, _among(lot, _CHANGE_GENE))
    genes = trade_resources(features, shop, genes, plan.places, subject, draws, _among(lot, _TRADE_RESOURCES))
    return order, genes


def shift_turn(order: Array, subject: Subject, wanted: Array) -> Array:
    """The turn goes to the other place, and those between close up."""
    here, there, index = subject.here, subject.there, _indices(order)
    between = (jnp.minimum(here, there) <= index) & (index <= jnp.maximum(here, there))
    beside = jnp.where(here < there, jnp.roll(order, -1), jnp.roll(order, 1))
    return jnp.where(wanted & between, jnp.where(index == there, get(order, here), beside), order)


def exchange_turns(old: Array, order: Array, subject: Subject, wanted: Array) -> Array:
    """The two turns change places. If `wanted`, `order` is still the `old` one."""
    job, other, index = get(old, subject.here), get(old, subject.there), _indices(order)
    is_one_of_them = (index == subject.here) | (index == subject.there)
    return jnp.where(wanted & is_one_of_them, job + other - old, order)


def swap_jobs(
    features: Features, shop: FleetArrays, old: Array, order: Array, subject: Subject, wanted: Array
) -> Array:
    """The jobs of the two turns take all of each other's turns, if they have equally many."""
    job, other = get(old, subject.here), get(old, subject.there)
    lengths = [get(shop.jobs.first, j + 1) - get(shop.jobs.first, j) for j in (job, other)]
    is_theirs = ((old == job) | (old == other)) & (_indices(order) < turns(features, shop))
    return jnp.where(wanted & (lengths[0] == lengths[1]) & is_theirs, job + other - old, order)


def change_gene(
    features: Features, shop: FleetArrays, genes: Array, subject: Subject, draws: Draws, wanted: Array
) -> Array:
    """The operation gets another machine, vehicle or path, or its leg gains or loses an early service."""
    option, vehicle, path, rested = choices_in(get(genes, subject.operation))
    paths = shop.counts[3]
    has_routes = features.maintenance | (paths > 1)
    lot = _below(draws.part_of_gene, jnp.where(has_routes, jnp.uint32(_ROUTE.stop), _ROUTE.start))
    if features.compared:  # most legs are best left to the rule, so only one lot names a vehicle for them
        lot = jnp.where(_among(lot, _VEHICLE[:-1]) & (vehicle == ANY), _MACHINE.start, lot)
    other_path = (path + 1 + _below(draws.vehicle_or_path, paths - 1)) % paths
    of_route, of_service = _among(lot, _ROUTE), draws.option & 7 == 0
    new = gene(
        jnp.where(_among(lot, _MACHINE) | (not features.vehicles), subject.other_option, option),
        jnp.where(_among(lot, _VEHICLE), subject.other_vehicle, vehicle),
        jnp.where(of_route & ~of_service, other_path, path),
        jnp.where(of_route & of_service, 1 - rested, rested),
    )
    return jnp.where(wanted & (_indices(genes) == subject.operation), new, genes)


def trade_resources(
    features: Features,
    shop: FleetArrays,
    genes: Array,
    places: Array,
    subject: Subject,
    draws: Draws,
    wanted: Array,
) -> Array:
    """Two machines, or two vehicles, take each other's work between the two turns, or from the first on."""
    option, vehicle = choices_in(get(genes, subject.operation))[:2]
    (own_option, own_vehicle), half = choices_in(genes)[:2], len(genes) // 2
    turn = jnp.pad(places[::2] & TURN, (0, half))
    first, last = jnp.minimum(subject.here, subject.there), jnp.maximum(subject.here, subject.there)
    to_the_end = draws.coins & 8 == 0
    of_machines = (draws.coins & 16 == 0) | bool(features.compared or not features.vehicles)
    has_the_same_options = jnp.pad(shop.kind[:half], (0, half)) == get(shop.kind, subject.operation)
    takes_part = jnp.where(
        of_machines,
        has_the_same_options & ((own_option == option) | (own_option == subject.other_option)),
        (own_vehicle == vehicle) | (own_vehicle == subject.other_vehicle),
    )
    flip = jnp.where(
        of_machines,
        gene(option ^ subject.other_option, 0, 0, 0),
        gene(0, vehicle ^ subject.other_vehicle, 0, 0),
    )
    return genes ^ jnp.where(wanted & (turn >= first) & ((turn <= last) | to_the_end) & takes_part, flip, 0)


def _subject(features: Features, shop: FleetArrays, plan: Plan, draws: Draws) -> Subject:
    count, operations = turns(features, shop), shop.counts[1]
    operation = (draws.operation << 16 | draws.more_operation) % operations
    here = get(plan.places, 2 * operation + (draws.coins & features.split)) & TURN
    goes_far = draws.coins & 6 == 0
    reach = jnp.where(goes_far, jnp.minimum(count, 4 * _NEAR), jnp.minimum(count // 4 + 1, _NEAR))
    there = jnp.clip(here + _below(draws.distance, 2 * reach + 1), reach, reach + count - 1) - reach
    return _with_resources(features, shop, plan, draws, operation, here, there)


def _with_resources(
    features: Features,
    shop: FleetArrays,
    plan: Plan,
    draws: Draws,
    operation: Array,
    here: Array,
    there: Array,
) -> Subject:
    vehicles = shop.counts[2]
    option, vehicle = choices_in(get(plan.genes, operation))[:2]
    options = get(shop.options.first, operation + 1) - get(shop.options.first, operation)
    if features.compared:  # a leg is either left to the rule or given a vehicle
        other_vehicle = jnp.where(vehicle == ANY, _below(draws.vehicle_or_path, vehicles), ANY)
    else:
        other_vehicle = _another(vehicle, jnp.maximum(vehicles, 1), draws.vehicle_or_path)
    return Subject(operation, here, there, _another(option, options, draws.option), other_vehicle)


def _another(present: Array, count: Array, draw: Array) -> Array:
    """A number below `count` that differs from the `present` one, if there is any."""
    return (present + 1 + _below(draw, jnp.maximum(count, 2) - 1)) % count


def _below(draw: Array, stop: Array | int) -> Array:
    return draw * stop >> 16


def _among(lot: Array, lots: range) -> Array:
    return (lot >= lots.start) & (lot < lots.stop)


def _indices(array: Array) -> Array:
    return jnp.arange(len(array), dtype=jnp.uint32)
