"""A row of work that has begun agrees with all that is reported of it, and no other starts before `now`."""

from collections.abc import Mapping
from fractions import Fraction

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier
from jaxopt_cells.models.shop.check.options import time_for
from jaxopt_cells.models.shop.check.rows import Row
from jaxopt_cells.models.shop.check.units import check_numbers
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.fields import Fields
from jaxopt_cells.models.shop.reports import Key, Report


def check_progress(problem: Fields, reports: list[Report], rows: Mapping[Key, Row], now: Exact) -> None:
    plan, begun = Inspection(problem, now), {report.key for report in reports}
    for report in reports:
        if (row := rows.get(report.key)) is None:
            plan.faults.add(f"job {shown(report.job.name)} {report.job.step_name(report.step)} is missing")
            continue
        known = len(plan.faults)
        check_numbers(plan, row)
        if len(plan.faults) == known and (
            fault := _wrong_place(report, row) or _wrong_time(plan, report, row)
        ):
            plan.faults.add(f"{row} {fault}", row.key)
    for key, row in rows.items():
        if key not in begun and is_earlier(exact(row.start), now):
            plan.too_early(row, f"the present, {plan.told(now)}, though it is not reported as begun")
    plan.faults.raise_any()


def _wrong_place(report: Report, row: Row) -> str | None:
    progress, ways = report.progress, report.operation.ways
    if row.machine not in ([progress.machine] if progress.machine else [way.machine for way in ways]):
        known = f"is reported on {shown(progress.machine)}" if progress.machine else "has no such option"
        return f"is on machine {shown(row.machine)}, but {known}"
    if progress.unit not in (None, row.unit or 1):
        return f"is on unit {row.unit or 1}, but is reported on unit {progress.unit}"
    if row.worker not in ([way.worker for way in ways if way.machine == row.machine] or [ways[0].worker]):
        return f"has no option on machine {shown(row.machine)} with the worker {shown(row.worker)}"
    return None


def _wrong_time(plan: Inspection, report: Report, row: Row) -> str | None:
    start, end = exact(row.start), exact(row.end)
    for word, own, reported in ("start", start, report.start), ("end", end, report.end):
        if reported is not None and (is_earlier(own, reported) or is_earlier(reported, own)):
            return f"{word}s at {plan.told(own)}, but its reported {word} is {plan.told(reported)}"
    if is_earlier(end, start):
        return f"ends at {plan.told(end)}, before it starts at {plan.told(start)}"
    if report.start is None and is_earlier(plan.now, start):
        return f"starts at {plan.told(start)}, but had begun by {plan.told(plan.now)}"
    if report.is_finished:
        is_too_late = is_earlier(plan.now, end)
        return f"ends at {plan.told(end)}, but was finished by {plan.told(plan.now)}" if is_too_late else None
    return None if report.end is not None else _too_short(plan, report, row)


def _too_short(plan: Inspection, report: Report, row: Row) -> str | None:
    """For running work whose end is not reported."""
    way = min(report.operation.ways, key=lambda way: (way.machine != row.machine, way.worker != row.worker))
    if row.machine in plan.machines:
        way = way.model_copy(update={"machine": row.machine})
    remaining, quantity = report.progress.remaining, exact(report.job.quantity)
    start, end, needed = exact(row.start), exact(row.end), time_for(plan, way, quantity)
    since = max(start, plan.now)
    if remaining is not None and way.time_each:
        needed = time_for(plan, way, exact(remaining), with_its_time=False)
    elif remaining is not None and remaining < quantity:
        needed = Fraction(needed) * exact(remaining) / quantity
    else:
        since, needed = max(start, 0), needed + min(start, 0)
    has = plan.open_time(row, way.model_copy(update={"needs": None})).between(since, max(end, since))
    if is_earlier(end + has, end + needed):
        return (
            f"has {plain(has)} of open time from {plan.told(since)} on, but still takes {float(needed):.10g}"
        )
    return None
