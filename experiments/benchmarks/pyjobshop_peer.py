"""A shop as a user of PyJobShop would state it."""

from collections import defaultdict
from itertools import permutations, product
from typing import Any

import pyjobshop

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.machine import cores
from jaxopt_cells.models.shop.construct import first_timetable
from jaxopt_cells.models.shop.numbered import Works
from jaxopt_cells.models.shop.timetable import Choice, Timetable

_WEIGHTS = {
    "makespan": "weight_makespan",
    "tardiness": "weight_total_tardiness",
    "late_jobs": "weight_tardy_jobs",
    "max_tardiness": "weight_max_tardiness",
    "flow_time": "weight_total_flow_time",
    "setup": "weight_total_setup_time",
}


def solve(problem: Any, time_limit: float, seed: int) -> Solution | None:
    """Building the model is not counted. Weights must be whole, and nothing may be fixed.

    PyJobShop has no changeover before a machine's first task, and lets one run in closed time. So its
    decisions are timed again by our rules, each operation as early as it can be.
    """
    works = Works(problem)
    model, modes = _model(works)
    result = model.solve(time_limit=time_limit, display=False, num_workers=cores(), random_seed=seed)
    if not (tasks := result.best.tasks):
        return None
    order = sorted(works.in_order, key=lambda node: tasks[node].start)
    candidate = Timetable.of(works, (modes[tasks[node].mode] for node in order)).candidate()
    return candidate and candidate.decode()


def _model(works: Works) -> tuple[Any, list[Choice]]:
    """And what each of its modes stands for."""
    model, horizon = pyjobshop.Model(), 2 * max(first_timetable(works, None).finishes())
    has_dues = any(job.due is not None for job in works.jobs)
    jobs = [
        model.add_job(
            int(job.weight), job.release, job.deadline or horizon, job.due or (horizon if has_dues else None)
        )
        for job in works.jobs
    ]
    closes = any(not station.calendar.always_open for own in works.options for _, station in own)
    tasks = [
        model.add_task(
            jobs[works.job_of[node]], latest_end=horizon, allow_breaks=closes and works.pausable[node]
        )
        for node in range(works.nodes)
    ]
    for node, before in ((node, other) for node, own in enumerate(works.predecessors) for other in own):
        model.add_end_before_start(tasks[before], tasks[node], works.wait[before])

    resources, modes, queues = _resources(model, works, horizon), [], defaultdict(list)
    for node, options in enumerate(works.options):
        for number, (time, station) in enumerate(options):
            needs: list[Any] = [resources[station.units]] if time else [[(None, model.add_machine())]]
            needs += [resources[station.crew]] if time and station.worker else []
            for taken in product(*needs):
                demands = [int(isinstance(resource, pyjobshop.Renewable)) for _, resource in taken]
                model.add_mode(tasks[node], [resource for _, resource in taken], time, demands)
                modes.append(Choice(node, number, taken[0][0]))
                queues[station.machine, id(taken[0][1])].append((node, taken[0][1]))
    for (name, _), queue in queues.items() if works.has_setups else ():
        for (first, machine), (second, _) in permutations(queue, 2):
            if time := works.setup(name, works.family[first], works.family[second]):
                model.add_setup_time(machine, tasks[first], tasks[second], time)
    model.set_objective(**{_WEIGHTS[term]: int(weight) for term, weight in works.weights.items()})
    return model, modes


def _resources(model: Any, works: Works, horizon: int) -> dict[range, list[tuple[int | None, Any]]]:
    """Like units are one renewable resource, unless changeovers tell them apart."""
    found: dict[range, list[tuple[int | None, Any]]] = {}
    named = [((name, None), units) for name, units in works.machine_units.items()]
    for pair, units in named + [((None, name), units) for name, units in works.worker_units.items()]:
        windows = works.resources.calendar(*pair).windows(works.ticks.time(horizon))
        edges = [0, *(int(min(edge / works.ticks.length, horizon)) for window in windows for edge in window)]
        breaks = [(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=False) if first < stop]
        is_set_up = pair[0] and any(setup.machine in (None, pair[0]) for setup in works.problem.setups)
        if len(units) == 1 or is_set_up:
            found[units] = [(unit, model.add_machine(breaks)) for unit in units]
        else:
            found[units] = [(None, model.add_renewable(len(units), breaks))]
    return found
