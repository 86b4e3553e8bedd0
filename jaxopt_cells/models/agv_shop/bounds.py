"""Lower bounds. None counts empty runs, maintenance or the reliability floor."""

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate
from typing import Any

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.scheduling.one_machine import jackson

_MOST_GROUPS = 200


def lower_bounds(shop: FleetData) -> dict[str, Number]:
    if shop.by_makespan:
        return {name: shop.ticks.time(ticks) for name, ticks in makespan_bounds(shop).items()}
    return {name: plain(value) for name, value in _cost_bounds(shop).items()}


def _legs(shop: FleetData, value: Callable[[Any, int], Any]) -> Callable[[int], Callable[[int, int], Any]]:
    """For a job, the least `value(way, vehicle)` of a leg between two stations."""

    @functools.cache
    def least(carriers: tuple[int, ...], a: int, b: int) -> Any:
        values = (value(way, vehicle) for way in shop.transport.ways.get((a, b), ()) for vehicle in carriers)
        return 0 if a == b else min(values, default=math.inf)

    return lambda job: functools.partial(least, shop.carriers[job])


def _sums(shop: FleetData, value: Callable[[Any, int], Any]) -> list[Any]:
    """By job, the least sum of `value(way, vehicle)` over its legs."""
    if not shop.vehicles:
        return [0] * len(shop.jobs)
    legs, transport = _legs(shop, value), shop.transport
    return [transport.ahead(job, legs(i))[0][transport.depot] for i, job in enumerate(shop.jobs)]


def least_work(shop: FleetData) -> tuple[list[int], list[int]]:
    """By job, in ticks: on machines, and on vehicles."""
    processing = [
        sum(min(t for _, t in shop.options[i]) for i in shop.steps(j)) for j in range(len(shop.jobs))
    ]
    return processing, _sums(shop, lambda way, vehicle: shop.duration(way.time, vehicle))


def _chains(shop: FleetData) -> tuple[list[int], list[int], list[int]]:
    """With nothing else in the shop: each operation's earliest start and least tail, and each job's end."""
    legs, heads, tails, ends = _legs(shop, lambda way, v: shop.duration(way.time, v)), [], [], []
    for job in range(len(shop.jobs)):
        leg, ready, own = legs(job), {shop.transport.depot: shop.release[job]}, []
        for operation in shop.steps(job):
            times = {shop.station[m]: t for m, t in sorted(shop.options[operation], key=lambda o: -o[1])}
            arrival = {b: min(time + leg(a, b) for a, time in ready.items()) for b in times}
            heads.append(min(arrival.values()))
            own.append(min(times.values()))
            ready = {station: arrival[station] + time for station, time in times.items()}
        ends.append(min(ready.values()))
        travel: Any = shop.transport.ahead(shop.jobs[job], leg)[1:] if shop.vehicles else [{0: 0}] * len(own)
        total = sum(own)
        tails += [
            total - done + min(rest.values()) for done, rest in zip(accumulate(own), travel, strict=True)
        ]
    return heads, tails, ends


def makespan_bounds(shop: FleetData) -> dict[str, int]:
    """In ticks."""
    heads, tails, ends = _chains(shop)
    groups: dict[frozenset[int], list[tuple[int, int, int]]] = defaultdict(list)
    for head, tail, options in zip(heads, tails, shop.options, strict=True):
        if time := min(time for _, time in options):
            groups[frozenset(machine for machine, _ in options)].append((head, time, tail))
    bound = max((jackson(tasks) for group, tasks in groups.items() if len(group) == 1), default=0)
    common = Counter({group: len(tasks) for group, tasks in groups.items() if len(group) > 1})
    for group in [frozenset().union(*groups), *(group for group, _ in common.most_common(_MOST_GROUPS))]:
        # However many of the group's machines work, each waits for a head and leaves a tail.
        columns = zip(
            *(task for inner, tasks in groups.items() if inner <= group for task in tasks), strict=True
        )
        early, times, late = [sorted(column) for column in columns] or [[0]] * 3
        margins, load = (
            accumulate(a + b for a, b in zip(early[: len(group) or 1], late, strict=False)),
            sum(times),
        )
        bound = max(bound, min(-(-(load + margin) // used) for used, margin in enumerate(margins, 1)))
    bounds = {"job": max(ends), "machines": bound}
    if shop.vehicles and (travel := sum(least_work(shop)[1])):
        last = min(time for job in shop.first[1:] for _, time in shop.options[job - 1])
        bounds["vehicles"] = min(shop.release) + -(-travel // len(shop.vehicles)) + last
    return bounds


def _cost_bounds(shop: FleetData) -> dict[str, Fraction | int]:
    alpha, tick, count = exact(shop.problem.alpha), shop.ticks.length, len(shop.jobs)
    trips = alpha * sum(_sums(shop, lambda way, vehicle: way.cost + exact(shop.vehicles[vehicle].trip_cost)))
    bounds = {"job": trips + (1 - alpha) * Fraction(sum(_chains(shop)[2]) * tick, count)}
    if not shop.vehicles:
        return bounds
    # The fleet as one fast vehicle serves jobs by Smith's rule.
    # No job is busy longer than on its slowest choices.
    slowest = _sums(shop, lambda way, vehicle: -shop.duration(way.time, vehicle))
    prices, travel = [alpha * exact(job.waiting_cost) for job in shop.jobs], least_work(shop)[1]
    weights, total, now = [price + Fraction(1 - alpha, count) for price in prices], Fraction(0), Fraction(0)
    for job in sorted((j for j in range(count) if weights[j]), key=lambda j: travel[j] / weights[j]):
        now += Fraction(travel[job], len(shop.vehicles))
        busy = sum(max(time for _, time in shop.options[i]) for i in shop.steps(job)) - slowest[job]
        total += weights[job] * now - prices[job] * (shop.release[job] + busy)
    return bounds | {"vehicles": max(trips + total * tick, 0)}
