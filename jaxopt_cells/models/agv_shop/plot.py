"""The Gantt chart of a shop: machines by station, then vehicles with their empty runs and maintenance."""

from matplotlib.figure import Figure

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.agv_shop.agenda import MOST_MAINTENANCES
from jaxopt_cells.models.agv_shop.check import Leg, Schedule, audit
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.scheduling.time_rules import step_names
from jaxopt_cells.views.agenda import in_natural_order, titled
from jaxopt_cells.views.gantt import Bar, gantt


def plot(problem: AgvShop, solution: Solution, title: str, bound: Number | None) -> Figure:
    """Only the maintenance that is paid for is drawn."""
    schedule, windows = Schedule.model_validate(solution), audit(problem, solution).maintenances
    stations = [station for station in problem.stations if station.machines]
    groups = [list(station.machines) for station in stations] or [in_natural_order(problem.machines)]
    lane = {name: i for i, name in enumerate(name for group in groups for name in group)}
    track = {vehicle.name: i for i, vehicle in enumerate(problem.vehicles, len(lane))}
    job = {job.name: i for i, job in enumerate(problem.jobs)}
    bars = [
        Bar(
            lane[row.machine],
            row.start,
            row.end,
            job[row.job],
            row.job,
            f"{titled('job', row.job)}, step {step}",
        )
        for row, step in zip(schedule.operations, step_names(solution), strict=True)
    ]
    bars += [
        Bar(track[r.vehicle], r.start, r.end, job.get(r.job or "", -1), r.job or "", _about(r))
        for r in schedule.legs
    ]
    for vehicle in problem.vehicles:
        if service := vehicle.maintenance:
            starts = (
                k * service.interval for k in range(1, min(windows[vehicle.name], MOST_MAINTENANCES) + 1)
            )
            bars += [
                Bar(track[vehicle.name], start, start + service.duration, -2, "", "maintenance")
                for start in starts
            ]
    sections = [[titled("machine", name) for name in group] for group in groups]
    return gantt(
        [*sections, [titled("vehicle", name) for name in track]],
        [titled("job", name) for name in job],
        bars,
        title,
        bound if problem.objective == "makespan" else None,
        overheads=["empty run", "maintenance"][: 2 if any(windows.values()) else bool(track)],
        headings=[titled("station", s.name) for s in stations] + ["vehicles"] * bool(track)
        if stations
        else [],
    )


def _about(leg: Leg) -> str:
    load = "empty run" if leg.job is None else titled("job", leg.job)
    return f"{load}, from {leg.from_} to {leg.to} by path {leg.path}"
