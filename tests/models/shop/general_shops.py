"""Tiny shops that mix the general rules, and all their valid plans by brute force, hour by hour."""

import itertools
import math
import random
from collections import Counter
from typing import NamedTuple

import jaxopt_cells as jc
from tests.models.shop.shops import DAYS

RULES = (  # noqa: SIM905
    "shifts overtime valid units release max_wait blocks transfer lots needs setup_worker setups setter "
    "forbidden batch earliness cost workers waits fixed after"
).split()


def general_fields(seed, operations, horizon=None):
    """The clock begins at midnight on a Monday. The shift "day" is from 01:00 to 05:00 and 07:00 to 22:00."""
    draw = random.Random(seed)
    on = {rule for rule in RULES if draw.random() < 0.35}

    def maybe(rule, value, otherwise=None, probability=0.6):
        return value if rule in on and draw.random() < probability else otherwise

    def window():
        first = draw.randint(0, 7)
        return [[first, first + draw.randint(1, 2)]]

    def resource(name, may_differ=True):
        units = [
            {"closed": window()},
            {"calendar": maybe("shifts", "day"), "open": maybe("overtime", window(), [])},
        ]
        hours = {"calendar": maybe("shifts", "day"), "open": maybe("overtime", window(), [])}
        return {"name": name, **hours} | maybe(
            "units" * may_differ, {"units": units}, {"count": draw.choice([1, 1, 2])}
        )

    def way(machine):
        needs = maybe("needs", {draw.choice(["jig", "S"]): draw.choice([1, 1, 2])})
        return {
            "machine": None if needs and draw.random() < 0.2 else machine,
            "worker": maybe("workers", draw.choice("WS")),
            "time": draw.choice([0, 1, 1, 2]),
            "time_each": draw.choice([0, 1, 1] if "transfer" in on else [0, 0, 1]),
            "needs": needs,
            "setup_worker": maybe("setup_worker", "S"),
            "cost": maybe("cost", draw.randint(1, 3), 0),
        }

    def operation(step):
        return {
            "options": [way(machine) for machine in draw.sample("AB", draw.choice([1, 1, 2]))],
            "family": draw.choice("xxy"),
            "pausable": draw.random() < 0.8,
            "wait": maybe("waits", 1, 0),
            "wait_calendar": maybe("waits", "day", probability=0.3),
            "release": maybe("release", draw.randint(1, 5)),
            "max_wait": maybe("max_wait", draw.choice([0, 0, 1])),
            "blocks": maybe("blocks", True, False),
            "transfer": maybe("transfer", 1),
            "after": [draw.randint(1, step - 1)] if step > 2 else None,
            "fixed": maybe(
                "fixed", draw.choice([{"start": draw.randint(1, 6)}, {"unit": 1}]), probability=0.25
            ),
        }

    jobs = []
    while operations:
        steps = draw.randint(1, min(operations, 3))
        lots = maybe("lots", 2, 1) if 2 * steps <= operations else 1
        operations -= steps * lots
        jobs.append(
            {
                "name": f"J{len(jobs)}",
                "quantity": draw.randint(lots, 3),
                "lots": lots,
                "size": draw.choice([1, 1, 2]),
                "weight": draw.choice([1, 2]),
                "due": draw.randint(2, 10),
                "deadline": horizon,
                "after": maybe("after", [jobs[-1]["name"]], []) if jobs else [],
                "operations": [operation(step) for step in range(1, steps + 1)],
            }
        )
    pairs = [(None, "x"), ("x", "y"), ("y", "x")] if on & {"setups", "setter", "forbidden"} else []
    early = {
        "days": DAYS,
        "from": "01:00",
        "to": "05:00",
        "valid": maybe("valid", draw.choice([["2027-01-05", None], [None, "2027-01-04"]])),
    }
    terms = [draw.choice(["makespan", "tardiness", "flow_time", "setup"]), *(on & {"earliness", "cost"})]
    return {
        "objective": dict.fromkeys(sorted(terms), 1),
        "clock": {"start": "2027-01-04T00:00", "unit": "hour"},
        "calendars": [{"name": "day", "weekly": [early, {"days": DAYS, "from": "07:00", "to": "22:00"}]}],
        "machines": [
            resource("A") | {"batch": maybe("batch", draw.choice([2, 3]), probability=1)},
            resource("B"),
        ],
        "workers": [resource("W"), resource("S", False)],
        "tools": [resource("jig", False)],
        "setups": [
            {
                "from": a,
                "to": b,
                "time": draw.randint(1, 2),
                "worker": maybe("setter", "S"),
                "forbidden": maybe("forbidden", True, False, 0.3),
            }
            for a, b in pairs
        ],
        "jobs": jobs,
    }


