"""A plan from its table, which may give each time both as a number and as a date."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from statistics import median_low
from typing import Any

from jaxopt_cells.core.schema import Number, Solution, finite
from jaxopt_cells.core.ticks import plain
from jaxopt_cells.files.plans.table import AS_WRITTEN, Names, PlanRow, PlanTable
from jaxopt_cells.files.tables.dates import is_date, iso
from jaxopt_cells.models.scheduling.plan_rows import OperationRows
from jaxopt_cells.models.scheduling.routes import routes_of
from jaxopt_cells.models.shop.clock import SECONDS, Clock, date_of, instant, refined, told
from jaxopt_cells.models.shop.fields import resources_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.replan.earlier import pin_in
from jaxopt_cells.models.shop.reports import FINISHED, RUNNING

_TIMES = ("start", "end")


def from_table(problem: Shop, table: PlanTable) -> Solution:
    steps = OperationRows(routes := routes_of(problem, lambda operation: operation.ways))
    workers, operations = Names(resources_of(problem)[1]), []
    families = Names(name for setup in problem.setups for name in (setup.from_, setup.to))
    table.needs("job")
    table.needs("start", "start_at")
    for row in table.rows:
        if "product" in row.cells and "job" not in row.cells:  # a job shop's assembly
            entry = {"job": row.name("product", steps.jobs), "step": 1, "unit": row.count("station")}
            entry["machine"] = routes[entry["job"]][0].machines[0] if entry["job"] in routes else "assembly"
            row.stands_for((entry["job"], 1))
        else:
            entry = steps.read(row) | {"unit": row.count("unit")}
        entry |= {"worker": row.name("worker", workers), "worker_unit": row.count("worker_unit")}
        entry |= {key: row.count(key) for key in ("lot", "option") if key in row.cells}
        entry |= {key: row.value(key) for key in ("changeover_start", "changeover_end") if key in row.cells}
        entry |= {key: _time(problem.clock, row, key) for key in _TIMES}
        entry |= {key: True for key in ("interrupted", "actual_end") if row.flag(key)}
        entry |= {"progress": own} if (own := row.cells.get("progress")) in (FINISHED, RUNNING) else {}
        if not table.must_be_whole:
            entry |= _for_planning_again(problem.clock, row, families)
        operations.append(entry)
    if not table.must_be_whole:
        _mark_edited_ends(problem.clock, table.rows, operations)
    return {"operations": operations}


def _for_planning_again(clock: Clock | None, row: PlanRow, families: Names) -> dict[str, Any]:
    dates = row.moments("not_before") if clock else []
    try:
        pin = pin_in(row.cells.get("pin"))
    except ValueError as error:
        raise row.error(str(error), "pin") from None
    return {
        "pin": pin,
        "setup_family": row.name("setup_family", families),
        "not_before": iso(dates[0]) if dates else row.value("not_before", False),
        **{key: row.value(key, False) for key in ("wait_after", "planned_time")},
    }


def _mark_edited_ends(clock: Clock | None, rows: Sequence[PlanRow], entries: list[dict[str, Any]]) -> None:
    """An end that moved with its start, or with time 0, was not edited."""
    slack = 1 / SECONDS[clock.unit] if clock else 1e-9
    shifts = [
        [
            None if (old := _as_written(row, key)) is None or entry[key] is None else entry[key] - old
            for key in _TIMES
        ]
        for row, entry in zip(rows, entries, strict=True)
    ]
    known = [shift for pair in shifts for shift in pair if shift is not None]
    of_time_zero = median_low(known) if clock and all(abs(shift) > slack for shift in known or [0]) else 0
    for entry, (of_start, of_end) in zip(entries, shifts, strict=True):
        is_edited = (
            of_end is not None
            and min(abs(of_end - own) for own in (of_time_zero, of_start or of_time_zero)) > slack
        )
        entry["end_is"] = "typed" if of_end is None else "edited" if is_edited else "as written"


def _time(clock: Clock | None, row: PlanRow, key: str) -> Number | None:
    """The date counts, since time 0 may have moved, unless it is the number that has been edited."""
    heading = key if clock and is_date(row.cells.get(key)) else f"{key}_at"
    moments, written, needed = row.moments(heading), _as_written(row, key), row.table.must_be_whole
    number = None if heading == key else row.value(key, needed and not moments)
    if number is not None and written is not None and _are_close(number, written):
        number = written
    if not moments:
        was_emptied = heading in row.table.columns and number == written
        if was_emptied and needed:
            raise row.error("is empty", heading)
        return None if was_emptied else number
    if clock is None:
        raise row.error(
            "is a date, but the problem has none; give the --unit and --begin of the plan", heading
        )
    if number is not None and any(_is_at(clock, number, moment) for moment in moments):
        return number
    if number is None or number == written:
        return _time_of(clock, row, heading, moments, written)
    if written is not None and any(_is_at(clock, written, moment) for moment in moments):
        return number
    raise row.error(
        f"is {iso(moments[0]).replace('T', ' ')}, but the {key} is {told(clock, number)}; "
        "make them agree, or delete one of the two columns",
        heading,
    )


def _as_written(row: PlanRow, key: str) -> Number | None:
    with suppress(ValueError, IndexError):
        return finite(float(str(row.cells.get(AS_WRITTEN)).split(" to ")[_TIMES.index(key)]))
    return None


def _are_close(a: Number, b: Number) -> bool:
    """A spreadsheet saves CSV with as few as ten digits."""
    return abs(a - b) <= 1e-9 * abs(b)


def _is_at(clock: Clock, time: Number, moment: datetime.datetime) -> bool:
    """A spreadsheet may have dropped the seconds."""
    with suppress(OverflowError, ValueError):
        date = date_of(clock, time)
        return moment in (date, date.replace(second=0))
    return False


def _time_of(
    clock: Clock, row: PlanRow, heading: str, moments: list[datetime.datetime], written: Number | None
) -> Number:
    """If the day and the month could be swapped, it is the date nearer to the time as it was written."""
    if len(moments) > 1 and written is None:
        days = " or ".join(str(moment.date()) for moment in moments)
        raise row.error(f"may be on {days}; write it in that way", heading)
    times = [refined(clock, instant(clock, moment.isoformat()), written) for moment in moments]
    return plain(min(times, key=lambda time: abs(time - (written or 0))))
