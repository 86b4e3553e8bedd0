"""Shops with certain times, whose good plans are good starts for an uncertain one."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.models.shop.clock import Exact, whole_if_it_is
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.fields import Job, Operation
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.rules.options import Option
from jaxopt_cells.models.shop.spread import fuzzy_numbers, spread_of
from jaxopt_cells.models.uncertain.amounts import corners_of, exact_chance_value

_FINENESS = 60  # a padded time is rounded to about this part of a usual one


class Certain(NamedTuple):
    shop: Shop
    is_equivalent: bool
    """Whether each plan is valid in both shops or in neither, and has the criterion's value in this one."""


def at_mean_times(problem: Shop) -> Shop:
    return problem.model_copy(update={"criterion": None})


def at_confidence(data: ShopData, confidence: Number) -> Certain:
    """All fuzzy times at one end of one level set."""

    def duration(job: Job, way: Any) -> Exact:
        time, each = (exact_chance_value(own, confidence) for own in (way.time, way.time_each))
        return whole_if_it_is(Fraction(time + each * exact(job.quantity)) / data.resources.speed(way))

    certain = _retimed(data, duration)
    numbers = fuzzy_numbers(data.problem)
    return Certain(certain.shop, certain.is_equivalent and all(map(corners_of, numbers)))


def with_padded_times(data: ShopData, deviations: float) -> Shop:
    """Random times with their mean repairs, and with so many of their `deviations` to spare."""
    grain = data.ticks.length * Fraction(2) ** max(round(math.log2(data.usual_time / _FINENESS)), -4)

    def duration(job: Job, way: Any) -> Exact:
        spread = spread_of(data.problem, job, way, data.resources)
        grains = round((spread.repairs + deviations * spread.deviation) / float(grain))
        return whole_if_it_is(data.resources.duration(way, job.quantity) + grains * grain)

    return _retimed(data, duration).shop


def _retimed(data: ShopData, duration: Callable[[Job, Any], Exact]) -> Certain:
    """Work with a fixed start keeps its time, so that it can keep its start."""
    is_equivalent, jobs = not data.has_limits, []

    def retimed(job: Job, operation: Operation, node: int) -> Operation:
        nonlocal is_equivalent
        if node in data.begun or node in data.fixed:
            return operation
        usable = {needs[:2] for _, needs in data.options[node]}
        options, must_pause = [], set[bool]()
        for way in (way for way in operation.ways if (way.machine, way.worker) in usable):
            time = duration(job, way)
            options.append(
                Option.model_construct(
                    machine=way.machine, worker=way.worker, time=time * data.resources.speed(way)
                )
            )
            calendars = (
                needs.calendar for _, needs in data.options[node] if needs[:2] == (way.machine, way.worker)
            )
            must_pause.update(
                operation.pausable or time > own.hours.longest_stretch * data.ticks.length
                for own in calendars
            )
            is_equivalent &= bool(time) == bool(
                data.resources.duration(way, job.quantity)
            )  # work of no time holds nothing
        is_equivalent &= len(must_pause) == 1
        keys = dict(options[0]) | {"options": ()} if len(options) == 1 else {"options": tuple(options)}
        return operation.model_copy(update=keys | {"pausable": any(must_pause)})

    for job, order in zip(data.problem.jobs, data.jobs, strict=True):
        operations = tuple(retimed(job, *pair) for pair in zip(job.operations, order.nodes, strict=True))
        jobs.append(job.model_copy(update={"operations": operations}))
    return Certain(data.problem.model_copy(update={"criterion": None, "jobs": tuple(jobs)}), is_equivalent)
