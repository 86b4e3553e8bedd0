"""What a shop's keys must have in common. Each mistake gets one message, with its place."""

import graphlib
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import MAX_ALL_UNITS, MAX_WINDOWS, MAX_YEARS, refuse_above
from jaxopt_cells.core.schema import refuse_doubles
from jaxopt_cells.fuzzy.numbers import FuzzyNumber
from jaxopt_cells.models.shop.clock import DAY, SECONDS, Exact, closed_spans, instant
from jaxopt_cells.models.shop.fields import ANY_FAMILY, Fields, Job, Operation, resources_of
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness
from jaxopt_cells.models.shop.ways import Resources, duration_of
from jaxopt_cells.models.uncertain.amounts import PLAIN
from jaxopt_cells.models.uncertain.criterion import refuse_unbounded

_MOST_NAMED = 12
_HIGHEST_CONFIDENCE = 0.9999  # beyond it, the checker would need millions of samples


def _place(number: int, job: Job, step: int | None = None) -> str:
    return f"jobs #{number} {shown(job.name)}" + (f", operations #{step}" if step else "")


def _operations(problem: Fields) -> Iterator[tuple[int, Job, int, Operation]]:
    for number, job in enumerate(problem.jobs, 1):
        for step, operation in enumerate(job.operations, 1):
            yield number, job, step, operation


def check_names(problem: Fields) -> None:
    for key in ("calendars", "machines", "workers", "jobs"):
        refuse_doubles(key, (record.name for record in getattr(problem, key)))
    calendars = [calendar.name for calendar in problem.calendars]
    for key in ("machines", "workers"):
        for number, resource in enumerate(getattr(problem, key), 1):
            with located(f"{key} #{number} {shown(resource.name)}"):
                if resource.calendar is not None and resource.calendar not in calendars:
                    raise InputError(f"calendar: {unknown('calendar', resource.calendar, calendars)}")
                closed_spans(problem.clock, resource.closed)
    units = sum(resource.count for resource in (*problem.machines, *problem.workers))
    refuse_above(units, MAX_ALL_UNITS, "units of machines and workers")
    for number, job in enumerate(problem.jobs, 1):
        for step, operation in enumerate(job.operations, 1):
            if cause := _fault_in(job, step, operation):
                raise InputError(f"{_place(number, job, step)}: {cause}")
    _check_order_of_jobs(problem)
    _check_setups(problem)


def _fault_in(job: Job, step: int, operation: Operation) -> str | None:
    if not (options := operation.options):
        if operation.machine is None:
            return 'needs a "machine", or "options"'
    elif operation.machine or operation.worker or operation.time or operation.time_each:
        return 'has "options", so its machine, worker and times belong inside those'
    elif operation.cv is not None:
        return 'has "options", so its cv belongs inside those'
    elif len({(way.machine, way.worker) for way in options}) < len(options):
        return "two options have the same machine and worker"
    if ANY_FAMILY in (operation.family, job.family):
        return f'"{ANY_FAMILY}" cannot be the name of a family'
    for entry in operation.after or ():
        names = [other.name for other in job.operations] if isinstance(entry, str) else []
        if names.count(entry) > 1:  # type: ignore[arg-type]
            return f"after: several steps are named {shown(entry)}"
        if not (entry in names[: step - 1] if isinstance(entry, str) else 1 <= entry < step):
            return f"after: {shown(entry)} is neither the number nor the name of an earlier step"
    return None


