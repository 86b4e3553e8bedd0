"""A shop as a user of PyJobShop would state it."""

from collections import defaultdict
from itertools import permutations, product
from typing import Any

import pyjobshop

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.machine import cores
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.insertion import Inserter, Wish
from jaxopt_cells.models.shop.support import general_among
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
    if general_among(compile_shop(problem).primitives):
        return _for_the_makespan(GeneralData(problem), time_limit, seed)
    data = ShopData(problem)
    model, modes = _model(data)
    result = model.solve(time_limit=time_limit, display=False, num_workers=cores(), random_seed=seed)
    if not (tasks := result.best.tasks):
        return None
    order = sorted(data.in_order, key=lambda node: tasks[node].start)
    candidate = Timetable.of(data, (modes[tasks[node].mode] for node in order)).candidate()
    return candidate and candidate.decode()


def _for_the_makespan(data: GeneralData, time_limit: float, seed: int) -> Solution | None:
    """For single options that have needs, never wait or block, on resources that never close."""
    model = pyjobshop.Model()
    machines = {name: model.add_machine() for name in data.machine_units}
    pools = [model.add_renewable(size) for size in data.pool_sizes]
    tasks = {node: model.add_task(allow_idle=node in data.blocks) for node in data.steps}
    for node, task in tasks.items():
        [(time, needs)], [extra] = data.options[node], data.extras[node]
        held = [(pools[pool], amount) for pool, amount in extra.pools]
        held += [(machines[needs.machine], 0)] if needs.machine else []
        model.add_mode(task, [resource for resource, _ in held], time, [amount for _, amount in held])
        for before in data.before[node]:
            is_tied = before in data.blocks or data.max_lag.get(before) == 0
            (model.add_end_at_start if is_tied else model.add_end_before_start)(tasks[before], task)
    model.set_objective(weight_makespan=1)
    result = model.solve(time_limit=time_limit, display=False, num_workers=cores(), random_seed=seed)
    if not (found := result.best.tasks):
        return None
    inserter = Inserter(data)
    inserter.follow({node: Wish(task.start) for node, task in zip(tasks, found, strict=True)})
    return inserter.draft().solution()


def _model(data: ShopData) -> tuple[Any, list[Choice]]:
    """And what each of its modes stands for."""
    model, horizon = pyjobshop.Model(), 2 * max(first_timetable(data, None).finishes())
    has_dues = any(job.due is not None for job in data.jobs)
    jobs = [
        model.add_job(
            int(job.weight), job.release, job.deadline or horizon, job.due or (horizon if has_dues else None)
        )
        for job in data.jobs
    ]
    closes = any(not needs.calendar.always_open for own in data.options for _, needs in own)
    tasks = [
        model.add_task(
            jobs[data.job_of[node]], latest_end=horizon, allow_breaks=closes and data.pausable[node]
        )
        for node in range(data.nodes)
    ]
    for node, before in ((node, other) for node, own in enumerate(data.predecessors) for other in own):
        model.add_end_before_start(tasks[before], tasks[node], data.wait[before])

    resources, modes, queues = _resources(model, data, horizon), [], defaultdict(list)
    for node, options in enumerate(data.options):
        for number, (time, needs) in enumerate(options):
            choices: list[Any] = [resources[needs.units]] if time else [[(None, model.add_machine())]]
            choices += [resources[needs.crew]] if time and needs.worker else []
            for taken in product(*choices):
                demands = [int(isinstance(resource, pyjobshop.Renewable)) for _, resource in taken]
                model.add_mode(tasks[node], [resource for _, resource in taken], time, demands)
                modes.append(Choice(node, number, taken[0][0]))
                queues[needs.machine, id(taken[0][1])].append((node, taken[0][1]))
    for (name, _), queue in queues.items() if data.has_setups else ():
        for (first, machine), (second, _) in permutations(queue, 2):
            if time := data.setup(name, data.family[first], data.family[second]):
                model.add_setup_time(machine, tasks[first], tasks[second], time)
    model.set_objective(**{_WEIGHTS[term]: int(weight) for term, weight in data.weights.items()})
    return model, modes


def _resources(model: Any, data: ShopData, horizon: int) -> dict[range, list[tuple[int | None, Any]]]:
    """Like units are one renewable resource, unless changeovers tell them apart."""
    found: dict[range, list[tuple[int | None, Any]]] = {}
    named = [((name, None), units) for name, units in data.machine_units.items()]
    for pair, units in named + [((None, name), units) for name, units in data.worker_units.items()]:
        windows = data.resources.calendar(data.resources.hours(*pair)).windows(data.ticks.time(horizon))
        edges = [0, *(int(min(edge / data.ticks.length, horizon)) for window in windows for edge in window)]
        breaks = [(first, stop) for first, stop in zip(edges[::2], edges[1::2], strict=False) if first < stop]
        is_set_up = pair[0] and any(setup.machine in (None, pair[0]) for setup in data.problem.setups)
        if len(units) == 1 or is_set_up:
            found[units] = [(unit, model.add_machine(breaks)) for unit in units]
        else:
            found[units] = [(None, model.add_renewable(len(units), breaks))]
    return found
