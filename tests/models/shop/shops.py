"""Small shops that mix all features, and their optimum by brute force, hour by hour."""

import datetime
import functools
import itertools
import random
from typing import NamedTuple

import jaxopt_cells as jc

START = datetime.datetime(2027, 1, 8, 5)  # a Friday
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
TERMS = ["makespan", "tardiness", "late_jobs", "max_tardiness", "flow_time", "setup"]
FEATURES = "shifts closed counts workers options setups waits branches after limits fixed zero".split()  # noqa: SIM905
RARER = ["efficiency", "suppliers"]


def awkward_fields(seed, operations=4, features=None):
    draw = random.Random(seed)
    on = set(features if features is not None else [name for name in FEATURES if draw.random() < 0.5])
    if features is None:
        on |= {name for name in RARER if random.Random(f"{seed} {name}").random() < 0.3}

    def maybe(feature, value, otherwise=None, probability=0.5):
        return value if feature in on and draw.random() < probability else otherwise

    def resource(name):
        first = draw.randint(0, 8)
        return {
            "name": name,
            "count": maybe("counts", 2, 1),
            "calendar": maybe("shifts", draw.choice(["day", "night"]), probability=0.7),
            "closed": maybe("closed", [[first, first + draw.randint(1, 4)]], []),
        }

    def way(machine):
        time = maybe("zero", 0, draw.randint(1, 4), 0.2)
        return {
            "machine": machine,
            "worker": maybe("workers", "W"),
            "time": time,
            "time_each": draw.randint(0, 1),
        }

    def operation(step):
        machines = draw.sample("AB", maybe("options", 2, 1))
        pins = [
            {"start": draw.randint(0, 12)},
            {"unit": 1},
            {"machine": machines[0], "start": draw.randint(3, 9)},
        ]
        return {
            "options": [way(machine) for machine in machines],
            "wait": maybe("waits", draw.randint(1, 3), 0),
            "family": draw.choice([None, None, "x", "y"]),
            "pausable": draw.random() < 0.7,
            "after": maybe("branches", draw.sample(range(1, step), draw.randint(0, step - 1))),
            "fixed": maybe("fixed", draw.choice(pins), probability=0.3),
        }

    jobs = []
    while operations:
        operations -= (steps := draw.randint(1, min(operations, 3)))
        jobs.append(
            {
                "name": f"J{len(jobs)}",
                "quantity": draw.randint(1, 2),
                "family": draw.choice([None, "x", "y", "z"]),
                "weight": draw.choice([1, 2, 0.5]),
                "release": maybe("waits", draw.randint(-2, 5), 0),
                "due": draw.choice([None, *range(-2, 14, 3)]),
                "deadline": maybe("limits", draw.randint(6, 30), probability=0.4),
                "after": maybe("after", [draw.choice(jobs)["name"]], []) if jobs else [],
                "operations": [operation(step) for step in range(1, steps + 1)],
            }
        )
    draw.shuffle(jobs)
    setups = [
        {"machine": draw.choice([None, "A"]), "from": draw.choice([None, "*", "*", "x", "y", "z"])}
        | {"to": draw.choice("xyz"), "time": draw.randint(0, 4)}
        for _ in range(7 * ("setups" in on))
    ]
    machines = {name: {} for name in "AB"}
    other = random.Random(f"{seed} rules")
    for name in machines if "efficiency" in on else ():
        machines[name]["efficiency"] = other.choice([0.5, 0.5, 1])
    for step in (step for job in jobs for step in job["operations"] if "suppliers" in on):
        if other.random() < 0.5:
            step |= {"wait": other.randint(0, 7), "wait_calendar": other.choice(["day", "night"])}
    return {
        "objective": {term: draw.choice([1, 1, 3, 0.25]) for term in draw.sample(TERMS, draw.randint(1, 2))},
        "clock": {"start": START.isoformat(), "unit": "hour"},
        "calendars": [
            {
                "name": "day",
                "weekly": [{"days": DAYS[:6], "from": "07:00", "to": "13:00"}],
                "closed": ["2027-01-11"],
            },
            {"name": "night", "weekly": [{"days": DAYS, "from": "11:00", "to": "08:00"}]},
        ],
        "machines": [resource(name) | {"family": draw.choice([None, "x"])} | machines[name] for name in "AB"],
        "workers": [resource("W")],
        "setups": setups,
        "jobs": jobs,
    }


def awkward_shop(seed, operations=4, features=None):
    """The first from this seed that is not refused."""
    for attempt in itertools.count():
        try:
            return jc.Shop(**awkward_fields(f"{seed} {attempt}", operations, features))
        except jc.InputError:
            continue


class _Supplier(NamedTuple):
    calendar: str
    closed: tuple = ()


def hours_of(problem, job, way):
    efficiency = next(machine.efficiency for machine in problem.machines if machine.name == way.machine)
    return round((way.time + way.time_each * job.quantity) / efficiency)


