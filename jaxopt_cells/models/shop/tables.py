"""The shop as tables. Instants are numbers, or ISO dates as text."""

import json
from collections.abc import Iterable
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.limits import MAX_OPTIONS, MAX_SETUPS
from jaxopt_cells.files.tables.book import Book, Sheets, Tables, fit_of
from jaxopt_cells.files.tables.header import AMOUNT, FINITE_OR_TEXT, NAME, WHOLE, Columns
from jaxopt_cells.files.tables.records import Records, listed, numbered
from jaxopt_cells.models.shop.fields import TERMS

_INSTANT = FINITE_OR_TEXT
_SETTINGS = {"objective": NAME, "start": NAME, "unit": NAME} | dict.fromkeys(TERMS, AMOUNT)
_WAY = {"worker": NAME, "time": AMOUNT, "time_each": AMOUNT}
_FIXED = {"start": _INSTANT, "machine": NAME, "unit": WHOLE, "worker": NAME, "worker_unit": WHOLE}
_STEP = {"step_name": NAME, "step_family": NAME, "after_steps": NAME, "wait": AMOUNT, "pausable": NAME}
_STEP |= {f"fixed_{key}": kind for key, kind in _FIXED.items()}
_JOB = {
    "quantity": AMOUNT,
    "family": NAME,
    "release": _INSTANT,
    "due": _INSTANT,
    "deadline": _INSTANT,
    "weight": AMOUNT,
}
_OPERATIONS = Columns({"job": NAME, "step": AMOUNT, "machine": NAME}, _WAY | _STEP)
_MAIN = Columns({"job": NAME, "machine": NAME}, {"step": AMOUNT} | _WAY | _STEP | _JOB)
_JOBS = Columns({"job": NAME}, _JOB)
_AFTER = Columns({"job": NAME, "after": NAME})
_RESOURCES = {
    "machine": Columns({"machine": NAME}, {"count": WHOLE, "calendar": NAME, "family": NAME}),
    "worker": Columns({"worker": NAME}, {"count": WHOLE, "calendar": NAME}),
}
_SHIFTS = Columns({"calendar": NAME}, {"days": NAME, "from": NAME, "to": NAME})
_OWNERS = ("calendar", "machine", "worker")
_CLOSED = Columns({"from": _INSTANT}, {"to": _INSTANT} | dict.fromkeys(_OWNERS, NAME))
_SETUPS = Columns({"to": NAME, "time": AMOUNT}, {"from": NAME, "machine": NAME})
_ANSWERS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def tables() -> Tables:
    sheets = "operations", "jobs", "after", "machines", "workers", "shifts", "closed", "setups"
    return Tables(sheets, _SETTINGS, lambda sheet: fit_of(sheet, _MAIN), _read, _write, only_by_name=True)


def _read(book: Book) -> dict[str, Any]:
    settings = book.settings
    owners = {kind: book.records(f"{kind}s", columns).named(kind) for kind, columns in _RESOURCES.items()}
    shifts = book.records("shifts", _SHIFTS)
    owners["calendar"] = shifts.lift("calendar", {})
    for row in (row for row in shifts.rows if len(row) > 1):
        shift = {key: row[key] for key in ("from", "to") if key in row} | {
            "days": _words(row.get("days", ""))
        }
        owners["calendar"][row["calendar"]].setdefault("weekly", []).append(shift)
    _read_closed(book.records("closed", _CLOSED), owners)
    clock = {key: settings[key] for key in ("start", "unit") if key in settings}
    return {
        "objective": {term: settings[term] for term in settings if term in TERMS}
        or settings.get("objective"),
        "clock": clock or None,
        **{f"{kind}s": list(named.values()) for kind, named in owners.items()},
        "setups": book.records("setups", _SETUPS, MAX_SETUPS).rows,
        "jobs": _read_jobs(book),
    }


def _words(text: str) -> list[str]:
    return text.replace(",", " ").casefold().split()


def _read_closed(table: Records, owners: dict[str, Any]) -> None:
    table.refer("calendar", owners["calendar"])
    for index, row in enumerate(table.rows):
        if not row.keys() & set(_OWNERS):
            raise table.error(index, "from", "this row names no calendar, machine or worker")
        for kind in (kind for kind in _OWNERS if kind in row):
            owner = owners[kind].setdefault(row[kind], {"name": row[kind]})
            owner.setdefault("closed", []).append([row["from"], row["to"]] if "to" in row else row["from"])


