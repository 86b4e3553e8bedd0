"""The clock of a shop that is read from tables: its unit, and the moment from which it counts."""

import datetime
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.questions import Answer
from jaxopt_cells.core.reading import ask, doubt, fact, journal
from jaxopt_cells.files.plans.table import moments_in
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.dates import iso
from jaxopt_cells.files.tables.durations import ask_for_unit, unit_named
from jaxopt_cells.models.shop.clock import SECONDS, present_minute
from jaxopt_cells.models.shop.io import columns


def _reported_times(jobs: list[dict[str, Any]]) -> Iterator[Any]:
    reports = (step["progress"] for job in jobs for step in job["operations"] if "progress" in step)
    return (progress.get(key) for progress in reports for key in ("start", "end"))


def _instants(fields: dict[str, Any]) -> Iterator[Any]:
    for job in fields["jobs"]:
        yield from map(job.get, ("release", "due", "deadline"))
        yield from (step["release"] for step in job["operations"] if "release" in step)
        yield from (step["fixed"].get("start") for step in job["operations"] if "fixed" in step)
    yield from _reported_times(fields["jobs"])
    for owner in (owner for kind in columns.OWNERS for owner in fields[f"{kind}s"]):
        for window in (
            w
            for own in (owner, *owner.get("units", ()))
            for key in ("closed", "open")
            for w in own.get(key, ())
        ):
            yield from window if isinstance(window, list) else [window]


def clock_of(book: Book, fields: dict[str, Any]) -> dict[str, Any] | None:
    """A shop has one if it has dates or shifts, or if its start and its unit are given."""
    values, unit = book.values, book.values.durations.unit
    if "unit" in book.settings and unit_named(book.settings["unit"]) != unit:
        raise InputError(
            f"the workbook's times are in {book.settings['unit']}s, so --unit cannot say otherwise"
        )
    start = book.settings.get("start") if book.begin is None else _given(book)
    has_shifts = any("weekly" in calendar for calendar in fields["calendars"])
    if not (has_shifts or "start" in book.settings or any(isinstance(own, str) for own in _instants(fields))):
        if start is None:
            return None
        if unit not in SECONDS:
            doubt("--begin has no effect, since the table has no dates and its times have no unit")
            return None
    if unit not in SECONDS:
        ask_for_unit("dates and shifts need the unit of the times")
    if values.instant_without_date:
        raise InputError(f"{values.instant_without_date}: a time of day needs its date")
    if start is None:
        start = _usual_start(fields["jobs"], book.now)
    else:
        fact(f"time 0 is {start}")
    if "start" not in book.settings or book.begin is not None:
        journal().options["begin"] = start
    return {"start": start, "unit": unit}


def _given(book: Book) -> str:
    if (word := str(book.begin).casefold()) in ("now", "today"):
        return present_minute().isoformat(timespec="minutes")[: 10 if word == "today" else None]
    with located("--begin"):
        return book.values.dates.alone(book.begin)


def _usual_start(jobs: list[dict[str, Any]], planned_from: str | None) -> str:
    now = present_minute()
    firsts = (job.get("release") or job["operations"][0].get("release") for job in jobs)
    releases = [release for release in firsts if isinstance(release, str)]
    known = [own for own in _reported_times(jobs) if isinstance(own, str)]
    with suppress(ValueError):
        known += map(iso, moments_in(now if planned_from == "now" else planned_from))
    if known or any(step.get("progress") for job in jobs for step in job["operations"]):
        start = min([*releases, *known], key=datetime.datetime.fromisoformat, default=iso(now))
        fact(f"time 0 is the earliest of the releases, the reported work and the present, {start}")
        return start
    start = min(releases, key=datetime.datetime.fromisoformat, default=now.isoformat(timespec="minutes"))
    if datetime.datetime.fromisoformat(start) < now:
        ask(
            f"the earliest release, {start}, lies in the past, so this may be a live order book or history",
            Answer("begin", "now", "plan from the present minute"),
            Answer("begin", "today", "plan from the beginning of today"),
            Answer("begin", start, "plan as it could have been done then"),
        )
    fact(
        f"time 0 is {'the earliest release' if releases else 'the present minute'}, "
        f"{start}; --begin gives another"
    )
    return start
