"""The figures that follow from a plan, and its table."""

import functools
from collections import defaultdict
from typing import Any

from jaxopt_cells.core.garbage import uncollected
from jaxopt_cells.core.limits import inside
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop import outlook
from jaxopt_cells.models.shop.check.plan import checked_plan, nominal
from jaxopt_cells.models.shop.check.rows import CheckedPlan
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant, text_of
from jaxopt_cells.models.shop.compiled import Resources
from jaxopt_cells.models.shop.compiler import compile_resources
from jaxopt_cells.models.shop.fields import weights_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import fuzzy_numbers, states_randomness

_OF_THE_PAST = ("interrupted", "actual_end")
_DUE_TERMS = {"tardiness", "late_jobs", "max_tardiness", "earliness"}


def objective_name(problem: Shop) -> str:
    name, criterion = quantity_name(problem), problem.criterion
    if criterion is None:
        return name
    if criterion.budget is not None:
        return f"{'credibility' if fuzzy_numbers(problem) else 'probability'} within the budget"
    return (
        f"{100 * criterion.confidence:g}%-confidence {name}" if criterion.confidence else f"expected {name}"
    )


def quantity_name(problem: Shop) -> str:
    (term, weight), *others = weights_of(problem).items()
    return term.replace("_", " ") if weight == 1 and not others else "weighted objective"


@uncollected()
def completed(problem: Shop, solution: Solution) -> Solution:
    account, resources = checked_plan(problem, solution), compile_resources(problem)
    waits = Waits(problem)

    date = problem.clock and functools.cache(functools.partial(text_of, problem.clock))

    def dates(**times: Any) -> dict[str, str]:
        return {f"{key}_at": date(time) for key, time in times.items()} if date else {}

    attended = {
        own.task.row.key: {"changeover_start": plain(own.span[0]), "changeover_end": plain(own.span[1])}
        for own in account.changeovers
        if own.span
    }
    operations, stated = (
        [],
        {(row["job"], row["step"]): row for row in solution["operations"]},
    )
    for job in problem.jobs:
        for step, operation in enumerate(job.operations, 1):
            row = account.rows[job.name, step]
            if_any = {
                "setup_family": problem.setups and (operation.family or job.family),
                "wait_after": waits.elapsed(operation, row.end),
                "option": row.option if operation.has_like_options else None,
                "blocks_until": plain(account.held_until.get(row.key, 0)),
                **{key: stated.get(row.key, {}).get(key) for key in ("not_before", "pin")},
                **{key: getattr(row, key) for key in _OF_THE_PAST},
            }
            operations.append(
                {
                    "job": job.name,
                    "step": step,
                    "name": operation.name,
                    "machine": row.machine,
                    "unit": row.machine and (row.unit or 1),
                }
                | {"worker": row.worker, "worker_unit": row.worker and (row.worker_unit or 1)}
                | {"start": row.start, "end": row.end, **dates(start=row.start, end=row.end)}
                | {"planned_time": plain(resources.duration(operation.way_of(row), job.quantity))}
                | {key: value for key, value in if_any.items() if value}
                | attended.get(row.key, {})
            )
    changeovers, now = [], exact(solution.get("replanned", {}).get("now", 0))
    for task, before, free, time, worker, span in account.changeovers:
        calendar = resources.calendar(resources.hours(task.row.machine, None, task.row.unit))
        start, end = span or calendar.work(max(free, now), time)  # as early as it can be done
        if end > task.start and not span:  # it had begun when the shop was planned again
            start, end = calendar.work(free, time)
        changeovers.append(
            {"machine": task.row.machine, "unit": task.row.unit or 1, "from": before, "to": task.family}
            | {"job": task.row.job, "step": task.row.step, "time": plain(time)}
            | {"start": plain(start), "end": plain(end), **dates(start=start, end=end)}
            | ({"worker": worker} if worker else {})
        )
    jobs = []
    for job in problem.jobs:
        finish = account.finish[job.name]
        lateness = None if job.due is None else plain(finish - instant(problem.clock, job.due, ends=True))
        late = bool(account.tardiness.get(job.name))
        jobs.append(
            {
                "job": job.name,
                "finish": plain(finish),
                **dates(finish=finish),
                "lateness": lateness,
                "late": late,
            }
        )
    solution = solution | {
        "operations": operations,
        "changeovers": changeovers,
        "jobs": jobs,
        "terms": {term: plain(value) for term, value in account.terms.items()},
        "machines": _loads(account, resources),
    }
    if "repaired" in (replanned := solution.get("replanned") or {}):
        gain = plain(exact(replanned["repaired"]) - exact(nominal(problem, account)))
        solution["replanned"] = replanned | {"gain": gain}
    return outlook.with_outlook(problem, solution, account) if problem.criterion else solution


def as_start(solution: Solution) -> Solution:
    """Without `now`, nothing counts as begun."""
    start = {
        key: value for key, value in solution.items() if key not in ("replanned", "promise", *outlook.KEYS)
    }
    if any(map(_is_of_the_past, rows := inside([start], "operations"))):
        start["operations"] = [
            row | dict.fromkeys(_OF_THE_PAST) if _is_of_the_past(row) else row for row in rows
        ]
    return start


def _is_of_the_past(row: object) -> bool:
    return isinstance(row, dict) and any(map(row.get, _OF_THE_PAST))


def _loads(account: CheckedPlan, resources: Resources) -> list[dict[str, Any]]:
    """A utilisation is the work and the changeovers over the units' open time until the makespan."""
    work: dict[str | None, Exact] = defaultdict(int)
    setups: dict[str | None, Exact] = defaultdict(int)
    for task in account.tasks:
        work[task.row.machine] += task.time
    for changeover in account.changeovers:
        setups[changeover.task.row.machine] += changeover.time
    loads, makespan = [], account.terms["makespan"]
    for name, machine in resources.machines.items():
        available: Exact = sum(
            len(units) * max(min(stop, makespan) - first, 0)
            for units in machine.runs()
            for first, stop in resources.calendar(machine.hours_of(units.start + 1)).windows(makespan)
        )
        share = float((work[name] + setups[name]) / available) if available else 0.0
        figures = {"work": work[name], "setup": setups[name], "open": available}
        loads.append(
            {"machine": name, **{key: plain(value) for key, value in figures.items()}, "utilisation": share}
        )
    return loads


def notes(problem: Shop, _: Solution) -> list[Note]:
    if weights_of(problem).keys() & _DUE_TERMS and all(job.due is None for job in problem.jobs):
        return [Note("the objective counts lateness, but no job has a due date", "warning")]
    if problem.criterion is None and (states_randomness(problem) or fuzzy_numbers(problem)):
        return [Note("this plan is for mean times; --criterion expected seeks the one that holds up best")]
    return []


def table(solution: Solution) -> list[str]:
    return outlook.outlook_lines(solution) if "nominal" in solution else []


def rows(solution: Solution) -> list[dict[str, Any]]:
    """One table row for each operation, without the columns that are empty throughout."""
    operations = solution["operations"]
    rare = ["option", "setup_family", "wait_after", "not_before", "blocks_until", *_OF_THE_PAST]
    rare += ["changeover_start", "changeover_end", "progress", "pin"]
    if any(row.get("actual_end") for row in operations):
        rare.append("planned_time")
    keys = [
        "job",
        "step",
        "lot",
        *(key for key in list(operations[0])[2:] if key != "lot" and key not in (*rare, "planned_time")),
        *rare,
    ]
    used = [key for key in keys if any(row.get(key) is not None for row in operations)]
    return [{key: row.get(key) for key in used} for row in operations]
