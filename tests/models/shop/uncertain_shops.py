"""Shops with uncertain times, and a plan's value for given durations, hour by hour."""

import itertools
import math
import random

import jaxopt_cells as jc
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.timetable import Choice, Timetable
from tests.models.shop.shops import awkward_shop, changeover, opening_hours, value


def with_keys(problem, **keys):
    return jc.Shop(**dict(problem) | keys)


def made_fuzzy(problem, seed, criterion):
    """Each time becomes a skewed triangle or a trapezoid with the same mean."""
    draw, fields = random.Random(seed), problem.to_dict()
    steps = (step for job in fields["jobs"] for step in job["operations"])
    for way in (way for step in steps for way in step.get("options", [step])):
        for key in (key for key in ("time", "time_each") if key in way):
            forms = [("triangular", (0.25, 0.75, 2.25)), ("trapezoidal", (0, 0.5, 1, 2.5))]
            form, factors = draw.choice(forms)
            way[key] = {form: [way[key] * factor for factor in factors]}
    return jc.Shop(**{key: fields[key] for key in list(fields)[2:]}, criterion=criterion)


def planned_shops(seeds, operations, features=None):
    """Awkward shops that have a valid plan, each with one."""
    for seed in seeds:
        problem = awkward_shop(seed, operations, features)
        if solution := jc.solve(problem, iterations=0).solution:
            yield seed, problem, solution


def at_confidence(confidence):
    def end(time):
        if isinstance(time, int | float):
            return time
        low, high = time.cut(2 * min(confidence, 1 - confidence))
        return float(high if confidence > 0.5 else low)

    return lambda job, step, way: end(way.time) + end(way.time_each) * job.quantity


def replayed(problem, solution, duration):
    """The objective and each job's finish, if `duration(job, step, way)` gives the times."""
    is_open, jobs = opening_hours(problem), {job.name: job for job in problem.jobs}
    calendars = {resource.name: resource.calendar for resource in (*problem.machines, *problem.workers)}
    units, done, setups = {}, {}, 0

    def work(names, time, hours, pausable=True):
        shifts = {calendars.get(name) for name in names} - {None}
        longest = {(): math.inf, ("day",): 6, ("night",): 21, ("day", "night"): 2}[tuple(sorted(shifts))]
        left = hours
        while left > 1e-9:
            step = min(math.floor(time + 1e-9) + 1 - time, left)
            if all(is_open(name, math.floor(time + 1e-9)) for name in names):
                left, time = left - step, time + step
            else:
                left, time = left if pausable or hours > longest else hours, math.floor(time + 1e-9) + 1
        return time

    pending = sorted(solution["operations"], key=lambda row: (row["start"], row["end"]))
    while pending:
        for row in pending:
            job, step = jobs[row["job"]], row["step"]
            operation = job.operations[step - 1]
            before = [(job.name, other) for other in job.predecessors(step)]
            before += [(name, s + 1) for name in job.after for s in range(len(jobs[name].operations))]
            if all(key in done for key in before):
                break
        pending.remove(row)
        way = next(w for w in operation.ways if (w.machine, w.worker) == (row["machine"], row["worker"]))
        begin = max(
            [0, job.release, (operation.fixed and operation.fixed.start) or 0, *map(done.get, before)]
        )
        holds, family = row["end"] > row["start"], operation.family or job.family
        unit, crew = (way.machine, row["unit"]), (way.worker, row["worker_unit"])
        if holds:
            free, last = units.get(unit, (0, next(m.family for m in problem.machines if m.name == unit[0])))
            setups += (setup := changeover(problem, way.machine, last, family))
            begin = max(begin, work([way.machine], free, setup), units.get(crew, (0,))[0])
        hours = duration(job, step, way) / next(
            m.efficiency for m in problem.machines if m.name == way.machine
        )
        end = work([way.machine, way.worker], begin, hours, operation.pausable)
        units |= ({unit: (end, family)} | ({crew: (end,)} if way.worker else {})) if holds else {}
        done[job.name, step] = round(work([operation.wait_calendar], end, operation.wait), 9)
    finish = {name: max(end for (own, _), end in done.items() if own == name) for name in jobs}
    return value(problem, finish, setups), finish


def all_plans(problem):
    """Every valid choice of options and orders, for a shop whose resources have one unit each."""
    data, seen = ShopData(problem), {}
    ways = list(itertools.product(*(range(len(own)) for own in data.options)))

    def orders(placed):
        if len(placed) == data.nodes:
            yield placed
        for node in range(data.nodes):
            if node not in placed and all(other in placed for other in data.predecessors[node]):
                yield from orders([*placed, node])

    for order, options in itertools.product(orders([]), ways):
        table = Timetable.of(data, (Choice(node, options[node]) for node in order))
        if not table.rank()[0]:
            seen[tuple(table.slots)] = table.solution()
    return list(seen.values())