def _read_jobs(book: Book) -> list[dict[str, Any]]:
    table, listing = book.records("operations", _MAIN, MAX_OPTIONS, needed=True), book.records("jobs", _JOBS)
    if not table.places.keys() & {"time", "time_each"}:
        raise book.sheet("operations").error('the header needs a column "time" or "time_each"')
    routes, links = table.steps("job", "step", several=True), book.records("after", _AFTER)
    for records, key in ((listing, "job"), (links, "job"), (links, "after")):
        records.refer(key, routes, "job")
    jobs = table.lift("job", listing.named("job"), _JOB)
    for row in links.rows:
        jobs[row["job"]].setdefault("after", []).append(row["after"])
    index_of = {id(row): index for index, row in enumerate(table.rows)}
    for name, job in jobs.items():
        job["operations"] = [_operation(table, [index_of[id(row)] for row in step]) for step in routes[name]]
    return list(jobs.values())


def _operation(table: Records, indices: list[int]) -> dict[str, Any]:
    """From a row for each option. What holds for the whole step may stand on any of them."""
    step: dict[str, Any] = {}
    ways, source = [], {}
    for index in indices:
        row = table.rows[index]
        if "time" not in row and "time_each" not in row:
            raise table.error(index, "time" if "time" in table.places else "time_each", "is empty")
        ways.append({key: row[key] for key in ("machine", *_WAY) if key in row})
        for column in (column for column in _STEP if column in row):
            if step.setdefault(column, row[column]) != row[column]:
                raise table.error(index, column, f"differs from {shown(step[column])} in the same step")
            source[column] = index
    if (pausable := _ANSWERS.get(step.get("pausable", "yes").casefold())) is None:
        raise table.error(source["pausable"], "pausable", f"must be yes or no, not {shown(step['pausable'])}")
    try:
        after = json.loads(f"[{step['after_steps'].removeprefix('none')}]") if "after_steps" in step else None
    except ValueError:
        cause = 'must be "none", or numbers of steps with commas between them'
        raise table.error(source["after_steps"], "after_steps", cause) from None
    return (ways[0] if len(ways) == 1 else {"options": ways}) | {
        "name": step.get("step_name"),
        "family": step.get("step_family"),
        "after": after,
        "wait": step.get("wait", 0),
        "pausable": pausable,
        "fixed": {key: step[f"fixed_{key}"] for key in _FIXED if f"fixed_{key}" in step} or None,
    }


def _operation_rows(jobs: list[dict[str, Any]]) -> Iterable[dict[str, Any]]:
    for place, step in numbered("job", jobs, "operations"):
        after = (
            None if step["after"] is None else json.dumps(step["after"], ensure_ascii=False)[1:-1] or "none"
        )
        traits = {"step_name": step["name"], "step_family": step["family"], "after_steps": after}
        traits |= {"wait": step["wait"] or None, "pausable": None if step["pausable"] else "no"}
        traits |= {f"fixed_{key}": value for key, value in (step["fixed"] or {}).items()}
        for way in step["options"] or [step]:
            yield place | traits | {key: way[key] for key in ("machine", *_WAY)}


def _write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    objective = shop["objective"]
    settings = objective if isinstance(objective, dict) else {"objective": objective}
    shifts = (
        {"calendar": calendar["name"]} | (shift and shift | {"days": " ".join(shift["days"])})
        for calendar in shop["calendars"]
        for shift in calendar["weekly"] or [{}]
    )
    closed = (
        {kind: owner["name"]}
        | dict(zip(("from", "to"), [window] if isinstance(window, str) else window, strict=False))
        for kind in _OWNERS
        for owner in shop[f"{kind}s"]
        for window in owner["closed"]
    )
    return settings | (shop["clock"] or {}), {
        "operations": listed(_OPERATIONS, _operation_rows(shop["jobs"])),
        "jobs": listed(_JOBS, shop["jobs"]),
        "after": listed(
            _AFTER, ({"job": job["name"], "after": name} for job in shop["jobs"] for name in job["after"])
        ),
        **{f"{kind}s": listed(columns, shop[f"{kind}s"]) for kind, columns in _RESOURCES.items()},
        "shifts": listed(_SHIFTS, shifts),
        "closed": listed(_CLOSED, closed),
        "setups": listed(_SETUPS, shop["setups"]),
    }
