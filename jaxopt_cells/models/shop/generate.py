"""Random works: orders that arrive over some weeks, on machines with shifts, changeovers and fitters."""

import datetime
import math
from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import MAX_OPERATIONS, MAX_UNITS, refuse_above
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.shop.generate_rules import with_every_rule
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.rules.calendars import DAYS

_START = datetime.datetime(2027, 1, 4, 6)
_DAY = 24 * 60
_WEEKLY_MINUTES = {"two shifts": 5 * 16 * 60, "days": 5 * 510, None: 7 * _DAY}
_CALENDARS = [
    {"name": "two shifts", "weekly": [{"days": DAYS[:5], "from": "06:00", "to": "22:00"}]},
    {"name": "days", "weekly": [{"days": DAYS[:5], "from": "07:00", "to": "15:30"}]},
]
_LONGEST_UNBROKEN = 480  # minutes, so that it fits a day shift


class Size(Record):
    jobs: Whole = Field(40, ge=1, description="orders")
    operations: Whole = Field(5, ge=1, le=1000, description="steps in an order, on average")
    machines: Whole = Field(10, ge=1, le=5000, description="kinds of machine")
    units: Whole = Field(2, ge=1, le=MAX_UNITS // 2, description="of a kind that works two shifts")
    families: Whole = Field(4, ge=0, le=1000, description="0 gives no changeovers")
    workers: Whole = Field(4, ge=0, le=MAX_UNITS, description="fitters, whom every fifth kind needs")
    shifts: bool = Field(True, description="false keeps everything open at all times")
    load: Amount = Field(0.9, gt=0, le=100, description="of the busiest resource, while orders arrive")
    rules: bool = Field(False, description="true adds ovens, tools, setters, lots, overtime and the like")


def generate(size: Size, seed: int) -> Shop:
    refuse_above(size.jobs * size.operations, MAX_OPERATIONS, "operations")
    random = np.random.default_rng(seed)
    machines = [_machine(size, number) for number in range(size.machines)]
    families = [f"F{number}" for number in range(1, size.families + 1)]
    jobs = [_job(size, number, families, random) for number in range(1, size.jobs + 1)]
    fitters = {"name": "fitter", "count": size.workers, "calendar": "two shifts" if size.shifts else None}
    _give_dates(size, jobs, machines + ([fitters] if size.workers else []), random)
    fields: dict[str, Any] = {
        "clock": {"start": _START.isoformat(timespec="minutes"), "unit": "minute"},
        "calendars": _CALENDARS if size.shifts else [],
        "machines": machines,
        "workers": ([fitters] if size.workers else []),
        "setups": [
            {"machine": machine["name"], "from": "*", "to": family, "time": 5 * int(random.integers(3, 13))}
            for machine in machines[::3]
            for family in families
        ],
        "jobs": jobs,
    }
    return Shop(**with_every_rule(fields, random) if size.rules else fields)


def _machine(size: Size, number: int) -> dict[str, Any]:
    calendar = ("two shifts", "two shifts", "days", None)[number % 4] if size.shifts else None
    return {
        "name": f"M{number + 1}",
        "count": size.units * (2 if calendar == "days" else 1),
        "calendar": calendar,
    }


def _job(size: Size, number: int, families: list[str], random: np.random.Generator) -> dict[str, Any]:
    quantity, spread = int(random.choice([1, 2, 5, 10, 20])), size.operations // 2

    def way(machine: int, slowness: float) -> dict[str, Any]:
        each = math.ceil(slowness * random.integers(30, 240) / quantity)
        fitter = "fitter" if size.workers and machine % 5 == 4 else None
        return {
            "machine": f"M{machine + 1}",
            "worker": fitter,
            "time": 5 * int(random.integers(1, 7)),
            "time_each": each,
        }

    operations = []
    for machine in random.integers(
        size.machines, size=size.operations + random.integers(-spread, spread + 1)
    ):
        has_a_rival = size.machines > 1 and random.random() < 0.2
        first, rival = way(machine, 1), way((machine + 1) % size.machines, 1.3)
        ways = [first, rival] if has_a_rival else [first]
        fits_a_shift = all(own["time"] + own["time_each"] * quantity <= _LONGEST_UNBROKEN for own in ways)
        traits = {
            "wait": 120 * (random.random() < 0.15),
            "pausable": not (fits_a_shift and random.random() < 0.1),
        }
        operations.append(({"options": ways} if has_a_rival else ways[0]) | traits)
    return {
        "name": f"WO-{number}",
        "quantity": quantity,
        "family": families[random.integers(len(families))] if families else None,
        "weight": int(random.choice([1, 1, 2, 2, 4])),
        "after": [f"WO-{number - 2}", f"WO-{number - 1}"] if number % 8 == 0 else [],
        "operations": operations,
    }


def _give_dates(size: Size, jobs: list[Any], resources: list[Any], random: np.random.Generator) -> None:
    """Orders arrive evenly at the given load. Each is due a few times its own work after that."""
    minutes: dict[str | None, float] = dict.fromkeys([None, *(one["name"] for one in resources)], 0.0)
    work = []
    for job in jobs:
        ways = [operation.get("options", [operation])[0] for operation in job["operations"]]
        times = [way["time"] + way["time_each"] * job["quantity"] for way in ways]
        work.append(sum(times))
        for way, time in zip(ways, times, strict=True):
            minutes[way["machine"]] += time
            minutes[way["worker"]] += time
    weeks = max(minutes[one["name"]] / one["count"] / _WEEKLY_MINUTES[one["calendar"]] for one in resources)
    for number, (job, own) in enumerate(zip(jobs, work, strict=True)):
        arrival = max(7 * weeks / size.load * number / len(jobs) - 1, 0)
        lead = own / _DAY * random.uniform(0.8, 2.5) * (2 if size.shifts else 1) * (1 + bool(job["after"]))
        release, due = (
            (_START + datetime.timedelta(days)).date().isoformat() for days in (arrival, arrival + lead)
        )
        job |= {"due": due} | ({"release": release} if arrival >= 1 else {})
