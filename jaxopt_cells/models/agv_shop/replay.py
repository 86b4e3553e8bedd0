"""A schedule under random times and failures: machines, vehicles, paths and orders are kept."""

import math
from typing import Any

import numpy as np

from jaxopt_cells.core.errors import rounded
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop.check import Leg, Schedule, checked_account, paths_between
from jaxopt_cells.models.agv_shop.fields import Maintenance
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.monte_carlo.sampling import chunks
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_cells.models.scheduling.precedences import Precedences
from jaxopt_kernels.agv_shop import replay as kernel

_NEVER = 1e200


class _Counts:
    """What the samples so far come to."""

    def __init__(self, schedule: kernel.Schedule, request: Request) -> None:
        self.objective, self.makespan, self.undisturbed = Tally(request), Tally(request), Tally(request)
        self.sound = self.sound_in_time = 0
        self.failures = np.zeros(len(schedule.steps.free))
        self.first_put_off = np.zeros(len(schedule.not_before), int)

    def add(self, values: Any, events: Any) -> None:
        self.objective.add(values)
        self.makespan.add(events.makespan)
        self.sound += int(events.unharmed.sum())
        self.sound_in_time += int((events.unharmed & self.makespan.in_time(events.makespan)).sum())
        self.failures += events.failed.sum(1)
        put_off = events.first_put_off >= 0
        self.first_put_off += np.bincount(events.first_put_off[put_off], minlength=len(self.first_put_off))
        if not put_off.all():
            self.undisturbed.add(values[~put_off])


def replay(problem: AgvShop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    """A deadline is a time, so it holds for the makespan whatever the objective is."""
    schedule = tables(problem, solution, request)
    counts = _Counts(schedule, request)
    for values, events in chunks(kernel.objectives, schedule, 6 * len(counts.failures), request):
        counts.add(values, events)
    makespan = counts.makespan.estimate()
    return problem.objective, counts.objective.estimate()._replace(
        probability=makespan.probability,
        makespan=None if problem.objective == "makespan" else makespan,
        details=_details(problem, counts, request) if problem.vehicles else {},
        notes=_about_maintenance(problem, solution, counts),
    )


def _details(problem: AgvShop, counts: _Counts, request: Request) -> dict[str, Any]:
    details: dict[str, Any] = {"share_without_failure": counts.sound / request.samples}
    if request.deadline is not None:
        details["share_in_time_without_failure"] = counts.sound_in_time / request.samples
    shares = (1 - counts.failures[1:] / request.samples).tolist()
    details["jobs"] = [{"job": j.name, "reliability": s} for j, s in zip(problem.jobs, shares, strict=False)]
    return details


def _about_maintenance(problem: AgvShop, solution: Solution, counts: _Counts) -> list[str]:
    """A tight plan ends legs just as a maintenance opens, so the least delay makes its value jump."""
    if not counts.first_put_off.any():
        return []
    leg = _in_order(Schedule.model_validate(solution))[counts.first_put_off.argmax()]
    service = next(vehicle.maintenance for vehicle in problem.vehicles if vehicle.name == leg.vehicle)
    opens = (_windows_by(leg, service) + 1) * (service.interval if service else 0)
    share = counts.first_put_off.sum() / counts.objective.count
    note = (
        f"in {100 * share:.3g}% of the samples a leg misses its gap before a maintenance and waits until "
        f"after it; most often it is {leg}, planned to end at {rounded(leg.end)} "
        f"with the maintenance at {rounded(opens)}"
    )
    if counts.undisturbed.count:
        note += f"; the other samples have the mean {counts.undisturbed.estimate().mean:.6g}"
    return [note]


def _windows_by(leg: Leg, service: Maintenance | None) -> int:
    """How many maintenances have opened when the leg is planned to start."""
    return math.floor(leg.start * (1 + 1e-13) / service.interval) if service else 0


def tables(problem: AgvShop, solution: Solution, request: Request) -> kernel.Schedule:
    """The jobs have the slots from 1, in the problem's order."""
    steps, paths = Precedences(), paths_between(problem)
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicles}
    ends: dict[Any, float] = {("job", job.name): job.release for job in problem.jobs}
    for slot, release in ends.items():
        steps.release(slot, release)
    not_before, windows, hazards = [], [], []
    for row in _in_order(Schedule.model_validate(solution)):
        job, time, floor, reliability = ("job", row.job), row.end - row.start, 0.0, 1.0
        carrier = (
            ("vehicle", row.vehicle) if isinstance(row, Leg) else ("machine", row.machine) if time else job
        )
        job = carrier if row.job is None else job
        if isinstance(row, Leg):
            ready = max(ends.get(job, 0), ends.get(carrier, 0))
            floor = row.start if _chose_to_wait(row, ready, vehicles[row.vehicle].maintenance) else 0
            reliability = paths[row.from_, row.to][row.path - 1].reliability
        steps.add(job, carrier, time, (type(row).__name__, row.job, row.step))
        ends[job] = ends[carrier] = row.end
        not_before.append(floor)
        windows.append(_windows_by(row, vehicles[row.vehicle].maintenance) if isinstance(row, Leg) else 0)
        hazards.append(-math.log(reliability) if reliability else _NEVER)

    def by_vehicle(part: str, field: str, otherwise: float) -> Any:
        given = {steps.slots.get(("vehicle", name)): getattr(v, part) for name, v in vehicles.items()}
        return steps.by_slot({s: getattr(v, field) for s, v in given.items() if s and v}, otherwise)

    slots = [
        steps.by_slot(dict.fromkeys(range(1, len(problem.jobs) + 1), 1)) > 0,
        steps.by_slot({slot: job.waiting_cost for slot, job in enumerate(problem.jobs, 1)}),
        by_vehicle("maintenance", "interval", _NEVER),
        by_vehicle("maintenance", "duration", 0),
        by_vehicle("maintenance", "cost", 0),
        by_vehicle("failure", "scale", _NEVER),
        by_vehicle("failure", "shape", 1),
    ]
    cost, alpha = checked_account(problem, solution).cost, problem.alpha
    weights = [1, 0, 0] if problem.objective == "makespan" else [0, alpha, (1 - alpha) / len(problem.jobs)]
    fixed = np.float64(cost["trips"] + cost["paths"])
    by_step = steps.steps(request), steps.by_step(not_before), steps.by_step(windows), steps.by_step(hazards)
    return kernel.Schedule._make([*by_step, kernel.Slots._make(slots), fixed, np.array(weights, float)])


def _in_order(schedule: Schedule) -> list[Any]:
    """By time, where rounding must not put a job's step before the one that it follows."""
    rows: list[Any] = sorted([*schedule.legs, *schedule.operations], key=lambda row: row.step or 0)
    latest: dict[str | None, tuple[float, float]] = {}
    keys = []
    for row in rows:
        times = row.start, row.end
        latest[row.job] = times if row.job is None else max(times, latest.get(row.job, times))
        keys.append(latest[row.job])
    return [rows[index] for index in sorted(range(len(rows)), key=keys.__getitem__)]


def _chose_to_wait(leg: Leg, ready: float, service: Maintenance | None) -> bool:
    """Whether a leg leaves just as a maintenance ends, though it would have fitted before that."""
    if service is None:
        return False
    opened = round((leg.start - service.duration) / service.interval) * service.interval
    fitted = ready + leg.end - leg.start <= opened * (1 + 1e-13) if service.duration else ready < opened
    return opened > 0 and fitted and math.isclose(leg.start, opened + service.duration, rel_tol=1e-12)
