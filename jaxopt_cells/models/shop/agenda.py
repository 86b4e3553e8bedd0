"""A plan as the floor sees it."""

import datetime
import functools
from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.scheduling.agenda_parts import lanes_of
from jaxopt_cells.models.shop.agenda_rules import MOST_LANES, attendances, note_of, shared_and_blocked, way_of
from jaxopt_cells.models.shop.calendars import Calendar
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import SECONDS, instant
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.hours import NEVER, Hours, without
from jaxopt_cells.models.shop.lots import JobInLots
from jaxopt_cells.models.shop.outlook import FOR_MEAN_TIMES
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.solution import objective_name
from jaxopt_cells.views.agenda import (
    Agenda,
    Clock,
    Gain,
    Job,
    Lane,
    Prospect,
    Resource,
    Task,
    Was,
    in_natural_order,
)

_NO_MACHINE = "no machine"


def agenda(problem: Shop, solution: Solution) -> Agenda:
    resources = list(_resources(problem, solution["terms"]["makespan"]))
    reported = {row["machine"] for row in solution["operations"] if row.get("progress") and row["machine"]}
    resources += (Resource("machine", name) for name in sorted(reported - {own.name for own in resources}))
    lanes = _Lanes(resources)
    has_quantities, clock = any(job.quantity != 1 for job in problem.jobs), problem.clock
    for_mean_times = solution.get(FOR_MEAN_TIMES, {}).get("jobs") or [{}] * len(problem.jobs)
    jobs = [
        Job(
            job.name,
            row["finish"],
            release=plain(max(instant(clock, job.release), 0)),
            due=None if job.due is None else plain(instant(clock, job.due, ends=True)),
            late=row["late"],
            quantity=job.quantity if has_quantities else None,
            prospect=_prospect(row),
            for_mean_times=_prospect(other),
        )
        for job, row, other in zip(problem.jobs, solution["jobs"], for_mean_times, strict=True)
    ]
    tasks = _operations(problem, solution, lanes)
    tasks += shared_and_blocked(problem, solution, tasks)
    tasks += attendances(problem, solution, resources, tasks)
    if lanes.without_a_machine:
        resources.append(Resource("machine", _NO_MACHINE, len(lanes.without_a_machine)))
    for row in solution["changeovers"]:
        note = f"to {row['to']}" + (f", by {row['worker']}" if "worker" in row else "")
        times = row["start"], row["end"], row["time"]
        tasks.append(Task("changeover", lanes.machine(row), *times, note=note, is_decided=False))
    dated = (
        Clock(datetime.datetime.fromisoformat(clock.start), clock.unit, SECONDS[clock.unit])
        if clock
        else None
    )
    replanned, gain = solution.get("replanned", {}), _gain(problem, solution)
    return Agenda(resources, jobs, tasks, dated, replanned, gain, promise=solution.get("promise", {}))


def _gain(problem: Shop, solution: Solution) -> Gain | None:
    other = solution.get(FOR_MEAN_TIMES)
    return other and Gain(objective_name(problem), solution["objective"], other["objective"])


def _prospect(row: dict[str, Any]) -> Prospect | None:
    return (
        Prospect(row["on_time"], row["finish_low"], row["finish_high"], row.get("within_deadline"))
        if "on_time" in row
        else None
    )


def _resources(problem: Shop, end: Number) -> Iterator[Resource]:
    resources = compile_resources(problem)
    closed = functools.cache(lambda hours: _closed(Calendar(hours), end))
    kinds = ("machine", resources.machines, problem.machines), ("worker", resources.workers, problem.workers)
    tools = {name: own for name, own in resources.tools.items() if own.count <= MOST_LANES}
    for kind, named, listed in (*kinds, ("tool", tools, problem.tools)):
        for name in list(named) if listed else in_natural_order(list(named)):
            units = [
                Resource(kind, name, named[name].count, closed(hours), down=_down(hours, end))
                for hours in named[name].unit_hours or [named[name].hours]
            ]
            yield units[0]._replace(by_unit=tuple(units) if named[name].unit_hours else ())


def _down(hours: Hours, end: Number) -> tuple[tuple[Number, Number], ...]:
    return tuple(
        (plain(first), plain(stop)) for first, stop in without(hours.closed, hours.opened) if first < end
    )


