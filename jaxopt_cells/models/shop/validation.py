"""What no single rule can see in a shop. Each mistake gets one message, with its place."""

import functools
import graphlib
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from itertools import product
from typing import NamedTuple

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import MAX_ALL_UNITS, MAX_WINDOWS, MAX_YEARS, refuse_above
from jaxopt_cells.core.schema import Number, refuse_doubles
from jaxopt_cells.fuzzy.numbers import FuzzyNumber
from jaxopt_cells.models.shop.clock import DAY, SECONDS, Clock, Exact
from jaxopt_cells.models.shop.compiled import CompiledShop, Step
from jaxopt_cells.models.shop.compiler import compile_shop, place_of
from jaxopt_cells.models.shop.fields import Fields
from jaxopt_cells.models.shop.hours import Hours, Span
from jaxopt_cells.models.shop.lots import with_steps_for_lots
from jaxopt_cells.models.shop.reports import is_under_way, validate_progress
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.shop.support import refuse_under_uncertainty
from jaxopt_cells.models.uncertain.criterion import refuse_unbounded

_MOST_NAMED = 12
_HIGHEST_CONFIDENCE = 0.9999  # beyond it, the checker would need millions of samples


def validate(problem: Fields) -> None:
    for key in ("calendars", "machines", "workers", "tools", "jobs"):
        refuse_doubles(key, (record.name for record in getattr(problem, key)))
    units = sum(resource.unit_count for resource in (*problem.machines, *problem.workers))
    refuse_above(units, MAX_ALL_UNITS, "units of machines and workers")
    validate_progress(problem)
    _check_uncertainty(problem)  # before anything needs mean times
    shop = compile_shop(with_steps_for_lots(problem))
    if problem.criterion:
        refuse_under_uncertainty(shop.primitives)
    _check_order_of_jobs(problem)
    if problem.clock:
        _check_horizon(shop, problem.clock)
    for place, step in _steps(
        shop, lambda step: problem.calendars and shop.resources.objection(step, step.modes[0])
    ):
        raise InputError(f"{place}: {shop.resources.objection(step, step.modes[0])}")
    if not is_under_way(problem):  # else those that have passed do not count
        check_fixed_starts(shop)
    if problem.calendars:
        _check_longest_waits(shop)


def _steps(shop: CompiledShop, is_wanted: Callable[[Step], object]) -> Iterator[tuple[str, Step]]:
    for number, order in enumerate(shop.orders, 1):
        yield from (
            (place_of(number, order.name, k), step)
            for k, step in enumerate(order.steps, 1)
            if is_wanted(step)
        )