def opening_hours(problem):
    """A function that says whether a resource is open in the hour that begins at some time."""

    @functools.cache
    def is_open(resource, hour):
        if resource is None:
            return True
        if any(first <= hour < stop for first, stop in resource.closed):
            return False
        now = START + datetime.timedelta(hours=hour)
        if resource.calendar == "day":
            return now.weekday() < 6 and 7 <= now.hour < 13 and now.date() != datetime.date(2027, 1, 11)
        return resource.calendar is None or not 8 <= now.hour < 11

    named = {resource.name: resource for resource in (*problem.machines, *problem.workers)}
    named |= {own.name: _Supplier(own.name) for own in problem.calendars}
    return lambda name, hour: is_open(named.get(name), hour)


def changeover(problem, machine, before, after):
    for where, star in itertools.product((machine, None), (False, True)):
        for setup in problem.setups:
            matches = (setup.from_ == "*" and before != after) if star else setup.from_ == before
            if setup.machine == where and setup.to == after and matches:
                return setup.time
    return 0


def value(problem, finish, setups):
    late = [(job.weight, finish[job.name] - job.due) for job in problem.jobs if job.due is not None]
    late = [(weight, hours) for weight, hours in late if hours > 0]
    terms = {
        "makespan": max(finish.values()),
        "tardiness": sum(weight * hours for weight, hours in late),
        "late_jobs": sum(weight for weight, _ in late),
        "max_tardiness": max([0] + [hours for _, hours in late]),
        "flow_time": sum(job.weight * (finish[job.name] - max(job.release, 0)) for job in problem.jobs),
        "setup": setups,
    }
    return sum(weight * terms[term] for term, weight in problem.objective.items())


def brute_force(problem, begun=(), now=0):
    """The least objective over every order, option and unit, or None if no plan is valid.

    The rows in `begun` stay as they are, and nothing else starts before `now`.
    """
    is_open, jobs = opening_hours(problem), {job.name: job for job in problem.jobs}
    counts = {resource.name: resource.count for resource in (*problem.machines, *problem.workers)}
    steps = [(job, step) for job in problem.jobs for step in range(1, len(job.operations) + 1)]

    def work(names, time, hours, pausable=True):
        """When it ends. An unpausable one begins anew after each closed hour."""
        left = hours
        while left:
            if time > 1500:
                return None
            left = left - 1 if all(is_open(name, time) for name in names) else left if pausable else hours
            time += 1
        return time

    def passed_on(operation, end):
        return (
            work([operation.wait_calendar], end, operation.wait)
            if operation.wait_calendar
            else end + operation.wait
        )

    def go(done, units, setups):
        if len(done) == len(steps):
            finish = {
                name: max(done[name, s + 1] for s in range(len(job.operations))) for name, job in jobs.items()
            }
            if all(job.deadline is None or finish[name] <= job.deadline for name, job in jobs.items()):
                yield value(problem, finish, setups)
        for job, step in steps:
            operation = job.operations[step - 1]
            own = operation.after if operation.after is not None else [step - 1] * (step > 1)
            before = [(job.name, s) for s in own]
            before += [(name, s + 1) for name in job.after for s in range(len(jobs[name].operations))]
            if (job.name, step) not in done and all(key in done for key in before):
                ready = max([now, job.release, *(done[key] for key in before)])
                for end, held, setup in placements(job, operation, ready, units):
                    yield from go(
                        done | {(job.name, step): passed_on(operation, end)}, units | held, setups + setup
                    )

    def placements(job, operation, ready, units):
        fixed, family = dict(operation.fixed or ()), operation.family or job.family
        for way in operation.ways:
            hours = hours_of(problem, job, way)
            for unit, crew in itertools.product(range(counts[way.machine]), range(counts.get(way.worker, 1))):
                if fixed.get("machine") not in (None, way.machine) or fixed.get("unit") not in (
                    None,
                    unit + 1,
                ):
                    continue
                first_family = next(m.family for m in problem.machines if m.name == way.machine)
                free, last = units.get((way.machine, unit), (0, first_family))
                setup = changeover(problem, way.machine, last, family) if hours else 0
                begin = max(
                    ready, work([way.machine], max(free, now), setup), units.get((way.worker, crew), (0,))[0]
                )
                begin = begin if hours else ready
                if (start := fixed.get("start")) is not None and start < begin:
                    continue
                begin = begin if start is None else start
                end = work([way.machine, way.worker], begin, hours, operation.pausable)
                if end is None or (start is not None and not operation.pausable and end != start + hours):
                    continue
                held = {(way.machine, unit): (end, family)} | (
                    {(way.worker, crew): (end,)} if way.worker else {}
                )
                yield end, held if hours else {}, setup

    done, units, setups = {}, {}, 0
    for row in sorted(begun, key=lambda row: row["start"]):
        job, unit = jobs[row["job"]], (row["machine"], row["unit"] - 1)
        operation = job.operations[row["step"] - 1]
        done[job.name, row["step"]] = passed_on(operation, row["end"])
        if row["end"] > row["start"]:
            last = units.get(unit, (0, next(m.family for m in problem.machines if m.name == unit[0])))[1]
            setups += changeover(problem, unit[0], last, family := operation.family or job.family)
            units[unit] = row["end"], family
            units |= {(row["worker"], row["worker_unit"] - 1): (row["end"],)} if row["worker"] else {}
    return min(go(done, units, setups), default=None)