def _closed(calendar: Calendar, end: Number) -> tuple[tuple[Number, Number], ...]:
    edges = [0, *(edge for window in calendar.windows(exact(end)) for edge in window)]
    gaps = ((a, b if b < NEVER else exact(end)) for a, b in zip(edges[::2], edges[1::2], strict=False))
    return tuple((plain(a), plain(b)) for a, b in gaps if a < b)


class _Lanes:
    def __init__(self, resources: list[Resource]) -> None:
        self._machines, self._workers = lanes_of(resources, "machine"), lanes_of(resources, "worker")
        self._last = len(resources)
        self.without_a_machine: list[Number] = []
        """When each lane for such work is free."""

    def machine(self, row: dict[str, Any]) -> Lane:
        """Work without one must come in order of start."""
        if row["machine"] is None:
            free = self.without_a_machine
            place = next((place for place, time in enumerate(free) if time <= row["start"]), len(free))
            free[place : place + 1] = [row["end"]]
            return Lane(self._last, place + 1)
        return Lane(self._machines[row["machine"]].resource, row["unit"])

    def worker(self, row: dict[str, Any]) -> Lane | None:
        return row["worker"] and Lane(self._workers[row["worker"]].resource, row["worker_unit"])


def _operations(problem: Shop, solution: Solution, lanes: _Lanes) -> list[Task]:
    """A completed solution lists them job by job."""
    moved = {(row["job"], row["step"]): row for row in solution.get("replanned", {}).get("moved", ())}
    prolonged = {(row["job"], row["step"]): row for row in solution.get("replanned", {}).get("prolonged", ())}
    rows, last_of = iter(solution["operations"]), {}
    tasks: list[Task] = []
    resources = compile_resources(problem)
    waits, by_start = Waits(problem), sorted(solution["operations"], key=lambda row: row["start"])
    lane_of = {id(row): lanes.machine(row) for row in by_start}
    for number, job in enumerate(problem.jobs):
        first = len(tasks)
        for step, (operation, row) in enumerate(zip(job.operations, rows, strict=False), 1):
            lot, own = divmod(step - 1, job.steps_a_lot) if isinstance(job, JobInLots) else (None, step - 1)
            times = row["start"], row["end"], row.get("planned_time")
            if times[2] is None:  # a result of release 0.1
                times = *times[:2], plain(resources.duration(way_of(row, operation), job.quantity))
            task = Task(
                "operation", lane_of[id(row)], *times, number, own + 1, row["name"], lanes.worker(row)
            )
            task.after = [first + other - 1 for other in job.predecessors(step)]
            task.wait, task.extra = waits.elapsed(operation, row["end"]), row.get("extra")
            task.note = note_of(row, operation, lot)
            task.was = (earlier := moved.get((job.name, step))) and _was(earlier, row)
            if earlier := prolonged.get((job.name, step)):
                task.was = Was(row["start"], "", earlier["was_end"])
            task.release = (
                0 if operation.release is None else plain(instant(problem.clock, operation.release))
            )
            task.pin, task.is_reported = row.get("pin"), "progress" in row
            task.is_fixed = task.pin in ("yes", "start") or bool(
                operation.fixed and operation.fixed.start is not None
            )
            tasks.append(task)
        last_of[job.name] = max(range(first, len(tasks)), key=lambda i: tasks[i].end + tasks[i].wait)
    begun = {task.job for task in tasks if task.is_reported}
    for task in (task for task in tasks if task.job not in begun):
        task.after = task.after or [last_of[name] for name in problem.jobs[task.job].after]
    return tasks


def _was(earlier: dict[str, Any], row: dict[str, Any]) -> Was:
    """It names only the resources that were others."""
    places = []
    for kind, unit in (("machine", "unit"), ("worker", "worker_unit")):
        name, number = earlier[f"was_{kind}"], earlier[f"was_{unit}"]
        if name is not None and (name, number) != (row[kind], row[unit]):
            places.append(name + (f" #{number}" if name == row[kind] or number != 1 else ""))
    return Was(earlier["was_start"], ", ".join(places))