def general_shop(seed, operations=3, horizon=None):
    """The first from this seed that is not refused."""
    for attempt in itertools.count():
        try:
            return jc.Shop(**general_fields(f"{seed} {attempt}", operations, horizon))
        except jc.InputError:
            continue


class Step(NamedTuple):
    job: object
    number: int
    lot: int
    pieces: int

    @property
    def operation(self):
        return self.job.operations[self.number - 1]


class Booking(NamedTuple):
    option: int
    way: object
    unit: int
    crew: int
    start: int
    end: int
    worked: tuple
    """The hours in which it works."""
    time: int


class BruteForce:
    """For a shop whose jobs all have the `horizon` as their deadline, within the first day."""

    def __init__(self, problem, horizon):
        self.problem, self.horizon = problem, horizon
        self.named = {own.name: own for own in (*problem.machines, *problem.workers, *problem.tools)}
        self.steps = [
            Step(job, number, lot, job.quantity // job.lots + (lot <= job.quantity % job.lots))
            for job in problem.jobs
            for lot in range(1, job.lots + 1)
            for number in range(1, len(job.operations) + 1)
        ]
        self.before = [
            [
                i
                for i, own in enumerate(self.steps)
                if own.job is step.job
                and own.lot == step.lot
                and own.number in step.job.predecessors(step.number)
            ]
            for step in self.steps
        ]
        self.bookings = [list(self._bookings_of(step)) for step in self.steps]

    def count(self, name):
        return 1 if name is None else len(self.named[name].units) or self.named[name].count

    def in_shift(self, hour):
        has_begun = (self.problem.calendars[0].weekly[0].valid or [None])[0] is None
        return 7 <= hour < 22 or (1 <= hour < 5 and has_begun)

    def is_open(self, name, unit, hour):
        if name is None:
            return True
        owners = [self.named[name], *self.named[name].units[unit - 1 : unit]]
        if any(a <= hour < b for own in owners for a, b in own.closed):
            return False
        is_extra = any(a <= hour < b for own in owners for a, b in own.open)
        return is_extra or not any(own.calendar for own in owners) or self.in_shift(hour)

    def time_of(self, step, way):
        return way.time + way.time_each * step.pieces

    def _bookings_of(self, step):
        operation, fixed = step.operation, dict(step.operation.fixed or ())
        in_ovens = {
            self.time_of(own, way) for own in self.steps for way in own.operation.ways if way.machine == "A"
        }
        for option, way in enumerate(operation.ways, 1):
            time, is_an_oven = self.time_of(step, way), way.machine == "A" and self.named["A"].batch
            works = {own for own in in_ovens if own >= time} if is_an_oven and time else {time}
            units, crews = (range(1, self.count(name) + 1) for name in (way.machine, way.worker))
            for unit, crew, work, start in itertools.product(
                units, crews, works, range(operation.release or 0, self.horizon + 1)
            ):
                worked = []
                for hour in range(start, self.horizon):
                    setter = way.setup_worker if len(worked) < way.time else None
                    others = [
                        (way.machine, unit),
                        (way.worker, crew),
                        (setter, 1),
                        *((name, 1) for name in way.needs or ()),
                    ]
                    worked += (
                        [hour]
                        if len(worked) < work and all(self.is_open(*own, hour) for own in others)
                        else []
                    )
                end = worked[-1] + 1 if worked else start
                starts_well = (
                    not worked or worked[0] == start
                    if fixed.get("start") is None
                    else fixed["start"] == start
                )
                is_on_its_unit = fixed.get("unit") is None or (way.machine and unit == 1)
                if (
                    len(worked) == work
                    and starts_well
                    and is_on_its_unit
                    and (operation.pausable or end - start == work)
                ):
                    yield Booking(option, way, unit, crew, start, end, tuple(worked), time)

    def waited(self, step, time):
        left = step.operation.wait
        while left and time <= self.horizon:
            left, time = left - (not step.operation.wait_calendar or self.in_shift(time)), time + 1
        return time

    def follows(self, first, one, step, other):
        passed_on, operation = self.waited(first, one.end), first.operation
        if operation.max_wait is not None and other.start > passed_on + operation.max_wait:
            return False
        if operation.transfer is None or first.pieces == 1:
            return other.start >= passed_on
        head = one.way.time + one.way.time_each
        arrival = self.waited(first, one.worked[head - 1] + 1 if head else one.start)
        left = sum(hour >= passed_on for hour in other.worked)
        return other.start >= arrival and other.end >= passed_on and left >= other.way.time_each

    def keeps_the_order(self, plan):
        """As far as its last booking goes."""
        step, own = self.steps[len(plan) - 1], plan[-1]
        parts = (
            self.waited(other, booking.end)
            for other, booking in zip(self.steps, plan, strict=False)
            if other.job.name in step.job.after
        )
        return (
            self.waited(step, own.end) <= self.horizon
            and own.start >= max(parts, default=0)
            and all(self.follows(self.steps[i], plan[i], step, own) for i in self.before[len(plan) - 1])
        )

    def changeovers(self, plan):
        """Each as its step, its setup and its possible spans. None if the machines' rules are broken."""
        loads, found, last = {}, [], {}
        for i, (step, own) in enumerate(zip(self.steps, plan, strict=True)):
            if own.worked and own.way.machine:
                followers = (
                    plan[k].start
                    for k, before in enumerate(self.before)
                    if i in before and step.operation.blocks
                )
                loads.setdefault((own.start, own.end, own.way.machine, own.unit), []).append(
                    (step, own, max([own.end, *followers]))
                )
        for (start, _, machine, unit), load in sorted(loads.items()):
            (free, before), families = (
                last.get((machine, unit), (0, None)),
                {step.operation.family for step, _, _ in load},
            )
            batch, longest = self.named[machine].batch, max(load, key=lambda member: member[1].time)
            is_full = sum(step.job.size for step, _, _ in load) > batch if batch else len(load) > 1
            if (
                start < free
                or is_full
                or len(families) > 1
                or any(len(own.worked) != longest[1].time for _, own, _ in load)
            ):
                return None
            last[machine, unit] = max(hold for _, _, hold in load), (family := families.pop())
            for setup in (own for own in self.problem.setups if (own.from_, own.to) == (before, family)):
                hours = [
                    h
                    for h in range(free, start)
                    if self.is_open(machine, unit, h) and self.is_open(setup.worker, 1, h)
                ]
                if setup.forbidden or len(hours) < setup.time:
                    return None
                spans = [(a, b + 1) for a, b in zip(hours, hours[setup.time - 1 :], strict=False)]
                found.append((longest[0], setup, spans if setup.worker else spans[:1]))
        return found

    def has_the_people(self, plan, attended):
        used, held = (
            Counter((("S", hour) for first, stop in attended for hour in range(first, stop))),
            Counter(),
        )
        for own in (own for own in plan if own.worked):
            way = own.way
            for hour in range(own.start, own.end):
                used.update({(name, hour): count for name, count in (way.needs or {}).items()})
                used[way.worker, hour] += way.worker is not None
                used[way.setup_worker, hour] += bool(
                    way.setup_worker and way.time and hour <= own.worked[way.time - 1]
                )
                held[way.worker, own.crew, hour] += way.worker is not None
        return max(held.values(), default=0) <= 1 and all(
            count <= self.count(name) for (name, _), count in used.items()
        )

    def judged(self, plan):
        """The objective, or infinity, and the plan as a solution."""
        rows = [
            {
                "job": step.job.name,
                "step": step.number,
                "lot": step.lot,
                "option": own.option,
                "start": own.start,
                "end": own.end,
            }
            | {
                "machine": own.way.machine,
                "unit": own.unit,
                "worker": own.way.worker,
                "worker_unit": own.crew,
            }
            for step, own in zip(self.steps, plan, strict=True)
        ]
        solution, changeovers = {"operations": rows}, self.changeovers(plan)
        if changeovers is None or not all(self.keeps_the_order(plan[: i + 1]) for i in range(len(plan))):
            return math.inf, solution
        attended = [own for own in changeovers if own[1].worker]
        for spans in itertools.product(*(own[2] for own in attended)):
            solution["changeovers"] = [
                {"job": step.job.name, "step": step.number, "lot": step.lot, "start": first, "end": stop}
                for (step, _, _), (first, stop) in zip(attended, spans, strict=True)
            ]
            if self.has_the_people(plan, spans):
                return self._value(plan, sum(own[1].time for own in changeovers)), solution
        return math.inf, solution

    def _value(self, plan, setups):
        ends = [(step.job, self.waited(step, own.end)) for step, own in zip(self.steps, plan, strict=True)]
        finishes = [(job, max(end for own, end in ends if own is job)) for job in self.problem.jobs]
        terms = {
            "makespan": max(end for _, end in finishes),
            "tardiness": sum(job.weight * max(end - job.due, 0) for job, end in finishes),
            "earliness": sum(job.weight * max(job.due - end, 0) for job, end in finishes),
            "flow_time": sum(job.weight * end for job, end in finishes),
            "setup": setups,
            "cost": sum(own.way.cost for own in plan),
        }
        return sum(terms[term] for term in self.problem.objective)

    def plans(self, begun=()):
        """All that keep the order of the steps."""
        if len(begun) == len(self.steps):
            yield begun
            return
        for own in self.bookings[len(begun)]:
            yield from self.plans((*begun, own)) if self.keeps_the_order((*begun, own)) else ()

    def optimum(self):
        """None if no plan is valid."""
        best = math.inf
        for plan in self.plans():
            best = min(best, self.judged(plan)[0]) if self._value(plan, 0) < best else best
        return None if best == math.inf else best
