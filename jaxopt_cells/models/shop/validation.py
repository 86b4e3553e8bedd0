"""What no single rule can see in a shop. Each mistake gets one message, with its place."""

import functools
import graphlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import MAX_ALL_UNITS, MAX_WINDOWS, MAX_YEARS, refuse_above
from jaxopt_cells.core.schema import Number, refuse_doubles
from jaxopt_cells.fuzzy.numbers import FuzzyNumber
from jaxopt_cells.models.shop.clock import DAY, SECONDS, Clock, Exact, Hours
from jaxopt_cells.models.shop.compiled import CompiledShop, Step
from jaxopt_cells.models.shop.compiler import compile_shop, place_of
from jaxopt_cells.models.shop.fields import Fields
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.uncertain.criterion import refuse_unbounded

_MOST_NAMED = 12
_HIGHEST_CONFIDENCE = 0.9999  # beyond it, the checker would need millions of samples


def validate(problem: Fields) -> None:
    for key in ("calendars", "machines", "workers", "jobs"):
        refuse_doubles(key, (record.name for record in getattr(problem, key)))
    units = sum(resource.count for resource in (*problem.machines, *problem.workers))
    refuse_above(units, MAX_ALL_UNITS, "units of machines and workers")
    _check_uncertainty(problem)  # before anything needs mean times
    shop = compile_shop(problem)
    _check_order_of_jobs(problem)
    if problem.clock:
        _check_horizon(shop, problem.clock)
    for place, step in _steps(
        shop, lambda step: problem.calendars and shop.resources.objection(step, step.modes[0])
    ):
        raise InputError(f"{place}: {shop.resources.objection(step, step.modes[0])}")
    _check_fixed_starts(shop)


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
            load[step.modes[0].machine] += span
            total += span + float(step.lag) * (_elapsed(step.lag_hours) if step.lag_hours else 1)
        longest_job = max(longest_job, total)
    hours = [resource.hours for own in (resources.machines, resources.workers) for resource in own.values()]
    hours += {step.lag_hours for step in shop.steps() if step.lag_hours}
    starts = [*(order.release for order in shop.orders), *(step.fixed_start or 0 for step in shop.steps())]
    latest = max([*starts, *(own.closed[-1][1] for own in hours if own.closed)])
    longest = max(*load.values(), longest_job, *map(float, resources.changeovers.values()))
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


def _check_fixed_starts(shop: CompiledShop) -> None:
    """By what each such step holds whichever mode it takes."""
    resources, held = shop.resources, defaultdict(list)
    for place, step in _steps(shop, lambda step: step.fixed_start is not None):
        start = step.fixed_start or 0
        end = min(
            resources.calendar(mode.machine, mode.worker).work(start, mode.time)[1] for mode in step.modes
        )
        for kind, unit in zip(("machine", "worker"), step.fixed_units, strict=True):
            names = {getattr(mode, kind) for mode in step.modes}
            if end > start and len(names) == 1 and None not in names:
                held[kind, names.pop()].append(_Held(start, end, unit or 0, place))
    for (kind, name), spans in held.items():
        count, running = getattr(resources, f"{kind}s")[name].count, list[_Held]()
        for span in sorted(spans):
            running = [other for other in running if other.end > span.start]
            for rival in (
                own for own in running if (span.unit and own.unit == span.unit) or len(running) >= count
            ):
                raise InputError(
                    f"{span.place}: its fixed start collides on the {kind} {shown(name)} with {rival.place}"
                )
            running.append(span)