def _check_order_of_jobs(problem: Fields) -> None:
    earlier = {job.name: job.after for job in problem.jobs}
    for number, job in enumerate(problem.jobs, 1):
        for name in (name for name in job.after if name not in earlier):
            raise InputError(f"{place_of(number, job.name)}, after: {unknown('job', name, earlier)}")
    try:
        graphlib.TopologicalSorter({name: after for name, after in earlier.items() if after}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        number = list(earlier).index(circle[0]) + 1
        names = " after ".join(map(shown, circle[:_MOST_NAMED])) + (
            " ..." if len(circle) > _MOST_NAMED else ""
        )
        raise InputError(f"{place_of(number, circle[0])}, after: a circle: {names}") from None


def _check_uncertainty(problem: Fields) -> None:
    confidence = problem.criterion.confidence if problem.criterion else None
    if fuzzy_numbers(problem):
        _check_fuzzy_times(problem, confidence)
    elif problem.criterion and not states_randomness(problem):
        raise InputError(
            "criterion: nothing in this shop is uncertain; "
            'give it a "cv", machines with "mtbf" and "mttr", or fuzzy times'
        )
    elif confidence and confidence > _HIGHEST_CONFIDENCE:
        raise InputError(
            f"criterion, confidence: must be at most {_HIGHEST_CONFIDENCE}, "
            "since random times have no upper end"
        )


def _check_fuzzy_times(problem: Fields, confidence: Number | None) -> None:
    random = ["the shop's cv"] if problem.cv else []
    random += (f"the mtbf of machine {shown(machine.name)}" for machine in problem.machines if machine.mtbf)
    fuzzy = []
    steps = (
        (place_of(number, job.name, step), operation)
        for number, job in enumerate(problem.jobs, 1)
        for step, operation in enumerate(job.operations, 1)
    )
    for where, operation in steps:
        for option, way in enumerate(operation.ways, 1):
            place = where + (f", options #{option}" if operation.options else "")
            random += [f"the cv of {place}"] if way.cv else []
            for key in (key for key in ("time", "time_each") if isinstance(getattr(way, key), FuzzyNumber)):
                fuzzy.append(f"{place}, {key}")
                refuse_unbounded(fuzzy[-1], getattr(way, key), True, confidence)
    if random:
        raise InputError(
            f"{fuzzy[0]}: is fuzzy, but {random[0]} is random; a shop has random or fuzzy times, not both"
        )


def _elapsed(hours: Hours) -> float:
    """How much time passes for each unit of work."""
    return float(hours.week / hours.open_a_week) if hours.shifts else 1.0


def _check_horizon(shop: CompiledShop, clock: Clock) -> None:
    """Even the busiest resource and the longest job must be done within the limits."""
    resources, longest_job = shop.resources, 0.0
    stretch = functools.cache(lambda machine, worker: _elapsed(resources.hours(machine, worker)))
    load: dict[str, float] = defaultdict(float)
    for order in shop.orders:
        total = 0.0
        for step in order.steps:
            span = max(float(mode.time) * stretch(mode.machine, mode.worker) for mode in step.modes)
            load[step.modes[0].machine] += span if step.modes[0].machine else 0
            total += span + float(step.lag) * (_elapsed(step.lag_hours) if step.lag_hours else 1)
        longest_job = max(longest_job, total)
    hours = [resource.hours for own in (resources.machines, resources.workers) for resource in own.values()]
    hours += {step.lag_hours for step in shop.steps() if step.lag_hours}
    starts = [
        *(order.release for order in shop.orders),
        *(step.fixed_start or step.release for step in shop.steps()),
    ]
    latest = max([*starts, *(own.last_date for own in hours)])
    longest = max(*load.values(), longest_job, *(float(own.time) for own in resources.changeovers.values()))
    days = (latest + longest) * SECONDS[clock.unit] / DAY
    if days > 365 * MAX_YEARS:
        raise InputError(
            f"the work and the dates span about {days / 365:,.0f} years, "
            f"more than the limit of {MAX_YEARS:,}; is {shown(clock.unit)} the right unit?"
        )
    shifts = days / 7 * max(len(own.shifts) for own in hours)
    refuse_above(int(shifts), MAX_WINDOWS, "shifts of one calendar within the horizon")


class _Held(NamedTuple):
    start: Exact
    end: Exact
    unit: int
    """Or 0 for any."""
    place: str


def check_fixed_starts(shop: CompiledShop, facts: Container[tuple[str, int]] = ()) -> None:
    """By what each such step holds whichever mode it takes. `facts` are by job and step, and stand."""
    exempt = (
        {
            id(step)
            for order in shop.orders
            for k, step in enumerate(order.steps, 1)
            if (order.name, k) in facts
        }
        if facts
        else ()
    )
    resources, held = shop.resources, defaultdict(list)
    for place, step in _steps(shop, lambda step: step.fixed_start is not None and id(step) not in exempt):
        start = step.fixed_start or 0
        places = ((mode, own) for mode in step.modes for own in resources.usable_places(step, mode))
        end = min(resources.calendar(own.hours).work(start, mode.time)[1] for mode, own in places)
        for kind, unit in zip(("machine", "worker"), step.fixed_units, strict=True):
            names = {getattr(mode, kind) for mode in step.modes}
            if end > start and len(names) == 1 and (name := names.pop()):
                held[kind, name].append(_Held(start, end, unit or 0, place))
    for (kind, name), spans in held.items():
        resource = getattr(resources, f"{kind}s")[name]
        count, running = resource.count, list[_Held]()
        for span in sorted(spans) if resource.batch is None else ():
            running = [other for other in running if other.end > span.start]
            for rival in (
                own for own in running if (span.unit and own.unit == span.unit) or len(running) >= count
            ):
                raise InputError(
                    f"{span.place}: its fixed start collides on the {kind} {shown(name)} with {rival.place}"
                )
            running.append(span)


def _check_longest_waits(shop: CompiledShop) -> None:
    """At some time, a step must be able to end shortly enough before the next can start."""
    resources = shop.resources

    @functools.cache
    def can_follow(one: _Work, other: _Work, lag: Exact, most: Exact) -> bool:
        until = max(one.hours.last_date, other.hours.last_date) + 3 * max(one.hours.week, other.hours.week)
        until += one.unbroken + other.unbroken + lag + 1
        starts = _roomy(other, until + lag + most)
        closes = [stop - other.unbroken for _, stop in starts]
        for first, stop in _roomy(one, until):
            soonest = first + one.unbroken + lag
            is_strict = not (
                one.unbroken and other.unbroken
            )  # work that pauses neither ends nor starts at an edge
            place = (bisect_right if is_strict else bisect_left)(closes, soonest)
            if place < len(starts) and starts[place][0] <= stop + lag + most:
                return True
        return False

    def works(step: Step) -> list[_Work]:
        return [
            _Work(place.hours if mode.time else Hours(), 0 if step.pausable else mode.time)
            for mode in step.modes
            for place in resources.usable_places(step, mode)
        ]

    for order, before, step in shop.ties():
        if before.max_lag is None or before.lag_hours or before.transfer or step.fixed_start is not None:
            continue
        if not any(
            can_follow(*pair, before.lag, before.max_lag) for pair in product(works(before), works(step))
        ):
            number = next(k for k, own in enumerate(order.steps, 1) if own is before)
            machines = (shown(own.modes[0].machine or own.modes[0].needs[0][0]) for own in (before, step))
            raise InputError(
                f"{place_of(shop.orders.index(order) + 1, order.name, number)}: its max_wait of "
                f"{float(before.max_lag):g} can never be kept, since the "
                f"calendars of {' and '.join(machines)} "
                "do not let the next step start so soon after it"
            )


class _Work(NamedTuple):
    hours: Hours
    unbroken: Exact


def _roomy(work: _Work, until: Exact) -> list[Span]:
    return [(first, stop) for first, stop in work.hours.within(0, until) if stop - first >= work.unbroken]
