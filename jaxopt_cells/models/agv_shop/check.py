"""The checker: the rules of the shop in plain Python, sharing nothing with the search."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from pydantic import BaseModel, Field

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import Finite, Name, Number, Whole, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.agv_shop.fields import Job, Path, Vehicle
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.scheduling.time_rules import TimedOperation, TimeRules, by_step

Exact = int | Fraction


class Leg(BaseModel):
    vehicle: Name
    job: Name | None = None
    step: Whole | None = None
    from_: Name = Field(alias="from")
    to: Name
    path: Whole = 1
    start: Finite
    end: Finite

    @property
    def key(self) -> tuple[str, str, Number]:
        return self.vehicle, self.from_, self.start

    def __str__(self) -> str:
        load = "empty leg" if self.job is None else f"leg of job {shown(self.job)} step {self.step}"
        return f"the {load} by {shown(self.vehicle)} from {shown(self.from_)} to {shown(self.to)}"


class Schedule(BaseModel):
    """Keys that others add are ignored."""

    operations: list[TimedOperation]
    legs: list[Leg] = []


@dataclass
class Account:
    """What a valid schedule comes to."""

    cost: dict[str, Exact] = field(
        default_factory=lambda: dict.fromkeys(["trips", "paths", "maintenance", "waiting"], 0)
    )
    finish: dict[str, Number] = field(default_factory=dict)
    waiting: dict[str, Exact] = field(default_factory=dict)
    reliability: dict[str, float] = field(default_factory=lambda: defaultdict(lambda: 1.0))
    maintenances: dict[str, int] = field(default_factory=dict)

    @property
    def mean_finish(self) -> Fraction:
        return Fraction(sum(map(exact, self.finish.values())), len(self.finish))


def check(problem: AgvShop, solution: object) -> Number:
    """Return the objective, or raise `InvalidSolution` with every broken rule."""
    account, alpha = checked_account(problem, solution), exact(problem.alpha)
    if problem.objective == "makespan":
        return max(account.finish.values())
    return plain(alpha * sum(account.cost.values()) + (1 - alpha) * account.mean_finish)


def checked_account(problem: AgvShop, solution: object) -> Account:
    schedule, account, paths = parse(Schedule, solution), Account(), paths_between(problem)
    times = [option.time for job in problem.jobs for step in job.operations for option in step.options]
    times += [job.release for job in problem.jobs] + [path.time for ways in paths.values() for path in ways]
    times += [
        t for v in problem.vehicles if v.maintenance for t in (v.maintenance.interval, v.maintenance.duration)
    ]
    rules = TimeRules(times + [0.5 for vehicle in problem.vehicles if vehicle.speed != 1], faults := Faults())

    journeys: dict[str, list[Leg]] = {vehicle.name: [] for vehicle in problem.vehicles}
    for leg in sorted(schedule.legs, key=lambda leg: (leg.start, leg.end)):
        if leg.vehicle not in journeys:
            faults.add(f"unknown vehicle {shown(leg.vehicle)}", leg.key)
        else:
            journeys[leg.vehicle].append(leg)
        if (leg.job is None) != (leg.step is None):
            faults.add(f"{leg} must have both a job and a step, or neither", leg.key)
    lengths = {job.name: len(job.operations) for job in problem.jobs}
    refuse_another_problem("job", [row.job for row in schedule.operations], lengths)
    operations = by_step(schedule.operations, lengths, faults)
    loaded = by_step((leg for leg in schedule.legs if None not in (leg.job, leg.step)), lengths, faults)
    homes = {name: s.name for s in problem.stations for name in s.machines} if problem.vehicles else {}
    for job in problem.jobs:
        _check_job(job, problem.depot, homes, operations, loaded, rules, account)
    rules.one_at_a_time(
        [row for row in operations.values() if row.end > row.start], lambda r: r.machine, "machine"
    )
    rules.one_at_a_time(schedule.legs, lambda leg: leg.vehicle, "vehicle")
    weights = {job.name: job.weight for job in problem.jobs}
    for vehicle in problem.vehicles:
        _check_journey(vehicle, problem.depot, journeys[vehicle.name], paths, weights, rules, account)
    for job in problem.jobs:
        if account.reliability[job.name] < problem.min_reliability * (1 - 1e-12):
            faults.add(
                f"job {shown(job.name)} has the reliability {account.reliability[job.name]:.10g}, "
                f"below the min_reliability {problem.min_reliability}",
                (job.name, len(job.operations)),
            )
    faults.raise_any()
    return account


def paths_between(problem: AgvShop) -> dict[tuple[str, str], list[Path]]:
    paths: dict[tuple[str, str], list[Path]] = {}
    for path in problem.paths:
        paths.setdefault((path.from_, path.to), []).append(path)
    for a, row in zip(problem.stations, problem.travel, strict=False):
        for b, time in zip(problem.stations, row, strict=True):
            if time is not None:
                paths.setdefault((a.name, b.name), [Path.model_construct(time=time)])
    return paths


def _check_job(
    job: Job,
    place: str | None,
    homes: dict[str, str],
    operations: dict,
    loaded: dict,
    rules: TimeRules,
    account: Account,
) -> None:
    ready, waiting, faults = job.release, exact(0), rules.faults
    is_tracked = True  # whether the step before has shown where the job is, and from when
    for step, operation in enumerate(job.operations, 1):
        row, leg = operations.get((job.name, step)), loaded.get((job.name, step))
        times = [option.time for option in operation.options if row and option.machine == row.machine]
        if row is None:
            faults.add(f"job {shown(job.name)} step {step} is missing")
        elif not times:
            faults.add(f"{row} is on machine {shown(row.machine)}, which is not one of its options", row.key)
        if row is None or not times:
            is_tracked = False
            continue
        if not any(rules.lasts(row, time) for time in times):
            rules.duration(row, times[0])
        station = homes.get(row.machine, place)
        if is_tracked:
            _check_way(row, leg, place, station, faults)
            rules.follows(leg or row, ready)
        if leg is not None:
            if rules.earlier(row.start, leg.end):
                arrival = f"the job arrives at {leg.end}"
                faults.add(f"{row} starts at {row.start}, before {arrival}", row.key, leg.key)
            waiting, ready = waiting + exact(leg.start) - exact(ready), leg.end
        waiting, ready, place = waiting + exact(row.start) - exact(ready), row.end, station
        is_tracked = True
    account.finish[job.name], account.waiting[job.name] = ready, max(waiting, 0)
    account.cost["waiting"] += exact(job.waiting_cost) * account.waiting[job.name]


def _check_way(
    row: TimedOperation, leg: Leg | None, place: str | None, station: str | None, faults: Faults
) -> None:
    """The job must get from its `place` to the `station` of its next machine."""
    if leg is None and station != place:
        faults.add(f"{row} needs a leg from {shown(place)} to {shown(station)}, but has none", row.key)
    elif leg is not None and ((leg.from_, leg.to) != (place, station) or place == station):
        need = (
            f"stays in {shown(place)}"
            if place == station
            else f"goes from {shown(place)} to {shown(station)}"
        )
        faults.add(f"{leg} is wrong: the job {need}", leg.key)


def _check_journey(
    vehicle: Vehicle,
    place: str | None,
    legs: list[Leg],
    paths: dict,
    weights: dict,
    rules: TimeRules,
    account: Account,
) -> None:
    age, windows, last_end, faults = 0.0, 0, 0.0, rules.faults
    for leg in legs:
        if leg.start < 0:
            faults.add(f"{leg} starts at {leg.start}, before time 0", leg.key)
        if leg.from_ != place:
            faults.add(f"{leg} starts at {leg.start}, but the vehicle then stands at {shown(place)}", leg.key)
        if not 1 <= leg.path <= len(paths.get((leg.from_, leg.to), ())):
            faults.add(f"{leg} takes path {leg.path}, which does not exist", leg.key)
            place = leg.to
            continue
        path = paths[leg.from_, leg.to][leg.path - 1]
        duration = plain(Fraction(exact(path.time)) / exact(vehicle.speed))
        rules.duration(leg, duration)
        if vehicle.maintenance and (opened := _windows_before(leg, vehicle, rules)) > windows:
            # Only a window that takes no time can lie inside the previous leg.
            windows, age = opened, max(last_end - opened * vehicle.maintenance.interval, 0)
        account.cost["paths"] += exact(path.cost)
        if leg.job is not None:
            if vehicle.capacity is not None and weights.get(leg.job, 0) > vehicle.capacity:
                faults.add(
                    f"{leg} carries {weights[leg.job]}, above the capacity {vehicle.capacity}", leg.key
                )
            account.cost["trips"] += exact(vehicle.trip_cost)
            account.reliability[leg.job] *= path.reliability * _survival(vehicle, age, duration)
        place, age, last_end = leg.to, age + duration, leg.end
    if vehicle.maintenance:
        account.maintenances[vehicle.name] = windows
        account.cost["maintenance"] += windows * exact(vehicle.maintenance.cost)


def _windows_before(leg: Leg, vehicle: Vehicle, rules: TimeRules) -> int:
    """How many windows open at or before the start of a leg, which must overlap none."""
    assert vehicle.maintenance
    interval, duration = exact(vehicle.maintenance.interval), exact(vehicle.maintenance.duration)
    count = exact(leg.start) // interval
    count += not rules.earlier(leg.start, plain((count + 1) * interval))
    for window in range(max(count, 1), count + 2) if duration else ():
        opens, closes = plain(window * interval), plain(window * interval + duration)
        if rules.earlier(leg.start, closes) and rules.earlier(opens, leg.end):
            rules.faults.add(
                f"{leg} runs from {leg.start} to {leg.end}, but its maintenance is from {opens} to {closes}",
                leg.key,
            )
    return count


def _survival(vehicle: Vehicle, age: float, duration: float) -> float:
    if vehicle.failure is None or not duration:
        return 1.0
    scale, shape = vehicle.failure.scale, vehicle.failure.shape
    try:
        return math.exp((age / scale) ** shape - ((age + duration) / scale) ** shape)
    except OverflowError:
        return 0.0
