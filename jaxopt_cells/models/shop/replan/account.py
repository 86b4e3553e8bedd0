"""How a new plan differs from the earlier one: the key `replanned` of a solution."""

from collections.abc import Mapping, Sequence
from typing import Any

from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.waits import Waits
from jaxopt_cells.models.shop.clock import Exact, instant, text_of
from jaxopt_cells.models.shop.past import SetUp
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import Earlier, Row, is_same_time

_PLACE = ("machine", "unit", "worker", "worker_unit")


def account(
    problem: Shop,
    earlier: Earlier,
    operations: Sequence[Mapping[str, Any]],
    now: Exact,
    horizon: Exact,
    set_ups: Sequence[SetUp],
) -> dict[str, Any]:
    def timed(key: str, time: Any) -> dict[str, Any]:
        return {key: plain(exact(time))} | (
            {f"{key}_at": text_of(problem.clock, time)} if problem.clock else {}
        )

    rows = {(row["job"], row["step"]): row for row in operations}
    pairs = [(was, row) for key, was in earlier.rows.items() if not (row := rows[key]).get("progress")]
    moved, interrupted = [], []
    for was, row in pairs:
        step = {"job": row["job"], "step": row["step"]}
        if not is_same_time(was.start, row["start"]) or any(row[k] != v for k, v in _place(was, row).items()):
            moved.append(
                step | timed("was_start", was.start) | {f"was_{k}": v for k, v in _place(was, row).items()}
            )
        elif was.end is not None and row["end"] > max(was.end, now) and not is_same_time(was.end, row["end"]):
            interrupted.append(step | timed("was_end", was.end))
    is_late = _late_jobs(problem, {key: row["end"] for key, row in rows.items()})
    was_late = _late_jobs(problem, {key: row.end for key, row in earlier.rows.items()}) | earlier.was_late
    names = [job.name for job in problem.jobs]
    return (
        timed("now", now)
        | timed("frozen_until", horizon)
        | {
            "begun": sum(exact(row["start"]) < now or "progress" in row for row in rows.values()),
            "moved": moved,
            "added": [name for name in names if earlier.jobs and name not in earlier.jobs],
            "cancelled": earlier.cancelled,
            "newly_late": [name for name in names if is_late[name] and was_late.get(name) is False],
            "no_longer_late": [name for name in names if was_late.get(name) and not is_late[name]],
        }
        | ({"prolonged": interrupted} if interrupted else {})
        | ({} if earlier.jobs else {"is_first": True})
        | ({"set_ups": [own._asdict() | timed("end", own.end) for own in set_ups]} if set_ups else {})
    )


def _place(was: Row, row: Mapping[str, Any]) -> dict[str, Any]:
    """What the earlier plan left open counts as unchanged."""
    return {key: row[key] if getattr(was, key) is None else getattr(was, key) for key in _PLACE}


def _late_jobs(problem: Shop, ends: Mapping[tuple[str, int], Any]) -> dict[str, bool]:
    """For the jobs that have any end."""
    late, waits = {}, Waits(problem)
    for job in problem.jobs:
        steps = ((ends.get((job.name, step)), own) for step, own in enumerate(job.operations, 1))
        if finishes := [waits.passed_on(own, exact(end)) for end, own in steps if end is not None]:
            late[job.name] = job.due is not None and max(finishes) > instant(
                problem.clock, job.due, ends=True
            )
    return late