def _check_order_of_jobs(problem: Fields) -> None:
    earlier = {job.name: job.after for job in problem.jobs}
    for number, job in enumerate(problem.jobs, 1):
        for name in (name for name in job.after if name not in earlier):
            raise InputError(f"{_place(number, job)}, after: {unknown('job', name, earlier)}")
    try:
        graphlib.TopologicalSorter({name: after for name, after in earlier.items() if after}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        number = list(earlier).index(circle[0]) + 1
        names = " after ".join(map(shown, circle[:_MOST_NAMED])) + " ..." * (len(circle) > _MOST_NAMED)
        raise InputError(f"{_place(number, problem.jobs[number - 1])}, after: a circle: {names}") from None


def _check_setups(problem: Fields) -> None:
    machines = resources_of(problem)[0] if problem.setups else {}
    for number, setup in enumerate(problem.setups, 1):
        if setup.machine is not None and setup.machine not in machines:
            raise InputError(f"setups #{number}, machine: {unknown('machine', setup.machine, machines)}")
        if setup.to == ANY_FAMILY:
            raise InputError(f'setups #{number}, to: must name a family; "{ANY_FAMILY}" is for "from" only')


def check_uncertainty(problem: Fields) -> None:
    """Call this before anything needs mean times."""
    for number, machine in enumerate(problem.machines, 1):
        if (machine.mtbf is None) != (machine.mttr is None):
            given, lacking = ("mtbf", "mttr") if machine.mttr is None else ("mttr", "mtbf")
            raise InputError(
                f'machines #{number} {shown(machine.name)}: has an "{given}", but no "{lacking}"'
            )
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


def _check_fuzzy_times(problem: Fields, confidence: Any) -> None:
    random = ["the shop's cv"] * bool(problem.cv)
    random += (f"the mtbf of machine {shown(machine.name)}" for machine in problem.machines if machine.mtbf)
    fuzzy = []
    for number, job, step, operation in _operations(problem):
        for option, way in enumerate(operation.ways, 1):
            place = _place(number, job, step) + f", options #{option}" * bool(operation.options)
            random += [f"the cv of {place}"] * bool(way.cv)
            for key in (key for key in ("time", "time_each") if isinstance(getattr(way, key), FuzzyNumber)):
                fuzzy.append(f"{place}, {key}")
                refuse_unbounded(fuzzy[-1], getattr(way, key), True, confidence)
    if random:
        raise InputError(
            f"{fuzzy[0]}: is fuzzy, but {random[0]} is random; a shop has random or fuzzy times, not both"
        )


def check_times(problem: Fields) -> None:
    latest = _latest_instant(problem)
    has_fixed = any(operation.fixed for job in problem.jobs for operation in job.operations)
    if not (problem.clock or problem.calendars or has_fixed):
        return
    resources = Resources(problem)
    _check_horizon(problem, resources, latest)
    if not (problem.calendars or has_fixed):
        return
    held: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for number, job, step, operation in _operations(problem):
        objections = [resources.objection(job, operation, way) for way in operation.ways]
        if all(objections):
            raise InputError(f"{_place(number, job, step)}: {objections[0]}")
        if operation.fixed and operation.fixed.start is not None:
            usable = [way for way, objection in zip(operation.ways, objections, strict=True) if not objection]
            _note_what_is_held(resources, job, operation, usable, _place(number, job, step), held)
    for (kind, name), spans in held.items():
        count = (resources.machines if kind == "machine" else resources.workers)[name].count
        _refuse_collisions(spans, count, f"the {kind} {shown(name)}")


def _latest_instant(problem: Fields) -> Exact:
    """Of those that work may have to wait for. Every instant is checked on the way."""
    latest: Exact = 0
    for number, job in enumerate(problem.jobs, 1):
        instants = {}
        for key in ("release", "due", "deadline"):
            if (value := getattr(job, key)) is not None:
                try:
                    instants[key] = instant(problem.clock, value)
                except InputError as error:
                    raise InputError(f"{_place(number, job)}, {key}: {error}") from None
        latest = max(latest, instants["release"])
        for step, operation in enumerate(job.operations, 1):
            if operation.fixed and operation.fixed.start is not None:
                with located(f"{_place(number, job, step)}, fixed, start"):
                    if (start := instant(problem.clock, operation.fixed.start)) < max(instants["release"], 0):
                        raise InputError("is before the job's release" if start >= 0 else "is before time 0")
                latest = max(latest, start)
    return latest


def _check_horizon(problem: Fields, resources: Resources, latest: Exact) -> None:
    """With a clock, even the busiest resource and the longest job must be done within the limits."""
    if problem.clock is None:
        return
    load: dict[str, float] = defaultdict(float)
    longest_job = 0.0
    for job in problem.jobs:
        total = 0.0
        for operation in job.operations:
            spans = [_elapsed(resources, job, way) for way in operation.ways]
            span = max((span for span in spans if span < math.inf), default=0)
            load[operation.ways[0].machine] += span
            total += span + operation.wait
        longest_job = max(longest_job, total)
    hours = [resources.hours(name, None) for name in resources.machines]
    hours += [resources.hours(None, name) for name in resources.workers]
    latest = max([latest, *(own.closed[-1][1] for own in hours if own.closed)])
    changeovers = max((setup.time for setup in problem.setups), default=0)
    days = (latest + max(*load.values(), longest_job, changeovers)) * SECONDS[problem.clock.unit] / DAY
    if days > 365 * MAX_YEARS:
        raise InputError(
            f"the work and the dates span about {days / 365:,.0f} years, "
            f"more than the limit of {MAX_YEARS:,}; is {shown(problem.clock.unit)} the right unit?"
        )
    shifts = days / 7 * max(len(own.shifts) for own in hours)
    refuse_above(int(shifts), MAX_WINDOWS, "shifts of one calendar within the horizon")


def _elapsed(resources: Resources, job: Job, way: Any) -> float:
    """Roughly, with closed time. It is infinite if the option is never open."""
    is_plain = type(way.time) in PLAIN and type(way.time_each) in PLAIN
    work = way.time + way.time_each * job.quantity if is_plain else duration_of(job, way)
    return float(work) * resources.stretch(way.machine, way.worker)


def _note_what_is_held(
    resources: Resources, job: Job, operation: Operation, ways: list[Any], place: str, held: Any
) -> None:
    """What an operation with a fixed start holds whichever option it takes, and for how long."""
    assert operation.fixed is not None
    assert operation.fixed.start is not None
    start = instant(resources.clock, operation.fixed.start)
    end = min(
        resources.calendar(way.machine, way.worker).work(start, duration_of(job, way))[1] for way in ways
    )
    for kind, unit in (("machine", operation.fixed.unit), ("worker", operation.fixed.worker_unit)):
        names = {getattr(way, kind) for way in ways}
        if end > start and len(names) == 1 and None not in names:
            held[kind, names.pop()].append((start, end, unit or 0, place))


def _refuse_collisions(spans: list[Any], count: int, resource: str) -> None:
    running: list[Any] = []
    for start, end, unit, place in sorted(spans):
        running = [other for other in running if other[0] > start]
        rivals = [other for other in running if (unit and other[1] == unit) or len(running) >= count]
        if rivals:
            raise InputError(f"{place}: its fixed start collides on {resource} with {rivals[0][2]}")
        running.append((end, unit, place))
