"""Ten days of a works, planned again each morning from an export of what really happened.

Times are random, a machine breaks down, and the orders that are released last come in on their day. The floor
keeps the plan's order on every unit, and starts each operation as soon as it can.
"""

import copy
import datetime
import json
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from jaxopt_cells.models.shop.clock import instant
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.timetable import Timetable, choices_in, step_of

Fields = dict[str, Any]
_DAYS, _CV, _NEW_SHARE, _SECONDS = 10, 0.2, 0.15, 3
_BREAKDOWN = "lathe", ["2027-01-06T14:00", "2027-01-07T12:00"]
_DAY, _HOUR = 1440, 60  # minutes


class Run(NamedTuple):
    tardiness: float
    due: int
    """The operations that each plan had for the next day, and that had not begun by its morning."""
    changed: int
    shifted: int
    reordered: int


def days(data: Path, seeds: range, seconds: float | None) -> list[Target]:
    fields = json.loads((data / "works_120.json").read_text())
    del fields["format"], fields["model"]
    print("| Planning | Tardiness | Any change | By over an hour, or elsewhere | Out of turn, or elsewhere |")
    print("|---" + "|--:" * 4 + "|")
    means = {}
    for policy in ("calm", "free"):
        runs = [simulated(fields, policy, seed, seconds or _SECONDS) for seed in seeds]
        means[policy] = own = Run(*map(fmean, zip(*runs, strict=True)))  # type: ignore[arg-type]
        shares = " | ".join(f"{count / own.due:.0%}" for count in own[2:])
        print(f"| {policy} | {own.tardiness:,.0f} | {shares} |", flush=True)
    ratio = Run(*(a / b for a, b in zip(means["calm"], means["free"], strict=True)))  # type: ignore[arg-type]
    return [
        (f"the calm plan has {ratio.tardiness:.2f}x the tardiness", ratio.tardiness <= 1.03),
        *(
            (f"it has {share:.2f}x as many operations {how}", share <= 1 / 3)
            for how, share in zip(Run._fields[2:], ratio[2:], strict=True)
        ),
    ]


def _mornings(clock: Any) -> Iterator[int]:
    first = datetime.datetime.fromisoformat(clock.start)
    dates = (first + datetime.timedelta(day) for day in range(2 * _DAYS))
    return (int(instant(clock, date.isoformat())) for date in dates if date.weekday() < 5)


def simulated(fields: Fields, policy: str, seed: int, seconds: float) -> Run:
    truth = ShopData(jc.Shop(**_as_it_happens(fields, np.random.default_rng(seed))))
    releases = sorted(job.release for job in truth.jobs)
    known_until, floor = releases[int((1 - _NEW_SHARE) * len(releases))], Timetable(truth)
    plan: Any = None
    counts = np.zeros(4, int)
    for _, now in zip(range(_DAYS + 1), _mornings(truth.problem.clock), strict=False):
        floor = _worked(floor, plan, now) if plan else floor
        export = jc.Shop(**_export(fields, floor, now, max(known_until, now + _DAY)))
        earlier, plan = (
            plan,
            jc.solve(export, start=plan, now=now, calm=policy == "calm", time_limit=seconds, seed=seed),
        )
        assert jc.check(export, plan) == plan.objective
        counts += _moves(earlier.solution, plan.solution, now) if earlier else 0
    return Run(plan.objective, *counts.tolist())


def _as_it_happens(fields: Fields, random: np.random.Generator) -> Fields:
    fields, sigma = _with_the_breakdown(fields), math.sqrt(math.log1p(_CV**2))
    for job in fields["jobs"]:
        for operation in job["operations"]:
            factor = random.lognormal(-(sigma**2) / 2, sigma)
            for way in operation.get("options", [operation]):
                time = way.get("time", 0) + way.pop("time_each", 0) * job.get("quantity", 1)
                way["time"] = math.ceil(time * (factor if operation.get("pausable", True) else 1))
    return fields


def _with_the_breakdown(fields: Fields) -> Fields:
    fields = copy.deepcopy(fields)
    machine = next(machine for machine in fields["machines"] if machine["name"] == _BREAKDOWN[0])
    machine["closed"] = [*machine.get("closed", ()), _BREAKDOWN[1]]
    return fields


def _worked(floor: Timetable, plan: Any, until: int) -> Timetable:
    """With the work that begins before then. Ticks are minutes."""
    data, since, ahead = floor.data, plan.solution["replanned"]["now"], Timetable(floor.data)
    done, planned = set(floor.order), {row["job"] for row in plan.solution["jobs"]}
    for node in floor.order:
        ahead.place(node, floor.slots[node])
    ahead.free = [0, *(max(free, since) for free in ahead.free[1:])]
    for node, option, unit, crew in choices_in(data, plan.solution):
        if node not in done and step_of(data, node)[0] in planned:
            ahead.place(node, slot := ahead.slot(node, option, max(ahead.ready(node), since), unit, crew))
            if slot.start < until:
                floor.place(node, slot)
    return floor


def _export(fields: Fields, floor: Timetable, now: int, known_until: int) -> Fields:
    data = floor.data
    is_down = instant(data.problem.clock, _BREAKDOWN[1][0]) <= now
    fields, done = _with_the_breakdown(fields) if is_down else copy.deepcopy(fields), set(floor.order)
    for job, order in zip(fields["jobs"], data.jobs, strict=True):
        for operation, node in zip(job["operations"], order.nodes, strict=True):
            operation["progress"] = {}
            if node in done:
                row, (time, needs) = floor.row(node), data.options[node][floor.slots[node].option]
                operation["progress"] = {key: row[key] for key in ("start", "machine", "unit", "end")}
                if row["end"] > now:
                    left = needs.calendar.open_between(now, row["end"]) / time
                    operation["progress"] |= {
                        "end": None,
                        "remaining": math.ceil(left * job.get("quantity", 1)),
                    }
    known = {
        job["name"]
        for job, order in zip(fields["jobs"], data.jobs, strict=True)
        if order.release <= known_until
    }
    return fields | {"jobs": [job for job in fields["jobs"] if known >= {job["name"], *job.get("after", ())}]}


def _moves(earlier: Any, later: Any, now: int) -> list[int]:
    """An operation is out of turn unless it is among the most on its machine that keep their order."""
    rows = {(row["job"], row["step"]): row for row in later["operations"] if "progress" not in row}
    due = sorted(
        (row for row in earlier["operations"] if now <= row["start"] < now + _DAY),
        key=lambda row: row["start"],
    )
    pairs = [(row, rows[key]) for row in due if (key := (row["job"], row["step"])) in rows]
    kept = [(was, row) for was, row in pairs if was["machine"] == row["machine"]]
    shifts, queues = [abs(was["start"] - row["start"]) for was, row in kept], defaultdict(list)
    for was, row in (pair for pair in kept if pair[1]["start"] < now + _DAY):
        queues[was["machine"], was["unit"]].append(row["start"])
    staying = (
        shifts.count(0),
        sum(shift <= _HOUR for shift in shifts),
        sum(map(_longest_rise, queues.values())),
    )
    return [len(pairs), *(len(pairs) - count for count in staying)]


def _longest_rise(starts: list[float]) -> int:
    lengths: list[int] = []
    for start in starts:
        lengths.append(
            1 + max((own for own, other in zip(lengths, starts, strict=False) if other <= start), default=0)
        )
    return max(lengths)
