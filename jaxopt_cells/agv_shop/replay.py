"""A schedule under random times and failures: machines, vehicles, paths and orders are kept."""

import math
from typing import Any

import numpy as np

from jaxopt_cells.agv_shop.check import Leg, Schedule, audit, paths_between
from jaxopt_cells.agv_shop.problem import AgvShop, Maintenance
from jaxopt_cells.monte_carlo.precedences import Precedences
from jaxopt_cells.monte_carlo.request import Estimate, Request
from jaxopt_cells.monte_carlo.sampling import chunks
from jaxopt_cells.monte_carlo.tally import Tally
from jaxopt_cells.schema import Solution
from jaxopt_kernels.agv_shop import replay as kernel

_NEVER = 1e200


def replay(problem: AgvShop, solution: Solution, request: Request) -> tuple[str, Estimate]:
    schedule, tally = tables(problem, solution, request), Tally(request.deadline)
    sound, sound_in_time, failures = 0, 0, np.zeros(len(schedule.steps.free))
    for values, (unharmed, failed) in chunks(kernel.objectives, schedule, 6 * len(failures), request):
        tally.add(values)
        sound += int(unharmed.sum())
        sound_in_time += int((unharmed & tally.in_time(values)).sum())
        failures += failed.sum(1)
    details: dict[str, Any] = {}
    if problem.vehicles:
        details["share_without_failure"] = sound / tally.count
        if request.deadline is not None:
            details["share_in_time_without_failure"] = sound_in_time / tally.count
        shares = 1 - failures[1:] / tally.count
        details["jobs"] = [
            {"job": j.name, "reliability": s} for j, s in zip(problem.jobs, shares.tolist(), strict=False)
        ]
    return problem.objective, tally.estimate()._replace(details=details)


def tables(problem: AgvShop, solution: Solution, request: Request) -> kernel.Schedule:
    """The jobs have the slots from 1, in the problem's order."""
    steps, paths = Precedences(), paths_between(problem)
    vehicles = {vehicle.name: vehicle for vehicle in problem.vehicles}
    ends: dict[Any, float] = {("job", job.name): job.release for job in problem.jobs}
    for slot, release in ends.items():
        steps.release(slot, release)
    not_before, hazards = [], []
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
        steps.add(job, carrier, time)
        ends[job] = ends[carrier] = row.end
        not_before.append(floor)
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
    cost, alpha = audit(problem, solution).cost, problem.alpha
    weights = [1, 0, 0] if problem.objective == "makespan" else [0, alpha, (1 - alpha) / len(problem.jobs)]
    fixed = np.float64(cost["trips"] + cost["paths"])
    by_step = steps.steps(request), steps.by_step(not_before), steps.by_step(hazards)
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
